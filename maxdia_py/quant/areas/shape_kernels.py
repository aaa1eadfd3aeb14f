"""Kernels between the consensus of a match's ions and the model of its peak.

They work on `rows`, the scratch of one MS level, with one column a scan. Heights are 1 at the apex.
"""

from __future__ import annotations

import numpy as np

from maxdia_py.kernel import kernel
from maxdia_py.peaks.elution import APEX, LOG_FLATNESS, LOG_SIGMA, LOG_TAILING, draw_elution
from maxdia_py.quick_math import quick_exp, quick_log

LONGEST_STEP = 0.4
LIMIT = 0.12  # of the height: integration fades out where the model falls through it
SHAPE_ERROR, FOOT_ERROR = 0.05, 0.02  # how far a true profile strays from the model, high and low
TOO_ODD = 3.0  # standard deviations from the model at which a scan has half its weight
AGREED = 6.0  # squared standard deviations, more than two ions can muster, overrule the model
PRIORS = (0.5, 0.18, 0.12, 0.12)  # standard deviations of a shape about the usual; apex in sigmas
PRIOR_FREEDOM = 2.0  # as in Student's t
NARROWEST, WIDEST = -1.1, 2.1  # log sigma, from the usual
MOST_LOG_TAILING, LEAST_LOG_FLATNESS, MOST_LOG_FLATNESS = 1.0, 0.3, 2.0

# The consensus is VOTES / PRECISION. WINDOW weighs the integration, and NEARNESS the misfit. SLOPES
# are four rows.
MODEL, PROFILE, WINDOW, NEARNESS, PRECISION, VOTES, SLOPES = range(7)
SCRATCH_ROWS = SLOPES + 4
UNKNOWNS = 6  # the shape, and the scale of each MS level


@kernel
def _leeway(model: float, flicker: float) -> float:
    """The variance of the true profile about the model."""
    return (flicker * model) ** 2 + SHAPE_ERROR**2 * model + FOOT_ERROR**2


@kernel
def _departure(rows: np.ndarray, column: int, flicker: float) -> tuple[float, float, float]:
    """The consensus less the model, its variance, and a weight that is low if it is far out."""
    precision, model = rows[PRECISION, column], rows[MODEL, column]
    residual = rows[VOTES, column] / precision - model
    variance = 1 / precision + _leeway(model, flicker)
    return residual, variance, 1 / (1 + residual**2 / (variance * TOO_ODD**2))


@kernel
def area_excess(rows: np.ndarray, flicker: float) -> float:
    """The sum of the consensus over that of the model. With it, a wrong shape costs no area."""
    excess, covered = 0.0, 1e-9
    for column in range(rows.shape[1]):
        if rows[PRECISION, column] > 0:
            residual, _, weight = _departure(rows, column, flicker)
            excess += rows[WINDOW, column] * weight * residual
            covered += rows[WINDOW, column] * weight * rows[MODEL, column]
    return max(1 + excess / covered, 0.1)


@kernel
def draw_profile(
    seconds: np.ndarray, shape: np.ndarray, flicker: float, rows: np.ndarray, is_first: bool
) -> None:
    """The model, and the profile: the model, moved to the last consensus as far as that is sure."""
    draw_elution(seconds, shape, rows[MODEL], rows[SLOPES:])
    for column in range(len(seconds)):
        profile = model = rows[MODEL, column]
        precision = rows[PRECISION, column]
        if model > 0 and not is_first and precision > 0:
            residual = rows[VOTES, column] / precision - model
            leeway = _leeway(model, flicker) + max(residual**2 - AGREED / precision, 0.0)
            profile += residual * leeway / (leeway + 1 / precision)
        rows[PROFILE, column] = profile
        rows[PRECISION, column] = rows[VOTES, column] = 0.0
        fading = min(max(model * (1 / LIMIT) - 0.5, 0.0), 1.0)
        rows[WINDOW, column] = fading * quick_exp(np.float32(0.4) * quick_log(np.float32(model)))
        # The flanks count nearly in full: that is where a neighbour gives itself away.
        rows[NEARNESS, column] = profile / (profile + 0.01)


@kernel
def improve_shape(
    shape: np.ndarray,
    usual: np.ndarray,
    apex_doubt: float,
    flicker: float,
    work: np.ndarray,
    system: np.ndarray,
) -> float:
    """One Gauss-Newton step towards the consensus. Returns its length.

    The steps of the two log scales are left in the last column of `system`.
    """
    system[:] = 0.0
    sigma = np.exp(shape[LOG_SIGMA])
    for place in range(4):
        # Heavy tails: the usual shape holds a faint peak, and lets go of one that clearly differs.
        away = shape[place] - usual[place]
        spread = PRIORS[place] * (apex_doubt * sigma if place == APEX else 1.0)
        system[place, place] = 1 / (spread**2 + away**2 / PRIOR_FREEDOM)
        system[place, UNKNOWNS] = -away * system[place, place]
    for level in range(2):
        rows, scale = work[level], 4 + level
        system[scale, scale] = 1e-3
        for column in range(rows.shape[1]):
            if rows[PRECISION, column] == 0:
                continue
            residual, variance, weight = _departure(rows, column, flicker)
            weight = weight * rows[WINDOW, column] / variance
            model = rows[MODEL, column]
            for place in range(4):
                slope = weight * rows[SLOPES + place, column]
                for other in range(place, 4):
                    system[place, other] += slope * rows[SLOPES + other, column]
                system[place, scale] += slope * model
                system[place, UNKNOWNS] += slope * residual
            system[scale, scale] += weight * model * model
            system[scale, UNKNOWNS] += weight * model * residual
    _solve(system)
    length = abs(system[APEX, UNKNOWNS]) / sigma
    for place in range(1, UNKNOWNS):
        length = max(length, abs(system[place, UNKNOWNS]))
    for place in range(UNKNOWNS):
        system[place, UNKNOWNS] /= max(length / LONGEST_STEP, 1.0)
    for place in range(4):
        shape[place] += system[place, UNKNOWNS]
    widening = min(max(shape[LOG_SIGMA] - usual[LOG_SIGMA], NARROWEST), WIDEST)
    shape[LOG_SIGMA] = usual[LOG_SIGMA] + widening
    shape[LOG_TAILING] = min(max(shape[LOG_TAILING], -MOST_LOG_TAILING), MOST_LOG_TAILING)
    shape[LOG_FLATNESS] = min(max(shape[LOG_FLATNESS], LEAST_LOG_FLATNESS), MOST_LOG_FLATNESS)
    return length


@kernel
def _solve(system: np.ndarray) -> None:
    """Solve a positive definite system, given as its upper triangle, into its last column."""
    size = len(system)
    for pivot in range(size):
        for row in range(pivot + 1, size):
            factor = system[pivot, row] / system[pivot, pivot]
            for column in range(row, size + 1):
                system[row, column] -= factor * system[pivot, column]
    for row in range(size - 1, -1, -1):
        for column in range(row + 1, size):
            system[row, size] -= system[row, column] * system[column, size]
        system[row, size] /= system[row, row]
