"""Kernels that say how far a signal speaks for an ion, as a log likelihood ratio."""

from __future__ import annotations

import math

import numpy as np

from maxdia_py.features.ion_kernels import Signals, student
from maxdia_py.kernel import kernel
from maxdia_py.quick_math import HALF, ONE, ZERO, quick_exp, quick_log

HALF_DETECTED = 0.6
"""The height, in detection floors, at which half of the ions are seen."""
DROPOUT = 0.03
"""The chance that an ion is missing however intense it should be."""
KNOTS = np.array([-3.5, -2.5, -1.5, -0.5, 0, 0.5, 1.5, 3, 5, 7])
"""Modelled ratios. No one ion counts for more than the last: spectra hold ions nobody lists."""
STEPS_A_UNIT = 32
FINE_KNOTS = np.arange(KNOTS[0] * STEPS_A_UNIT, KNOTS[-1] * STEPS_A_UNIT + 2) / STEPS_A_UNIT

_LOG_HALF_DETECTED, _FAINTEST = map(np.float32, (math.log(HALF_DETECTED), HALF_DETECTED / 2))
_HIDING, _KEPT = map(np.float32, (0.7 / HALF_DETECTED, 1 - DROPOUT))
_CHANCE_FALL, _STEEPNESS = map(np.float32, (0.6, 1 / 0.6))
_LOG_FAINTEST = np.log(_FAINTEST)
_LEAST, _MOST, _STEPS = map(np.float32, (KNOTS[0], KNOTS[-1], STEPS_A_UNIT))


@kernel
def model_ratios(
    signals: Signals, expected: np.ndarray, scatter: np.float32, ratios: np.ndarray
) -> None:
    """Fill `ratios` for ions whose heights are known to within a log-normal `scatter`.

    An ion may be seen, too faint, or hidden under another signal. So one that is missing counts
    against a form only if it should have been seen. The arrays are flat, and the loop has no
    branch, so that it takes several ions at a time.
    """
    steepness = _STEEPNESS / scatter
    for ion in range(len(ratios)):
        log_expected = quick_log(expected[ion])
        faintness = steepness * (_LOG_HALF_DETECTED - log_expected)
        hiding = steepness * quick_log(max(_HIDING * signals.cover[ion], ONE))
        odds = ONE - _KEPT / (ONE + quick_exp(faintness + hiding))
        log_height = quick_log(max(signals.height[ion], _FAINTEST))
        by_ion = student(log_height - max(log_expected, _LOG_HALF_DETECTED), scatter)
        by_chance = HALF * quick_exp(_CHANCE_FALL * (_LOG_FAINTEST - log_height))
        odds += signals.fit[ion] * by_ion / (by_chance * (ONE + quick_exp(faintness)))
        ratios[ion] = quick_log(odds) if expected[ion] > ZERO else ZERO


@kernel
def look_up_worth(ratios: np.ndarray, worth: np.ndarray) -> None:
    """Replace modelled ratios other than 0 by their `worth`, which is given at FINE_KNOTS."""
    for ion in range(len(ratios)):
        place = (min(max(ratios[ion], _LEAST), _MOST) - _LEAST) * _STEPS
        knot = np.uint32(place)
        low, high = worth[knot], worth[np.uint32(knot + 1)]
        between = low + (place - np.float32(knot)) * (high - low)
        ratios[ion] = between if ratios[ion] != ZERO else ZERO
