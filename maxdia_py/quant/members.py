"""Which precursors quantify which protein group, and their signals by experiment."""

from __future__ import annotations

from collections.abc import Collection
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from maxdia_py.library import ragged
from maxdia_py.library.model import Peptides
from maxdia_py.proteins.model import PeptideGroups
from maxdia_py.quant.fractions import Layout, sum_fractions
from maxdia_py.quant.maxlfq import Signals

PRECURSOR_VARIANCE = 0.07**2
"""How far digestion and ionisation move all ions of a peptide, however well they are measured."""
GAP_WEIGHT = 2.0
MOST_MISSING = 0.5
"""With more of it in a lost fraction, a precursor is not quantified in that sample."""


class Members(NamedTuple):
    """Pairs of a group and a precursor, sorted by group."""

    group: np.ndarray
    precursor: np.ndarray

    def take(self, rows: np.ndarray | slice) -> Members:
        return Members(self.group[rows], self.precursor[rows])

    def most_intense(self, intensity: np.ndarray, count: int) -> Members:
        """Each group's `count` precursors with the highest `intensity`."""
        ranked = self.take(np.lexsort((-intensity[self.precursor], self.group)))
        rank = np.arange(len(self.group)) - np.searchsorted(ranked.group, ranked.group)
        return ranked.take(rank < count)

    def slices(self, size: int) -> list[slice]:
        """Of whole groups, with about `size` pairs in all."""
        starts = np.unique(np.searchsorted(self.group, self.group[::size])).tolist()
        return [slice(*ends) for ends in pairwise([*starts, len(self.group)])]


def members_for_quant(peptide: np.ndarray, peptides: PeptideGroups, rule: str) -> Members:
    """`peptide` is that of each precursor, and `rule` is "all", "razor" or "unique"."""
    if rule == "all":
        offsets, items = ragged.select(peptides.offsets, peptide)
        members = Members(peptides.groups[items], ragged.row_of_items(offsets))
    else:
        counts = peptides.unique if rule == "unique" else peptides.razor_group >= 0
        precursor = np.flatnonzero(counts[peptide])
        members = Members(peptides.razor_group[peptide[precursor]], precursor)
    return members.take(np.argsort(members.group, kind="stable"))


def has_only(peptides: Peptides, allowed: Collection[str]) -> np.ndarray:
    """Whether each peptide is free of variable modifications other than the allowed ones."""
    barred = np.array(
        [bool(m.name) and not m.fixed and m.name not in allowed for m in peptides.modifications]
    )
    inside = ragged.row_sums(peptides.offsets, barred[peptides.residue_mods]) > 0
    return ~(inside | barred[peptides.nterm_mod] | barred[peptides.cterm_mod])


def sample_signals(
    members: Members,
    intensity: np.ndarray,
    variance: np.ndarray,
    layout: Layout,
    missing: np.ndarray,
) -> Signals:
    """From normalised intensities (member, signal, run). The block's first group becomes 0.

    `missing` (member, sample) is the share that its fractions lack, which is made up for.
    """
    sample, missing = layout.sample, missing[:, None]
    intensity = intensity * (missing <= MOST_MISSING)[..., sample]
    total, variance = sum_fractions(intensity, sample), np.where(intensity > 0, variance, 0)
    share = intensity / np.where(total > 0, total, 1)[..., sample]
    variance = np.where(total > 0, sum_fractions(share**2 * variance, sample), np.inf)
    peers = layout.peers
    if peers.any():
        # A sum is unsure by the share that samples cut alike have in the runs where it has none.
        holders = np.maximum(sum_fractions((total > 0)[..., sample].astype(np.float32), peers), 1)
        lacking = (sum_fractions(share, peers) / holders)[..., peers] * (intensity == 0)
        variance += (GAP_WEIGHT * sum_fractions(lacking, sample)) ** 2 + missing**2
        total /= 1 - np.minimum(missing, MOST_MISSING)
    # The ions of a precursor share its own variance, so together they weigh no more than it does.
    precision = (1 / variance).sum(axis=1, keepdims=True)
    variance *= 1 + PRECURSOR_VARIANCE * precision
    member, signal = np.nonzero(total.any(axis=2))
    group = members.group[member] - members.group[0]
    return Signals(group, member, total[member, signal], variance[member, signal])
