"""Condensing the single ion events of a frame into centroids in m/z and 1/K0.

Events are pooled on a grid whose cells are one standard deviation of a peak on each side. Each
cell gets a smoothed density and joins its nearest denser neighbour, so that every hill of the
density becomes a centroid. Where events are few, a cell looks further for that neighbour, which
holds the two or three events of a faint ion together and still parts close, strong ions.
"""

from __future__ import annotations

import numpy as np

from maxdia_py.kernel import allocating_kernel
from maxdia_py.runs.scan import NO_VALUES, Signal

# On a timsTOF the events of one ion scatter by about 0.011 in 1/K0, and by 9 ppm at m/z 625. The
# digitiser's steps widen that toward low m/z; in the fourth root of m/z it is nearly constant.
_MOBILITY_SIGMA = 0.011
_ROOT_SIGMA = 9e-6 * 625**0.25 / 4

_REACH = 3  # in standard deviations, which are cells
_CROWDED_REACH = 1.6
_CROWDED_EVENTS = 6.0
_MOST_NEIGHBOURS = 32  # of a cell, among those that follow it
_ROWS = 1024
_COLUMNS = 1e6**0.25 / _ROOT_SIGMA
_LARGEST_MOBILITY = 5.0  # larger values are drift times, not 1/K0
_FINEST_SCAN_STEP = 3e-5
_EVENT_BITS = 26  # limits.MAX_ARRAY_VALUES fits


def condense(events: Signal, fewest_events: int, use_mobility: bool) -> Signal:
    """Centroids in order of m/z. Without mobility, events are condensed in m/z alone."""
    resolved = use_mobility and 0 < np.nanmax(events.mobility, initial=0) < _LARGEST_MOBILITY
    mobility = events.mobility if resolved else np.zeros(len(events.mz))
    # Copies, so that the kernels see one type of array whatever the file holds.
    x, y, intensity = (values.astype(np.float64) for values in (events.mz, mobility, events[1]))
    ordered = _place(x, y, intensity)
    ordered.sort()
    keys, pooled = _pool(ordered, x, y, intensity)
    fewest = fewest_events if _from_mobility_scans(events.mobility) else 1
    found = _sum_hills(pooled, _climb(pooled, _neighbours(keys, pooled)), fewest)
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


@allocating_kernel
def _place(x: np.ndarray, y: np.ndarray, intensity: np.ndarray) -> np.ndarray:
    """Turn m/z and 1/K0 into places on the grid. Returns each usable event's cell and number."""
    for event in range(len(x)):
        x[event] = np.sqrt(np.sqrt(x[event])) * (1 / _ROOT_SIGMA)
        y[event] *= 1 / _MOBILITY_SIGMA
    packed = np.empty(len(x), np.int64)
    count = 0
    for event in range(len(x)):
        if 0 < intensity[event] < np.inf and 0 < x[event] < _COLUMNS and y[event] >= 0:
            packed[count] = (int(x[event]) * _ROWS + int(y[event])) << _EVENT_BITS | event
            count += 1
    return packed[:count]


