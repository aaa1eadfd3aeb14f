"""Kernels that compare a peak with an ion, and say how much a find is worth."""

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
from maxdia_py.peaks.directory import peak_range
from maxdia_py.peaks.model import CROWDING_BIN, CROWDING_FROM_MZ, Peaks
from maxdia_py.quick_math import ONE, quick_log

CROWDING_SCANS = 60.0
"""The run's crowding at an m/z counts as this many scans beside those of the window itself."""
RAREST = 0.004
"""The chance of a match is never taken to be lower than this."""
MOBILITY_SPREADS = 2.5
"""Peaks farther than this many scatters from a mobility do not belong to it."""
FULL_MOBILITY_RANGE = 0.5
"""About the range of 1/K0 over which the signals of one window lie."""
MOST_OWN_SCANS = 12
"""What a signal lasts beyond this many scans is background."""
_PPM, _MILLION = map(np.float32, (1e-6, 1e6))


@kernel
def shifted_mz(masses: MassWindows, row: Integer, mz: np.float32) -> np.float32:
    place = np.uint32(min(max(int(mz * (1 / MZ_STEP)), 0), MZ_BINS - 1))
    return mz + mz * _PPM * masses.mz_shift[np.uint32(row), place]


@kernel
def span_of(peaks: Peaks, peak: Integer | np.uint32) -> int:
    """The scans from a peak's first to its last."""
    return peaks.point_offsets[np.uint32(peak + 1)] - peaks.point_offsets[np.uint32(peak)]


@kernel
def overlaps(peaks: Peaks, peak: np.uint32, earliest: int, latest: int) -> bool:
    """Whether a peak reaches into a range of scans. One branch follows, not two."""
    first = np.int64(peaks.first_scan[peak])
    return bool((latest - first) | (first + span_of(peaks, peak) - 1 - earliest) >= 0)


@kernel
def intensity_in(peaks: Peaks, peak: np.uint32, scan: int) -> np.float32:
    """0 in a scan outside the peak."""
    point = np.int64(scan) - peaks.first_scan[peak]
    is_held = np.uint64(point) < np.uint64(span_of(peaks, peak))
    at = np.uint64(peaks.point_offsets[peak] + point * is_held)
    return peaks.intensity[at] * np.float32(is_held)


@kernel
def mass_error(
    peaks: Peaks, masses: MassWindows, row: Integer, peak: np.uint32, mz: np.float32
) -> np.float32:
    """ppm from the `shifted_mz` of an ion to a peak, less the peak's own shifts."""
    scan, own = np.uint32(peaks.apex_scan[peak]), np.uint32(row)
    error = (peaks.mz[peak] - mz) * (_MILLION / mz)
    error -= masses.scan_shift[scan] + masses.level_shift[own, peaks.level[peak]]
    if len(peaks.mobility):
        place = min(max(int(peaks.mobility[peak] * (1 / MOBILITY_STEP)), 0), MOBILITY_BINS - 1)
        error -= masses.mobility_shift[own, np.uint32(place)]
    return error


@kernel
def points_within(
    peaks: Peaks, masses: MassWindows, row: Integer, peak: np.uint32, error: np.float32
) -> int:
    """The peak's span if its mass error is tolerated, and else 0."""
    return span_of(peaks, peak) * (
        abs(error) <= masses.tolerance[np.uint32(row), peaks.level[peak]]
    )


@kernel
def count_points(
    peaks: Peaks,
    masses: MassWindows,
    row: Integer,
    windows: np.ndarray,
    mz: np.float32,
    seconds: float,
    near_seconds: float,
) -> tuple[int, int, int]:
    """The scans with a signal at a shifted m/z: all, those near a time, and the longest peak's."""
    points = nearby = longest = 0
    for window in windows:
        number, end = peak_range(peaks.directory, window, mz, masses.reach[row])
        while number < end:
            peak, number = np.uint32(number), number + 1
            span = points_within(peaks, masses, row, peak, mass_error(peaks, masses, row, peak, mz))
            apex = peaks.scan_seconds[np.uint32(peaks.apex_scan[peak])]
            points, longest = points + span, max(longest, span)
            nearby += span * (abs(apex - seconds) < near_seconds)
    return points, nearby, longest


@kernel
def mobility_share(peaks: Peaks, limits: Constraints) -> float:
    """The share of a window's chance signals that lie at any one mobility."""
    share = 2 * MOBILITY_SPREADS * limits.mobility_scatter / FULL_MOBILITY_RANGE
    return share if len(peaks.mobility) else 1.0


@kernel
def chance_of_signal(
    peaks: Peaks, limits: Constraints, row: Integer, mz: np.float32, points: Integer, scans: Integer
) -> float:
    """That a scan holds a signal at this m/z, if `points` were seen in `scans` scans."""
    place = int(quick_log(max(mz * np.float32(1 / CROWDING_FROM_MZ), ONE)) * (1 / CROWDING_BIN))
    crowding = peaks.crowding[row, np.uint32(min(place, peaks.crowding.shape[1] - 1))]
    usual = crowding * 2.0 * limits.masses.tolerance[row, 0]
    seen = points * mobility_share(peaks, limits)
    return min(RAREST + (seen + CROWDING_SCANS * usual) / (scans + CROWDING_SCANS), 0.8)


@kernel
def specificity(
    peaks: Peaks,
    limits: Constraints,
    row: Integer,
    mz: np.float32,
    points: Integer,
    longest: Integer,
    scans: Integer,
) -> np.float32:
    """Short fragments, which many peptides share, and constant background are worth little."""
    others = points - min(longest, MOST_OWN_SCANS)  # the longest peak may be the true one
    return -quick_log(np.float32(chance_of_signal(peaks, limits, row, mz, others, scans)))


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
