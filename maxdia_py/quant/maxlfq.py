"""MaxLFQ: a protein's profile over the samples, from the ratios of its signals (Fig. 12)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from maxdia_py.library.ragged import starts_of_runs
from maxdia_py.quant.profile_kernels import fit_profiles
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


def lfq_intensities(signals: Signals, proteins: int, rules: LfqRules) -> np.ndarray:
    """Proteins by samples, 0 where missing. Each profile adds up to its signals' intensity."""
    intensity = signals.intensity
    lfq = np.zeros((proteins, intensity.shape[1]))
    if not len(intensity):
        return lfq
    # The first signal of each precursor, and the first precursor of each protein.
    precursors = np.flatnonzero(starts_of_runs(signals.protein, signals.precursor))
    firsts = np.flatnonzero(starts_of_runs(signals.protein[precursors]))
    seen = np.logical_or.reduceat(intensity > 0, precursors)
    counts = np.add.reduceat(seen, firsts, dtype=np.int64)
    totals = np.add.reduceat(intensity, precursors[firsts], dtype=np.float64)
    with np.errstate(divide="ignore"):
        logs = np.log(intensity, dtype=np.float64, order="C")
    lfq[signals.protein[precursors[firsts]]] = fit_profiles(
        logs,
        np.ascontiguousarray(signals.variance, dtype=np.float64),
        np.append(precursors, len(intensity)),
        np.append(firsts, len(precursors)),
        np.ascontiguousarray(np.lexsort((-totals, -counts))),
        np.ascontiguousarray(counts),
        np.ascontiguousarray(totals),
        rules.min_ratio_count,
        rules.links or intensity.shape[1],
        ALL_PAIRS_UP_TO,
        rules.weighted,
        rules.stabilise,
        rules.averaged,
    )
    return lfq
