"""Kernels that maximise the apex-fraction score of an entry over time and mobility.

Each hit of an entry's ions adds its apex fraction, weighted by its specificity and mass error, to a
profile over the lane's time axis. The highest maxima of the target's and the decoy's profiles are
the entry's positions. The profile is drawn only in the blocks of time where the hits together weigh
enough to make up for the distance from the expected time.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from maxdia_py.kernel import Integer, kernel
from maxdia_py.matching.constraints import Constraints
from maxdia_py.matching.grids import BLOCK, Grid
from maxdia_py.matching.hits import Hits, Ions, gather_hits
from maxdia_py.matching.lookup import MOBILITY_SPREADS, admits, closeness
from maxdia_py.matching.queries import Queries
from maxdia_py.peaks.model import Peaks
from maxdia_py.quick_math import quick_log

EVIDENCE, SECONDS, MOBILITY, IS_DECOY = range(4)
"""The columns of a position."""
PRECURSOR, SIDES = 2, 3
"""The sides of an entry are the fragments of its target, those of its decoy, and its precursor."""
CLAIMED_APEX_FRACTION = 0.5
ROUNDING = 1e-3

Rows = tuple[Integer, Integer]


class Scratch(NamedTuple):
    hits: Hits
    ends: np.ndarray  # int64: 0, and where the hits of each of the SIDES end
    steps: np.ndarray  # float32 a block and one more: how the most that hits could add changes
    open_before: np.ndarray  # int32 likewise: the earlier blocks that could hold a position
    profile: np.ndarray  # float32, the cells with half the smoothing on each side
    smooth: np.ndarray  # float32, the cells with one more on each side


@kernel
def surprise(expected: tuple[np.ndarray, np.ndarray], entry: Integer, value: float) -> float:
    """-log density of a deviation under Student's t with 3 degrees of freedom, less its least."""
    deviation = (value - expected[0][entry]) / expected[1][entry]
    return 0.0 if np.isnan(deviation) else 2.0 * float(quick_log(np.float32(1 + deviation**2 / 3)))


@kernel
def add_ceilings(
    peaks: Peaks, scratch: Scratch, rows: Rows, share: float, mobility: float, scatter: float
) -> tuple[float, Rows]:
    """Enter in `steps` the most that some hits could add. Returns its total, and their blocks."""
    hits, total, hit = scratch.hits, 0.0, np.uint32(rows[0])
    first, end = np.uint32(len(scratch.steps)), np.uint32(0)
    while hit < rows[1]:
        most = share * hits.weight[hit] * hits.most[hit]
        most *= closeness(peaks, hits.peak[hit], mobility, scatter)
        scratch.steps[hits.first_block[hit]] += np.float32(most)
        scratch.steps[hits.end_block[hit]] -= np.float32(most)
        first, end = min(first, hits.first_block[hit]), max(end, hits.end_block[hit])
        total, hit = total + most, np.uint32(hit + 1)
    return total, (np.int64(first), np.int64(end))


@kernel
def open_blocks(
    grid: Grid, limits: Constraints, scratch: Scratch, blocks: Rows, entry: Integer, least: float
) -> Integer:
    """Find and count the blocks that could hold more evidence than `least`. Clears `steps`."""
    centre, scale = (
        limits.seconds.centre[entry],
        np.float32(1 / 3) / limits.seconds.spread[entry] ** 2,
    )
    if np.isnan(centre + scale):
        centre = scale = np.float32(0)
    margin, count, block = np.float32(ROUNDING - least), np.int64(0), np.uint32(blocks[0])
    scratch.open_before[block] = 0
    while block < blocks[1]:
        margin += scratch.steps[block]
        scratch.steps[block] = 0
        away = max(grid.block_seconds[0, block] - centre, centre - grid.block_seconds[1, block])
        # The bits of a float, read as an integer, give a lower bound of its logarithm.
        bits = np.float32(np.float32(1) + max(away, np.float32(0)) ** 2 * scale).view(np.int32)
        count += margin > np.float32(bits - (127 << 23)) * np.float32(2 * np.log(2) / (1 << 23))
        block = np.uint32(block + 1)
        scratch.open_before[block] = count
    scratch.steps[block] = 0
    return count


