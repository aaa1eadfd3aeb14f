"""Gaussian smoothing of short curves. A cohort needs it 150 times a run, so SciPy's is too slow."""

from __future__ import annotations

from functools import cache

import numpy as np

from maxdia_py.kernel import kernel

REACH_SIGMAS = 4.0


def blur(values: np.ndarray, sigma: float) -> np.ndarray:
    """The curve is mirrored at its ends."""
    weights, blurred = _half_bell(sigma), np.empty(len(values))
    _convolve(values[_mirrored(len(values), len(weights) - 1)], weights, blurred)
    return blurred


@cache
def _half_bell(sigma: float) -> np.ndarray:
    reach = int(REACH_SIGMAS * sigma + 0.5)
    bell = np.exp(-0.5 / sigma**2 * np.arange(-reach, reach + 1) ** 2)
    return (bell / bell.sum())[reach:]


def _mirrored(count: int, margin: int) -> np.ndarray:
    places = np.arange(-margin, count + margin) % (2 * count)
    return np.minimum(places, 2 * count - 1 - places)


@kernel
def _convolve(padded: np.ndarray, weights: np.ndarray, out: np.ndarray) -> None:
    reach = len(weights) - 1
    for at in range(len(out)):
        out[at] = padded[reach + at] * weights[0]
    for step in range(reach, 0, -1):
        before, after, weight = padded[reach - step :], padded[reach + step :], weights[step]
        for at in range(len(out)):
            out[at] += (before[at] + after[at]) * weight
