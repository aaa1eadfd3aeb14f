"""Kernels that find the peaks of one ion in one window, and say how much a find is worth."""

from __future__ import annotations

import numpy as np

from maxdia_py.kernel import Integer, kernel
from maxdia_py.matching.constraints import (
    MOBILITY_BINS,
    MOBILITY_STEP,
    MZ_BINS,
    MZ_STEP,
    MassWindows,
)
from maxdia_py.matching.lanes import MOBILITY_HIGH, MOBILITY_LOW
from maxdia_py.peaks.model import BUCKETS_PER_MZ, CROWDING_BIN, CROWDING_FROM_MZ, Peaks

CROWDING_SCANS = 60.0
"""The run's crowding at an m/z counts as this many scans beside those of the window itself."""
RAREST = 0.004
"""The chance of a match is never taken to be lower than this."""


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
    start, above = np.int64(peaks.buckets[window, bucket]), peaks.buckets[window, bucket + 1]
    count = above - start
    while count > 0:
        half = count >> 1
        is_below = peaks.mz[start + half] < low
        start += (half + 1) * is_below
        count = count - half - 1 if is_below else half
    end, limit = start, peaks.buckets[window, last_bucket]
    while end < limit and peaks.mz[end] <= high:
        end += 1
    return start, end


@kernel
def scans_of_window(peaks: Peaks, window: int, scans: np.ndarray) -> tuple[Integer, Integer]:
    """The earliest and the latest of these scans that are the window's."""
    earliest, latest = peaks.window_scans[window + 1], np.int64(-1)
    for scan in scans:
        if peaks.window_scans[window] <= scan < peaks.window_scans[window + 1]:
            earliest, latest = min(earliest, scan), np.int64(scan)
    return earliest, latest


@kernel
def mass_error(peaks: Peaks, masses: MassWindows, row: Integer, peak: int, mz: float) -> float:
    """ppm from the `shifted_mz` of an ion to a peak, less the peak's own shifts."""
    error = (peaks.mz[peak] - mz) * (1e6 / mz)
    error -= masses.scan_shift[peaks.apex_scan[peak]] + masses.level_shift[row, peaks.level[peak]]
    if len(peaks.mobility):
        place = min(max(int(peaks.mobility[peak] / MOBILITY_STEP), 0), MOBILITY_BINS - 1)
        error -= masses.mobility_shift[row, place]
    return error


@kernel
def specificity(
    peaks: Peaks, masses: MassWindows, row: Integer, mz: float, points: float, scans: float
) -> float:
    """-log of the chance that a scan holds a signal at this m/z.

    `points` such signals were seen in `scans` scans. Short fragments, which many peptides share,
    and constant background are thus worth little.
    """
    place = int(np.log(max(mz / CROWDING_FROM_MZ, 1.0)) / CROWDING_BIN)
    crowding = peaks.crowding[row, min(place, peaks.crowding.shape[1] - 1)]
    usual = crowding * 2.0 * masses.tolerance[row, 0]
    chance = (points + CROWDING_SCANS * usual) / (scans + CROWDING_SCANS)
    return -np.log(min(RAREST + chance, 0.8))


@kernel
def admits(peaks: Peaks, window: int, mobility: float) -> bool:
    """Whether a window is open at this mobility. An unknown one passes everywhere."""
    fields = peaks.window_fields
    return not (mobility < fields[window, MOBILITY_LOW] or mobility > fields[window, MOBILITY_HIGH])
