"""Samples as sums of fractions, and what a sum misses when a fraction was lost.

Numbers of fractions mean the same only in samples that were cut alike: fractions 1 and 2 may be a
whole sample, or two thirds of one. So the numbers only raise a suspicion, and the data decide.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from maxdia_py.library.ragged import starts_of_runs
from maxdia_py.quant.disk_matrix import Matrix, nonzero_counts

MOST_DONORS = 3
AT_HOME = 0.8  # the share of a precursor that makes a fraction its home
LEAST_AT_HOME, LEAST_FOUND = 20, 5
# Of a fraction that it lacks, a sample has few precursors, and of those only what spilled over.
# This is the product of the two shares, each relative to that in the other fractions.
LACKING_YIELD = 0.15
FAILED_SHARE = 0.15  # of the precursors that the same fraction usually has


@dataclass(frozen=True)
class Layout:
    """Where each run belongs."""

    sample: np.ndarray  # int, from 0
    fraction: np.ndarray  # int; the same for all if there are no fractions

    @cached_property
    def peers(self) -> np.ndarray:
        """A number from 0, the same for the runs of one fraction of samples that were cut alike."""
        cuts: dict[int, frozenset[int]] = defaultdict(frozenset)
        runs = list(zip(self.sample.tolist(), self.fraction.tolist(), strict=True))
        for sample, fraction in runs:
            cuts[sample] |= {fraction}
        number: dict[tuple[frozenset[int], int], int] = {}
        keys = ((cuts[sample], fraction) for sample, fraction in runs)
        return np.array([number.setdefault(key, len(number)) for key in keys])

    def relative_depth(self, counts: np.ndarray) -> np.ndarray:
        """The precursors of each run, over the upper quartile of its peers."""
        depth, peers = np.ones(len(counts)), self.peers
        for number in range(peers.max() + 1):
            usual = np.quantile(counts[peers == number], 0.75, method="higher")
            if usual:
                depth[peers == number] = counts[peers == number] / usual
        return depth


class Gap(NamedTuple):
    """A sample lacks what some runs of another sample, the donor, hold."""

    sample: int
    runs: np.ndarray  # all those of the donor
    lacking: np.ndarray  # bool beside `runs`


def sum_fractions(values: np.ndarray, sample: np.ndarray) -> np.ndarray:
    """Sum the last axis, of runs, into one of samples."""
    order = np.argsort(sample, kind="stable")
    starts = np.flatnonzero(starts_of_runs(sample[order]))
    return np.add.reduceat(values[..., order], starts, axis=-1)


def find_gaps(intensity: Matrix, layout: Layout) -> list[Gap]:
    """From `intensity` (run, precursor), not normalised. A run that failed counts as lost."""
    counts = nonzero_counts(intensity)
    worked = layout.relative_depth(counts) >= FAILED_SHARE
    runs = [np.flatnonzero(layout.sample == own) for own in range(layout.sample.max() + 1)]
    cuts = [frozenset(layout.fraction[own[worked[own]]].tolist()) for own in runs]
    commonness, gaps = Counter(cuts), []
    fullest_first = np.argsort(-sum_fractions(counts, layout.sample), kind="stable").tolist()
    for sample, own in enumerate(cuts):
        others = [cut for cut in commonness if own and len(cut) > 1 and cut - own]
        if not others:
            continue
        cut = max(others, key=lambda cut: (commonness[cut], len(cut), sorted(cut)))
        donors = [runs[other] for other in fullest_first if cuts[other] == cut][:MOST_DONORS]
        total = intensity[runs[sample]].sum(axis=0)
        found = [Gap(sample, donor, _lacking(total, intensity[donor].T)) for donor in donors]
        found = [gap for gap in found if gap.lacking.any()]
        if 2 * len(found) > len(donors):
            gaps += found
    return gaps


def _lacking(total: np.ndarray, donor: np.ndarray) -> np.ndarray:
    """For each run of the donor, whether `total` is short of the precursors at home there."""
    whole = donor.sum(axis=1)
    rate, level = np.full((2, donor.shape[1]), np.nan)
    for run in range(donor.shape[1]):
        home = donor[:, run] > AT_HOME * whole
        if np.count_nonzero(home) >= LEAST_AT_HOME:
            # The purer half, since those spill least into the neighbouring fractions.
            shares = donor[home, run] / whole[home]
            home[home] = shares >= np.median(shares)
            ratios = total[home] / whole[home]
            rate[run] = np.mean(ratios > 0)
            found = ratios[ratios > 0]
            level[run] = np.median(found) if len(found) >= LEAST_FOUND else 0.0
    held = level > 0
    if not held.any():
        return held
    rate, level = (x / np.quantile(x[held], 0.5, method="higher") for x in (rate, level))
    return rate * np.minimum(level, 1) < LACKING_YIELD


def gaps_by_sample(gaps: Sequence[Gap]) -> dict[int, list[Gap]]:
    by_sample = defaultdict(list)
    for gap in gaps:
        by_sample[gap.sample].append(gap)
    return by_sample


def missing_share(gaps: Sequence[Gap], of_runs: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """Of each precursor, in one sample's gaps. `of_runs` gives intensities (precursor, run)."""
    shares, donors = [], []
    for _, runs, lacking in gaps:
        intensity = of_runs(runs)
        whole = intensity.sum(axis=1)
        shares.append(intensity[:, lacking].sum(axis=1) / np.where(whole, whole, 1))
        donors.append(whole > 0)
    return np.sum(shares, axis=0) / np.maximum(np.sum(donors, axis=0, dtype=np.float32), 1)


def missing_shares(gaps: Sequence[Gap], intensity: np.ndarray, samples: int) -> np.ndarray:
    """(precursor, sample): the share in lost fractions, by `intensity` (precursor, run)."""
    shares = np.zeros((len(intensity), samples), np.float32)
    for sample, own in gaps_by_sample(gaps).items():
        shares[:, sample] = missing_share(own, lambda runs: intensity[:, runs])
    return shares


def faint_shares(intensity: np.ndarray, layout: Layout, limits: np.ndarray) -> np.ndarray:
    """(precursor, sample): the share that was too faint to be found in some of its fractions.

    A weak sample loses those parts and a strong one keeps them, which would overstate their ratio.
    Each part is what the run's peers show, but no more than the run's entry in `limits`.
    """
    peers, total = layout.peers, sum_fractions(intensity, layout.sample)
    whole = total[:, layout.sample]
    held = sum_fractions(whole * (intensity > 0), peers)
    share = (sum_fractions(intensity, peers) / np.where(held, held, 1))[:, peers]
    parts = np.minimum(whole * share / np.maximum(1 - share, 0.1), limits) * (intensity == 0)
    faint = sum_fractions(parts, layout.sample)
    return faint / np.where(total, total + faint, 1)
