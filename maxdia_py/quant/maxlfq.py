"""MaxLFQ: a protein's profile over the samples, from the ratios of its signals (Fig. 12)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from maxdia_py.parallel import thread_map
from maxdia_py.quant.profile_kernels import fit_profile
from maxdia_py.settings.quantification import QuantSettings

ALL_PAIRS_UP_TO = 24
"""Up to this many samples, comparing all pairs costs too little for FastLFQ to be worth it."""


class Signals(NamedTuple):
    """One row a signal and one column a sample. Rows are sorted by protein, then precursor."""

    protein: np.ndarray  # int32
    precursor: np.ndarray  # int32
    intensity: np.ndarray  # float32, normalised; 0 if missing
    variance: np.ndarray  # float32, of the log intensity


class LfqRules(NamedTuple):
    min_ratio_count: int = 2  # precursors that two samples must share
    weighted: bool = False  # weigh signals and pairs by their precision
    stabilise: bool = False
    links: int | None = None  # FastLFQ: pairs that each sample starts; None compares all
    averaged: bool = False  # refine each weighted median to a robust mean


def fast_lfq_links(settings: QuantSettings) -> int | None:
    """A pair counts for both of its samples, so each needs to start only half the average."""
    links = max(settings.lfq_min_neighbours, math.ceil(settings.lfq_average_neighbours / 2))
    return links if settings.fast_lfq else None


def lfq_intensities(signals: Signals, proteins: int, rules: LfqRules, threads: int) -> np.ndarray:
    """Proteins by samples, 0 where missing. Each profile adds up to its signals' intensity."""
    offsets = np.searchsorted(signals.protein, np.arange(proteins + 1))

    def solve(protein: int) -> np.ndarray:
        rows = slice(offsets[protein], offsets[protein + 1])
        return _profile(
            signals.precursor[rows], signals.intensity[rows], signals.variance[rows], rules
        )

    profiles = thread_map(solve, range(proteins), threads)
    return np.array(profiles).reshape(proteins, signals.intensity.shape[1])


def _profile(
    precursor: np.ndarray, intensity: np.ndarray, variance: np.ndarray, rules: LfqRules
) -> np.ndarray:
    lfq = np.zeros(intensity.shape[1])
    if not len(precursor):
        return lfq
    first_rows = np.flatnonzero(np.diff(precursor, prepend=-1))
    counts = np.logical_or.reduceat(intensity > 0, first_rows).sum(axis=0)
    totals = intensity.sum(axis=0, dtype=np.float64)
    samples = np.lexsort((-totals, -counts))[: np.count_nonzero(counts >= rules.min_ratio_count)]
    if not len(samples):
        return lfq
    totals = totals[samples]
    with np.errstate(divide="ignore"):
        logs = np.log(intensity.T[samples], dtype=np.float64, order="C")
    links = rules.links if rules.links and len(samples) > ALL_PAIRS_UP_TO else len(samples)
    levels, component = fit_profile(
        logs,
        np.ascontiguousarray(variance.T[samples], dtype=np.float64),
        np.append(first_rows, len(precursor)),
        counts[samples],
        np.log(totals),
        rules.min_ratio_count,
        links,
        rules.weighted,
        rules.stabilise,
        rules.averaged,
    )
    # Sets of samples that no ratio joins have no known relation, so only one set gets values.
    joined = component == np.bincount(component).argmax()
    profile = np.exp(levels[joined])
    lfq[samples[joined]] = profile * (totals[joined].sum() / profile.sum())
    return lfq
