"""Quicker forms of a few of NumPy's functions, for float32.

Its exponential and logarithm are calls into the C library in a kernel, and a loop with a call takes
its values one by one. These are plain arithmetic, so a loop takes eight at a time. Both are good to
the last bit or two.
"""

from __future__ import annotations

import math

import numpy as np

from maxdia_py.kernel import kernel

ZERO, HALF, ONE, TWO = map(np.float32, (0, 0.5, 1, 2))
"""A plain number would turn the float32 beside it into a float64."""

_FRACTION_BITS = 23
_WIDEST = np.float32(60)
_LN2, _PER_LN2 = map(np.float32, (math.log(2), 1 / math.log(2)))
_LN2_HEAD, _LN2_TAIL = map(np.float32, (355 / 512, math.log(2) - 355 / 512))
_ROOT_OF_HALF = np.float32(math.sqrt(0.5)).view(np.int32)
_EXP_TERMS = tuple(np.float32(1 / math.factorial(power)) for power in range(6, -1, -1))
_ATANH_TERMS = tuple(np.float32(2 / power) for power in (7, 5, 3, 1))


@kernel
def quick_exp(power: np.float32) -> np.float32:
    """Powers beyond ±60 count as ±60, so that no product with a result turns subnormal."""
    power = min(max(power, -_WIDEST), _WIDEST)
    doublings = np.rint(power * _PER_LN2)
    rest, series = power - doublings * _LN2_HEAD - doublings * _LN2_TAIL, ZERO
    for term in _EXP_TERMS:
        series = series * rest + term
    bits = np.float32(series).view(np.int32) + (np.int32(doublings) << _FRACTION_BITS)
    return np.int32(bits).view(np.float32)


@kernel
def quick_log(value: np.float32) -> np.float32:
    """Of a value that is not negative. That of 0 is -88."""
    bits = np.float32(value).view(np.int32)
    doublings = np.int32(np.int32(bits - _ROOT_OF_HALF) >> _FRACTION_BITS)
    rest = np.int32(bits - (doublings << _FRACTION_BITS)).view(np.float32)
    tanh, series = (rest - ONE) / (rest + ONE), ZERO
    for term in _ATANH_TERMS:
        series = series * (tanh * tanh) + term
    return np.float32(doublings) * _LN2 + series * tanh


def stable_order(values: np.ndarray) -> np.ndarray:
    """A stable argsort. Floats order as their bits do, and plain integers sort fastest."""
    if values.dtype != np.float32 or np.isnan(values.min(initial=0)):
        return np.argsort(values, kind="stable")
    bits = (values + ZERO).view(np.int32)  # the sum turns -0 into 0
    keys = (bits ^ (bits >> 31 & 0x7FFFFFFF)).astype(np.int64)
    keys <<= 32
    keys |= np.arange(len(keys))
    keys.sort()
    keys &= 0xFFFFFFFF
    return keys
