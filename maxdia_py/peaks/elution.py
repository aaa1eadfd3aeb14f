"""The one model of an elution peak.

A peak of height 1 is 2 ** -(|t| / half width) ** flatness at a time t from its apex. Its half
width is HALF_WIDTH_SIGMAS * sigma, times `tailing` behind the apex and over it in front. A tailing
of 1 and a flatness of 2 give a Gaussian. A tailing below 1 is fronting, and a higher flatness gives
the blunt top of an overloaded peak.
"""

from __future__ import annotations

import math

import numpy as np

from maxdia_py.kernel import kernel
from maxdia_py.quick_math import HALF, quick_exp, quick_log

TAILING, FLATNESS = 1.15, 2.0
"""Of a usual peak."""
HALF_WIDTH_SIGMAS = math.sqrt(2 * math.log(2))
APEX, LOG_SIGMA, LOG_TAILING, LOG_FLATNESS = range(4)
"""The places in a `shape`, the array that describes one peak to the kernels."""
_LN2 = math.log(2)
_MOST_HALVINGS = 40.0  # lower values would be subnormal, and slow, once squared in float32
_FALL_TO_NOTHING = 10 * _LN2
_FARTHEST_SQUARE = np.float32(2 * _LN2 * _MOST_HALVINGS)


def elution_profile(
    sigmas: np.ndarray, tailing: float = TAILING, flatness: float = FLATNESS
) -> np.ndarray:
    """The profile at `sigmas` from the apex, in their shape and precision."""
    front, back = tailing / HALF_WIDTH_SIGMAS, 1 / (tailing * HALF_WIDTH_SIGMAS)
    half_widths = np.maximum(sigmas * back, sigmas * -front)
    return np.exp2(-np.minimum(half_widths**flatness, _MOST_HALVINGS))


@kernel
def centred_profile(sigmas: np.float32) -> np.float32:
    """A match's time is the centre of its peak, not the apex, so its profile has no tailing."""
    return quick_exp(-HALF * min(sigmas * sigmas, _FARTHEST_SQUARE))


def elution_area(
    sigma: np.ndarray | float,
    tailing: np.ndarray | float = TAILING,
    flatness: np.ndarray | float = FLATNESS,
) -> np.ndarray:
    """The area under the profile, in the unit of `sigma`."""
    from scipy.special import gamma

    width = HALF_WIDTH_SIGMAS * sigma * (tailing + 1 / tailing)
    return width * gamma(1 + 1 / flatness) / _LN2 ** (1 / flatness)


@kernel
def draw_elution(
    seconds: np.ndarray, shape: np.ndarray, profile: np.ndarray, slopes: np.ndarray
) -> None:
    """Fill `profile`, and `slopes` (place in the shape, time) with its derivatives.

    Both are 0 where the profile is below a thousandth.
    """
    flatness, sigma = _exp(shape[LOG_FLATNESS]), _exp(shape[LOG_SIGMA])
    tailing, per_half_width = _exp(shape[LOG_TAILING]), 1 / (HALF_WIDTH_SIGMAS * sigma)
    front, back = -per_half_width * tailing, per_half_width / tailing
    # Three short loops, since the processor overlaps more of their steps than of one long one.
    for column in range(len(seconds)):
        offset = slopes[APEX, column] = seconds[column] - shape[APEX] + 1e-9
        slopes[LOG_FLATNESS, column] = quick_log(np.float32(max(offset * back, offset * front)))
    for column in range(len(seconds)):
        slopes[LOG_SIGMA, column] = _LN2 * _exp(flatness * slopes[LOG_FLATNESS, column])
    for column in range(len(seconds)):
        offset, fall = slopes[APEX, column], slopes[LOG_SIGMA, column]
        height = profile[column] = _exp(-fall) * (fall < _FALL_TO_NOTHING)
        widening = slopes[LOG_SIGMA, column] = height * fall * flatness
        slopes[APEX, column] = widening / offset
        slopes[LOG_TAILING, column] = np.copysign(widening, offset)
        slopes[LOG_FLATNESS, column] *= -widening


@kernel
def _exp(power: float) -> np.float64:
    return np.float64(quick_exp(np.float32(power)))
