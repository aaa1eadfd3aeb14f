"""How far one signal's centroids wander from scan to scan, measured before any matching."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from maxdia_py.runs.model import WindowScans

SAMPLED_SCAN_PAIRS = 80
LEAST_PAIRS = 50
WEAK_SHARE = 0.6
BINS = 4096
USUAL_PPM = 6.0
LEAST_PPM = 1.5
USUAL_MOBILITY = 0.008
LEAST_MOBILITY = 0.003


class Scatter(NamedTuple):
    """Standard deviations of the difference between a weak signal's consecutive centroids."""

    ppm: float
    mobility: float


def measure_scatter(windows: Sequence[WindowScans]) -> Scatter:
    pairs = [(scans, scan) for scans in windows for scan in range(len(scans.seconds) - 1)]
    step = max(1, len(pairs) // SAMPLED_SCAN_PAIRS)
    differences = [_neighbour_differences(*pair) for pair in pairs[step // 2 :: step]]
    ppm, mobility = np.concatenate([np.zeros((2, 0)), *differences], axis=1)
    if len(ppm) < LEAST_PAIRS:
        return Scatter(USUAL_PPM, USUAL_MOBILITY)
    for reach in (50.0, 200.0, 800.0):
        spread = _core_spread(ppm, reach, USUAL_PPM)
        if spread < reach / 3:
            break
    drift = mobility[np.abs(ppm) < 2 * spread]
    mobility_spread = _core_spread(drift, 0.08, USUAL_MOBILITY) if drift.any() else 0.0
    return Scatter(max(spread, LEAST_PPM), max(mobility_spread, LEAST_MOBILITY))


def _neighbour_differences(scans: WindowScans, scan: int) -> np.ndarray:
    """ppm and mobility from each weaker centroid of a scan to the nearest one in the next."""
    start, middle, end = scans.offsets[scan : scan + 3]
    if middle == start or end - middle < 2:
        return np.zeros((2, 0))
    heights = scans.intensity[start:middle]
    rank = int(WEAK_SHARE * (len(heights) - 1))
    weak = start + np.flatnonzero(heights <= np.partition(heights, rank)[rank])
    mz, following = scans.mz[weak].astype(float), scans.mz[middle:end]
    above = np.searchsorted(following, mz).clip(1, len(following) - 1)
    nearest = middle + above - (mz - following[above - 1] < following[above] - mz)
    drift = scans.mobility[nearest] - scans.mobility[weak] if len(scans.mobility) else 0 * mz
    return np.stack([(scans.mz[nearest] / mz - 1) * 1e6, drift])


def _core_spread(differences: np.ndarray, reach: float, usual: float) -> float:
    """The width of a normal core on a flat background of unrelated neighbours."""
    near = np.abs(differences[np.abs(differences) < reach])
    if len(near) < LEAST_PAIRS:
        return usual
    bins = (near * (BINS / reach)).astype(int)
    counts = np.bincount(bins)
    squares = np.bincount(bins, near**2) / np.maximum(counts, 1)
    spread, share = reach / 8, 0.5
    for _ in range(25):
        core = share * np.exp(-squares / (2 * spread**2)) / (spread * np.sqrt(2 * np.pi))
        belongs = counts * core / (core + (1 - share) / (2 * reach) + 1e-12)
        share = float(belongs.sum() / len(near))
        spread = max(float(np.sqrt((belongs * squares).sum() / belongs.sum())), reach * 1e-4)
    return spread if share * len(near) >= LEAST_PAIRS else usual
