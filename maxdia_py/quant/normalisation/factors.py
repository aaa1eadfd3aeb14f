"""Delayed normalisation: factors for the runs, chosen after their fractions are summed.

The factors minimise the squared log ratios between samples. Precursors far from the densest part
of a pair's ratios have no weight, so proteins that really change do not pull on the factors.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from maxdia_py.parallel import thread_map
from maxdia_py.quant.disk_matrix import Matrix, zeros_beside
from maxdia_py.quant.maxlfq import ALL_PAIRS_UP_TO

ANCHOR = 0.01  # each run is held to its starting factor as firmly as by this many votes a pair
MODE_SHARES = (1 / 3, 1 / 6, 1 / 12)  # of a pair's votes, in the intervals that are tried
LUCK = 3.0  # the densest of many intervals of n votes is too dense by about this over root n
STAYING = 0.15  # of two modes about as dense, the one at the present factors is kept
REACH = 2.0  # of the weights, in widths of the densest interval
GRID_STEP, GRID_LIMIT = 0.01, 12.0  # of the histogram of log ratios
LARGEST_STEP = 3.0

Weigher = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""From a pair's log ratios and their votes to their weights in the next step."""


class Comparison(NamedTuple):
    """What a set of factors is fitted to."""

    intensity: Matrix  # float32 (run, precursor), 0 if missing
    sample: np.ndarray  # a run
    votes: np.ndarray  # a precursor: its say
    pairs: np.ndarray  # of samples, one a row

    def runs_of(self, sample: int) -> np.ndarray:
        return np.flatnonzero(self.sample == sample)

    def total(self, sample: int, log_factors: np.ndarray) -> np.ndarray:
        """Of each precursor, over the runs of one sample."""
        runs = self.runs_of(sample)
        return summed(self.intensity[runs], log_factors[runs])

    def totals(self, log_factors: np.ndarray) -> Matrix:
        """(sample, precursor)."""
        totals = zeros_beside(self.intensity, (self.sample.max() + 1, self.intensity.shape[1]))
        for sample in range(len(totals)):
            totals[sample] = self.total(sample, log_factors)
        return totals

    def parts(self) -> np.ndarray:
        """A number for each run, the same for all that a chain of pairs joins."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        samples = self.sample.max() + 1
        graph = coo_array((np.ones(len(self.pairs)), tuple(self.pairs.T)), (samples, samples))
        return connected_components(graph, directed=False)[1][self.sample]


def summed(intensity: np.ndarray, log_factors: np.ndarray) -> np.ndarray:
    """The rows of some runs, scaled and added up."""
    return (intensity * np.exp(log_factors).astype(np.float32)[:, None]).sum(axis=0)


def bits_of(values: np.ndarray) -> np.ndarray:
    """Whether each value is above 0, in words of 64 bits."""
    return np.packbits(np.append(values > 0, np.zeros(-len(values) % 64, bool))).view(np.uint64)


def seen_by_samples(intensity: Matrix, sample: np.ndarray) -> np.ndarray:
    """For each sample, the `bits_of` the precursors that any of its runs has."""
    seen = np.zeros((sample.max() + 1, -(-intensity.shape[1] // 64)), np.uint64)
    for own, row in zip(sample, intensity, strict=True):
        seen[own] |= bits_of(row)
    return seen


def count_bits(words: np.ndarray) -> np.ndarray:
    return np.bitwise_count(words).sum(axis=-1, dtype=np.int64)


def sample_pairs(
    intensity: Matrix, sample: np.ndarray, links: int | None, least: int, least_share: float
) -> np.ndarray:
    """The pairs of samples to compare, one a row.

    Two samples must share `least` precursors, and `least_share` of those of the emptier one. For
    FastLFQ each sample is paired with the `links` fuller ones that share most with it, and with one
    of every set that would otherwise stay apart.
    """
    seen = seen_by_samples(intensity, sample)
    order = np.argsort(-count_bits(seen), kind="stable")
    seen = seen[order]
    if links is None or len(order) <= ALL_PAIRS_UP_TO:
        links = len(order)
    pairs, part = [], np.arange(len(order))
    for a in range(len(order)):
        shared = count_bits(seen[: a + 1] & seen[a]).astype(np.float32)
        partners = np.argsort(-shared[:a], kind="stable")
        partners = partners[shared[partners] >= max(least, least_share * shared[a])]
        first_of_parts = np.unique(part[partners], return_index=True)[1]
        chosen = partners[np.union1d(np.arange(min(links, len(partners))), first_of_parts)]
        part[np.isin(part, part[chosen])] = a
        pairs += [(order[a], order[b]) for b in chosen]
    return np.array(pairs, np.int64).reshape(-1, 2)


def fit_factors(
    compared: Comparison, start: np.ndarray, steps: Sequence[Weigher], threads: int
) -> np.ndarray:
    """Log factors by Gauss-Newton steps. Their mean stays that of `start` in each joined set."""
    from scipy.sparse import coo_array, diags_array
    from scipy.sparse.linalg import cg

    sample, pairs = compared.sample, compared.pairs
    if not len(pairs):
        return start
    runs_of = [compared.runs_of(own) for own in range(sample.max() + 1)]
    involved = [np.r_[runs_of[a], runs_of[b]] for a, b in pairs]
    rows = np.concatenate([runs.repeat(len(runs)) for runs in involved])
    columns = np.concatenate([np.tile(runs, len(runs)) for runs in involved])
    pull = ANCHOR * np.maximum(np.bincount(np.concatenate(involved), minlength=len(sample)), 1)
    part, log_factors = compared.parts(), start.copy()
    for weigh in steps:
        terms = thread_map(partial(_pair_terms, compared, log_factors, weigh), pairs, threads)
        slopes, blocks = map(np.concatenate, zip(*terms, strict=True))
        gradient = pull * (log_factors - start)
        np.add.at(gradient, np.concatenate(involved), slopes)
        matrix = coo_array((blocks, (rows, columns)), (len(sample),) * 2)
        system = matrix.tocsr() + diags_array(pull)
        change = cg(system, gradient, rtol=1e-8, M=diags_array(1 / system.diagonal()))[0]
        log_factors -= change.clip(-LARGEST_STEP, LARGEST_STEP)
        log_factors -= (np.bincount(part, log_factors - start) / np.bincount(part).clip(1))[part]
    return log_factors


def _pair_terms(
    compared: Comparison, log_factors: np.ndarray, weigh: Weigher, pair: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """What one pair adds to the gradient and to the matrix, over the runs of its two samples."""
    first, second = map(compared.runs_of, pair)
    runs, cut = np.append(first, second), len(first)
    intensity, logs = compared.intensity[runs], log_factors[runs]
    own, other = summed(intensity[:cut], logs[:cut]), summed(intensity[cut:], logs[cut:])
    shared = np.flatnonzero((own > 0) & (other > 0))
    own, other = own[shared], other[shared]
    ratios = np.log(own / other)
    slopes = intensity.take(shared, axis=1) * np.exp(logs[:, None])
    slopes[:cut] /= own
    slopes[cut:] /= -other
    weighted = slopes * weigh(ratios, compared.votes[shared])
    return weighted @ ratios, (weighted @ slopes.T).ravel()


def towards_median(ratios: np.ndarray, votes: np.ndarray) -> np.ndarray:
    """Huber's weights, which reject nothing."""
    return votes / np.maximum(np.abs(ratios) / 0.2, 1)


