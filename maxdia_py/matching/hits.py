"""Kernels that look up the peaks of an entry's ions, as hits, and weigh each."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from maxdia_py.kernel import Integer, kernel
from maxdia_py.matching.constraints import Constraints
from maxdia_py.matching.lookup import mass_error, peak_range, shifted_mz, span_of, specificity
from maxdia_py.peaks.model import Peaks

ISOTOPE_BONUS = 2.0
BLOCK = 16
"""Cells of the time axis that are ruled out together."""
NEAR_SPREADS, LASTING_SCANS = 8.0, 3
"""Farther from an entry's time, only peaks that last count. Strays could not carry a match there,
and in a long run they are most of the peaks."""


class Grid(NamedTuple):
    """How the scans of a lane's windows, MS2 before MS1, fall on the cells of its time axis."""

    windows: np.ndarray  # int32
    ms2_windows: int
    seconds: np.ndarray  # float64 a cell
    scan_base: np.ndarray  # int64 a window: added to a scan, it gives the row of `cover`
    cover: np.ndarray  # int32 (row, 2): the cells that lie nearest to the scan
    smoothing: np.ndarray  # float32, odd length, sums to 1
    block_seconds: np.ndarray  # float32 (2, block): the earliest and latest position in each


class Hits(NamedTuple):
    """Scratch, one row a hit."""

    peak: np.ndarray  # uint32
    row: np.ndarray  # uint32, of Grid.cover, for the peak's first scan
    first_block: np.ndarray  # uint32, of those that it reaches once smoothed
    end_block: np.ndarray  # uint32
    weight: np.ndarray  # float32
    most: np.ndarray  # float32, the largest share of its weight that it adds to a smoothed cell


@kernel
def gather_hits(
    peaks: Peaks,
    grid: Grid,
    limits: Constraints,
    hits: Hits,
    count: Integer,
    row: Integer,
    mz: float,
    charge: Integer,
    importance: float,
    entry: Integer,
) -> Integer:
    """Append the weighted peaks of one ion to the `count` hits so far, and return the new count."""
    masses, mz = limits.masses, shifted_mz(limits.masses, row, mz)
    earliest, latest = allowed(limits.seconds, limits.seconds_reach, entry)
    early, late = allowed(limits.seconds, min(limits.seconds_reach, NEAR_SPREADS), entry)
    lowest, highest = allowed(limits.mobility, limits.mobility_reach, entry)
    first, points, longest, scans = count, 0, 0, 0
    places = (grid.ms2_windows, len(grid.windows)) if row == 0 else (0, grid.ms2_windows)
    for place in range(places[0], places[1]):
        window, before = grid.windows[place], count
        scans += peaks.window_scans[window + 1] - peaks.window_scans[window]
        start, end = peak_range(peaks, np.int64(window), mz, masses.reach[row])
        # Without branches, which the processor could not foresee.
        for number in range(start, min(end, start + len(hits.peak) - count)):
            peak = np.uint32(number)
            error = mass_error(peaks, masses, row, peak, mz)
            span = span_of(peaks, peak) * (abs(error) <= masses.tolerance[row, peaks.level[peak]])
            points, longest = points + span, max(longest, span)
            seconds = peaks.scan_seconds[np.uint32(peaks.apex_scan[peak])]
            is_hit = (span > 0) & (seconds >= early) & (seconds <= late)
            is_hit |= (span >= LASTING_SCANS) & (seconds >= earliest) & (seconds <= latest)
            if len(peaks.mobility):
                is_hit &= (peaks.mobility[peak] >= lowest) & (peaks.mobility[peak] <= highest)
            hits.peak[np.uint32(count)], hits.weight[np.uint32(count)] = peak, error
            count += is_hit
        for number in range(before, count):
            _locate(peaks, grid, hits, np.uint32(number), grid.scan_base[place])
    if count > first:
        others = points - min(longest, 12)  # the longest peak may be the true one
        worth = specificity(peaks, limits, row, mz, others, scans)
        for number in range(first, count):
            hit = np.uint32(number)
            peak = hits.peak[hit]
            square, spread = hits.weight[hit] ** 2, masses.spread[row, peaks.level[peak]]
            isotopes = (np.int64(peaks.heavier_isotope[peak]) >> (charge - 1) & 1) * (row == 0)
            isotopes -= np.int64(peaks.lighter_isotope[peak]) >> (charge - 1) & 1
            bonus = ISOTOPE_BONUS * isotopes - 2.5 * square / (6.0 * spread**2 + square)
            hits.weight[hit] = importance * max(worth + bonus, 0.1)
    return count


@kernel
def _locate(peaks: Peaks, grid: Grid, hits: Hits, hit: np.uint32, scan_base: int) -> None:
    peak, middle = hits.peak[hit], len(grid.smoothing) // 2
    row = scan_base + peaks.first_scan[peak]
    first = grid.cover[np.uint32(row), 0]
    end = grid.cover[np.uint32(row + span_of(peaks, peak) - 1), 1]
    hits.row[hit] = row
    hits.first_block[hit] = max(first - middle - 1, 0) // BLOCK
    hits.end_block[hit] = min(end + middle, len(grid.seconds) - 1) // BLOCK + 1
    hits.most[hit] = min((end - first) * grid.smoothing[middle], 1.0)


@kernel
def allowed(
    expected: tuple[np.ndarray, np.ndarray], reach: float, entry: Integer
) -> tuple[float, float]:
    centre, margin = float(expected[0][entry]), reach * expected[1][entry]
    return (-np.inf, np.inf) if np.isnan(centre + margin) else (centre - margin, centre + margin)
