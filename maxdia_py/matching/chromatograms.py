"""Chromatograms of any ions at any positions of a run, for quantification and for plots."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from maxdia_py.matching.constraints import Constraints
from maxdia_py.matching.extraction import Spots, column_count, extract
from maxdia_py.matching.lanes import VOLTAGE, Lane, find_lanes, lane_of
from maxdia_py.parallel import thread_map
from maxdia_py.peaks.model import Peaks

ISOTOPES = 3
"""The last ions of a match are its MS1 isotopes; its fragments come before them."""


class Positions(NamedTuple):
    """Where precursors were found."""

    mz: np.ndarray
    seconds: np.ndarray
    mobility: np.ndarray  # NaN for any
    window: np.ndarray  # one that holds the precursor; it tells the FAIMS voltage


class Chromatograms(NamedTuple):
    """Columns are the scans of all windows that hold the precursor, in order of time.

    The middle column is nearest to the position. Columns without a scan have NaN for a time.
    """

    seconds: np.ndarray  # float32 (position, column)
    floor: np.ndarray  # float32 (position, column): the least intensity in the scan
    window: np.ndarray  # int32 (position, column)
    intensity: np.ndarray  # float32 (position, ion, column), as recorded; 0 for nothing
    ppm: np.ndarray  # float32 (position, ion): calibrated mass error of the main peak


@dataclass(frozen=True)
class Tracer:
    peaks: Peaks
    limits: Constraints

    @cached_property
    def lanes(self) -> list[Lane]:
        return find_lanes(self.peaks)

    def trace(
        self, at: Positions, ms_level: int, ion_mz: np.ndarray, half_width: float, threads: int = 1
    ) -> Chromatograms:
        """Trace ions (position, ion; 0 for none) for `half_width` seconds to either side."""
        peaks = self.peaks
        lane = lane_of(self.lanes, at.mz, peaks.window_fields[at.window, VOLTAGE])
        axes = {
            index: self.lanes[index].ms1 if ms_level == 1 else self.lanes[index].ms2
            for index in np.unique(lane[lane >= 0]).tolist()
        }
        columns = max((column_count(axis, half_width) for axis in axes.values()), default=1)
        scan = np.full((len(lane), columns), -1, np.int32)
        intensity = np.zeros((*ion_mz.shape, columns), np.float32)
        ppm = np.zeros(ion_mz.shape, np.float32)

        def fill(index: int) -> None:
            rows = np.flatnonzero(lane == index)
            spots = Spots.at(at.seconds[rows], at.mobility[rows])
            traces = extract(peaks, axes[index], self.limits, ion_mz[rows], spots, half_width)
            margin = (columns - traces.scan.shape[1]) // 2
            middle = slice(margin, columns - margin)
            scan[rows, middle], intensity[rows, :, middle] = traces.scan, traces.intensity
            ppm[rows] = traces.ppm

        thread_map(fill, axes, threads)
        return Chromatograms(
            seconds=np.where(scan >= 0, peaks.scan_seconds[scan], np.nan).astype(np.float32),
            floor=np.where(scan >= 0, peaks.scan_floor[scan], np.float32(np.nan)),
            window=peaks.window_of(scan).astype(np.int32),
            intensity=intensity,
            ppm=ppm,
        )
