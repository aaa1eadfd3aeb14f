"""Kernels that fit one elution profile to all ions of a match.

What the ions of a scan agree on is the *consensus*. It holds the peak's true shape and the flicker
of the spray, which all ions share. An ion's height and misfit are taken against the consensus, and
the model of `peaks.elution` is fitted to it. The model bridges missing scans and gives the area.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from maxdia_py.kernel import kernel, summing_kernel
from maxdia_py.quant.areas.shape_kernels import (
    MODEL,
    NEARNESS,
    PRECISION,
    PROFILE,
    UNKNOWNS,
    VOTES,
    WINDOW,
    area_excess,
    draw_profile,
    improve_shape,
)
from maxdia_py.quick_math import ONE, ZERO

NO_SCAN_SECONDS = 1e6
LEAST_ROUNDS, MOST_ROUNDS = 3, 16
SETTLED = 0.04  # the largest step of a fit that is done, in sigmas or in logs
SEEN_ABOVE = 0.2  # of the height: an ion with no point within this part of the profile is missing
HIDDEN_LEVEL = np.float32(0.55)  # of the floor: the most expected of a point too weak to record
STARTING_QUANTILE, HOLE_WEIGHT = 0.25, 0.25
ION_ERROR = np.float32(0.03)  # of the height: how far even a clean ion strays from the consensus
# Standard deviations at which a point has half its weight. Interference can only add intensity.
TOO_HIGH, TOO_LOW = np.float32(1.5), np.float32(2.7)
# The most that a point adds to the misfit, for each floor of the ion's height. A tall neighbour on
# the flank has little say in the height, and must not condemn the ion.
WORST_POINT = np.float32(100)
STRONG_COUNTS = 100.0  # beyond these, a misfit tells less and less against an ion's vote
_LEAST_FLOORS, _LEAST_PROFILE = np.float32(0.3), np.float32(0.1)


class IonTraces(NamedTuple):
    """The ions of matches around their apexes. All arrays but `level` are float32."""

    seconds: np.ndarray  # (match, MS level - 1, column), from the apex; far off for no scan
    floor: np.ndarray  # like `seconds`: the least intensity that the scan could record
    intensity: np.ndarray  # (match, ion, column), 0 where nothing was recorded
    level: np.ndarray  # int64 an ion: its MS level - 1


class Noise(NamedTuple):
    floor_counts: float  # the ions that a signal at the floor is worth
    flicker: float  # relative standard deviation that all ions of a scan share


class Fit(NamedTuple):
    """float64. Before the fit, `shape` holds where it starts, and the rest is 0."""

    shape: np.ndarray  # (match, place), as in peaks.elution, on the scale of IonTraces.seconds
    height: np.ndarray  # (match, ion); 0 if missing
    counts: np.ndarray  # (match, ion): the ions that its signal is worth
    misfit: np.ndarray  # (match, ion): mean squared deviation from the consensus, over the noise
    model: np.ndarray  # like IonTraces.seconds, with a height of 1
    consensus: np.ndarray  # likewise
    precision: np.ndarray  # of the consensus; 0 where it is unknown


@kernel
def fit_profiles(
    traces: IonTraces,
    noise: Noise,
    usual: np.ndarray,
    apex_doubt: np.ndarray,
    fit: Fit,
    work: np.ndarray,
    system: np.ndarray,
) -> None:
    """Alternate between the ions' heights, their consensus and the shape, until that settles.

    Each shape is drawn to the `usual` one; `apex_doubt` loosens that for its apex.
    `work` (MS level, SCRATCH_ROWS, column) and `system` (UNKNOWNS, UNKNOWNS + 1) are scratch.
    """
    for match in range(len(fit.shape)):
        shape, step = fit.shape[match], np.inf
        for turn in range(MOST_ROUNDS + 1):
            for level in range(2):
                draw_profile(
                    traces.seconds[match, level], shape, noise.flicker, work[level], turn == 0
                )
            is_last = turn == MOST_ROUNDS or (turn >= LEAST_ROUNDS and step < SETTLED)
            for ion in range(len(traces.level)):
                _fit_height(traces, noise, fit, match, ion, work[traces.level[ion]], is_last)
            if is_last:
                break
            step = improve_shape(
                shape, usual[match], apex_doubt[match], noise.flicker, work, system
            )
            for level in range(2):
                _rescale(traces, fit, match, level, np.exp(system[4 + level, UNKNOWNS]), work)
        for level in range(2):
            rows = work[level]
            _rescale(traces, fit, match, level, area_excess(rows, noise.flicker), work)
            for column in range(rows.shape[1]):
                precision = rows[PRECISION, column]
                fit.model[match, level, column] = rows[MODEL, column]
                fit.precision[match, level, column] = precision
                fit.consensus[match, level, column] = rows[VOTES, column] / (precision + 1e-30)


@kernel
def _rescale(
    traces: IonTraces, fit: Fit, match: int, level: int, factor: float, work: np.ndarray
) -> None:
    """Raise the heights of one MS level, and lower its consensus to match."""
    for ion in range(len(traces.level)):
        if traces.level[ion] == level:
            fit.height[match, ion] *= factor
    for column in range(work.shape[2]):
        work[level, VOTES, column] *= factor
        work[level, PRECISION, column] *= factor * factor


@kernel
def _fit_height(
    traces: IonTraces, noise: Noise, fit: Fit, match: int, ion: int, rows: np.ndarray, is_last: bool
) -> None:
    """Improve one ion's height, and add its points to the consensus.

    A new height, and the last, takes one step more before the ion votes.
    """
    intensity, floor = traces.intensity[match, ion], traces.floor[match, traces.level[ion]]
    height, misfit = fit.height[match, ion], fit.misfit[match, ion]
    counts, steps = fit.counts[match, ion] / noise.floor_counts, 1 + is_last
    if not _is_seen(intensity, rows[MODEL]):
        height, misfit, counts, steps = 0.0, 0.0, 0.0, 0
    elif height == 0:
        height, steps = _starting_height(intensity, floor, rows[MODEL]), 2
    for step in range(steps):
        trust = (step == steps - 1) * height / (1 + misfit / (1 + counts / STRONG_COUNTS))
        measures = np.float32(height), np.float32(trust), np.float32(1 / noise.floor_counts)
        excess, misfit, counts = _compare_points(intensity, floor, rows, *measures)
        height += excess
    fit.height[match, ion] = height
    fit.misfit[match, ion], fit.counts[match, ion] = misfit, counts * noise.floor_counts


@summing_kernel
def _compare_points(
    intensity: np.ndarray,
    floor: np.ndarray,
    rows: np.ndarray,
    height: np.float32,
    trust: np.float32,
    per_count: np.float32,
) -> tuple[np.float32, np.float32, np.float32]:
    """Vote with an ion's points. Returns what its height lacks, its misfit and its floors."""
    excess = covered = misfit = points = counts = ZERO
    for column in range(len(intensity)):
        profile, window = np.float32(rows[PROFILE, column]), np.float32(rows[WINDOW, column])
        nearness, per_floor = np.float32(rows[NEARNESS, column]), ONE / floor[column]
        floors = height * per_floor  # the unit from here on, so that float32 holds the squares
        expected = floors * profile
        unseen = expected * HIDDEN_LEVEL / np.sqrt(HIDDEN_LEVEL**2 + expected**2)
        value = intensity[column] * per_floor if intensity[column] > 0 else unseen
        variance = (expected + _LEAST_FLOORS) * per_count + ION_ERROR**2 * floors * expected
        square, odd = (value - expected) ** 2, TOO_HIGH if value > expected else TOO_LOW
        precision = np.float32(profile != 0) * odd**2 / (variance * odd**2 + square)
        rows[PRECISION, column] += trust * per_floor * precision * floors
        rows[VOTES, column] += trust * per_floor * precision * value
        excess += window * variance * precision * (value - expected) * floor[column]
        covered += window * variance * precision * profile
        worst = WORST_POINT * (_LEAST_PROFILE + profile) * max(floors, ONE)
        misfit += nearness * square / (variance + square / worst)
        points, counts = points + nearness, counts + window * expected
    return excess / covered, misfit / points, counts


@kernel
def _is_seen(intensity: np.ndarray, model: np.ndarray) -> bool:
    for column in range(len(intensity)):
        if intensity[column] > 0 and model[column] > SEEN_ABOVE:
            return True
    return False


@kernel
def _starting_height(intensity: np.ndarray, floor: np.ndarray, model: np.ndarray) -> float:
    """A low quantile of the heights that the points imply, safe from neighbours and from holes."""
    lowest = np.inf
    for tried in range(len(model)):
        if model[tried] <= SEEN_ABOVE:
            continue
        height = max(intensity[tried], HIDDEN_LEVEL * floor[tried]) / model[tried]
        balance = 0.0
        for column in range(len(model) if height < lowest else 0):
            value = max(intensity[column], HIDDEN_LEVEL * floor[column])
            weight = model[column] ** 2 * (1.0 if intensity[column] > 0 else HOLE_WEIGHT)
            balance += weight * ((value <= 1.0001 * height * model[column]) - STARTING_QUANTILE)
        if balance > 0:
            lowest = height
    return lowest