@allocating_kernel
def _pool(
    ordered: np.ndarray, x: np.ndarray, y: np.ndarray, intensity: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each occupied cell's key, and its mean x, mean y, intensity and number of events."""
    keys = np.empty(len(ordered), np.int64)
    pooled = np.empty((len(ordered), 4))
    cell, last = -1, -1
    x_sum = y_sum = total = events = 0.0
    for packed in ordered:
        key, event = packed >> _EVENT_BITS, np.uint64(packed & ((1 << _EVENT_BITS) - 1))
        # Arithmetic in place of a branch, which the processor would guess wrong half the time.
        carried = np.float64(key == last)
        cell += key != last
        x_sum = carried * x_sum + intensity[event] * x[event]
        y_sum = carried * y_sum + intensity[event] * y[event]
        total, events = carried * total + intensity[event], carried * events + 1.0
        keys[cell] = last = key
        pooled[cell, 0], pooled[cell, 1] = x_sum / total, y_sum / total
        pooled[cell, 2], pooled[cell, 3] = total, events
    return keys[: cell + 1], pooled[: cell + 1]


@allocating_kernel
def _neighbours(keys: np.ndarray, pooled: np.ndarray) -> np.ndarray:
    """Rows of two cells that are within reach of one another."""
    pairs = np.empty((_MOST_NEIGHBOURS * (len(keys) // 8 + 1), 2), np.uint32)
    count = end = np.uint64(0)
    one, cells = np.uint64(1), np.uint64(len(keys))
    for cell in range(cells):
        if count + _MOST_NEIGHBOURS > len(pairs):
            pairs = np.concatenate((pairs, pairs))
        end = np.uint64(cell) + one
        last, x, y = keys[cell] + _REACH * _ROWS + _REACH, pooled[cell, 0], pooled[cell, 1]
        while end < cells and keys[end] <= last:
            dx, dy = pooled[end, 0] - x, pooled[end, 1] - y
            pairs[count, 0], pairs[count, 1] = cell, end
            count += np.uint64(dx * dx + dy * dy < _REACH**2)
            end += one
    return pairs[:count]


@allocating_kernel
def _climb(pooled: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """Each cell's nearest denser cell within its reach, or itself.

    Intensity and events are smoothed under the kernel (1 - distance² / reach²)³.
    """
    density, crowd = pooled[:, 2].copy(), pooled[:, 3].copy()
    squares = np.empty(len(pairs))
    for pair in range(len(pairs)):
        cell, other = pairs[pair, 0], pairs[pair, 1]
        dx, dy = pooled[other, 0] - pooled[cell, 0], pooled[other, 1] - pooled[cell, 1]
        squares[pair] = dx * dx + dy * dy
        near = 1.0 - squares[pair] * (1.0 / _REACH**2)
        weight = near * near * near
        density[cell] += weight * pooled[other, 2]
        density[other] += weight * pooled[cell, 2]
        crowd[cell] += weight * pooled[other, 3]
        crowd[other] += weight * pooled[cell, 3]
    parent = np.empty(len(pooled), np.uint32)
    nearest = np.empty(len(pooled))
    for cell in range(len(pooled)):
        parent[cell] = cell
        nearest[cell] = _CROWDED_REACH**2 if crowd[cell] >= _CROWDED_EVENTS else _REACH**2
    for pair in range(len(pairs)):
        side = np.uint64(density[pairs[pair, 1]] > density[pairs[pair, 0]])
        higher, lower = pairs[pair, side], pairs[pair, side ^ np.uint64(1)]
        held = parent[lower]
        parent[lower] = held ^ ((held ^ higher) * np.uint32(squares[pair] < nearest[lower]))
        nearest[lower] = min(nearest[lower], squares[pair])
    return parent


@allocating_kernel
def _sum_hills(pooled: np.ndarray, parent: np.ndarray, fewest_events: int) -> np.ndarray:
    """Mean x, mean y and intensity of each tree of cells that has enough events."""
    sums = np.zeros((len(parent), 4))
    for cell in range(len(parent)):
        top = parent[parent[parent[cell]]]
        while parent[top] != top:
            top = parent[top]
        parent[cell] = top
        sums[top, 0] += pooled[cell, 2] * pooled[cell, 0]
        sums[top, 1] += pooled[cell, 2] * pooled[cell, 1]
        sums[top, 2] += pooled[cell, 2]
        sums[top, 3] += pooled[cell, 3]
    count = 0
    for cell in range(len(parent)):
        x_sum, y_sum, total, events = sums[cell, 0], sums[cell, 1], sums[cell, 2], sums[cell, 3]
        sums[count, 0], sums[count, 1], sums[count, 2] = x_sum / total, y_sum / total, total
        count += events >= fewest_events
    return sums[:count, :3]
