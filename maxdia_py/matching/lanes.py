"""Lanes: the stretches of precursor m/z that lie in the same windows.

A lane merges the scans of its windows into one time axis, so staggered, overlapping and irregular
methods are all matched alike. Lane -1 has no windows, and stands for a precursor outside all.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from maxdia_py.peaks.model import Peaks

MS_LEVEL, MZ_LOW, MZ_HIGH, MOBILITY_LOW, MOBILITY_HIGH, VOLTAGE = range(6)
"""The columns of Peaks.window_fields."""

Windows = tuple[int, ...]


class Axes(NamedTuple):
    """For each lane, the scans of its windows of one MS level, in order of time."""

    window_bounds: np.ndarray  # int64 (lane, 2): its stretch of `windows`
    scan_bounds: np.ndarray  # int64 (lane, 2): its stretch of `scans`
    interval: np.ndarray  # float64 a lane: the usual time from one scan to the next
    windows: np.ndarray  # int32
    scans: np.ndarray  # int32
    scan_windows: np.ndarray  # int32, beside `scans`
    seconds: np.ndarray  # float64, beside `scans`
    row: int  # MS level - 1

    def windows_of(self, lane: int) -> np.ndarray:
        return self.windows[slice(*self.window_bounds[lane])]

    def seconds_of(self, lane: int) -> np.ndarray:
        return self.seconds[slice(*self.scan_bounds[lane])]

    def has_scans(self, lane: np.ndarray) -> np.ndarray:
        return self.scan_bounds[lane, 1] > self.scan_bounds[lane, 0]


class Lanes(NamedTuple):
    """Each array has one row a lane, and a last one of NaN for lane -1."""

    mz_low: np.ndarray
    mz_high: np.ndarray
    voltage: np.ndarray
    isolated_low: np.ndarray  # the m/z range of its MS2 windows together
    isolated_high: np.ndarray
    ms1: Axes
    ms2: Axes

    def of_level(self, ms_level: int) -> Axes:
        return self.ms1 if ms_level == 1 else self.ms2

    def first_window(self, lane: np.ndarray) -> np.ndarray:
        return self.ms2.windows[self.ms2.window_bounds[lane, 0]]

    def members(self, mz: np.ndarray) -> list[np.ndarray]:
        """For each lane, the precursors in its range by rising m/z, at any FAIMS voltage."""
        order = np.argsort(mz, kind="stable").astype(np.int32)
        bounds = np.searchsorted(mz[order], np.c_[self.mz_low, self.mz_high][:-1])
        return [order[start:end] for start, end in bounds.tolist()]

    def holding(self, mz: np.ndarray, voltage: np.ndarray) -> np.ndarray:
        """The lane of each precursor at its FAIMS voltage."""
        found = np.full(len(mz), -1, np.int32)
        for each in np.unique(self.voltage[:-1]):
            own, rows = np.flatnonzero(self.voltage == each), np.flatnonzero(voltage == each)
            below = np.append(-1, own)[np.searchsorted(self.mz_low[own], mz[rows], "right")]
            found[rows] = np.where(mz[rows] < self.mz_high[below], below, -1)
        return found


def find_lanes(peaks: Peaks) -> Lanes:
    fields = peaks.window_fields
    has_scans, is_ms1 = np.diff(peaks.window_scans) > 0, fields[:, MS_LEVEL] == 1
    rows, ms1, ms2 = [], [], []
    for voltage in np.unique(fields[:, VOLTAGE]).tolist():
        is_on = has_scans & (fields[:, VOLTAGE] == voltage)
        edges = np.unique(fields[is_on, MZ_LOW : MZ_HIGH + 1]).tolist()
        for low, high in zip(edges, edges[1:], strict=False):
            is_open = is_on & (fields[:, MZ_LOW] <= low) & (fields[:, MZ_HIGH] >= high)
            if len(own := np.flatnonzero(is_open & ~is_ms1)):
                isolated = fields[own, MZ_LOW].min(), fields[own, MZ_HIGH].max()
                rows.append((low, high, voltage, *isolated))
                ms1.append(tuple(np.flatnonzero(is_open & is_ms1).tolist()))
                ms2.append(tuple(own.tolist()))
    columns = np.array([*rows, np.full(5, np.nan)]).T.copy()
    return Lanes._make([*columns, _axes(peaks, [*ms1, ()], 0), _axes(peaks, [*ms2, ()], 1)])


def _axes(peaks: Peaks, lanes: list[Windows], row: int) -> Axes:
    """Lanes with the same windows share their stretches."""
    numbers = {windows: number for number, windows in enumerate(dict.fromkeys(lanes))}
    of_lane = np.array([numbers[windows] for windows in lanes])
    merged = [_merged_scans(peaks, windows) for windows in numbers]

    def bounds(lengths: list[int]) -> np.ndarray:
        offsets = np.cumsum([0, *lengths])
        return np.column_stack([offsets[of_lane], offsets[of_lane + 1]])

    scans = np.concatenate(merged).astype(np.int32)
    intervals = [
        _interval(peaks.scan_seconds[own], len(windows))
        for own, windows in zip(merged, numbers, strict=True)
    ]
    return Axes(
        window_bounds=bounds([len(windows) for windows in numbers]),
        scan_bounds=bounds([len(own) for own in merged]),
        interval=np.array(intervals)[of_lane],
        windows=np.array([window for windows in numbers for window in windows], np.int32),
        scans=scans,
        scan_windows=peaks.window_of(scans).astype(np.int32),
        seconds=peaks.scan_seconds[scans],
        row=row,
    )


def _merged_scans(peaks: Peaks, windows: Windows) -> np.ndarray:
    own = (np.arange(*peaks.window_scans[window : window + 2]) for window in windows)
    scans = np.concatenate([np.zeros(0, int), *own])
    return scans[np.argsort(peaks.scan_seconds[scans], kind="stable")]


def _interval(seconds: np.ndarray, windows: int) -> float:
    if len(seconds) <= windows:
        return 1.0
    return max(float(np.median(seconds[windows:] - seconds[:-windows])) / windows, 1e-3)
