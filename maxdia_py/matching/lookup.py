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
EARLIEST, LATEST, NEAREST = range(3)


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
    while count > 1:
        half = count >> 1
        start += half & _if_negative(peaks.mz[np.uint32(start + half - 1)] - low)
        end += half & ~_if_negative(high - peaks.mz[np.uint32(end + half - 1)])
        count -= half
    start -= _if_negative(peaks.mz[np.uint32(start)] - low)
    return start, end + 1 + _if_negative(high - peaks.mz[np.uint32(end)])


@kernel
def _if_negative(value: float) -> np.int64:
    """-1 or else 0. A comparison would be compiled to a branch, which fails half of the time."""
    return np.float64(value).view(np.int64) >> 63


@kernel
def span_of(peaks: Peaks, peak: Integer | np.uint32) -> int:
    """The scans from a peak's first to its last."""
    return peaks.point_offsets[np.uint32(peak + 1)] - peaks.point_offsets[np.uint32(peak)]


@kernel
def sort_scans(
    peaks: Peaks, windows: np.ndarray, scans: np.ndarray, seconds: float, by_window: np.ndarray
) -> None:
    """Fill `by_window` with each one's EARLIEST and LATEST scan, and the NEAREST to a time."""
    for place in range(len(windows)):
        start, end = peaks.window_scans[windows[place]], peaks.window_scans[windows[place] + 1]
        earliest, latest, nearest, least = end, -1, -1, np.inf
        for scan in scans:
            if start <= scan < end:
                earliest, latest = min(earliest, scan), scan
                if abs(peaks.scan_seconds[scan] - seconds) < least:
                    nearest, least = scan, abs(peaks.scan_seconds[scan] - seconds)
        by_window[place, EARLIEST], by_window[place, LATEST] = earliest, latest
        by_window[place, NEAREST] = nearest


@kernel
def intensity_in(peaks: Peaks, peak: np.uint32, scan: int) -> float:
    """0 in a scan outside the peak."""
    point = np.int64(scan) - peaks.first_scan[peak]
    is_held = np.uint64(point) < np.uint64(span_of(peaks, peak))
    at = np.uint64(peaks.point_offsets[peak] + point * is_held)
    return peaks.intensity[at] * np.float32(is_held)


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
