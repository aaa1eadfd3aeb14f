"""Chromatograms of any ions at any positions of a run, for quantification and for plots."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from maxdia_py.matching.constraints import Constraints
from maxdia_py.matching.extraction import extract
from maxdia_py.matching.lanes import VOLTAGE, Lanes, find_lanes
from maxdia_py.matching.surroundings import Places, surround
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
    def lanes(self) -> Lanes:
        return find_lanes(self.peaks)

    def trace(
        self, at: Positions, ms_level: int, ion_mz: np.ndarray, half_width: float
    ) -> Chromatograms:
        """Trace ions (position, ion; 0 for none) for `half_width` seconds to either side."""
        peaks, axes = self.peaks, self.lanes.of_level(ms_level)
        lane = self.lanes.holding(at.mz, peaks.window_fields[at.window, VOLTAGE])
        around = surround(
            peaks, axes, Places(lane, at.seconds, at.mobility), half_width, self.limits.peak_sigma
        )
        traces, scan = extract(peaks, axes, self.limits, around, ion_mz), around.scan
        return Chromatograms(
            seconds=np.where(scan >= 0, peaks.scan_seconds[scan], np.nan).astype(np.float32),
            floor=np.where(scan >= 0, peaks.scan_floor[scan], np.float32(np.nan)),
            window=peaks.window_of(scan).astype(np.int32),
            intensity=traces.intensity,
            ppm=traces.ppm,
        )
