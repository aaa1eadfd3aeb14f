"""Delayed normalisation: factors for the runs, chosen after their fractions are summed.

The factors minimise the squared log ratios between samples. Precursors far from the densest part
of a pair's ratios have no weight, so proteins that really change do not pull on the factors.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from maxdia_py.parallel import chunks
from maxdia_py.quant.maxlfq import ALL_PAIRS_UP_TO

MIN_SHARED = 5  # precursors, for two samples to be compared
BLANK_SHARE = 0.15  # a run with fewer precursors than this share of its peers' is a blank,
FAINT_SHARE, FAINT_FACTOR = 0.5, 8.0  # and so is one below this share that needs such a factor
PRECURSORS_A_SECTION = 400
MAX_SECTIONS = 24
SECTION_PRECISION = 0.007  # the width of the mode of the ratios, over the root of a section's size
SAMPLED_PAIRS = 30
# Each run is held to its starting factor as firmly as by this many precursors a pair.
OVERALL_ANCHOR, SECTION_ANCHOR = 0.01, 5.0
REACH = 2.0  # of the weights, in widths of the interval that holds a third of a pair's ratios
NEARNESS = 0.1  # of two modes about as dense, the one nearer to the present factors is taken
CELLS_A_BATCH = 1 << 20


class Layout(NamedTuple):
    """Where each run belongs."""

    sample: np.ndarray  # int, from 0
    fraction: np.ndarray  # int; the same for all if there are no fractions


class Normalisation(NamedTuple):
    factors: np.ndarray  # a run
    blank: np.ndarray  # bool a run: too empty to be normalised, so left at 1
    times: np.ndarray  # rising
    log_drift: np.ndarray  # runs by `times`, on top of the factors

    @classmethod
    def identity(cls, runs: int) -> Normalisation:
        return cls(np.ones(runs), np.zeros(runs, bool), np.zeros(1), np.zeros((runs, 1)))

    def at(self, run: int, times: np.ndarray) -> np.ndarray:
        """The run's factors for precursors that elute at these times."""
        return self.factors[run] * np.exp(np.interp(times, self.times, self.log_drift[run]))


