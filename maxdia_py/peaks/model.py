"""The peaks of a run, sorted by m/z within each window."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from maxdia_py.peaks.directory import Directory
from maxdia_py.runs.model import Window

LEVELS = 96
LEVELS_PER_DOUBLING = 4
CROWDING_BIN = 1e-5
CROWDING_FROM_MZ = 50.0


class Peaks(NamedTuple):
    """Scans and peaks are numbered through the whole run, window after window.

    Peak p has the intensities point_offsets[p]:point_offsets[p + 1], one for each scan from
    first_scan[p] on, with 0 for a scan that missed it.
    """

    window_fields: np.ndarray  # float64 (window, field of `Window`)
    window_scans: np.ndarray  # int64 offsets into the scans
    window_peaks: np.ndarray  # int64 offsets into the peaks
    directory: Directory
    crowding: np.ndarray  # float32 (MS level - 1, bin of log m/z): centroids a scan and ppm
    scan_seconds: np.ndarray  # float64
    scan_index: np.ndarray  # int32, position in the file
    scan_floor: np.ndarray  # float32, the least intensity that the scan could record
    mz: np.ndarray  # float32, intensity-weighted mean
    mobility: np.ndarray  # float32, likewise; empty if the run has none
    first_scan: np.ndarray  # int32
    apex_scan: np.ndarray  # int32
    height: np.ndarray  # float32
    level: np.ndarray  # uint8, LEVELS_PER_DOUBLING * log2(summed intensity / scan floor)
    heavier_isotope: np.ndarray  # uint8; bit z - 1: the next isotope at charge z co-elutes
    lighter_isotope: np.ndarray  # uint8; bit z - 1: this is the next isotope of another peak
    point_offsets: np.ndarray  # int64
    intensity: np.ndarray  # float32

    @property
    def has_mobility(self) -> bool:
        return len(self.mobility) > 0

    @property
    def nbytes(self) -> int:
        return sum(part.nbytes for part in (*self, *self.directory) if isinstance(part, np.ndarray))

    @property
    def windows(self) -> list[Window]:
        return [Window(int(level), *rest) for level, *rest in self.window_fields.tolist()]

    def seconds_of(self, window: int) -> np.ndarray:
        return self.scan_seconds[self.window_scans[window] : self.window_scans[window + 1]]

    def peaks_of(self, window: int) -> slice:
        return slice(*self.window_peaks[window : window + 2].tolist())

    def window_of(self, scans: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.window_scans, scans, side="right") - 1
