"""BoxCar: merging the full scan and the box scans of each cycle into one MS1 spectrum.

A box scan fills the trap separately for several narrow m/z ranges, so it sees much fainter ions
than the full scan, but its quadrupole passes only a share of them, least at the edges of a box.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from maxdia_py.runs.model import WindowScans
from maxdia_py.runs.scan import Range, Signal
from maxdia_py.runs.series import Series

_SAME_ION = 10e-6
_PAIRS_A_KNOT = 100
_FEWEST_PAIRS = 10
_NARROWEST_KNOT = 0.25  # m/z
_CLEAR_OF_FLOOR = 3.0  # fainter peaks are recorded only when noise lifts them, which biases ratios
_LEAST_TRANSMISSION = 0.1  # of the box's usual one; peaks further out on its flank are left out
_SCAN_SCATTER = 0.02  # variance of a strong peak, over that of a peak at the detection floor

Boxes = Mapping[tuple[Range, ...], WindowScans]  # the scans of each set of boxes


class _Corrected(NamedTuple):
    scans: WindowScans
    boxes: np.ndarray  # the box of each peak
    transmission: np.ndarray  # of each peak; 0 leaves it out


def merge_cycles(full: WindowScans | None, boxes: Boxes) -> Series:
    """One spectrum a cycle, on the intensity scale of the full scan if there is one."""
    parts = [_correct(scans, ranges, full) for ranges, scans in sorted(boxes.items())]
    if full is not None:
        parts.insert(0, _Corrected(full, np.zeros(len(full.mz), np.int64), np.ones(len(full.mz))))
    merged = Series()
    for cycle in _cycles([part.scans for part in parts]):
        members = [(parts[part], scan) for part, scan in cycle]
        merged.add(
            float(np.mean([part.scans.seconds[scan] for part, scan in members])),
            int(members[0][0].scans.scan_index[members[0][1]]),
            _merge([_peaks_of(part, scan) for part, scan in members]),
        )
    return merged


def _cycles(parts: list[WindowScans]) -> list[list[tuple[int, int]]]:
    """A cycle ends when a kind of scan comes again, or the kind that opens the run does."""
    timeline = sorted(
        (seconds, part, scan)
        for part, scans in enumerate(parts)
        for scan, seconds in enumerate(scans.seconds.tolist())
    )
    # The longest pause, which holds the MS2 scans, comes before the kind that opens a cycle.
    kinds = np.array([part for _, part, _ in timeline])
    pauses = np.diff([seconds for seconds, _, _ in timeline], prepend=timeline[0][0])
    opener = max(range(len(parts)), key=lambda part: np.median(pauses[kinds == part]))
    cycles: list[dict[int, int]] = []
    for _, part, scan in timeline:
        if not cycles or part == opener or part in cycles[-1]:
            cycles.append({})
        cycles[-1][part] = scan
    return [sorted(cycle.items()) for cycle in cycles]


def _correct(scans: WindowScans, ranges: tuple[Range, ...], full: WindowScans | None) -> _Corrected:
    between = [(ranges[i][1] + ranges[i + 1][0]) / 2 for i in range(len(ranges) - 1)]
    boxes = np.searchsorted(between, scans.mz)
    transmission = np.ones(len(scans.mz))
    if full is not None:
        rows, log_ratio = _ratios_to_full(scans, full)
        overall = float(np.median(log_ratio)) if len(rows) >= _FEWEST_PAIRS else 0.0
        for box in range(len(ranges)):
            paired, inside = boxes[rows] == box, boxes == box
            if paired.sum() < _FEWEST_PAIRS:
                transmission[inside] = np.exp(overall)
                continue
            knots, levels = _curve(scans.mz[rows[paired]], log_ratio[paired])
            passed = np.exp(np.interp(scans.mz[inside], knots, levels))
            usual = np.exp(np.median(levels))
            transmission[inside] = np.where(passed >= _LEAST_TRANSMISSION * usual, passed, 0.0)
    return _Corrected(scans, boxes, transmission)


def _ratios_to_full(scans: WindowScans, full: WindowScans) -> tuple[np.ndarray, np.ndarray]:
    """The peaks that the nearest full scan also shows clearly, and their log ratios to it."""
    nearest = np.searchsorted((full.seconds[1:] + full.seconds[:-1]) / 2, scans.seconds)
    rows, ratios = [np.empty(0, np.int64)], [np.empty(0)]
    for scan, other in enumerate(nearest):
        own = np.arange(scans.offsets[scan], scans.offsets[scan + 1])
        span = slice(full.offsets[other], full.offsets[other + 1])
        mz, intensity = full.mz[span], full.intensity[span]
        if len(mz) == 0:
            continue
        match = np.searchsorted((mz[1:] + mz[:-1]) / 2, scans.mz[own])
        clear = np.abs(mz[match] / scans.mz[own] - 1) < _SAME_ION
        clear &= intensity[match] > _CLEAR_OF_FLOOR * intensity.min()
        rows.append(own[clear])
        ratios.append(np.log(scans.intensity[own[clear]] / intensity[match[clear]]))
    return np.concatenate(rows), np.concatenate(ratios)


def _curve(mz: np.ndarray, log_ratio: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Running medians, as finely spaced as the number of pairs allows."""
    order = np.argsort(mz, kind="stable")
    knots = min(len(mz) // _PAIRS_A_KNOT, int(np.ptp(mz) / _NARROWEST_KNOT))
    groups = np.array_split(order, max(knots, 1))
    return (
        np.array([np.median(mz[group]) for group in groups]),
        np.array([np.median(log_ratio[group]) for group in groups]),
    )


def _peaks_of(part: _Corrected, scan: int) -> np.ndarray:
    """Rows of m/z, corrected intensity and the detection floor on the same scale."""
    span = slice(part.scans.offsets[scan], part.scans.offsets[scan + 1])
    intensity, boxes = part.scans.intensity[span].astype(np.float64), part.boxes[span]
    faintest = np.full(boxes.max(initial=0) + 1, np.inf)
    np.minimum.at(faintest, boxes, intensity)
    kept = part.transmission[span] > 0
    peaks = np.stack([part.scans.mz[span], intensity, faintest[boxes]])[:, kept]
    peaks[1:] /= part.transmission[span][kept]
    return peaks


def _merge(peaks: list[np.ndarray]) -> Signal:
    """Each ion's measurements are averaged, weighted by how far they stand above their floors."""
    joined = np.concatenate(peaks, axis=1)
    mz, intensity, floor = joined[:, np.argsort(joined[0], kind="stable")]
    ion = np.cumsum(np.diff(mz, prepend=0) > _SAME_ION * mz) - 1
    level = (np.bincount(ion, intensity) / np.bincount(ion))[ion]
    weight = 1 / (floor / level + _SCAN_SCATTER)
    total = np.bincount(ion, weight)
    return Signal(
        (np.bincount(ion, weight * mz) / total).astype(np.float32),
        (np.bincount(ion, weight * intensity) / total).astype(np.float32),
    )
