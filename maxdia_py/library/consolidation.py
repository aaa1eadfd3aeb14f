"""One entry for each precursor and place of elution, from its best spectrum (MaxDIA Fig. 7a)."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from maxdia_py.library import ragged
from maxdia_py.library.entries import take_library
from maxdia_py.library.model import Library

RT_GAP_SHARE = 0.03
"""A gap of this share of the library's gradient separates two clusters."""
MOBILITY_GAP = 0.04
_LEAST_RT_GAP_SHARE = 0.02  # of the latest time, for libraries of only a few precursors


def consolidate(
    spectra: Library, score: np.ndarray, rows: np.ndarray, gap_share: float = RT_GAP_SHARE
) -> tuple[Library, np.ndarray]:
    """The entries that these rows give, and their scores.

    `spectra.precursor` must number the precursors in library order. An entry has the median
    time and mobility of its cluster and the fragments of the spectrum with the highest score.
    """
    rt, mobility = spectra.rt[rows], spectra.mobility[rows]
    cluster = _split(spectra.precursor[rows], rt, _rt_gap(rt, gap_share))
    cluster = _split(cluster, mobility, MOBILITY_GAP)
    best = rows[_best_of_clusters(spectra, score, rows, cluster)]
    rt, mobility = _medians(cluster, rt), _medians(cluster, mobility)
    order = np.lexsort((mobility, _sort_keys(spectra.precursor[best], rt)))
    library = take_library(spectra, best[order])
    return replace(library, rt=rt[order], mobility=mobility[order]), score[best[order]]


def _rt_gap(rt: np.ndarray, share: float) -> float:
    known = rt[np.isfinite(rt)]
    if len(known) == 0:
        return np.inf
    early, late = np.quantile(known, [0.01, 0.99])
    return float(max(share * (late - early), _LEAST_RT_GAP_SHARE * abs(late)))


def _split(group: np.ndarray, values: np.ndarray, gap: float) -> np.ndarray:
    """Cuts each group wherever its sorted values jump. Unknown values join the last part."""
    order = np.argsort(_sort_keys(group, values))
    starts = ragged.starts_of_runs(group[order])
    starts[1:] |= np.diff(values[order]) > gap
    parts = np.empty(len(group), np.int64)
    parts[order] = np.cumsum(starts) - 1
    return parts


def _sort_keys(group: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Integers in the order of group and value, with NaN last. They sort faster than pairs."""
    bits = np.where(np.isnan(values), np.inf, values).astype(np.float32).view(np.int32)
    return (group.astype(np.int64) << 32) + (bits ^ (bits >> 31 & 0x7FFFFFFF))


def _best_of_clusters(
    spectra: Library, score: np.ndarray, rows: np.ndarray, cluster: np.ndarray
) -> np.ndarray:
    """Ties go to the fuller spectrum, so that the order of the rows never decides."""
    fragments = spectra.fragments
    counts = np.diff(fragments.offsets)
    content = np.zeros(len(counts), np.uint32)
    if len(rows):
        bits = fragments.intensity.view(np.uint32) ^ (fragments.mz.view(np.uint32) >> 1)
        content[counts > 0] = np.add.reduceat(bits, fragments.offsets[:-1][counts > 0], dtype="u4")
    merit = np.nan_to_num(score[rows], nan=-np.inf)
    highest = np.full(cluster.max(initial=-1) + 1, -np.inf)
    np.maximum.at(highest, cluster, merit)
    tied = np.flatnonzero(merit == highest[cluster])
    order = tied[np.lexsort((content[rows[tied]], -counts[rows[tied]], cluster[tied]))]
    return order[ragged.starts_of_runs(cluster[order])]


def _medians(cluster: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Of each cluster's known values; NaN if it has none."""
    values = values[np.argsort(_sort_keys(cluster, values))]
    offsets = ragged.offsets_of(np.bincount(cluster))
    last = np.maximum(ragged.row_sums(offsets, np.isfinite(values)) - 1, 0)
    return (values[offsets[:-1] + last // 2] + values[offsets[:-1] + (last + 1) // 2]) / 2
