"""Kernels that maximise the apex-fraction score of an entry over time and mobility.

The peaks of an entry's ions are looked up once, as hits. Each hit adds its apex fraction, weighted
by its specificity and mass error, to a profile over the lane's time axis. The highest maxima of
the target's and the decoy's profiles are the entry's positions.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from maxdia_py.kernel import Integer, kernel
from maxdia_py.matching.constraints import Constraints
from maxdia_py.matching.lookup import admits, mass_error, peak_range, shifted_mz, specificity
from maxdia_py.matching.queries import Queries
from maxdia_py.peaks.model import Peaks

EVIDENCE, SECONDS, MOBILITY, IS_DECOY = range(4)
"""The columns of a position."""
ISOTOPE_BONUS = 2.0
CLAIMED_APEX_FRACTION = 0.5
MOBILITY_SPREADS = 2.5
"""Peaks farther than this many scatters from a mobility do not belong to it."""
FULL_MOBILITY_RANGE = 0.5
"""About the range of 1/K0 over which the signals of one window lie."""


class Grid(NamedTuple):
    """How the scans of a lane's windows, MS2 before MS1, fall on the cells of its time axis."""

    windows: np.ndarray  # int32
    ms2_windows: int
    seconds: np.ndarray  # float64 a cell
    scan_base: np.ndarray  # int64 a window: added to a scan, it gives the row of `cover`
    cover: np.ndarray  # int32 (row, 2): the cells that lie nearest to the scan
    smoothing: np.ndarray  # float32, odd length, sums to 1


class Scratch(NamedTuple):
    hit_peak: np.ndarray  # int32
    hit_window: np.ndarray  # int32, index into Grid.windows
    hit_weight: np.ndarray  # float32
    profile: np.ndarray  # float32, the cells with half the smoothing on each side
    smooth: np.ndarray  # float32, the cells with one more on each side


