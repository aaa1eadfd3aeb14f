"""How each run's sensitivity changes along its gradient: slow drifts, and steps of the spray.

The precursors of a protein elute at different times and change together. What sets them apart from
each other in one sample is therefore the run's doing, however much the samples differ.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from maxdia_py.quant.normalisation.factors import Comparison

PRECURSORS_A_SECTION = 8
LEAST_SECTIONS, MOST_SECTIONS = 12, 512
ROUNDS = 6
UNCHANGED_VOTES = 0.25  # a protein's level is held to 0 as firmly as by this many precursors
OUTLYING = 3.0  # median absolute residuals at which a precursor has half its weight
LEAST_RESIDUAL = 0.01
SIGNIFICANT = 3.0  # a detail of the curve needs this many times the energy of the noise


class Drift(NamedTuple):
    """Of one run."""

    seconds: np.ndarray  # rising
    log_factor: np.ndarray  # its median is 0

    def at(self, seconds: np.ndarray) -> np.ndarray:
        return np.exp(np.interp(seconds, self.seconds, self.log_factor)).astype(np.float32)


NO_DRIFT = Drift(np.zeros(1), np.zeros(1))


def fit_drifts(
    compared: Comparison, log_factors: np.ndarray, seconds: np.ndarray, protein: np.ndarray
) -> list[Drift]:
    """`seconds` lies beside the intensities, and `protein` numbers the precursors' proteins."""
    intensity, sample = compared.intensity, compared.sample
    drifts = [NO_DRIFT] * len(sample)
    seen = compared.totals(log_factors) > 0
    seen &= seen.sum(axis=0) > 1
    weights, levels = seen.astype(np.float32), np.zeros(seen.shape, np.float32)
    order = [np.flatnonzero((row > 0) & seen[s]) for row, s in zip(intensity, sample, strict=True)]
    order = [own[np.argsort(seconds[run, own], kind="stable")] for run, own in enumerate(order)]
    corrected = intensity.copy()
    for turn in range(ROUNDS):
        totals = compared._replace(intensity=corrected).totals(log_factors)
        logs = np.log(totals, where=seen, out=np.zeros_like(totals))
        usual = _means(logs - levels, weights) if turn else _medians(logs, seen)
        for own in np.flatnonzero(seen.any(axis=1)):
            residual, say = logs[own] - usual, weights[own]
            if turn:
                levels[own], firmness = _levels_of_the_others(residual, say, protein)
                residual -= levels[own]
            scale = OUTLYING * max(np.median(np.abs(residual[seen[own]])), LEAST_RESIDUAL)
            weights[own] = seen[own] / (1 + (residual / scale) ** 2)
            say = weights[own] * firmness if turn else seen[own]
            for run in np.flatnonzero(sample == own):
                rows = order[run]
                times = seconds[run, rows]
                share = corrected[run, rows] * np.exp(log_factors[run]) / totals[own, rows]
                wanted = np.log(drifts[run].at(times)) - residual[rows]
                drifts[run] = _follow(times, wanted, say[rows] * share**2)
                corrected[run, rows] = intensity[run, rows] * drifts[run].at(times)
    return [Drift(times, curve - np.median(curve)) for times, curve in drifts]


def _means(logs: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return np.einsum("sp,sp->p", logs, weights) / (weights.sum(axis=0) + np.float32(1e-9))


def _medians(logs: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """Of each column. Starting from these, one run's step is not shared out among the others."""
    ordered, count = np.sort(np.where(seen, logs, np.float32(1e3)), axis=0), seen.sum(axis=0)
    middle = np.stack([np.maximum(count - 1, 0) // 2, count // 2])
    return np.take_along_axis(ordered, middle, axis=0).mean(axis=0) * (count > 0)


def _levels_of_the_others(
    residual: np.ndarray, weights: np.ndarray, protein: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each precursor, its protein's level without it, and how far that can be trusted."""
    others = np.bincount(protein, weights)[protein] - weights + UNCHANGED_VOTES
    level = (np.bincount(protein, weights * residual)[protein] - weights * residual) / others
    return level, others / (others + 1)


def _follow(seconds: np.ndarray, values: np.ndarray, weights: np.ndarray) -> Drift:
    """A curve through values in order of time, as detailed at each place as the noise allows.

    The values are smoothed over ever longer times. What each smoothing takes away is put back
    where it stands out from the noise, so a step stays sharp and chance leaves no trace.
    """
    from scipy.ndimage import gaussian_filter1d as blur

    sections = min(len(values) // PRECURSORS_A_SECTION, MOST_SECTIONS)
    if sections < LEAST_SECTIONS:
        return NO_DRIFT
    section = np.arange(len(values)) * sections // len(values)
    weight, total = np.bincount(section, weights) + 1e-9, np.bincount(section, weights * values)
    finer = total / weight
    jumps = np.diff(finer) ** 2 / (1 / weight[1:] + 1 / weight[:-1])
    noise = np.median(jumps) / 0.455  # the median of a squared standard normal
    curve = np.zeros(sections)
    for width in 2.0 ** np.arange(int(np.log2(sections))):
        local = blur(weight, width)
        coarser = blur(total, width) / local
        # The variance of a detail, for white noise: that of the difference of two kernels.
        variance = noise / local * (0.49 if width == 1 else 0.133 / width)
        energy = blur((finer - coarser) ** 2 / (variance + 1e-12), width)
        curve += (finer - coarser) * np.maximum(1 - SIGNIFICANT / (energy + 1e-12), 0)
        finer = coarser
    return Drift(np.bincount(section, seconds) / np.bincount(section), curve + finer)
