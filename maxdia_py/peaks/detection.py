"""From the centroids of a run to its peaks."""

from __future__ import annotations

from dataclasses import astuple, replace

import numpy as np

from maxdia_py.library.ragged import offsets_of
from maxdia_py.parallel import thread_map
from maxdia_py.peaks import tracing
from maxdia_py.peaks.directory import make_directory
from maxdia_py.peaks.floors import scan_floors
from maxdia_py.peaks.isotopes import mark_isotopes
from maxdia_py.peaks.model import (
    CROWDING_BIN,
    CROWDING_FROM_MZ,
    LEVELS,
    LEVELS_PER_DOUBLING,
    Peaks,
)
from maxdia_py.peaks.scatter import Scatter, measure_scatter
from maxdia_py.process_setup import release_freed_memory
from maxdia_py.quick_math import stable_order
from maxdia_py.runs.model import Run, WindowScans
from maxdia_py.runs.scan import NO_VALUES
from maxdia_py.settings.identification import PeakSettings

LINK_SPREADS = 2.8
ISOTOPE_SPREADS = 1.5
HIGHEST_CHARGE = {1: 6, 2: 2}
"""Of an isotope pattern, by MS level."""

Columns = dict[str, np.ndarray]


def detect_peaks(run: Run, settings: PeakSettings, threads: int) -> Peaks:
    return turn_into_peaks(list(run.windows), settings, threads)


def turn_into_peaks(windows: list[WindowScans], settings: PeakSettings, threads: int) -> Peaks:
    """The list gives up each window's centroids, so that a long run is not in memory twice."""
    scatter = {
        level: measure_scatter([scans for scans in windows if scans.window.ms_level == level])
        for level in (1, 2)
    }
    top_mz = max(float(scans.mz.max(initial=0)) for scans in windows)
    window_scans = offsets_of(np.array([len(scans.seconds) for scans in windows]))

    def peaks_of(number: int) -> Columns:
        scans = windows[number]
        windows[number] = replace(scans, mz=NO_VALUES, intensity=NO_VALUES, mobility=NO_VALUES)
        part = _window_peaks(scans, scatter[scans.window.ms_level], settings)
        part["first_scan"] += window_scans[number]
        part["apex_scan"] += window_scans[number]
        freed = scans.mz.nbytes
        del scans
        release_freed_memory(freed)
        return part

    parts = thread_map(peaks_of, range(len(windows)), threads)
    window_peaks = offsets_of(np.array([len(part["mz"]) for part in parts]))
    crowding = _crowding(windows, parts, top_mz)
    columns = {}
    for name in list(parts[0]):
        columns[name] = np.concatenate([part.pop(name) for part in parts])
        release_freed_memory(columns[name].nbytes)
    return Peaks(
        window_fields=np.array([astuple(scans.window) for scans in windows], float),
        window_scans=window_scans,
        window_peaks=window_peaks,
        directory=make_directory(columns["mz"], window_peaks),
        crowding=crowding,
        scan_seconds=np.concatenate([scans.seconds for scans in windows]),
        scan_index=np.concatenate([scans.scan_index for scans in windows]),
        point_offsets=offsets_of(columns.pop("span")),
        **columns,
    )


def _crowding(windows: list[WindowScans], parts: list[Columns], top_mz: float) -> np.ndarray:
    bins = int(np.log(max(top_mz / CROWDING_FROM_MZ, 1)) / CROWDING_BIN) + 3
    counts, scans = np.zeros((2, bins), np.float32), np.zeros((2, 1), np.float32)
    for window, part in zip(windows, parts, strict=True):
        row = window.window.ms_level - 1
        place = np.log(np.maximum(part["mz"] / CROWDING_FROM_MZ, 1)) / CROWDING_BIN
        np.add.at(counts[row], place.astype(np.int32), part["span"].astype(np.float32))
        scans[row] += len(window.seconds)
    counts[:, 1:-1] = (counts[:, :-2] + 2 * counts[:, 1:-1] + counts[:, 2:]) / 4
    return counts / (np.maximum(scans, 1) * np.float32(CROWDING_BIN * 1e6))


