"""Kernels that find the peaks of one ion in one window, and say how much a find is worth."""

from __future__ import annotations

import numpy as np

from maxdia_py.kernel import Integer, kernel
from maxdia_py.matching.constraints import (
    MOBILITY_BINS,
    MOBILITY_STEP,
    MZ_BINS,
    MZ_STEP,
    Constraints,
    MassWindows,
)
from maxdia_py.matching.lanes import MOBILITY_HIGH, MOBILITY_LOW
from maxdia_py.peaks.model import BUCKETS_PER_MZ, CROWDING_BIN, CROWDING_FROM_MZ, Peaks

CROWDING_SCANS = 60.0
"""The run's crowding at an m/z counts as this many scans beside those of the window itself."""
RAREST = 0.004
"""The chance of a match is never taken to be lower than this."""
MOBILITY_SPREADS = 2.5
"""Peaks farther than this many scatters from a mobility do not belong to it."""
FULL_MOBILITY_RANGE = 0.5
"""About the range of 1/K0 over which the signals of one window lie."""


@kernel
def shifted_mz(masses: MassWindows, row: Integer, mz: float) -> float:
    return mz * (1.0 + 1e-6 * masses.mz_shift[row, min(int(mz / MZ_STEP), MZ_BINS - 1)])


@kernel
def peak_range(
    peaks: Peaks, window: Integer, mz: float, reach_ppm: float
) -> tuple[Integer, Integer]:
    """The window's peaks within `reach_ppm` of `mz`."""
    low, high = mz * (1.0 - 1e-6 * reach_ppm), mz * (1.0 + 1e-6 * reach_ppm)
    last_bucket = peaks.buckets.shape[1] - 1
    bucket = min(int(low * BUCKETS_PER_MZ), last_bucket - 1)
    top = min(int(high * BUCKETS_PER_MZ) + 1, last_bucket)
    start = end = np.int64(peaks.buckets[window, bucket])
    count = peaks.buckets[window, top] - start
    if count == 0:
        return start, end
    # Both ends are searched at once and without branches.
    while count > 1:
        half = count >> 1
        start += half * (peaks.mz[np.uint32(start + half - 1)] < low)
        end += half * (peaks.mz[np.uint32(end + half - 1)] <= high)
        count -= half
    return start + (peaks.mz[start] < low), end + (peaks.mz[end] <= high)


@kernel
def span_of(peaks: Peaks, peak: Integer | np.uint32) -> int:
    """The scans from a peak's first to its last."""
    return peaks.point_offsets[np.uint32(peak + 1)] - peaks.point_offsets[np.uint32(peak)]


@kernel
def scans_of_window(peaks: Peaks, window: int, scans: np.ndarray) -> tuple[Integer, Integer]:
    """The earliest and the latest of these scans that are the window's."""
    earliest, latest = peaks.window_scans[window + 1], np.int64(-1)
    for scan in scans:
        if peaks.window_scans[window] <= scan < peaks.window_scans[window + 1]:
            earliest, latest = min(earliest, scan), np.int64(scan)
    return earliest, latest


@kernel
def mass_error(
    peaks: Peaks, masses: MassWindows, row: Integer, peak: int | np.uint32, mz: float
) -> float:
    """ppm from the `shifted_mz` of an ion to a peak, less the peak's own shifts."""
    scan = np.uint32(peaks.apex_scan[peak])
    error = (peaks.mz[peak] - mz) * (1e6 / mz)
    error -= masses.scan_shift[scan] + masses.level_shift[row, peaks.level[peak]]
    if len(peaks.mobility):
        place = min(max(int(peaks.mobility[peak] / MOBILITY_STEP), 0), MOBILITY_BINS - 1)
        error -= masses.mobility_shift[row, place]
    return error


@kernel
def mobility_share(peaks: Peaks, limits: Constraints) -> float:
    """The share of a window's chance signals that lie at any one mobility."""
    share = 2 * MOBILITY_SPREADS * limits.mobility_scatter / FULL_MOBILITY_RANGE
    return share if len(peaks.mobility) else 1.0


@kernel
def chance_of_signal(
    peaks: Peaks, limits: Constraints, row: Integer, mz: float, points: Integer, scans: Integer
) -> float:
    """That a scan holds a signal at this m/z, if `points` were seen in `scans` scans."""
    place = int(np.log(max(mz * (1 / CROWDING_FROM_MZ), 1.0)) * (1 / CROWDING_BIN))
    crowding = peaks.crowding[row, min(place, peaks.crowding.shape[1] - 1)]
    usual = crowding * 2.0 * limits.masses.tolerance[row, 0]
    seen = points * mobility_share(peaks, limits)
    return min(RAREST + (seen + CROWDING_SCANS * usual) / (scans + CROWDING_SCANS), 0.8)


@kernel
def specificity(
    peaks: Peaks, limits: Constraints, row: Integer, mz: float, points: Integer, scans: Integer
) -> float:
    """Short fragments, which many peptides share, and constant background are worth little."""
    return -np.log(chance_of_signal(peaks, limits, row, mz, points, scans))


@kernel
def closeness(peaks: Peaks, peak: int | np.uint32, mobility: float, scatter: float) -> float:
    """1 for a peak at this mobility, falling to 0 at MOBILITY_SPREADS scatters."""
    if np.isnan(mobility):
        return 1.0
    distance = (peaks.mobility[peak] - mobility) * (1 / (MOBILITY_SPREADS * scatter))
    return max(1.0 - distance * distance, 0.0)


@kernel
def admits(peaks: Peaks, window: int, mobility: float) -> bool:
    """Whether a window is open at this mobility. An unknown one passes everywhere."""
    fields = peaks.window_fields
    return not (mobility < fields[window, MOBILITY_LOW] or mobility > fields[window, MOBILITY_HIGH])