@kernel
def add_hits(
    peaks: Peaks,
    grid: Grid,
    scratch: Scratch,
    rows: Rows,
    share: float,
    mobility: float,
    scatter: float,
) -> None:
    """Add to the profile the apex fractions of those of some hits that reach an open block."""
    hits, margin = scratch.hits, len(grid.smoothing) // 2
    for number in range(rows[0], rows[1]):
        hit = np.uint32(number)
        if scratch.open_before[hits.first_block[hit]] == scratch.open_before[hits.end_block[hit]]:
            continue
        peak, row = hits.peak[hit], np.int64(hits.row[hit])
        weight = share * hits.weight[hit] * closeness(peaks, peak, mobility, scatter)
        if weight == 0:
            continue
        weight /= peaks.height[peak]
        for point in range(peaks.point_offsets[peak], peaks.point_offsets[peak + 1]):
            value = np.float32(weight) * peaks.intensity[np.uint64(point)]
            cell, end = grid.cover[np.uint32(row), 0], grid.cover[np.uint32(row), 1]
            while cell < end:  # seldom more than once, which the unrolled `for` is slow at
                scratch.profile[np.uint32(margin + cell)] += value
                cell += 1
            row += 1


@kernel
def smooth_profile(grid: Grid, scratch: Scratch, cells: Rows) -> None:
    """Smooth some cells of the profile, and the one on each side of them."""
    start, end = max(cells[0] - 1, 0), min(cells[1] + 1, len(grid.seconds))
    smooth = scratch.smooth[start + 1 : end + 1]
    for cell in range(len(smooth)):
        smooth[cell] = 0
    for tap in range(len(grid.smoothing)):
        weight, shifted = grid.smoothing[tap], scratch.profile[start + tap : end + tap]
        for cell in range(len(smooth)):
            smooth[cell] += weight * shifted[cell]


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
    cells: Rows,
    query: int,
    mobility: float,
    off_mobility: float,
    positions: np.ndarray,
) -> None:
    smooth, last = scratch.smooth, len(grid.seconds) - 1
    apart = (2.0 * limits.peak_sigma, 2 * MOBILITY_SPREADS * limits.mobility_scatter)
    smooth[0] = smooth[last + 2] = 0
    for cell in range(cells[0], cells[1]):
        before, here = smooth[np.uint32(cell)], smooth[np.uint32(cell + 1)]
        after = smooth[np.uint32(cell + 2)]
        if (here <= positions[-1, EVIDENCE] + off_mobility) | (here < before) | (here <= after):
            continue
        lean = 0.5 * (after - before) / (2 * here - before - after)
        beside = grid.seconds[min(cell + 1, last) if lean > 0 else max(cell - 1, 0)]
        seconds = grid.seconds[cell] + abs(lean) * (beside - grid.seconds[cell])
        evidence = here - off_mobility - surprise(limits.seconds, query >> 1, seconds)
        keep_position(positions, (evidence, seconds, mobility, float(query & 1)), apart)


@kernel
def place_at_mobility(
    peaks: Peaks,
    grid: Grid,
    limits: Constraints,
    scratch: Scratch,
    rows: tuple[Rows, Rows],
    query: int,
    mobility: float,
    positions: np.ndarray,
) -> None:
    """`rows` are those of the hits in MS2 and in MS1."""
    ms1_open = ms2_open = 0
    for place in range(len(grid.windows)):
        is_open = admits(peaks, grid.windows[place], mobility)
        ms2_open += is_open and place < grid.ms2_windows
        ms1_open += is_open and place >= grid.ms2_windows
    shares, scatter = (1.0 / max(ms2_open, 1), 1.0 / max(ms1_open, 1)), limits.mobility_scatter
    total, blocks = add_ceilings(peaks, scratch, rows[0], shares[0], mobility, scatter)
    if total == 0:
        return
    _, ms1_blocks = add_ceilings(peaks, scratch, rows[1], shares[1], mobility, scatter)
    blocks = min(blocks[0], ms1_blocks[0]), max(blocks[1], ms1_blocks[1])
    off_mobility = surprise(limits.mobility, query >> 1, mobility)
    least = positions[-1, EVIDENCE] + off_mobility
    if not open_blocks(grid, limits, scratch, blocks, query >> 1, least):
        return
    for level in range(2):
        add_hits(peaks, grid, scratch, rows[level], shares[level], mobility, scatter)
    before, (block, end) = scratch.open_before, blocks
    while before[block] < before[end]:
        while before[block + 1] == before[block]:
            block += 1
        first = block
        while block < end and before[block + 1] > before[block]:
            block += 1
        cells = first * BLOCK, min(block * BLOCK, len(grid.seconds))
        smooth_profile(grid, scratch, cells)
        keep_maxima(grid, limits, scratch, cells, query, mobility, off_mobility, positions)
    drawn = scratch.profile[blocks[0] * BLOCK : end * BLOCK + len(grid.smoothing)]
    for cell in range(len(drawn)):
        drawn[cell] = 0


