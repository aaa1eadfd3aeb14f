"""Which runs can be put on one scale, and the steps that do it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from maxdia_py.parallel import thread_map
from maxdia_py.quant.disk_matrix import Matrix, copy_of, nonzero_counts, zeros_beside
from maxdia_py.quant.fractions import Gap, Layout, gaps_by_sample, missing_share
from maxdia_py.quant.normalisation.drift import NO_DRIFT, Drift, fit_drifts
from maxdia_py.quant.normalisation.factors import (
    Comparison,
    bits_of,
    count_bits,
    fit_factors,
    sample_pairs,
    seen_by_samples,
    towards_median,
    towards_mode,
)

LEAST_SHARED, LEAST_SHARED_NAMED = 20, 3  # precursors, for two samples to be compared
BEYOND_CHANCE = 5.0  # and they share this many times what their false matches could
BLANK_DEPTH, BLANK_FACTOR = 0.5, 64.0  # a run this empty that needs such a factor holds carry-over
NEARLY_WHOLE = 0.05  # the most of a precursor that may lie in a lost fraction
ALIKE = 1.5  # a ratio within this factor counts as unchanged


class Measured(NamedTuple):
    """The matches that pass in their own run."""

    intensity: Matrix  # float32 (run, precursor), 0 if missing
    protein: np.ndarray  # int a precursor, from 0
    seconds: Matrix | None = None  # like `intensity`; None for one factor a run
    named: np.ndarray | None = None  # bool a precursor: it is of the proteins to normalise on
    false_share: float = 0.01


class Normalisation(NamedTuple):
    factors: np.ndarray  # a run; their geometric mean is 1 in each part
    drifts: Sequence[Drift]  # a run, on top of its factor
    part: np.ndarray  # a run: the same for runs on one scale; -1 if it keeps its own
    blank: np.ndarray  # bool a run: it keeps its scale since it holds no more than carry-over
    pairs: np.ndarray  # of the samples that were compared
    unchanged: np.ndarray  # beside `pairs`: the share of their proteins that ends up alike

    @classmethod
    def identity(cls, runs: int) -> Normalisation:
        nobody, pairs = np.zeros(runs, bool), np.zeros((0, 2), int)
        return cls(np.ones(runs), [NO_DRIFT] * runs, np.full(runs, -1), nobody, pairs, np.zeros(0))

    def at(self, run: int, seconds: np.ndarray) -> np.ndarray:
        """The run's factors for matches at these times."""
        return np.float32(self.factors[run]) * self.drifts[run].at(seconds)


def normalise(
    measured: Measured,
    layout: Layout,
    links: int | None,
    gaps: Sequence[Gap] = (),
    threads: int = 1,
) -> Normalisation:
    """`links` is as in LfqRules."""
    runs, whole = len(layout.sample), _outside_gaps(measured.intensity, layout, gaps)
    result = Normalisation.identity(runs)
    depth = layout.relative_depth(nonzero_counts(measured.intensity))
    # Precursors of one protein are not independent, and a large bait must not outvote the rest.
    votes = np.bincount(measured.protein)[measured.protein].astype(np.float32) ** -0.5
    compared = Comparison(copy_of(whole), layout.sample, votes, result.pairs)
    while True:
        compared = _linked(compared, links, min(BEYOND_CHANCE * measured.false_share, 0.5))
        is_linked = nonzero_counts(compared.intensity) > 0
        steps = [towards_median] * 6 + [towards_mode] * 3
        log_factors = fit_factors(compared, np.zeros(runs), steps, threads)
        blank = is_linked & (depth < BLANK_DEPTH)
        if (is_linked & ~blank).any():
            blank &= log_factors - np.median(log_factors[is_linked & ~blank]) > np.log(BLANK_FACTOR)
        if not blank.any():
            break
        result.blank[blank], compared.intensity[blank] = True, 0
    if measured.seconds is not None and len(compared.pairs):
        drifts = fit_drifts(compared, log_factors, measured.seconds, measured.protein, threads)
        for run, drift in enumerate(drifts):
            compared.intensity[run] *= drift.at(measured.seconds[run])
        log_factors = fit_factors(compared, log_factors, [towards_mode] * 2, threads)
        result = result._replace(drifts=drifts)
    part = np.where(is_linked, compared.parts(), -1)
    log_factors = _centred(log_factors, part)
    if measured.named is not None:
        named = zeros_beside(whole, (runs, int(measured.named.sum())))
        for run in range(runs):
            named[run] = (compared.intensity if is_linked[run] else whole)[run][measured.named]
        compared = Comparison(named, layout.sample, votes[measured.named], result.pairs)
        compared, log_factors, part = _on_named(compared, log_factors, links, threads)
    return result._replace(
        factors=np.exp(log_factors),
        part=part,
        blank=result.blank & (part < 0),
        pairs=compared.pairs,
        unchanged=_unchanged_shares(compared, log_factors, threads),
    )


def _outside_gaps(intensity: Matrix, layout: Layout, gaps: Sequence[Gap]) -> Matrix:
    """Without the precursors of which a sample has lost a part."""
    whole = copy_of(intensity) if gaps else intensity
    for sample, own in gaps_by_sample(gaps).items():
        missing = missing_share(own, lambda runs: intensity[runs].T)
        whole[layout.sample == sample] *= missing <= NEARLY_WHOLE
    return whole


def _linked(compared: Comparison, links: int | None, least_share: float) -> Comparison:
    """With its pairs, and emptied of the runs that share too little with other samples."""
    intensity, sample = compared.intensity, compared.sample
    while True:
        pairs = sample_pairs(intensity, sample, links, LEAST_SHARED, least_share)
        seen = seen_by_samples(intensity, sample)
        elsewhere = np.zeros_like(seen)
        for a, b in pairs:
            elsewhere[a] |= seen[b]
            elsewhere[b] |= seen[a]
        own = np.array([bits_of(row) for row in intensity])
        alone = (count_bits(own & elsewhere[sample]) < LEAST_SHARED) & own.any(axis=1)
        if not alone.any():
            return compared._replace(pairs=pairs)
        intensity[alone] = 0


def _on_named(
    named: Comparison, log_factors: np.ndarray, links: int | None, threads: int
) -> tuple[Comparison, np.ndarray, np.ndarray]:
    """Move whole samples until the named proteins agree. Returns the log factors and the parts.

    A few proteins cannot tell how a sample's fractions relate, so that stays as all proteins say.
    """
    totals = named.totals(log_factors)
    samples = np.arange(len(totals))
    pairs = sample_pairs(totals, samples, links, LEAST_SHARED_NAMED, 0.0)
    summed = Comparison(totals, samples, named.votes, pairs)
    shifts = fit_factors(summed, np.zeros(len(samples)), [towards_median] * 12, threads)
    part = np.where(np.isin(samples, pairs), summed.parts(), -1)[named.sample]
    return named._replace(pairs=pairs), _centred(log_factors + shifts[named.sample], part), part


def _centred(log_factors: np.ndarray, part: np.ndarray) -> np.ndarray:
    means = np.bincount(part + 1, log_factors) / np.bincount(part + 1).clip(1)
    return np.where(part < 0, 0.0, log_factors - means[part + 1])


def _unchanged_shares(compared: Comparison, log_factors: np.ndarray, threads: int) -> np.ndarray:
    def share(pair: np.ndarray) -> float:
        a, b = (compared.total(sample, log_factors) for sample in pair)
        alike = (a < ALIKE * b) & (b < ALIKE * a)
        return compared.votes[alike].sum() / compared.votes[(a > 0) & (b > 0)].sum()

    return np.array(thread_map(share, compared.pairs, threads))
