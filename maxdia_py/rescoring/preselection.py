"""From the screening of a whole digest to the pairs that are worth a search, each with its prior.

Everything here belongs to the pair. Its evidence is that of its better side, and which side that
was serves only to fit one curve for all pairs. So an absent target is as well placed as its decoy.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import expit, logsumexp

from maxdia_py.library.hashes import scramble, sequence_hashes
from maxdia_py.library.model import Library
from maxdia_py.library.peptides import take_peptides
from maxdia_py.library.prediction.observability import learn_observability
from maxdia_py.library.ragged import starts_of_runs
from maxdia_py.parallel import chunks, thread_map

LEAST_KEPT = 60_000
KEPT_FOR_EACH_SEEN = 5
FEWEST_SEEN = 50
"""With fewer, nothing can be learnt about which precursors are likely."""
KEPT_WITHOUT_A_PRIOR = 500_000
RICHNESS = 2.0 ** np.arange(-5, 6)
"""How much likelier than the digest's on average a protein's peptides may be to show."""
SUREST = 0.99
"""No pair counts as surer, since a relative's ions can make any amount of evidence."""
_EVIDENCE_STEP = 0.25
_EM_STEPS = 30
_ENTRIES_AT_ONCE = 50_000


class Screened(NamedTuple):
    """One row an entry: the best position of its target or its decoy."""

    evidence: np.ndarray  # higher is better; -inf for none
    is_decoy: np.ndarray

    @staticmethod
    def none(entries: int) -> Screened:
        return Screened(np.full(entries, -np.inf, np.float32), np.zeros(entries, bool))

    def as_log_odds(self) -> Screened:
        """On a scale that runs share, however crowded each is."""
        log_odds = np.where(np.isfinite(self.evidence), log_odds_of_presence(self), -np.inf)
        return Screened(log_odds.astype(np.float16), self.is_decoy)

    def best_with(self, other: Screened) -> Screened:
        """A tie goes to the decoy, so that the order of the runs does not matter."""
        evidence = np.maximum(self.evidence, other.evidence)
        sides = [own.is_decoy & (own.evidence == evidence) for own in (self, other)]
        return Screened(evidence, sides[0] | sides[1])


class Preselection(NamedTuple):
    rows: np.ndarray  # rising
    prior: np.ndarray  # float32 a row: log odds of being seen, before its own sequence's evidence


def preselect(entries: Library, screened: Screened, threads: int) -> Preselection:
    """The entries need their retention times, and no spectra."""
    log_odds = log_odds_of_presence(screened)
    seen = SUREST * expit(log_odds)
    if seen[seen > 0.5].sum() < FEWEST_SEEN:
        rows = _highest(log_odds, KEPT_WITHOUT_A_PRIOR)
        return Preselection(np.flatnonzero(rows), np.zeros(rows.sum(), np.float32))
    starts = _first_rows_of_sequences(entries, threads)
    sizes, protein = np.diff(starts, append=len(entries)), entries.protein_set[starts]
    usual = seen.mean() / (1 - seen.mean())
    ratio = seen / (1 - seen) / usual

    def richness_given(odds: np.ndarray) -> np.ndarray:
        """A sequence's charges and forms are not independent, so they count once."""
        before, after = (np.add.reduceat(each, starts) for each in (odds, odds * ratio))
        return np.repeat(richness_from_others(protein, before, after, threads), sizes)

    protein_odds = usual * richness_given(np.full(len(entries), usual))
    odds = usual * learn_observability(entries, seen, protein_odds, threads)
    prior = np.log(odds * richness_given(odds))
    is_kept = _highest(prior + log_odds, max(round(KEPT_FOR_EACH_SEEN * seen.sum()), LEAST_KEPT))
    # A faint charge or form is found by the help of a clear one.
    is_kept |= np.repeat(np.maximum.reduceat(seen, starts) > 0.5, sizes)
    return Preselection(np.flatnonzero(is_kept), prior[is_kept].astype(np.float32))


def _highest(scores: np.ndarray, count: int) -> np.ndarray:
    """Ties are broken by a hash of the row, which favours no part of the alphabet."""
    if count >= len(scores):
        return np.ones(len(scores), bool)
    scores = np.maximum(scores, -1e3) + 1e-6 * (scramble(np.arange(len(scores))) / 2.0**64)
    return scores >= np.partition(scores, -count)[-count]


def log_odds_of_presence(screened: Screened) -> np.ndarray:
    """A straight line in the evidence, fitted to how often the decoy won.

    The decoy of an absent precursor wins half of the time, and that of a present one never.
    """
    from scipy.optimize import minimize

    is_placed = np.isfinite(screened.evidence)
    if not is_placed.any():
        return np.full(len(is_placed), -np.inf)
    own = np.maximum(screened.evidence.astype(float) - screened.evidence[is_placed].min(), -1)
    level = (own[is_placed] / _EVIDENCE_STEP).astype(np.int64)
    pairs, decoys = np.bincount(level), np.bincount(level, screened.is_decoy[is_placed])
    evidence = (0.5 + np.arange(len(pairs))) * _EVIDENCE_STEP

    def misfit(line: np.ndarray) -> float:
        share = 0.5 * (1 - SUREST * expit(line[0] * (evidence - line[1])))
        return float(-(decoys @ np.log(share) + (pairs - decoys) @ np.log1p(-share)))

    # The misfit is flat far from its least, so the search starts from the best of a grid.
    starts = [np.array([0.7, middle]) for middle in np.linspace(0, evidence[-1] + 10, 100)]
    bounds = [(0.2, 3.0), (0.0, None)]
    slope, middle = minimize(misfit, min(starts, key=misfit), bounds=bounds).x
    return slope * (own - middle)


def richness_from_others(
    protein: np.ndarray, before: np.ndarray, after: np.ndarray, threads: int
) -> np.ndarray:
    """For each sequence, the expected richness of its protein, from the protein's other sequences.

    At richness m, a sequence's odds of being there are m times `before` without its evidence and m
    times `after` with it. How common each richness is, is fitted to all proteins. If the sequences
    of a protein say nothing about one another, all therefore get about the same value.
    """
    protein = np.unique(protein, return_inverse=True)[1]

    def likelihood(richness: np.ndarray | float, rows: slice = slice(None)) -> np.ndarray:
        return (1 + richness * after[rows]) / (1 + richness * before[rows])

    logs = np.array(
        thread_map(lambda m: np.bincount(protein, np.log(likelihood(m))), RICHNESS, threads)
    )
    of_proteins = np.exp(logs - logsumexp(logs, axis=0))
    weights = np.full((len(RICHNESS), 1), 1 / len(RICHNESS))
    for _ in range(_EM_STEPS):
        posterior = weights * of_proteins
        posterior /= posterior.sum(axis=0)
        weights = (posterior.sum(axis=1, keepdims=True) + 1) / (logs.shape[1] + len(RICHNESS))

    def expected(rows: slice) -> np.ndarray:
        without_own = posterior[:, protein[rows]] / likelihood(RICHNESS[:, None], rows)
        return (RICHNESS[:, None] * without_own).sum(axis=0) / without_own.sum(axis=0)

    return np.concatenate(thread_map(expected, chunks(len(protein), _ENTRIES_AT_ONCE), threads))


def _first_rows_of_sequences(entries: Library, threads: int) -> np.ndarray:
    def hashes(rows: slice) -> np.ndarray:
        return sequence_hashes(take_peptides(entries.peptides, rows))

    parts = thread_map(hashes, chunks(len(entries), _ENTRIES_AT_ONCE), threads)
    return np.flatnonzero(starts_of_runs(np.concatenate(parts)))
