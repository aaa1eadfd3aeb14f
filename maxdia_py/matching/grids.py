"""The time axis of each lane, as the cells in which entries are placed."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from maxdia_py.matching.lanes import find_lanes
from maxdia_py.peaks.model import Peaks

BLOCK = 16
"""Cells that are ruled out together."""
SMOOTHING_SIGMAS = 0.6
MOST_SMOOTHED_CELLS = 40
"""To either side."""


class Grid(NamedTuple):
    """How the scans of a lane's windows, MS2 before MS1, fall on the cells of its time axis."""

    windows: np.ndarray  # int32
    ms2_windows: int
    seconds: np.ndarray  # float64 a cell
    scan_base: np.ndarray  # int64 a window: added to a scan, it gives the row of `cover`
    cover: np.ndarray  # int32 (row, 2): the cells that lie nearest to the scan
    block_seconds: np.ndarray  # float32 (2, block): the earliest and latest position in each
    smoothing: np.ndarray  # float32, odd length, sums to 1
    moment: float  # the seconds within which the apexes of one precursor's ions tend to lie


class Grids:
    """Those of one run, each made when it is first asked for."""

    def __init__(self, peaks: Peaks) -> None:
        self.lanes, self._peaks = find_lanes(peaks), peaks
        self._made: dict[int, Grid] = {}

    def of(self, lane: int, peak_sigma: float) -> Grid:
        if lane not in self._made:
            self._made[lane] = self._unsmoothed(lane)
        grid, interval = self._made[lane], float(self.lanes.ms2.interval[lane])
        sigma_cells = max(SMOOTHING_SIGMAS * peak_sigma / interval, 0.1)
        margin = min(int(2 * sigma_cells + 0.5), MOST_SMOOTHED_CELLS)
        smoothing = np.exp(-0.5 * (np.arange(-margin, margin + 1) / sigma_cells) ** 2)
        return grid._replace(
            smoothing=(smoothing / smoothing.sum()).astype(np.float32),
            moment=max(peak_sigma, grid.ms2_windows * interval),
        )

    def _unsmoothed(self, lane: int) -> Grid:
        peaks, ms2 = self._peaks, self.lanes.ms2
        windows = np.concatenate([ms2.windows_of(lane), self.lanes.ms1.windows_of(lane)])
        cells = ms2.seconds_of(lane)
        covers = [_cover(peaks.seconds_of(window), cells, ms2.interval[lane]) for window in windows]
        rows_before = np.cumsum([0] + [len(cover) for cover in covers[:-1]])
        starts = np.arange(0, len(cells), BLOCK)
        edges = np.clip([starts - 1, starts + BLOCK], 0, len(cells) - 1)
        return Grid(
            windows=windows,
            ms2_windows=len(ms2.windows_of(lane)),
            seconds=cells,
            scan_base=rows_before - peaks.window_scans[windows],
            cover=np.concatenate(covers).astype(np.int32),
            block_seconds=cells[edges].astype(np.float32),
            smoothing=np.ones(1, np.float32),
            moment=np.inf,
        )


def _cover(seconds: np.ndarray, cells: np.ndarray, interval: float) -> np.ndarray:
    """The cells nearest to each scan of one window, without bridging a pause of the window."""
    reach = 1.5 * float(np.median(np.diff(seconds))) if len(seconds) > 1 else interval
    middles = (seconds[1:] + seconds[:-1]) / 2
    low = np.maximum(np.append(-np.inf, middles), seconds - reach)
    high = np.minimum(np.append(middles, np.inf), seconds + reach)
    return np.searchsorted(cells, np.stack([low, high], axis=1))
