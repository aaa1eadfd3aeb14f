"""Chromatograms of a few precursors, without unpacking all peaks of their run."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from maxdia_py.matching.chromatograms import Chromatograms, Positions, Tracer
from maxdia_py.matching.lanes import MS_LEVEL, MZ_HIGH, MZ_LOW
from maxdia_py.peaks.model import Peaks
from maxdia_py.storage.file_format import read_rows
from maxdia_py.storage.peaks import BUCKETS_PER_MZ, peaks_from

_OF_EACH_PEAK = ("mz", "mobility", "first_scan", "level", "heavier_isotope", "lighter_isotope")
_OF_THE_RUN = (
    "window_fields",
    "window_scans",
    "crowding",
    "scan_seconds",
    "scan_index",
    "scan_floor",
)


@dataclass(frozen=True)
class PartialTracer(Tracer):
    """Its `peaks` need only hold the scans. Each trace reads the peaks that it can meet."""

    stored: Mapping[str, np.ndarray]

    def trace(
        self, at: Positions, ms_level: int, ion_mz: np.ndarray, half_width: float
    ) -> Chromatograms:
        fields, masses, row = self.peaks.window_fields, self.limits.masses, ms_level - 1
        holds = (fields[:, [MZ_LOW]] <= at.mz) & (at.mz <= fields[:, [MZ_HIGH]])
        windows = np.flatnonzero(holds.any(axis=1) & (fields[:, MS_LEVEL] == ms_level))
        reach = 1e-6 * (masses.reach[row] + np.abs(masses.mz_shift[row]).max())
        highest = ion_mz.max(initial=0)
        low, high = ion_mz.min(initial=highest) * (1 - reach), highest * (1 + reach)
        near = Tracer(_peaks_within(self.stored, windows, low, high), self.limits)
        vars(near)["lanes"] = self.lanes  # they follow from the scans, and are slow to find
        return near.trace(at, ms_level, ion_mz, half_width)


def _peaks_within(
    stored: Mapping[str, np.ndarray], windows: np.ndarray, low: float, high: float
) -> Peaks:
    """The run as if it had no other peaks than those of these windows between two m/z."""
    buckets = np.zeros((len(stored["buckets"]), 1), np.int32)
    edges = np.array([low * BUCKETS_PER_MZ - 1, high * BUCKETS_PER_MZ + 2], int)
    parts = {name: [read_rows(stored, name, slice(0, 0))] for name in (*_OF_EACH_PEAK, "intensity")}
    offsets = np.zeros(1, np.int64)
    for window in windows:
        own = stored["buckets"][window]
        start, stop = own[edges.clip(0, len(own) - 1)].tolist()
        buckets[window + 1 :] += stop - start
        for name in _OF_EACH_PEAK:
            parts[name].append(read_rows(stored, name, slice(start, stop)))
        points = read_rows(stored, "point_offsets", slice(start, stop + 1))
        parts["intensity"].append(read_rows(stored, "intensity", slice(points[0], points[-1])))
        offsets = np.append(offsets, points[1:] - points[0] + offsets[-1])
    return peaks_from(
        {name: stored[name] for name in _OF_THE_RUN}
        | {name: np.concatenate(rows) for name, rows in parts.items()}
        | {"buckets": buckets, "point_offsets": offsets}
    )