def towards_mode(ratios: np.ndarray, votes: np.ndarray) -> np.ndarray:
    """Tukey's weights about the mode."""
    centre, width = _densest(ratios, votes)
    reach = REACH * width + GRID_STEP
    weights = np.zeros(len(ratios), np.float32)
    near = np.flatnonzero(np.abs(ratios - centre) < 2 * reach)
    ratios, votes = ratios[near], votes[near]
    for _ in range(3):  # the middle of that interval is a noisy start
        own = votes * np.maximum(1 - ((ratios - centre) / reach) ** 2, 0) ** 2
        centre = float(own @ ratios / (own.sum() + 1e-9))
    weights[near] = own
    return weights


def _densest(ratios: np.ndarray, votes: np.ndarray) -> tuple[float, float]:
    """The centre and the width of the interval in which the votes surely lie densest.

    Unchanged proteins agree to within the noise, while changed ones each have a ratio of their own.
    So a small but sharp mode beats a broad majority.
    """
    cell = np.rint(ratios.clip(-GRID_LIMIT, GRID_LIMIT) / GRID_STEP).astype(np.int64)
    below = np.append(0, np.cumsum(np.bincount(cell - cell.min(), votes) + 1e-9))
    edges = (cell.min() - 0.5 + np.arange(len(below))) * GRID_STEP
    best = np.inf, 0.0, 0.0
    for share in MODE_SHARES:
        held = share * below[-1]
        widths = np.interp(below + held, below, edges, right=2 * edges[-1] - edges[0] + 99) - edges
        centres = edges + widths / 2
        costs = (widths + GRID_STEP) / held * (1 + LUCK / np.sqrt(held))
        costs *= 1 + STAYING * np.minimum(np.abs(centres) / (2 * widths), 1)
        first = costs.argmin()
        best = min(best, (float(costs[first]), float(centres[first]), float(widths[first])))
    return best[1:]
