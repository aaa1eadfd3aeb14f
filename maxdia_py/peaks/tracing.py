"""Kernels that link the centroids of one window through time into peaks."""

from __future__ import annotations

import numpy as np

from maxdia_py.kernel import kernel

VALLEY = 0.6
"""A trace is cut at a minimum below this share of the maxima on both sides."""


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
                while low < end and mz[low] < mz[point] - reach:
                    low += 1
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
def summarise_traces(
    starts: np.ndarray,
    following: np.ndarray,
    scan: np.ndarray,
    mz: np.ndarray,
    intensity: np.ndarray,
    mobility: np.ndarray,
    means: np.ndarray,
    extents: np.ndarray,
) -> None:
    """Fill `means` with m/z, mobility and area, and `extents` with apex, span and count."""
    for peak in range(len(starts)):
        point = apex = last = starts[peak]
        area = mz_sum = mobility_sum = 0.0
        count = 0
        while point >= 0:
            weight = float(intensity[point])
            area += weight
            mz_sum += weight * np.float64(mz[point])
            if len(mobility):
                mobility_sum += weight * mobility[point]
            if intensity[point] > intensity[apex]:
                apex = point
            count += 1
            last, point = point, following[point]
        means[0, peak], means[1, peak], means[2, peak] = mz_sum / area, mobility_sum / area, area
        extents[0, peak], extents[2, peak] = apex, count
        extents[1, peak] = scan[last] - scan[starts[peak]] + 1


@kernel
def lay_out_profiles(
    starts: np.ndarray,
    following: np.ndarray,
    scan: np.ndarray,
    intensity: np.ndarray,
    point_offsets: np.ndarray,
    profiles: np.ndarray,
    peak_of: np.ndarray,
) -> None:
    """Copy each peak's intensities to its place in `profiles`, and note each centroid's peak."""
    for peak in range(len(starts)):
        point = starts[peak]
        origin = point_offsets[peak] - scan[point]
        while point >= 0:
            profiles[origin + scan[point]] = intensity[point]
            peak_of[point] = peak
            point = following[point]
