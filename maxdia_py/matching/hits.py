"""Kernels that look up the peaks of an entry's ions, as hits, and weigh each.

Most peaks of an ion lie far from the entry's time, the more so the longer the run. A match there
must make up for the distance, which takes several fragments that last and elute together. So the
other far peaks are dropped before anything is worked out about them.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from maxdia_py.kernel import Integer, kernel
from maxdia_py.matching.constraints import Constraints, Expected
from maxdia_py.matching.grids import BLOCK, Grid
from maxdia_py.matching.lookup import mass_error, points_within, shifted_mz, span_of, specificity
from maxdia_py.peaks.directory import peak_range
from maxdia_py.peaks.model import Peaks

ISOTOPE_BONUS = 2.0
NEAR_SPREADS, LASTING_SCANS = 8.0, 3
FEWEST_TOGETHER, MOST_TOGETHER = 2, 4
"""Far peaks count where there are half as many as fragments are looked for, within these limits."""
MOMENTS = 1 << 12
"""Moments so many apart share a count, which can only keep a peak that might have been dropped."""

Span = tuple[float, float]


class Ions(NamedTuple):
    """Scratch, one row an ion of the query in hand."""

    mz: np.ndarray  # float32, shifted
    charge: np.ndarray  # int64
    importance: np.ndarray  # float32
    points: np.ndarray  # int64, the scans of the run with a signal at its m/z
    longest: np.ndarray  # int64, the most of those in one peak


class Hits(NamedTuple):
    """Scratch, one row a hit."""

    peak: np.ndarray  # uint32
    source: np.ndarray  # uint32, its ion in the upper half, and its window's place in the lower
    row: np.ndarray  # uint32, of Grid.cover, for the peak's first scan
    first_block: np.ndarray  # uint32, of those that it reaches once smoothed
    end_block: np.ndarray  # uint32
    seconds: np.ndarray  # float32, of its apex
    weight: np.ndarray  # float32
    most: np.ndarray  # float32, the largest share of its weight that it adds to a smoothed cell
    ions: Ions
    apexes: np.ndarray  # uint32, all 0: room for a count in each of MOMENTS


@kernel
def allowed(expected: Expected, reach: float, entry: Integer) -> Span:
    centre, margin = float(expected.centre[entry]), reach * expected.spread[entry]
    return (-np.inf, np.inf) if np.isnan(centre + margin) else (centre - margin, centre + margin)


@kernel
def gather_hits(
    peaks: Peaks,
    grid: Grid,
    limits: Constraints,
    hits: Hits,
    first: Integer,
    row: Integer,
    ions: Integer,
    entry: Integer,
    looks_far: bool,
) -> tuple[Integer, bool]:
    """From row `first` on, enter the peaks of the first `ions`, whose m/z are not yet shifted.

    Returns the end of their rows, and whether any is far from the entry's time.
    """
    near = allowed(limits.seconds, min(limits.seconds_reach, NEAR_SPREADS), entry)
    far = allowed(limits.seconds, limits.seconds_reach, entry) if looks_far else near
    mobilities, end = allowed(limits.mobility, limits.mobility_reach, entry), first
    places = (grid.ms2_windows, len(grid.windows)) if row == 0 else (0, grid.ms2_windows)
    for ion in range(ions):
        hits.ions.mz[ion] = shifted_mz(limits.masses, row, hits.ions.mz[ion])
        hits.ions.points[ion] = hits.ions.longest[ion] = 0
    for place in range(places[0], places[1]):
        for ion in range(ions):
            end = _list_peaks(
                peaks, grid, limits, hits, end, row, place, ion, near, far, mobilities
            )
    is_far = False
    if row == 1 and far != near:
        together = min(max(ions // 2, FEWEST_TOGETHER), MOST_TOGETHER)
        end, is_far = _drop_strays(hits, first, end, near, 1 / grid.moment, together)
    scans = 0
    for window in grid.windows[places[0] : places[1]]:
        scans += peaks.window_scans[window + 1] - peaks.window_scans[window]
    _weigh(peaks, grid, limits, hits, first, end, row, scans)
    return end, is_far


@kernel
def _list_peaks(
    peaks: Peaks,
    grid: Grid,
    limits: Constraints,
    hits: Hits,
    count: Integer,
    row: Integer,
    place: int,
    ion: int,
    near: Span,
    far: Span,
    mobilities: Span,
) -> Integer:
    """Those of one ion in one window. Without branches, which the processor could not foresee."""
    masses, mz, points, longest = limits.masses, hits.ions.mz[ion], 0, 0
    number, end = peak_range(peaks.directory, grid.windows[place], mz, masses.reach[row])
    end = min(end, number + len(hits.peak) - count)
    while number < end:
        peak, hit, number = np.uint32(number), np.uint32(count), number + 1
        error = mass_error(peaks, masses, row, peak, mz)
        span = points_within(peaks, masses, row, peak, error)
        points, longest = points + span, max(longest, span)
        seconds = peaks.scan_seconds[np.uint32(peaks.apex_scan[peak])]
        is_hit = (span > 0) & (seconds >= near[0]) & (seconds <= near[1])
        is_hit |= (span >= LASTING_SCANS) & (seconds >= far[0]) & (seconds <= far[1])
        if len(peaks.mobility):
            mobility = peaks.mobility[peak]
            is_hit &= (mobility >= mobilities[0]) & (mobility <= mobilities[1])
        hits.peak[hit], hits.source[hit] = peak, ion << 16 | place
        hits.weight[hit], hits.seconds[hit] = error, seconds
        count += is_hit
    hits.ions.points[ion] += points
    hits.ions.longest[ion] = max(hits.ions.longest[ion], longest)
    return count


@kernel
def _drop_strays(
    hits: Hits, first: Integer, end: Integer, near: Span, per_second: float, together: Integer
) -> tuple[Integer, bool]:
    """Keep the near hits, and those with enough apexes in their moment and the two beside it."""
    apexes, last, hit = hits.apexes, MOMENTS - 1, np.uint32(first)
    while hit < end:
        hits.row[hit] = int(hits.seconds[hit] * per_second) & last
        apexes[hits.row[hit]] += 1
        hit = np.uint32(hit + 1)
    hit, kept, is_far = np.uint32(first), np.uint32(first), False
    while hit < end:
        moment, seconds = np.int64(hits.row[hit]), hits.seconds[hit]
        beside = apexes[np.uint32(moment - 1 & last)] + apexes[np.uint32(moment + 1 & last)]
        is_near = (seconds >= near[0]) & (seconds <= near[1])
        is_kept = is_near | (apexes[np.uint32(moment)] + beside >= together)
        hits.peak[kept], hits.source[kept] = hits.peak[hit], hits.source[hit]
        hits.weight[kept] = hits.weight[hit]
        is_far |= is_kept > is_near
        hit, kept = np.uint32(hit + 1), np.uint32(kept + is_kept)
    hit = np.uint32(first)
    while hit < end:
        apexes[hits.row[hit]], hit = 0, np.uint32(hit + 1)
    return np.int64(kept), is_far


@kernel
def _weigh(
    peaks: Peaks,
    grid: Grid,
    limits: Constraints,
    hits: Hits,
    first: Integer,
    end: Integer,
    row: Integer,
    scans: int,
) -> None:
    """Turn the hits' mass errors into weights, and say where each lies."""
    ions, middle, hit = hits.ions, len(grid.smoothing) // 2, np.uint32(first)
    while hit < end:
        peak, ion = hits.peak[hit], np.uint32(hits.source[hit] >> 16)
        worth = specificity(
            peaks, limits, row, ions.mz[ion], ions.points[ion], ions.longest[ion], scans
        )
        square, spread = hits.weight[hit] ** 2, limits.masses.spread[row, peaks.level[peak]]
        isotopes = (np.int64(peaks.heavier_isotope[peak]) >> (ions.charge[ion] - 1) & 1) * (
            row == 0
        )
        isotopes -= np.int64(peaks.lighter_isotope[peak]) >> (ions.charge[ion] - 1) & 1
        bonus = ISOTOPE_BONUS * isotopes - 2.5 * square / (6.0 * spread**2 + square)
        hits.weight[hit] = ions.importance[ion] * max(worth + bonus, 0.1)

        hits.row[hit] = (
            grid.scan_base[np.uint32(hits.source[hit] & 0xFFFF)] + peaks.first_scan[peak]
        )
        first_cell = grid.cover[hits.row[hit], 0]
        end_cell = grid.cover[np.uint32(hits.row[hit] + span_of(peaks, peak) - 1), 1]
        hits.first_block[hit] = max(first_cell - middle - 1, 0) // BLOCK
        hits.end_block[hit] = min(end_cell + middle, len(grid.seconds) - 1) // BLOCK + 1
        hits.most[hit] = min((end_cell - first_cell) * grid.smoothing[middle], 1.0)
        hit = np.uint32(hit + 1)
