"""The peaks that ions have at given places.

Most ions have none, and which do cannot be foreseen. So a block of ions goes through one step after
another, and each step keeps what passes without a branch.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from maxdia_py.kernel import kernel
from maxdia_py.matching.constraints import Constraints
from maxdia_py.matching.lanes import Axes
from maxdia_py.matching.lookup import closeness, mass_error, overlaps, shifted_mz
from maxdia_py.matching.surroundings import EARLIEST, LATEST, Surroundings
from maxdia_py.peaks.directory import peak_range
from maxdia_py.peaks.model import Peaks

_IONS_A_BLOCK = 512


class Nearby(NamedTuple):
    """One row for each peak of each ion, in the order of the ions."""

    ion: np.ndarray  # uint32, in the flat array of m/z values
    place: np.ndarray  # uint32
    window: np.ndarray  # uint32, counted within the lane
    peak: np.ndarray  # uint32
    mz: np.ndarray  # float32, the ion's, shifted
    error: np.ndarray  # float32, in ppm


class _Block(NamedTuple):
    """Scratch, one row a look-up."""

    ion: np.ndarray  # uint32
    place: np.ndarray
    start: np.ndarray  # of its range of peaks
    end: np.ndarray
    mz: np.ndarray  # float32


def find_nearby(
    peaks: Peaks,
    axes: Axes,
    limits: Constraints,
    around: Surroundings,
    places: np.ndarray,
    mz: np.ndarray,
    tolerances: float = 1.0,
) -> Nearby:
    """Within some mass tolerances of the m/z values (row, ion; 0 for none), at the rows' places."""
    places, mz = np.ascontiguousarray(places, np.int64), np.ascontiguousarray(mz, np.float32)
    size = _IONS_A_BLOCK + mz.shape[1] + 1
    ion, place = np.empty((2, size), np.uint32)
    start, end = np.empty((2, size, around.by_window.shape[1]), np.uint32)
    block = _Block(ion, place, start, end, np.empty(size, np.float32))
    room = 3 * np.count_nonzero(mz > 0) + (1 << 16)
    while True:
        found = Nearby(*np.empty((4, room), np.uint32), *np.empty((2, room), np.float32))
        count = _find(peaks, axes, limits, around, places, mz, np.float32(tolerances), block, found)
        if count >= 0:
            return Nearby(*(column[:count] for column in found))
        room *= 4


@kernel
def _find(
    peaks: Peaks,
    axes: Axes,
    limits: Constraints,
    around: Surroundings,
    places: np.ndarray,
    mz: np.ndarray,
    tolerances: np.float32,
    block: _Block,
    found: Nearby,
) -> int:
    """Returns how many there are, or -1 if `found` has too little room."""
    count, ions = 0, np.uint32(0)
    for row in range(len(mz)):
        for column in range(mz.shape[1]):
            block.ion[ions], block.place[ions] = row * mz.shape[1] + column, places[row]
            block.mz[ions] = mz[row, column]
            ions = np.uint32(ions + (mz[row, column] > 0))
        if ions >= _IONS_A_BLOCK or row == len(mz) - 1:
            if count + _look_up(peaks, axes, limits, around, tolerances, block, ions) >= len(
                found.ion
            ):
                return -1
            end = _list_overlapping(peaks, around, block, ions, found, count)
            count = _keep_close(peaks, axes, limits, around, tolerances, block, found, count, end)
            ions = np.uint32(0)
    return count


@kernel
def _look_up(
    peaks: Peaks,
    axes: Axes,
    limits: Constraints,
    around: Surroundings,
    tolerances: np.float32,
    block: _Block,
    ions: np.uint32,
) -> int:
    """Shift the block's m/z values, and fill in their ranges. Returns the peaks in all."""
    masses, row, total = limits.masses, axes.row, 0
    reach = np.float32(masses.reach[row] + (tolerances - 1) * masses.tolerance[row, 0])
    for ion in range(ions):
        block.mz[ion] = shifted_mz(masses, row, block.mz[ion])
    for own in range(block.start.shape[1]):
        for ion in range(ions):
            lane = around.lane[block.place[ion]]
            at, start, end = axes.window_bounds[lane, 0] + own, np.int64(0), np.int64(0)
            if at < axes.window_bounds[lane, 1]:
                start, end = peak_range(peaks.directory, axes.windows[at], block.mz[ion], reach)
            block.start[ion, own], block.end[ion, own] = start, end
            total += int(end - start)
    return total


@kernel
def _list_overlapping(
    peaks: Peaks, around: Surroundings, block: _Block, ions: np.uint32, found: Nearby, first: int
) -> int:
    """Enter peaks from row `first` on, and return the end of their rows.

    For now `found.ion` holds the row of the block in its upper half, and the window in the lower.
    """
    row = np.uint32(first)
    for ion in range(ions):
        for own in range(block.start.shape[1]):
            earliest = around.by_window[block.place[ion], own, EARLIEST]
            latest = around.by_window[block.place[ion], own, LATEST]
            peak, end, source = block.start[ion, own], block.end[ion, own], ion << 16 | own
            while peak < end:
                found.ion[row], found.peak[row] = source, peak
                row = np.uint32(row + overlaps(peaks, peak, earliest, latest))
                peak = np.uint32(peak + 1)
    return int(row)


@kernel
def _keep_close(
    peaks: Peaks,
    axes: Axes,
    limits: Constraints,
    around: Surroundings,
    tolerances: np.float32,
    block: _Block,
    found: Nearby,
    first: int,
    end: int,
) -> int:
    """Complete the rows that are close in m/z and in mobility, and drop the others."""
    masses, kept = limits.masses, np.uint32(first)
    for row in range(np.uint64(first), np.uint64(end)):
        source, peak = found.ion[row], found.peak[row]
        ion, window = np.uint32(source >> 16), source & 0xFFFF
        place, error = block.place[ion], mass_error(peaks, masses, axes.row, peak, block.mz[ion])
        found.ion[kept], found.place[kept], found.window[kept] = block.ion[ion], place, window
        found.peak[kept], found.mz[kept], found.error[kept] = peak, block.mz[ion], error
        tolerance = masses.tolerance[np.uint32(axes.row), peaks.level[peak]]
        is_close = abs(error) <= tolerances * tolerance
        is_close &= closeness(peaks, peak, around.mobility[place], limits.mobility_scatter) > 0
        kept = np.uint32(kept + is_close)
    return int(kept)
