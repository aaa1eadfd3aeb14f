"""Exclusive use of peaks: each goes to the best match that uses it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from maxdia_py.matching.matches import Matches
from maxdia_py.matching.queries import Queries
from maxdia_py.quick_math import stable_order

LEAST_CONTESTED_PEAKS = 2


class Usage(NamedTuple):
    """The peaks that the best position of each entry stands on, one row a use."""

    match: np.ndarray  # int32
    peak: np.ndarray  # int32


class Claims(NamedTuple):
    """For each peak, the best match that uses it. Both are empty when peaks may be shared."""

    form: np.ndarray  # int32
    evidence: np.ndarray  # float32; 0 if the peak is free


NO_CLAIMS = Claims(np.zeros(0, np.int32), np.zeros(0, np.float32))


def claim_peaks(matches: Matches, usage: Usage, queries: Queries, peaks: int) -> Claims:
    owner = _owners(matches, usage, peaks)
    claims = Claims(np.full(peaks, -1, np.int32), np.zeros(peaks, np.float32))
    claims.form[usage.peak] = queries.form[matches.entry[owner]]
    claims.evidence[usage.peak] = matches.evidence[owner]
    return claims


def contested_pairs(matches: Matches, usage: Usage, queries: Queries, peaks: int) -> np.ndarray:
    """(2, pair): matches of different peptides that stand on several of the same peaks."""
    owner, form = _owners(matches, usage, peaks), queries.form[matches.entry]
    is_contested = form[owner] != form[usage.match]
    keys = owner[is_contested].astype(np.int64) << 32 | usage.match[is_contested]
    keys, counts = np.unique(keys, return_counts=True)
    keys = keys[counts >= LEAST_CONTESTED_PEAKS]
    return np.stack([keys >> 32, keys & 0xFFFFFFFF])


def _owners(matches: Matches, usage: Usage, peaks: int) -> np.ndarray:
    """For each use, the match with the most evidence among those that use its peak."""
    order = stable_order(matches.evidence)
    rank = np.empty(len(order), np.int32)
    rank[order] = np.arange(len(order))
    best = np.zeros(peaks, np.int32)
    np.maximum.at(best, usage.peak, rank[usage.match])
    return order[best[usage.peak]]
