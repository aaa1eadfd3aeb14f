"""Every way to place the substances of peptides on their residues."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from maxdia_py.peptidoforms.sites.movable import BLOCKED, Placed

MOST_ISOMERS = 2000
MOVES_BEYOND = 2
"""Of a peptide with more isomers, only those with this many substances moved are listed."""


class Isomers(NamedTuple):
    """Sorted by peptide. Each peptide is among its own isomers."""

    peptide: np.ndarray
    carried: np.ndarray  # int8 (isomer, place)

    @property
    def starts(self) -> np.ndarray:
        return np.flatnonzero(np.diff(self.peptide, prepend=-1))

    def total(self, values: np.ndarray) -> np.ndarray:
        """The sum over each peptide's isomers."""
        return np.add.reduceat(values, self.starts)

    def ranked(self, values: np.ndarray, count: int = 1) -> np.ndarray:
        """(peptide, rank): its isomers by falling value, with the last repeated if it has fewer."""
        order, starts = np.lexsort((-values, self.peptide)), self.starts
        last = np.append(starts[1:], len(order)) - 1
        return order[np.minimum(starts[:, None] + np.arange(count), last[:, None])]


def count_isomers(placed: Placed, fits: np.ndarray) -> np.ndarray:
    """At most so many; fewer where two substances want one residue."""
    from scipy.special import comb

    count = np.ones(len(placed.letters))
    for substance in range(1, len(fits)):
        places = (fits[substance][placed.letters] & (placed.carried != BLOCKED)).sum(axis=1)
        count *= comb(places, (placed.carried == substance).sum(axis=1))
    return count


def list_isomers(placed: Placed, fits: np.ndarray, most_moves: int | None = None) -> Isomers:
    """`fits` is (substance, letter)."""
    own, places = placed.carried, np.arange(placed.carried.shape[1])
    spare = np.where(count_isomers(placed, fits) > MOST_ISOMERS, MOVES_BEYOND, len(places))
    spare = np.minimum(spare, most_moves or len(places))
    peptide, carried = np.arange(len(own)), np.minimum(own, 0)
    for substance in range(1, len(fits)):
        is_own, can_sit = own == substance, fits[substance][placed.letters]
        copies, last = is_own.sum(axis=1), np.full(len(peptide), -1)
        for copy in range(copies.max(initial=0)):
            is_done = copies[peptide] <= copy
            is_open = can_sit[peptide] & (carried == 0) & (places > last[:, None])
            is_open &= (is_own[peptide] | (spare > 0)[:, None]) & ~is_done[:, None]
            row, place = np.nonzero(is_open)
            rows, new = np.r_[row, np.flatnonzero(is_done)], np.arange(len(row))
            peptide, carried, spare, last = peptide[rows], carried[rows], spare[rows], last[rows]
            carried[new, place], last[new] = substance, place
            spare[new] -= ~is_own[peptide[new], place]
    order = np.argsort(peptide, kind="stable")
    return Isomers(peptide[order], carried[order])
