"""From the centroids of a run to its peaks."""

from __future__ import annotations

from dataclasses import astuple

import numpy as np

from maxdia_py.parallel import thread_map
from maxdia_py.peaks import tracing
from maxdia_py.peaks.floors import scan_floors
from maxdia_py.peaks.isotopes import mark_isotopes
from maxdia_py.peaks.model import (
    BUCKETS_PER_MZ,
    CROWDING_BIN,
    CROWDING_FROM_MZ,
    LEVELS,
    LEVELS_PER_DOUBLING,
    Peaks,
)
from maxdia_py.peaks.scatter import Scatter, measure_scatter
from maxdia_py.runs.model import Run, WindowScans
from maxdia_py.settings.identification import PeakSettings

LINK_SPREADS = 2.8
ISOTOPE_SPREADS = 1.5
HIGHEST_CHARGE = {1: 6, 2: 2}
"""Of an isotope pattern, by MS level."""

Columns = dict[str, np.ndarray]


def detect_peaks(run: Run, settings: PeakSettings, threads: int) -> Peaks:
    scatter = {
        level: measure_scatter([scans for scans in run.windows if scans.window.ms_level == level])
        for level in (1, 2)
    }
    top_mz = max(float(scans.mz.max(initial=0)) for scans in run.windows)
    bucket_edges = (np.arange(int(top_mz * BUCKETS_PER_MZ) + 3) / BUCKETS_PER_MZ).astype(np.float32)
    parts = thread_map(
        lambda scans: _window_peaks(scans, scatter[scans.window.ms_level], settings),
        run.windows,
        threads,
    )
    window_scans = _offsets([len(scans.seconds) for scans in run.windows])
    window_peaks = _offsets([len(part["mz"]) for part in parts])
    buckets = np.empty((len(parts), len(bucket_edges)), np.int32)
    for window, part in enumerate(parts):
        buckets[window] = window_peaks[window] + np.searchsorted(part["mz"], bucket_edges)
        part["first_scan"] += window_scans[window]
        part["apex_scan"] += window_scans[window]
    crowding = _crowding(run, parts, top_mz)
    columns = {name: np.concatenate([part.pop(name) for part in parts]) for name in list(parts[0])}
    return Peaks(
        window_fields=np.array([astuple(scans.window) for scans in run.windows], float),
        window_scans=window_scans,
        buckets=buckets,
        crowding=crowding,
        scan_seconds=np.concatenate([scans.seconds for scans in run.windows]),
        scan_index=np.concatenate([scans.scan_index for scans in run.windows]),
        point_offsets=_offsets(columns.pop("span")),
        **columns,
    )


def _offsets(lengths: np.ndarray | list[int]) -> np.ndarray:
    offsets = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=offsets[1:])
    return offsets


def _crowding(run: Run, parts: list[Columns], top_mz: float) -> np.ndarray:
    bins = int(np.log(max(top_mz / CROWDING_FROM_MZ, 1)) / CROWDING_BIN) + 3
    counts, scans = np.zeros((2, bins), np.float32), np.zeros((2, 1), np.float32)
    for window, part in zip(run.windows, parts, strict=True):
        row = window.window.ms_level - 1
        place = np.log(np.maximum(part["mz"] / CROWDING_FROM_MZ, 1)) / CROWDING_BIN
        np.add.at(counts[row], place.astype(np.int32), part["span"].astype(np.float32))
        scans[row] += len(window.seconds)
    counts[:, 1:-1] = (counts[:, :-2] + 2 * counts[:, 1:-1] + counts[:, 2:]) / 4
    return counts / (np.maximum(scans, 1) * np.float32(CROWDING_BIN * 1e6))


def _window_peaks(scans: WindowScans, scatter: Scatter, settings: PeakSettings) -> Columns:
    scan = np.repeat(np.arange(len(scans.seconds), dtype=np.int32), np.diff(scans.offsets))
    following, starts = _trace(scans, scatter)
    means, extents = np.empty((3, len(starts)), np.float32), np.empty((3, len(starts)), np.int32)
    tracing.summarise_traces(
        starts, following, scan, scans.mz, scans.intensity, scans.mobility, means, extents
    )
    order = _order_by_mz(means[0])
    if settings.min_peak_length > 1:
        order = order[extents[2, order] >= settings.min_peak_length]
    starts, apex, span = starts[order], extents[0, order], extents[1, order]
    point_offsets = _offsets(span)
    profiles, peak_of = np.zeros(point_offsets[-1], np.float32), np.full(len(scan), -1, np.int32)
    tracing.lay_out_profiles(
        starts, following, scan, scans.intensity, point_offsets, profiles, peak_of
    )
    floor, apex_scan = scan_floors(scans), scan[apex]
    level = LEVELS_PER_DOUBLING * np.log2(means[2, order] / floor[apex_scan])
    peaks = {
        "scan_floor": floor,
        "mz": means[0, order],
        "mobility": means[1, order] if len(scans.mobility) else scans.mobility,
        "first_scan": scan[starts],
        "apex_scan": apex_scan,
        "height": scans.intensity[apex],
        "level": level.clip(0, LEVELS - 1).astype(np.uint8),
        "span": span,
        "intensity": profiles,
    }
    apex_of = np.full(len(scan), -1, np.int32)
    apex_of[apex] = np.arange(len(apex), dtype=np.int32)
    return peaks | _isotope_marks(scans, apex_of, peak_of, peaks, point_offsets, scatter, settings)


def _trace(scans: WindowScans, scatter: Scatter) -> tuple[np.ndarray, np.ndarray]:
    """The next centroid of each centroid's peak, and the first centroid of each peak."""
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
    return following, np.flatnonzero(~is_continuation)


def _order_by_mz(mz: np.ndarray) -> np.ndarray:
    """A stable argsort. Positive floats order as their bits do, and plain keys sort fastest."""
    keys = mz.view(np.int32).astype(np.int64) << 32 | np.arange(len(mz))
    keys.sort()
    return keys & 0xFFFFFFFF


def _isotope_marks(
    scans: WindowScans,
    apex_of: np.ndarray,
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
            apex_of,
            peak_of,
            peaks["mz"],
            peaks["mobility"],
            peaks["height"],
            peaks["first_scan"],
            point_offsets,
            peaks["intensity"],
            charge,
            limits,
            heavier,
            lighter,
        )
    return {"heavier_isotope": heavier, "lighter_isotope": lighter}
