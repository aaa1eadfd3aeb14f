"""Condensing the single ion events of a frame into centroids in m/z and 1/K0.

Events are pooled on a grid whose cells are one standard deviation of a peak on each side. Each
cell gets a smoothed density and joins its nearest denser neighbour, so that every hill of the
density becomes a centroid. Where events are few, a cell looks further for that neighbour, which
holds the two or three events of a faint ion together and still parts close, strong ions.
"""

from __future__ import annotations

import numpy as np
from numba import njit

from maxdia_py.runs.scan import NO_VALUES, Signal

# On a timsTOF the events of one ion scatter by about 0.011 in 1/K0, and by 9 ppm at m/z 625. The
# digitiser's steps widen that toward low m/z; in the fourth root of m/z it is nearly constant.
_MOBILITY_SIGMA = 0.011
_ROOT_SIGMA = 9e-6 * 625**0.25 / 4

_REACH = 3  # in standard deviations, which are cells
_CROWDED_REACH = 1.6
_CROWDED_EVENTS = 6.0
_ROWS = 1024
_LARGEST_MOBILITY = 5.0  # larger values are drift times, not 1/K0
_FINEST_SCAN_STEP = 3e-5
_EVENT_BITS = 26  # limits.MAX_ARRAY_VALUES fits


def condense(events: Signal, fewest_events: int, use_mobility: bool) -> Signal:
    """Centroids in order of m/z. Without mobility, events are condensed in m/z alone."""
    usable = (events.intensity > 0) & (events.mz > 0) & (events.mz < 1e6)
    usable &= np.isfinite(events.intensity)
    resolved = use_mobility and 0 < np.nanmax(events.mobility, initial=0) < _LARGEST_MOBILITY
    if resolved:
        usable &= events.mobility >= 0
    rows = slice(None) if usable.all() else usable
    x = np.sqrt(np.sqrt(events.mz[rows], dtype=np.float64)) * (1 / _ROOT_SIGMA)
    y = np.zeros(len(x))
    if resolved:
        np.multiply(events.mobility[rows], 1 / _MOBILITY_SIGMA, out=y, dtype=np.float64)
    cells = x.astype(np.int64) * _ROWS + y.astype(np.int64)
    ordered = cells << _EVENT_BITS | np.arange(len(x))
    ordered.sort()
    keys, pooled = _pool(ordered, x, y, events.intensity[rows].astype(np.float64))
    found = _sum_hills(pooled, _climb(keys, pooled, *_smooth(keys, pooled)))
    if _from_mobility_scans(events.mobility):
        found = found[found[:, 3] >= fewest_events]
    found = found[np.argsort(found[:, 0], kind="stable")]
    return Signal(
        np.square(np.square(found[:, 0] * _ROOT_SIGMA)).astype(np.float32),
        found[:, 2].astype(np.float32),
        (found[:, 1] * _MOBILITY_SIGMA).astype(np.float32) if resolved else NO_VALUES,
    )


def _from_mobility_scans(mobility: np.ndarray) -> bool:
    """Whether these are events, which share the mobilities of their scans, and not centroids."""
    steps = np.diff(np.sort(mobility[:1000]))
    return bool(np.any(steps == 0) and not np.any((steps > 0) & (steps < _FINEST_SCAN_STEP)))


@njit(cache=True, nogil=True)
def _pool(
    ordered: np.ndarray, x: np.ndarray, y: np.ndarray, intensity: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each occupied cell's key, and its mean x, mean y, intensity and number of events."""
    keys = np.empty(len(ordered), np.int64)
    pooled = np.zeros((len(ordered), 4))
    count = 0
    for packed in ordered:
        key, event = packed >> _EVENT_BITS, packed & ((1 << _EVENT_BITS) - 1)
        if count == 0 or keys[count - 1] != key:
            keys[count] = key
            count += 1
        pooled[count - 1, 0] += intensity[event] * x[event]
        pooled[count - 1, 1] += intensity[event] * y[event]
        pooled[count - 1, 2] += intensity[event]
        pooled[count - 1, 3] += 1.0
    for cell in range(count):
        pooled[cell, 0] /= pooled[cell, 2]
        pooled[cell, 1] /= pooled[cell, 2]
    return keys[:count], pooled[:count]


@njit(cache=True, nogil=True)
def _smooth(keys: np.ndarray, pooled: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Intensity and events around each cell, under the kernel (1 - distance² / reach²)³."""
    density, crowd = np.zeros(len(keys)), np.zeros(len(keys))
    starts = np.zeros(_REACH + 1, np.int64)
    for cell in range(len(keys)):
        density[cell] += pooled[cell, 2]
        crowd[cell] += pooled[cell, 3]
        starts[0] = cell + 1
        for column in range(_REACH + 1):
            centre, other = keys[cell] + column * _ROWS, starts[column]
            while other < len(keys) and keys[other] < centre - _REACH:
                other += 1
            starts[column] = other
            while other < len(keys) and keys[other] <= centre + _REACH:
                dx, dy = pooled[other, 0] - pooled[cell, 0], pooled[other, 1] - pooled[cell, 1]
                near = max(0.0, 1.0 - (dx * dx + dy * dy) * (1.0 / _REACH**2))
                weight = near * near * near
                density[cell] += weight * pooled[other, 2]
                density[other] += weight * pooled[cell, 2]
                crowd[cell] += weight * pooled[other, 3]
                crowd[other] += weight * pooled[cell, 3]
                other += 1
    return density, crowd


@njit(cache=True, nogil=True)
def _climb(
    keys: np.ndarray, pooled: np.ndarray, density: np.ndarray, crowd: np.ndarray
) -> np.ndarray:
    """Each cell's nearest denser cell within its reach, or itself."""
    parent = np.empty(len(keys), np.int64)
    nearest = np.empty(len(keys))
    for cell in range(len(keys)):
        parent[cell] = cell
        nearest[cell] = _CROWDED_REACH**2 if crowd[cell] >= _CROWDED_EVENTS else _REACH**2
    starts = np.zeros(_REACH + 1, np.int64)
    for cell in range(len(keys)):
        starts[0] = cell + 1
        for column in range(_REACH + 1):
            centre, other = keys[cell] + column * _ROWS, starts[column]
            while other < len(keys) and keys[other] < centre - _REACH:
                other += 1
            starts[column] = other
            while other < len(keys) and keys[other] <= centre + _REACH:
                dx, dy = pooled[other, 0] - pooled[cell, 0], pooled[other, 1] - pooled[cell, 1]
                lower = cell if density[other] > density[cell] else other
                if dx * dx + dy * dy < nearest[lower]:
                    nearest[lower] = dx * dx + dy * dy
                    parent[lower] = cell + other - lower
                other += 1
    return parent


@njit(cache=True, nogil=True)
def _sum_hills(pooled: np.ndarray, parent: np.ndarray) -> np.ndarray:
    """The columns of `pooled` for each tree of cells."""
    hill = np.empty(len(parent), np.int64)
    count = 0
    for cell in range(len(parent)):
        if parent[cell] == cell:
            hill[cell] = count
            count += 1
    found = np.zeros((count, 4))
    for cell in range(len(parent)):
        top = cell
        while parent[top] != top:
            top = parent[top]
        parent[cell] = top
        found[hill[top], 0] += pooled[cell, 2] * pooled[cell, 0]
        found[hill[top], 1] += pooled[cell, 2] * pooled[cell, 1]
        found[hill[top], 2] += pooled[cell, 2]
        found[hill[top], 3] += pooled[cell, 3]
    for row in range(count):
        found[row, 0] /= found[row, 2]
        found[row, 1] /= found[row, 2]
    return found
