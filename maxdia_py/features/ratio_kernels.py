"""Kernels that say how far a signal speaks for an ion, as a log likelihood ratio."""

from __future__ import annotations

import math

import numpy as np

from maxdia_py.features.ion_kernels import Signals, student
from maxdia_py.kernel import kernel

HALF_DETECTED = 0.6
"""The height, in detection floors, at which half of the ions are seen."""
DROPOUT = 0.03
"""The chance that an ion is missing however intense it should be."""
SCALE_STEPS = (1.0, 0.6, 0.3)
KNOTS = np.array([-3.5, -2.5, -1.5, -0.5, 0, 0.5, 1.5, 3, 5, 7])
"""Modelled ratios. No one ion counts for more than the last: spectra hold ions nobody lists."""
STEPS_A_UNIT = 32
FINE_KNOTS = np.arange(KNOTS[0] * STEPS_A_UNIT, KNOTS[-1] * STEPS_A_UNIT + 2) / STEPS_A_UNIT

_LOG_HALF_DETECTED = math.log(HALF_DETECTED)
_LOG_STEPS = tuple(map(math.log, SCALE_STEPS))


@kernel
def _odds(signals: Signals, at: tuple[int, int], log_expected: float, scatter: float) -> float:
    """The likelihood ratio of an ion whose height is known to within a log-normal `scatter`.

    An ion may be seen, too faint, or hidden under another signal. So one that is missing counts
    against a form only if it should have been seen.
    """
    steepness = 1 / (0.6 * scatter)
    faint = hidden = np.exp(steepness * (_LOG_HALF_DETECTED - log_expected))
    if 0.7 * signals.cover[at] > HALF_DETECTED:
        hidden *= np.exp(steepness * np.log(0.7 / HALF_DETECTED * signals.cover[at]))
    odds = 1 - (1 - DROPOUT) / (1 + hidden)
    if signals.fit[at] > 0:
        log_height = np.log(max(signals.height[at], HALF_DETECTED / 2))
        by_ion = student(log_height - max(log_expected, _LOG_HALF_DETECTED), scatter)
        by_chance = 0.5 * np.exp(-0.6 * (log_height + np.log(2 / HALF_DETECTED)))
        odds += signals.fit[at] * by_ion / (by_chance * (1 + faint))
    return odds


@kernel
def model_ratios(
    signals: Signals, expected: np.ndarray, scatter: float, ratios: np.ndarray
) -> None:
    """Fill `ratios` for the ions that are expected."""
    for row in range(len(expected)):
        for ion in range(expected.shape[1]):
            if expected[row, ion] > 0:
                odds = _odds(signals, (row, ion), np.log(expected[row, ion]), scatter)
                ratios[row, ion] = np.log(odds)


@kernel
def look_up_worth(ratios: np.ndarray, worth: np.ndarray) -> None:
    """Replace modelled ratios other than 0 by their `worth`, which is given at FINE_KNOTS."""
    for ion in range(len(ratios)):
        place = (min(max(ratios[ion], KNOTS[0]), KNOTS[-1]) - KNOTS[0]) * STEPS_A_UNIT
        knot = np.uint32(place)
        between = worth[knot] + (place - knot) * (worth[knot + 1] - worth[knot])
        ratios[ion] = between * (ratios[ion] != 0)


@kernel
def lower_scales(
    signals: Signals, log_expected: np.ndarray, scatter: float, scale: np.ndarray
) -> None:
    """Multiply each row's scale by the likeliest of SCALE_STEPS. An unused slot is -inf."""
    for row in range(len(scale)):
        highest = middle = lowest = 1.0
        for ion in range(log_expected.shape[1]):
            at, usual = (row, ion), log_expected[row, ion]
            if usual > -np.inf:
                highest *= _odds(signals, at, usual + _LOG_STEPS[0], scatter)
                middle *= _odds(signals, at, usual + _LOG_STEPS[1], scatter)
                lowest *= _odds(signals, at, usual + _LOG_STEPS[2], scatter)
        if max(middle, lowest) > highest:
            scale[row] *= SCALE_STEPS[1] if middle >= lowest else SCALE_STEPS[2]
