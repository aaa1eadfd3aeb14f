"""The scans around given places of a run."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from maxdia_py.kernel import kernel
from maxdia_py.matching.lanes import Axes
from maxdia_py.matching.lookup import admits
from maxdia_py.peaks.elution import centred_profile
from maxdia_py.peaks.model import Peaks

LEAST_COLUMNS, MOST_COLUMNS = 5, 301
EARLIEST, LATEST, NEAREST = range(3)


class Places(NamedTuple):
    """Where to look."""

    lane: np.ndarray
    seconds: np.ndarray
    mobility: np.ndarray  # NaN for any


class Surroundings(NamedTuple):
    """One row a place. Columns are the scans of all windows of its lane, in order of time."""

    lane: np.ndarray  # int32
    seconds: np.ndarray  # float64
    mobility: np.ndarray  # float64
    scan: np.ndarray  # int32 (place, column), with the nearest in the middle; -1 for none
    bell: np.ndarray  # float32 likewise: an elution peak at the place, 0 where there is no scan
    margin: np.ndarray  # int64: the columns on each side that a lane of slower scans leaves unused
    by_window: np.ndarray  # int32 (place, window of its lane, 3): the EARLIEST of its scans, ...


def surround(
    peaks: Peaks, axes: Axes, places: Places, half_width: float, sigma: float
) -> Surroundings:
    """The scans within about `half_width` seconds to either side, for peaks of this `sigma`."""
    lane = np.ascontiguousarray(places.lane, np.int32)
    reach = np.rint(half_width / axes.interval).clip(LEAST_COLUMNS // 2, MOST_COLUMNS // 2)
    reach = np.where(axes.has_scans(lane), reach[lane], LEAST_COLUMNS // 2).astype(np.int64)
    widest = reach.max(initial=LEAST_COLUMNS // 2)
    windows = np.diff(axes.window_bounds)[lane].max(initial=0)
    around = Surroundings(
        lane,
        np.ascontiguousarray(places.seconds, np.float64),
        np.ascontiguousarray(places.mobility, np.float64),
        np.full((len(lane), 2 * widest + 1), -1, np.int32),
        np.zeros((len(lane), 2 * widest + 1), np.float32),
        widest - reach,
        np.empty((len(lane), windows, 3), np.int32),
    )
    _fill(peaks, axes, sigma, around)
    return around


@kernel
def windows_at(axes: Axes, around: Surroundings, place: int) -> slice:
    """Of `axes.windows`."""
    lane = around.lane[place]
    return slice(axes.window_bounds[lane, 0], axes.window_bounds[lane, 1])


@kernel
def scans_of_lane(axes: Axes, around: Surroundings, place: int) -> int:
    """How many the whole run has."""
    return axes.scan_bounds[around.lane[place], 1] - axes.scan_bounds[around.lane[place], 0]


@kernel
def used_columns(around: Surroundings, place: int) -> slice:
    return slice(around.margin[place], around.scan.shape[1] - around.margin[place])


@kernel
def _fill(peaks: Peaks, axes: Axes, sigma: float, around: Surroundings) -> None:
    for place in range(len(around.lane)):
        used, seconds = used_columns(around, place), around.seconds[place]
        scans, bell = around.scan[place, used], around.bell[place, used]
        start, end = axes.scan_bounds[around.lane[place]]
        middle = start + _nearest(axes.seconds[start:end], seconds)
        for direction in (1, -1):
            column, cell = len(scans) // 2 - (direction < 0), middle - (direction < 0)
            while 0 <= column < len(scans) and start <= cell < end:
                if admits(peaks, axes.scan_windows[cell], around.mobility[place]):
                    scans[column] = axes.scans[cell]
                    bell[column] = centred_profile(
                        np.float32((axes.seconds[cell] - seconds) / sigma)
                    )
                    column += direction
                cell += direction
        windows = axes.windows[windows_at(axes, around, place)]
        _sort_scans(peaks, windows, scans, seconds, around.by_window[place])


@kernel
def _nearest(times: np.ndarray, seconds: float) -> int:
    """The earlier of two that are equally near."""
    low, count = 0, len(times)
    while count > 1:
        half = count >> 1
        low += half * (times[low + half - 1] + times[low + half] < 2 * seconds)
        count -= half
    return low


@kernel
def _sort_scans(
    peaks: Peaks, windows: np.ndarray, scans: np.ndarray, seconds: float, by_window: np.ndarray
) -> None:
    for own in range(len(windows)):
        start, end = peaks.window_scans[windows[own]], peaks.window_scans[windows[own] + 1]
        earliest, latest, nearest, least = end, -1, -1, np.inf
        for scan in scans:
            if start <= scan < end:
                earliest, latest = min(earliest, scan), scan
                if abs(peaks.scan_seconds[scan] - seconds) < least:
                    nearest, least = scan, abs(peaks.scan_seconds[scan] - seconds)
        by_window[own, EARLIEST], by_window[own, LATEST] = earliest, latest
        by_window[own, NEAREST] = nearest
