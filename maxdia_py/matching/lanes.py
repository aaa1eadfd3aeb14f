"""Lanes: the stretches of precursor m/z that lie in the same windows.

A lane merges the scans of its windows into one time axis, so staggered, overlapping and irregular
methods are all matched alike.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from maxdia_py.peaks.model import Peaks

MS_LEVEL, MZ_LOW, MZ_HIGH, MOBILITY_LOW, MOBILITY_HIGH, VOLTAGE = range(6)
"""The columns of Peaks.window_fields."""


class Axis(NamedTuple):
    """The scans of some windows of one MS level, in order of time."""

    windows: np.ndarray  # int32
    scans: np.ndarray  # int32
    scan_windows: np.ndarray  # int32, beside `scans`
    seconds: np.ndarray  # float64, beside `scans`
    interval: float  # the usual time from one scan to the next
    row: int  # MS level - 1


@dataclass(frozen=True)
class Lane:
    mz_low: float
    mz_high: float
    voltage: float
    ms1: Axis
    ms2: Axis


def find_lanes(peaks: Peaks) -> list[Lane]:
    fields = peaks.window_fields
    has_scans = np.diff(peaks.window_scans) > 0
    axes: dict[tuple[int, ...], Axis] = {}

    def axis_of(is_open: np.ndarray, level: int) -> Axis:
        windows = np.flatnonzero(is_open & (fields[:, MS_LEVEL] == level)).astype(np.int32)
        key = (level, *windows.tolist())
        if key not in axes:
            axes[key] = _merge(peaks, windows, level)
        return axes[key]

    lanes = []
    for voltage in np.unique(fields[:, VOLTAGE]).tolist():
        is_on = has_scans & (fields[:, VOLTAGE] == voltage)
        edges = np.unique(fields[is_on, MZ_LOW : MZ_HIGH + 1]).tolist()
        for low, high in zip(edges, edges[1:], strict=False):
            is_open = is_on & (fields[:, MZ_LOW] <= low) & (fields[:, MZ_HIGH] >= high)
            if len(axis_of(is_open, 2).windows):
                lanes.append(Lane(low, high, voltage, axis_of(is_open, 1), axis_of(is_open, 2)))
    return lanes


def lane_of(lanes: list[Lane], mz: np.ndarray, voltage: np.ndarray) -> np.ndarray:
    """The lane of each precursor at its FAIMS voltage, or -1 if no window holds it."""
    found = np.full(len(mz), -1, np.int32)
    order = np.argsort(mz)
    ranked = mz[order]
    for index, lane in enumerate(lanes):
        inside = order[slice(*np.searchsorted(ranked, (lane.mz_low, lane.mz_high)))]
        found[inside[voltage[inside] == lane.voltage]] = index
    return found


def _merge(peaks: Peaks, windows: np.ndarray, level: int) -> Axis:
    starts, ends = peaks.window_scans[windows], peaks.window_scans[windows + 1]
    scans = np.concatenate([np.zeros(0, int), *map(np.arange, starts, ends)]).astype(np.int32)
    order = np.argsort(peaks.scan_seconds[scans], kind="stable")
    seconds = peaks.scan_seconds[scans[order]]
    stride = len(windows)
    if len(seconds) > stride:
        interval = max(float(np.median(seconds[stride:] - seconds[:-stride])) / stride, 1e-3)
    else:
        interval = 1.0
    scan_windows = np.repeat(windows, ends - starts)[order]
    return Axis(windows, scans[order], scan_windows, seconds, interval, level - 1)
