"""From the ions of a precursor in all runs to its intensity in each run.

A precursor's ions keep their proportions from run to run. So their log intensities are fitted as
a pattern over the ions plus a level for each run, and an ion that breaks the pattern loses weight.
A missing or interfered ion then leaves the precursor's intensity as it is.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from maxdia_py.matching.chromatograms import ISOTOPES

ROUNDS, SWEEPS = 4, 2  # of the weights, and in each of them between the pattern and the levels
SPARE_WEIGHT = 1e-5  # of ions that were not chosen: they matter only where no chosen one is seen
ERRATIC_WEIGHT = 2.0  # of an ion's scatter about the pattern over all runs, in its variance
# Of the squared deviation in one run, in the variance there. Interference can only add.
HIGH_WEIGHT, LOW_WEIGHT = 0.5, 0.15


class Ions(NamedTuple):
    """(precursor, ion, run), or (match, ion) for one run."""

    intensity: np.ndarray  # float32, 0 if missing
    variance: np.ndarray  # float32, of the log intensity
    usable: np.ndarray  # bool: seen, and above the intensity limits of the settings


class Combined(NamedTuple):
    intensity: np.ndarray  # float32 (precursor, run): the fitted sum of the chosen ions, or 0
    variance: np.ndarray  # float32 (precursor, run), of its log; inf if no chosen ion is usable
    chosen: np.ndarray  # bool (precursor, ion)
    ion_variance: np.ndarray  # float32 (precursor, ion, run), with the deviations from the pattern


def choose_ions(ions: Ions, top_n: int, fragments: bool, ms1: bool) -> np.ndarray:
    """The `top_n` fragments with most undisturbed signal over all runs, and the isotopes."""
    worth = (ions.usable / ions.variance).sum(axis=2)
    chosen = worth > 0
    rank = np.argsort(np.argsort(-worth[:, :-ISOTOPES], axis=1, kind="stable"), axis=1)
    chosen[:, :-ISOTOPES] &= (rank < top_n) & fragments
    chosen[:, -ISOTOPES:] &= ms1
    return chosen


def combine_ions(ions: Ions, chosen: np.ndarray, sweeps: int = SWEEPS) -> Combined:
    seen = ions.intensity > 0
    logs = np.log(ions.intensity, where=seen, out=np.zeros_like(ions.intensity))
    say = np.where(ions.usable & chosen[..., None], np.float32(1), np.float32(SPARE_WEIGHT)) * seen
    variance = ions.variance
    level = np.log(ions.intensity.sum(axis=1, keepdims=True) + 1e-20)
    for _ in range(ROUNDS):
        weights = say / variance
        for _ in range(sweeps):
            pattern = _mean(logs - level, weights, 2)
            level = _mean(logs - pattern, weights, 1)
        deviation = logs - pattern - level
        squares = deviation**2
        own = np.where(deviation > 0, np.float32(HIGH_WEIGHT), np.float32(LOW_WEIGHT)) * squares
        variance = ions.variance + ERRATIC_WEIGHT * _mean(squares, weights, 2) + own
    summed = np.where(chosen.any(axis=1, keepdims=True), chosen, seen.any(axis=2))
    total = (np.exp(pattern) * summed[..., None]).sum(axis=1)
    intensity = np.where(seen.any(axis=1), np.exp(level[:, 0]) * total, np.float32(0))
    with np.errstate(divide="ignore"):
        return Combined(intensity, 1 / ((say == 1) / variance).sum(axis=1), chosen, variance)


def _mean(values: np.ndarray, weights: np.ndarray, axis: int) -> np.ndarray:
    subscripts = "pir,pir->pr" if axis == 1 else "pir,pir->pi"
    total = np.einsum(subscripts, values, weights)
    return np.expand_dims(total / (weights.sum(axis=axis) + 1e-20), axis)
