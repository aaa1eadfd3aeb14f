"""Centroiding profile spectra."""

from __future__ import annotations

import numpy as np

from maxdia_py.kernel import allocating_kernel
from maxdia_py.runs.scan import Signal

_FEWEST_TO_JUDGE = 20
_WIDEST_STEP = 0.2  # m/z between the points of an ion trap's profile, with room to spare
_VALLEY = 0.8  # two maxima are two peaks if the signal between falls below this share of the lower


def is_profile(mz: np.ndarray, declared: bool) -> bool:
    """Profile points come at even steps. Converters mislabel spectra, so the label only leans."""
    if len(mz) < (3 if declared else _FEWEST_TO_JUDGE):
        return False
    steps = np.diff(mz)
    even = (np.abs(np.diff(steps)) < 0.1 * steps[1:]) & (steps[1:] < _WIDEST_STEP)
    return bool(even.mean() > (0.15 if declared else 0.4))


def centroid(signal: Signal) -> Signal:
    """A peak's intensity is the sum of its points, and its m/z the centre of its upper part."""
    order = np.flatnonzero(np.isfinite(signal.mz) & np.isfinite(signal.intensity) & (signal.mz > 0))
    order = order[np.argsort(signal.mz[order], kind="stable")]
    mz, intensity = signal.mz[order].astype(np.float64), signal.intensity[order].astype(np.float64)
    return Signal(*_pick(mz, np.maximum(intensity, 0), _gaps(mz)))


def _gaps(mz: np.ndarray) -> np.ndarray:
    """Whether points are missing after each point, as they are where zeros were left out."""
    if len(mz) < 2:
        return np.ones(len(mz), np.bool_)
    steps = np.diff(mz)
    beside = np.minimum(np.r_[np.inf, steps[:-1]], np.r_[steps[1:], np.inf])
    relative = steps / mz[1:]
    usual = np.partition(relative, len(steps) // 4)[len(steps) // 4]
    return np.r_[
        (steps > 2.5 * beside) | (relative > 12 * usual) | (steps > 2 * _WIDEST_STEP), True
    ]


@allocating_kernel
def _pick(mz: np.ndarray, y: np.ndarray, gap: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    centres, sums = np.empty(len(mz)), np.empty(len(mz))
    count = start = 0
    while start < len(mz):
        if y[start] == 0:
            start += 1
            continue
        top = valley = last = start
        while not gap[last] and y[last + 1] > 0:
            last += 1
            if valley > top and y[valley] < _VALLEY * min(y[top], y[last]):
                last = valley
                break
            if y[last] > y[top]:
                top = valley = last
            elif y[last] < y[valley]:
                valley = last
        centres[count] = _centre(mz, y, start, top, last)
        sums[count] = 0.0
        for point in range(start, last + 1):
            sums[count] += y[point]
        count += 1
        start = last + 1
    return centres[:count], sums[:count]


@allocating_kernel
def _centre(mz: np.ndarray, y: np.ndarray, first: int, top: int, last: int) -> float:
    level = 0.4 * y[top]
    weight = moment = 0.0
    upper_points = 0
    for point in range(first, last + 1):
        if y[point] > level:
            weight += y[point] - level
            moment += (y[point] - level) * mz[point]
            upper_points += 1
    if upper_points > 4 or top == first or top == last:
        return moment / weight
    # With so few points the vertex of the Gaussian through the highest three is more exact.
    rise, fall = np.log(y[top] / y[top - 1]), np.log(y[top] / y[top + 1])
    left, right = mz[top] - mz[top - 1], mz[top + 1] - mz[top]
    curvature = rise * right + fall * left
    if curvature <= 0:
        return moment / weight
    return mz[top] + (rise * right * right - fall * left * left) / (2 * curvature)
