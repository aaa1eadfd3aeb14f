"""Kernels that link the centroids of one window through time into peaks."""

from __future__ import annotations

import numpy as np

from maxdia_py.kernel import kernel

VALLEY = 0.6
"""A trace is cut at a minimum below this share of the maxima on both sides."""
AREA, MZ, MOBILITY = range(3)
"""The columns of a trace's sums, in which intensity is the weight."""
FIRST, LAST, APEX, HEIGHT, COUNT = range(5)
"""The columns of its extents: three scans, the bits of a float32, and its centroids."""
_STRIDE = 8


@kernel
def first_from(mz: np.ndarray, low: int, end: int, least: float) -> int:
    """The first place from `low` on with at least this m/z, or `end`. It is expected nearby."""
    while low + _STRIDE <= end:
        below = 0
        for step in range(_STRIDE):
            below += mz[np.uint64(low + step)] < least
        low += below
        if below < _STRIDE:
            return low
    while low < end and mz[low] < least:
        low += 1
    return low


@kernel
def link_centroids(
    offsets: np.ndarray,
    mz: np.ndarray,
    mobility: np.ndarray,
    ppm: float,
    mobility_tolerance: float,
    following: np.ndarray,
    is_continuation: np.ndarray,
) -> None:
    """Give each centroid its nearest free neighbour in the next scan, or else the one after.

    `following` starts as -1 and `is_continuation` as False.
    """
    for gap in range(1, 3):
        for scan in range(len(offsets) - 1 - gap):
            low, end = offsets[scan + gap], offsets[scan + gap + 1]
            holder, holder_distance = -1, 0.0
            for point in range(offsets[scan], offsets[scan + 1]):
                if following[point] >= 0:
                    continue
                reach = mz[point] * ppm * 1e-6
                low = first_from(mz, low, end, mz[point] - reach)
                held = following[holder] if holder >= 0 else -1
                best, least, other = -1, 1.0, low
                while other < end and mz[other] <= mz[point] + reach:
                    distance = ((mz[other] - mz[point]) / reach) ** 2
                    if len(mobility):
                        distance += ((mobility[other] - mobility[point]) / mobility_tolerance) ** 2
                    is_free = not is_continuation[other]
                    if distance <= least and (
                        is_free or (other == held and distance < holder_distance)
                    ):
                        best, least = other, distance
                    other += 1
                if best >= 0:
                    if best == held:
                        following[holder] = -1
                    following[point], is_continuation[best] = best, True
                    holder, holder_distance = point, least


@kernel
def cut_at_valleys(
    intensity: np.ndarray, following: np.ndarray, is_continuation: np.ndarray
) -> None:
    """Cut each trace where its lightly smoothed profile dips between two maxima."""
    for start in range(len(following) - 1, -1, -1):  # backwards, so no new piece is walked again
        if is_continuation[start] or following[start] < 0:
            continue
        point, before = start, intensity[start]
        top, bottom, valley = 0.0, 0.0, -1
        while point >= 0:
            after = following[point]
            here = intensity[point]
            smooth = 0.6 * here + 0.2 * (before + (intensity[after] if after >= 0 else here))
            if valley >= 0 and bottom < VALLEY * min(top, smooth):
                is_continuation[following[valley]] = False
                following[valley] = -1
                top, valley = 0.0, -1
            if smooth >= top:
                top, bottom, valley = smooth, smooth, -1
            elif smooth < bottom:
                bottom, valley = smooth, point
            point, before = after, here


@kernel
def sum_traces(
    offsets: np.ndarray,
    following: np.ndarray,
    is_continuation: np.ndarray,
    mz: np.ndarray,
    intensity: np.ndarray,
    mobility: np.ndarray,
    trace_of: np.ndarray,
    sums: np.ndarray,
    extents: np.ndarray,
) -> None:
    """Number the traces by their first centroids, and add each centroid to its trace's rows.

    The rows start as 0, and all three outputs have one row to spare. One sweep without branches is
    several times faster than following each trace to its unforeseeable end.
    """
    bits, new = intensity.view(np.int32), np.uint32(0)  # positive floats order as their bits do
    for scan in range(len(offsets) - 1):
        for point in range(np.uint64(offsets[scan]), np.uint64(offsets[scan + 1])):
            goes_on = np.uint32(is_continuation[point])
            trace = np.uint32(new + goes_on * (trace_of[point] - new))
            extents[new, FIRST] = scan
            new = np.uint32(new + 1 - goes_on)
            trace_of[point] = trace_of[following[point]] = trace
            weight = intensity[point]
            sums[trace, AREA] += weight
            sums[trace, MZ] += weight * np.float64(mz[point])
            if len(mobility):
                sums[trace, MOBILITY] += weight * mobility[point]
            is_higher = bits[point] > extents[trace, HEIGHT]
            extents[trace, APEX] += is_higher * (scan - extents[trace, APEX])
            extents[trace, HEIGHT] = max(extents[trace, HEIGHT], bits[point])
            extents[trace, LAST] = scan
            extents[trace, COUNT] += 1


@kernel
def lay_out_profiles(
    offsets: np.ndarray,
    intensity: np.ndarray,
    peak_of_trace: np.ndarray,
    origins: np.ndarray,
    profiles: np.ndarray,
    trace_of: np.ndarray,
) -> None:
    """Copy each intensity to its peak's origin plus its scan. `trace_of` then gives the peaks."""
    for scan in range(len(offsets) - 1):
        for point in range(np.uint64(offsets[scan]), np.uint64(offsets[scan + 1])):
            peak = trace_of[point] = peak_of_trace[np.uint32(trace_of[point])]
            if peak >= 0:
                profiles[np.uint64(origins[peak] + scan)] = intensity[point]
