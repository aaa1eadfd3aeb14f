"""Fixed windows for a run whose isolation windows move from cycle to cycle.

Peaks are traced within a window, so a window needs the scans of consecutive cycles. Edges that
only waver are replaced by their middle. Where windows travel, m/z is cut into narrow strips, and a
scan belongs to every strip that it covers.
"""

from __future__ import annotations

from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from maxdia_py.runs.scan import Range

_SAME_WINDOW = 0.03  # of the width; deliberate offsets, as in staggering, are larger
_FEW_SCANS = 10
_FINEST, _COARSEST = 16, 3  # strips a window
_MOST_CENTROIDS = 200_000_000  # of all strips together, unless even the coarsest have more
_MOST_STRIPS = 2000


def fixed_windows(scans: Mapping[Range, int], centroids: int) -> dict[Range, list[Range]] | None:
    """For each window, given with its number of scans, the fixed ones that take its scans.

    None if the windows do not move.
    """
    stated = sorted(scans)
    windows, counts = np.array(stated), np.array([scans[window] for window in stated])
    if not _has_near_twins(windows) and not _are_fleeting(windows, counts):
        return None
    widths = windows[:, 1] - windows[:, 0]
    affordable = min(
        _MOST_CENTROIDS / max(centroids, 1), _MOST_STRIPS * np.median(widths) / np.ptp(windows)
    )
    reach = widths / np.clip(affordable, _COARSEST, _FINEST)
    (low, low_apart), (high, high_apart) = (_snap(edges, reach, counts) for edges in windows.T)
    steady, which = np.unique(np.column_stack([low, high]), axis=0, return_inverse=True)
    if low_apart and high_apart and not _are_fleeting(steady, np.bincount(which.ravel(), counts)):
        return {
            w: [edges]
            for w, edges in zip(stated, zip(low.tolist(), high.tolist(), strict=True), strict=True)
        }
    snapped = _snap(windows.ravel(), reach.repeat(2), counts.repeat(2))[0]
    bounds = np.unique(snapped)
    strips = list(pairwise(bounds.tolist()))
    covered = np.searchsorted(bounds, snapped).reshape(-1, 2).tolist()
    return {w: strips[first:last] or [w] for w, (first, last) in zip(stated, covered, strict=True)}


def _has_near_twins(windows: np.ndarray) -> bool:
    """`windows` are sorted."""
    apart = np.abs(np.diff(windows, axis=0)).max(axis=1, initial=0)
    return bool(np.any(apart < _SAME_WINDOW * (windows[1:, 1] - windows[1:, 0])))


def _are_fleeting(windows: np.ndarray, counts: np.ndarray) -> bool:
    """Whether a window has few scans, although each m/z is isolated many times."""
    usual = float(np.median(counts))
    times_isolated = counts @ (windows[:, 1] - windows[:, 0]) / np.ptp(windows)
    return usual < _FEW_SCANS and times_isolated > 5 * usual


def _snap(edges: np.ndarray, reach: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, bool]:
    """Each edge as the mean of a group no wider than `reach`, and whether the groups lie apart."""
    order = np.argsort(edges, kind="stable")
    ranked, snapped = edges[order], np.empty(len(edges))
    start, apart = 0, True
    while start < len(edges):
        width = reach[order[start]]
        end = int(np.searchsorted(ranked, ranked[start] + width, side="right"))
        group = order[start:end]
        snapped[group] = round(float(np.average(edges[group], weights=counts[group])), 3)
        apart &= end == len(edges) or bool(ranked[end] - ranked[end - 1] > width)
        start = end
    return snapped, apart