def _window_peaks(scans: WindowScans, scatter: Scatter, settings: PeakSettings) -> Columns:
    floor = scan_floors(scans)
    peak_of, sums, extents = _trace(scans, scatter)
    area = sums[:, tracing.AREA]
    mz = (sums[:, tracing.MZ] / area).astype(np.float32)
    order = stable_order(mz)
    if settings.min_peak_length > 1:
        order = order[extents[order, tracing.COUNT] >= settings.min_peak_length]
    mobility = scans.mobility
    if len(mobility):
        mobility = (sums[:, tracing.MOBILITY] / area).astype(np.float32)[order]
    first_scan, apex_scan = extents[:, tracing.FIRST][order], extents[:, tracing.APEX][order]
    level = LEVELS_PER_DOUBLING * np.log2(area.astype(np.float32)[order] / floor[apex_scan])
    peaks = {
        "scan_floor": floor,
        "mz": mz[order],
        "mobility": mobility,
        "first_scan": first_scan,
        "apex_scan": apex_scan,
        "height": extents[:, tracing.HEIGHT][order].view(np.float32),
        "level": level.clip(0, LEVELS - 1).astype(np.uint8),
        "span": extents[:, tracing.LAST][order] - first_scan + 1,
    }
    del sums, extents, area
    point_offsets, peak_of_trace = offsets_of(peaks["span"]), np.full(len(mz), -1, np.int32)
    peak_of_trace[order] = np.arange(len(order), dtype=np.int32)
    origins, profiles = point_offsets[:-1] - first_scan, np.zeros(point_offsets[-1], np.float32)
    tracing.lay_out_profiles(
        scans.offsets, scans.intensity, peak_of_trace, origins, profiles, peak_of
    )
    peaks["intensity"] = profiles
    return peaks | _isotope_marks(scans, peak_of, peaks, point_offsets, scatter, settings)


def _trace(scans: WindowScans, scatter: Scatter) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each centroid's trace, and the sums and the extents of the traces."""
    following = np.full(len(scans.mz), -1, np.int32)
    is_continuation = np.zeros(len(scans.mz), bool)
    tracing.link_centroids(
        scans.offsets,
        scans.mz,
        scans.mobility,
        LINK_SPREADS * scatter.ppm,
        LINK_SPREADS * scatter.mobility,
        following,
        is_continuation,
    )
    tracing.cut_at_valleys(scans.intensity, following, is_continuation)
    traces = len(following) - np.count_nonzero(is_continuation)
    trace_of = np.zeros(len(following) + 1, np.int32)
    sums, extents = np.zeros((traces + 1, 3)), np.zeros((traces + 1, 5), np.int32)
    centroids = scans.mz, scans.intensity, scans.mobility
    tracing.sum_traces(
        scans.offsets, following, is_continuation, *centroids, trace_of, sums, extents
    )
    return trace_of[:-1], sums[:-1], extents[:-1]


def _isotope_marks(
    scans: WindowScans,
    peak_of: np.ndarray,
    peaks: Columns,
    point_offsets: np.ndarray,
    scatter: Scatter,
    settings: PeakSettings,
) -> Columns:
    level = scans.window.ms_level
    ppm = settings.precursor_isotope_ppm if level == 1 else settings.fragment_isotope_ppm
    limits = (
        ppm + ISOTOPE_SPREADS * scatter.ppm,
        LINK_SPREADS * scatter.mobility,
        float(settings.isotope_correlation),
    )
    heavier, lighter = np.zeros((2, len(peaks["mz"])), np.uint8)
    for charge in range(1, HIGHEST_CHARGE[level] + 1):
        mark_isotopes(
            scans.offsets,
            scans.mz,
            peak_of,
            peaks["mz"],
            peaks["mobility"],
            peaks["height"],
            peaks["first_scan"],
            peaks["apex_scan"],
            point_offsets,
            peaks["intensity"],
            charge,
            limits,
            scans.offsets.copy(),
            heavier,
            lighter,
        )
    return {"heavier_isotope": heavier, "lighter_isotope": lighter}