@kernel
def place_query(
    peaks: Peaks,
    grid: Grid,
    limits: Constraints,
    scratch: Scratch,
    rows: tuple[Rows, Rows],
    query: int,
    positions: np.ndarray,
) -> None:
    """Enter the best positions of one query, trying each mobility at which it has hits."""
    scatter, lowest, steps = limits.mobility_scatter, np.nan, 1
    if len(peaks.mobility):
        lowest, highest = np.inf, -np.inf
        for hit in range(rows[0][0], rows[0][1]):
            found = float(peaks.mobility[scratch.hits.peak[hit]])
            lowest, highest = min(lowest, found), max(highest, found)
        lowest = np.floor(lowest / scatter) * scatter
        steps = int((highest - lowest) / scatter) + 2
    for step in range(steps):
        mobility = lowest + step * scatter
        place_at_mobility(peaks, grid, limits, scratch, rows, query, mobility, positions)


@kernel
def list_used_peaks(
    peaks: Peaks,
    grid: Grid,
    hits: Hits,
    rows: tuple[Rows, Rows],
    position: np.ndarray,
    scatter: float,
    used: np.ndarray,
) -> None:
    """Fill `used` with the hits that stand near their apex at a position."""
    count, last_cell = 0, len(grid.seconds) - 1
    for level in range(2):
        for hit in range(rows[level][0], rows[level][1]):
            is_early = grid.block_seconds[1, hits.end_block[hit] - 1] < position[SECONDS]
            if is_early | (grid.block_seconds[0, hits.first_block[hit]] > position[SECONDS]):
                continue
            peak, row = hits.peak[hit], np.int64(hits.row[hit])
            if count == len(used) or closeness(peaks, peak, position[MOBILITY], scatter) == 0:
                continue
            for point in range(peaks.point_offsets[peak], peaks.point_offsets[peak + 1]):
                first, last = grid.cover[row, 0], grid.cover[row, 1]
                row += 1
                if (
                    (first < last)
                    & (grid.seconds[max(first - 1, 0)] <= position[SECONDS])
                    & (grid.seconds[min(last, last_cell)] >= position[SECONDS])
                    & (peaks.intensity[point] >= CLAIMED_APEX_FRACTION * peaks.height[peak])
                ):
                    used[count] = peak
                    count += 1
                    break


@kernel
def _enter_ions(queries: Queries, entry: Integer, side: int, slots: int, ions: Ions) -> Integer:
    """Those of one of the SIDES of an entry. Returns how many there are."""
    if side == PRECURSOR:
        ions.mz[0], ions.charge[0], ions.importance[0] = queries.mz[entry], queries.charge[entry], 1
        return np.int64(1)
    query, count = np.uint32(2 * entry + side), np.uint32(0)
    for slot in range(slots):
        ions.mz[count] = queries.fragment_mz[query, slot]
        ions.charge[count] = queries.fragment_charge[query, slot]
        ions.importance[count] = 0.3 + 0.7 * np.sqrt(queries.fragment_intensity[query, slot])
        count = np.uint32(count + (ions.mz[count] > 0))
    return np.int64(count)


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
    hits, ends = scratch.hits, scratch.ends
    for index in range(len(entries)):
        entry, is_far = np.int64(entries[index]), False
        for side in range(SIDES):
            ions = _enter_ions(queries, entry, side, slots, hits.ions)
            row = np.int64(side != PRECURSOR)
            ends[side + 1], went_far = gather_hits(
                peaks, grid, limits, hits, ends[side], row, ions, entry, is_far or row == 1
            )
            is_far |= went_far
        ms1 = ends[PRECURSOR], ends[PRECURSOR + 1]
        for side in range(PRECURSOR):
            if ends[side + 1] > ends[side]:
                rows = (ends[side], ends[side + 1]), ms1
                place_query(
                    peaks, grid, limits, scratch, rows, int(2 * entry + side), positions[index]
                )
        best, scatter = positions[index, 0], limits.mobility_scatter
        if used.shape[1] and not np.isnan(best[SECONDS]):
            rows = ms1, (ends[int(best[IS_DECOY])], ends[int(best[IS_DECOY]) + 1])
            list_used_peaks(peaks, grid, hits, rows, best, scatter, used[index])