@kernel
def gather_hits(
    peaks: Peaks,
    grid: Grid,
    limits: Constraints,
    scratch: Scratch,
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
    lowest, highest = allowed(limits.mobility, limits.mobility_reach, entry)
    first, points, longest, scans = count, 0, 0, 0
    places = (grid.ms2_windows, len(grid.windows)) if row == 0 else (0, grid.ms2_windows)
    for place in range(places[0], places[1]):
        window = grid.windows[place]
        scans += peaks.window_scans[window + 1] - peaks.window_scans[window]
        start, end = peak_range(peaks, window, mz, masses.reach[row])
        for peak in range(start, min(end, start + len(scratch.hit_peak) - count)):
            error = mass_error(peaks, masses, row, peak, mz)
            if abs(error) > masses.tolerance[row, peaks.level[peak]]:
                continue
            span = peaks.point_offsets[peak + 1] - peaks.point_offsets[peak]
            points, longest = points + span, max(longest, span)
            seconds = peaks.scan_seconds[peaks.apex_scan[peak]]
            if seconds < earliest or seconds > latest:
                continue
            if len(peaks.mobility) and not lowest <= peaks.mobility[peak] <= highest:
                continue
            deviation = error / masses.spread[row, peaks.level[peak]]
            bonus = -2.5 * deviation * deviation / (6.0 + deviation * deviation)
            if row == 0:
                bonus += ISOTOPE_BONUS * (peaks.heavier_isotope[peak] >> (charge - 1) & 1)
            bonus -= ISOTOPE_BONUS * (peaks.lighter_isotope[peak] >> (charge - 1) & 1)
            scratch.hit_peak[count], scratch.hit_window[count] = peak, place
            scratch.hit_weight[count] = bonus
            count += 1
    if count > first:
        others = float(points - min(longest, 12))  # the longest peak may be the true one
        if len(peaks.mobility):
            others *= 2 * MOBILITY_SPREADS * limits.mobility_scatter / FULL_MOBILITY_RANGE
        worth = specificity(peaks, masses, row, mz, others, float(scans))
        for hit in range(first, count):
            scratch.hit_weight[hit] = importance * max(worth + scratch.hit_weight[hit], 0.1)
    return count


@kernel
def allowed(
    expected: tuple[np.ndarray, np.ndarray], reach: float, entry: Integer
) -> tuple[float, float]:
    centre, margin = float(expected[0][entry]), reach * expected[1][entry]
    return (-np.inf, np.inf) if np.isnan(centre + margin) else (centre - margin, centre + margin)


@kernel
def surprise(expected: tuple[np.ndarray, np.ndarray], entry: Integer, value: float) -> float:
    """-log density of a deviation under Student's t with 3 degrees of freedom, less its least."""
    deviation = (value - expected[0][entry]) / expected[1][entry]
    return 0.0 if np.isnan(deviation) else 2.0 * np.log1p(deviation * deviation / 3.0)


@kernel
def closeness(peaks: Peaks, peak: int, mobility: float, scatter: float) -> float:
    """1 for a peak at this mobility, falling to 0 at MOBILITY_SPREADS scatters."""
    if np.isnan(mobility):
        return 1.0
    distance = (peaks.mobility[peak] - mobility) / (MOBILITY_SPREADS * scatter)
    return max(1.0 - distance * distance, 0.0)


@kernel
def add_hits(
    peaks: Peaks,
    grid: Grid,
    scratch: Scratch,
    hits: tuple[Integer, Integer],
    share: float,
    mobility: float,
    scatter: float,
) -> float:
    """Add the apex fractions of some hits to the profile, and return their total weight."""
    margin, total = len(grid.smoothing) // 2, 0.0
    for hit in range(hits[0], hits[1]):
        peak = scratch.hit_peak[hit]
        weight = share * scratch.hit_weight[hit] * closeness(peaks, peak, mobility, scatter)
        if weight == 0:
            continue
        total += weight
        weight /= peaks.height[peak]
        row = grid.scan_base[scratch.hit_window[hit]] + peaks.first_scan[peak]
        for point in range(peaks.point_offsets[peak], peaks.point_offsets[peak + 1]):
            value = np.float32(weight * peaks.intensity[point])
            for cell in range(grid.cover[row, 0], grid.cover[row, 1]):
                scratch.profile[np.uint32(margin + cell)] += value
            row += 1
    return total


@kernel
def smooth_profile(grid: Grid, scratch: Scratch) -> None:
    """Smooth the profile into `smooth`, and clear it for the next use."""
    cells = len(grid.seconds)
    smooth = scratch.smooth[1 : cells + 1]
    for cell in range(cells):
        smooth[cell] = 0
    for tap in range(len(grid.smoothing)):
        weight, shifted = grid.smoothing[tap], scratch.profile[tap : tap + cells]
        for cell in range(cells):
            smooth[cell] += weight * shifted[cell]
    for cell in range(len(scratch.profile)):
        scratch.profile[cell] = 0


@kernel
def keep_position(
    positions: np.ndarray, new: tuple[float, float, float, float], apart: tuple[float, float]
) -> None:
    """Insert a position in a list sorted by falling evidence, in place of a worse one nearby."""
    vacancy = len(positions) - 1
    for rank in range(len(positions)):
        if (
            positions[rank, IS_DECOY] == new[IS_DECOY]
            and abs(positions[rank, SECONDS] - new[SECONDS]) < apart[0]
            and not abs(positions[rank, MOBILITY] - new[MOBILITY]) > apart[1]
        ):
            vacancy = rank
            break
    if positions[vacancy, EVIDENCE] >= new[EVIDENCE]:
        return
    while vacancy > 0 and positions[vacancy - 1, EVIDENCE] < new[EVIDENCE]:
        for column in range(4):
            positions[vacancy, column] = positions[vacancy - 1, column]
        vacancy -= 1
    for column in range(4):
        positions[vacancy, column] = new[column]


@kernel
def keep_maxima(
    grid: Grid,
    limits: Constraints,
    scratch: Scratch,
    entry: Integer,
    is_decoy: int,
    mobility: float,
    positions: np.ndarray,
) -> None:
    smooth, cells = scratch.smooth, len(grid.seconds)
    apart = (2.0 * limits.peak_sigma, 2 * MOBILITY_SPREADS * limits.mobility_scatter)
    off_mobility = surprise(limits.mobility, entry, mobility)
    for cell in range(cells):
        before, here, after = smooth[cell], smooth[cell + 1], smooth[cell + 2]
        if here <= positions[-1, EVIDENCE] + off_mobility or here < before or here <= after:
            continue
        lean = 0.5 * (after - before) / (2 * here - before - after)
        beside = grid.seconds[min(cell + 1, cells - 1) if lean > 0 else max(cell - 1, 0)]
        seconds = grid.seconds[cell] + abs(lean) * (beside - grid.seconds[cell])
        evidence = here - off_mobility - surprise(limits.seconds, entry, seconds)
        keep_position(positions, (evidence, seconds, mobility, float(is_decoy)), apart)


@kernel
def place_query(
    peaks: Peaks,
    grid: Grid,
    limits: Constraints,
    scratch: Scratch,
    ms1_hits: Integer,
    ms2_hits: tuple[Integer, Integer],
    query: int,
    positions: np.ndarray,
) -> None:
    """Enter the best positions of one query, trying each mobility at which it has hits."""
    scatter, lowest, steps = limits.mobility_scatter, np.nan, 1
    if len(peaks.mobility):
        lowest, highest = np.inf, -np.inf
        for hit in range(ms2_hits[0], ms2_hits[1]):
            found = float(peaks.mobility[scratch.hit_peak[hit]])
            lowest, highest = min(lowest, found), max(highest, found)
        lowest = np.floor(lowest / scatter) * scatter
        steps = int((highest - lowest) / scatter) + 2
    for step in range(steps):
        mobility = lowest + step * scatter
        ms1_open = ms2_open = 0
        for place in range(len(grid.windows)):
            is_open = admits(peaks, grid.windows[place], mobility)
            ms2_open += is_open and place < grid.ms2_windows
            ms1_open += is_open and place >= grid.ms2_windows
        if add_hits(peaks, grid, scratch, ms2_hits, 1.0 / max(ms2_open, 1), mobility, scatter) > 0:
            add_hits(
                peaks,
                grid,
                scratch,
                (np.int64(0), ms1_hits),
                1.0 / max(ms1_open, 1),
                mobility,
                scatter,
            )
            smooth_profile(grid, scratch)
            keep_maxima(grid, limits, scratch, query >> 1, query & 1, mobility, positions)


@kernel
def list_used_peaks(
    peaks: Peaks,
    grid: Grid,
    scratch: Scratch,
    hits: tuple[Integer, Integer],
    position: np.ndarray,
    scatter: float,
    used: np.ndarray,
    count: Integer,
) -> Integer:
    """Append to `used` the hits that stand near their apex at a position."""
    for hit in range(hits[0], hits[1]):
        peak = scratch.hit_peak[hit]
        row = grid.scan_base[scratch.hit_window[hit]] + peaks.first_scan[peak]
        start, end = peaks.point_offsets[peak], peaks.point_offsets[peak + 1]
        if count == len(used) or closeness(peaks, peak, position[MOBILITY], scatter) == 0:
            continue
        for point in range(start, end):
            first, last = grid.cover[row, 0], grid.cover[row, 1]
            row += 1
            if first < last and grid.seconds[max(first - 1, 0)] > position[SECONDS]:
                break
            if (
                first < last
                and grid.seconds[min(last, len(grid.seconds) - 1)] >= position[SECONDS]
                and peaks.intensity[point] >= CLAIMED_APEX_FRACTION * peaks.height[peak]
            ):
                used[count] = peak
                count += 1
                break
    return count


@kernel
def place_entries(
    peaks: Peaks,
    grid: Grid,
    queries: Queries,
    limits: Constraints,
    scratch: Scratch,
    entries: np.ndarray,
    slots: int,
    positions: np.ndarray,
    used: np.ndarray,
) -> None:
    """Fill `positions` (entry, rank, column), and `used` with the peaks of each best position."""
    none: Integer = np.int64(0)
    for index in range(len(entries)):
        entry = np.int64(entries[index])
        ms1_hits = gather_hits(
            peaks, grid, limits, scratch, none, none, queries.mz[entry],
            np.int64(queries.charge[entry]), 1.0, entry,
        )  # fmt: skip
        count = target_hits = ms1_hits
        for query in range(2 * entry, 2 * entry + 2):
            target_hits = count
            for slot in range(slots):
                if queries.fragment_mz[query, slot] > 0:
                    count = gather_hits(
                        peaks, grid, limits, scratch, count, none + 1,
                        np.float64(queries.fragment_mz[query, slot]),
                        np.int64(queries.fragment_charge[query, slot]),
                        0.3 + 0.7 * np.sqrt(np.float64(queries.fragment_intensity[query, slot])),
                        entry,
                    )  # fmt: skip
            if count > target_hits:
                own = (target_hits, count)
                place_query(peaks, grid, limits, scratch, ms1_hits, own, query, positions[index])
        best, scatter = positions[index, 0], limits.mobility_scatter
        if used.shape[1] and not np.isnan(best[SECONDS]):
            own = (target_hits, count) if best[IS_DECOY] else (ms1_hits, target_hits)
            listed = list_used_peaks(
                peaks, grid, scratch, (none, ms1_hits), best, scatter, used[index], none
            )
            list_used_peaks(peaks, grid, scratch, own, best, scatter, used[index], listed)