def normalise(
    intensity: np.ndarray, layout: Layout, times: np.ndarray | None, links: int | None
) -> Normalisation:
    """Factors for `intensity`, runs by precursors with 0 for missing. Their geometric mean is 1.

    With the precursors' `times`, on any scale that the runs share, the factors also follow slow
    drifts of sensitivity along the gradient. `links` is as in LfqRules.
    """
    result = Normalisation.identity(len(intensity))
    depth = _relative_depth(np.count_nonzero(intensity, axis=1), layout.fraction)
    blank = depth < BLANK_SHARE
    while True:
        runs = np.flatnonzero(~blank)
        sample = np.unique(layout.sample[runs], return_inverse=True)[1]
        kept = intensity[runs]
        pairs = sample_pairs(kept, sample, links)
        log_factors = _fit(kept, sample, pairs, np.zeros(len(runs)), OVERALL_ANCHOR, 6)
        faint = depth[runs] < FAINT_SHARE
        if faint.any():
            faint &= log_factors - np.median(log_factors[~faint]) > np.log(FAINT_FACTOR)
        if not faint.any():
            break
        blank[runs[faint]] = True
    result.factors[runs] = np.exp(log_factors)
    result = result._replace(blank=blank)
    if times is None or not len(pairs):
        return result
    size = _section_size(kept, np.exp(log_factors), sample, pairs)
    sections = min(intensity.shape[1] // size, MAX_SECTIONS)
    if sections < 2:
        return result
    parts = np.array_split(np.argsort(times, kind="stable"), sections)
    drift = np.zeros((len(intensity), sections))
    for section, part in enumerate(parts):
        local = _fit(kept[:, part], sample, pairs, log_factors, SECTION_ANCHOR, 0)
        drift[runs, section] = local - log_factors
    centres = np.array([np.median(times[part]) for part in parts])
    return result._replace(times=centres, log_drift=drift)


def _section_size(
    intensity: np.ndarray, factors: np.ndarray, sample: np.ndarray, pairs: np.ndarray
) -> int:
    """The more the samples differ, the more precursors it takes to tell a drift from chance."""
    widths = []
    for pair in pairs[:: len(pairs) // SAMPLED_PAIRS + 1]:
        a, b = (factors[sample == own] @ intensity[sample == own] for own in pair)
        shared = (a > 0) & (b > 0)
        widths.append(_densest(np.log(a[shared] / b[shared])[None])[1].item())
    return max(PRECURSORS_A_SECTION, round((np.median(widths) / SECTION_PRECISION) ** 2))


def _relative_depth(counts: np.ndarray, fraction: np.ndarray) -> np.ndarray:
    """Precursors of each run, relative to the upper quartile of the runs of its fraction."""
    depth = np.ones(len(counts))
    for number in np.unique(fraction):
        peers = fraction == number
        usual = np.quantile(counts[peers], 0.75, method="higher")
        if usual:
            depth[peers] = counts[peers] / usual
    return depth


def sample_pairs(intensity: np.ndarray, sample: np.ndarray, links: int | None) -> np.ndarray:
    """The pairs of samples to compare, one a row.

    For FastLFQ each sample is paired with the `links` fuller samples that share most precursors
    with it. That keeps the graph connected, and its size linear in the samples.
    """
    seen = np.zeros((sample.max() + 1, intensity.shape[1]), np.float32)
    for run, own in enumerate(sample):
        seen[own, intensity[run] > 0] = 1
    order = np.argsort(-seen.sum(axis=1), kind="stable")
    shared = (seen @ seen.T)[np.ix_(order, order)]
    if len(order) <= ALL_PAIRS_UP_TO:
        links = None
    pairs = [
        (order[a], order[b])
        for a in range(len(order))
        for b in np.argsort(-shared[a, :a], kind="stable")[:links]
        if shared[a, b] >= MIN_SHARED
    ]
    return np.array(pairs, np.int64).reshape(-1, 2)


def _fit(
    intensity: np.ndarray,
    sample: np.ndarray,
    pairs: np.ndarray,
    start: np.ndarray,
    anchor: float,
    rough_steps: int,
) -> np.ndarray:
    """Log factors by Gauss-Newton steps. The rough ones, which reject nothing, come first."""
    from scipy.sparse import coo_array, diags_array
    from scipy.sparse.linalg import cg

    runs = len(intensity)
    if not len(pairs):
        return start
    slots = _slots(sample)
    padded = np.vstack([intensity, np.zeros_like(intensity[:1])])[slots]
    involved = slots[pairs].reshape(len(pairs), -1)
    rows, columns = np.broadcast_arrays(involved[:, :, None], involved[:, None, :])
    pull = anchor * np.maximum(np.bincount(involved.ravel(), minlength=runs + 1)[:runs], 1)
    batches = chunks(len(pairs), max(CELLS_A_BATCH // padded[0].size, 1))
    log_factors = start.copy()
    for step in range(rough_steps + 3):
        shares = padded * np.exp(np.append(log_factors, 0))[slots, None].astype(np.float32)
        totals = shares.sum(axis=1)
        totals[totals == 0] = np.nan
        shares = np.nan_to_num(shares / totals[:, None], copy=False)
        logs = np.log(totals)
        terms = [_pair_terms(logs, shares, pairs[batch], step < rough_steps) for batch in batches]
        curvature, slope = (np.concatenate(part).ravel() for part in zip(*terms, strict=True))
        matrix = coo_array((curvature, (rows.ravel(), columns.ravel())), (runs + 1, runs + 1))
        system = matrix.tocsr()[:runs, :runs] + diags_array(pull)
        gradient = np.bincount(involved.ravel(), slope, runs + 1)[:runs]
        gradient += pull * (log_factors - start)
        change = cg(system, gradient, rtol=1e-8, M=diags_array(1 / system.diagonal()))[0]
        log_factors -= change.clip(-3, 3)
        log_factors -= (log_factors - start).mean()
    return log_factors


def _slots(sample: np.ndarray) -> np.ndarray:
    """The runs of each sample, one sample a row, filled up with an index past the last run."""
    sizes = np.bincount(sample)
    slots = np.full((len(sizes), sizes.max()), len(sample))
    slots[np.arange(sizes.max()) < sizes[:, None]] = np.argsort(sample, kind="stable")
    return slots


def _pair_terms(
    logs: np.ndarray, shares: np.ndarray, pairs: np.ndarray, rough: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Each pair's part of the normal equations, over the runs of its two samples."""
    ratios = logs[pairs[:, 0]] - logs[pairs[:, 1]]
    weights = 1 / np.maximum(np.abs(ratios) / 0.2, 1) if rough else _unchanged(ratios)
    jacobian = np.concatenate([shares[pairs[:, 0]], -shares[pairs[:, 1]]], axis=1, dtype=float)
    weighted = jacobian * np.nan_to_num(weights)[:, None]
    return weighted @ jacobian.mT, (weighted * np.nan_to_num(ratios)[:, None]).sum(axis=2)


def _densest(ratios: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The centre and the width of the shortest interval that holds a third of each row."""
    ordered = np.sort(ratios, axis=1)
    third = (np.count_nonzero(~np.isnan(ratios), axis=1, keepdims=True) + 2) // 3
    ends = np.arange(ratios.shape[1]) + third
    widths = np.take_along_axis(ordered, np.minimum(ends, ratios.shape[1] - 1), axis=1) - ordered
    cost = widths + NEARNESS * np.abs(ordered + widths / 2)
    cost[np.isnan(cost) | (ends >= ratios.shape[1])] = np.inf
    first = cost.argmin(axis=1, keepdims=True)
    width = np.nan_to_num(np.take_along_axis(widths, first, axis=1))
    return np.nan_to_num(np.take_along_axis(ordered, first, axis=1)) + width / 2, width


def _unchanged(ratios: np.ndarray) -> np.ndarray:
    """Tukey weights about the mode of each row."""
    centre, width = _densest(ratios)
    reach, ratios = np.maximum(REACH * width, 0.02), np.nan_to_num(ratios, nan=1e3)
    for _ in range(3):  # the middle of that interval is a noisy start
        weights = np.maximum(1 - ((ratios - centre) / reach) ** 2, 0) ** 2
        centre = (weights * ratios).sum(axis=1, keepdims=True) / (
            weights.sum(axis=1, keepdims=True) + 1e-9
        )
    return weights
