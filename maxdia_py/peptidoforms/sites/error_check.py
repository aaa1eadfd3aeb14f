"""A count of false sites that does not rest on the probabilities being right.

The substances are also tried on decoy residues, which cannot carry them. A site there is false for
certain, and any other residue that a peptide leaves bare draws false sites as often.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from maxdia_py.peptidoforms.sites.movable import LETTERS, Movable
from maxdia_py.peptidoforms.sites.reading import Reading
from maxdia_py.peptidoforms.sites.weighing import SiteModel, decide, weigh

CUT_OFFS = np.array([0.5, 0.75, 0.9, 0.95, 0.99])
CLASS_ONE = 1
"""Where the field's usual cut-off is among them."""
LEAST_ON_DECOYS, TOLERATED_FACTOR, TOLERATED_RATE = 10, 2.0, 0.05


class SiteCounts(NamedTuple):
    """Sums (substance - 1, cut-off) over accepted matches in which the substance could move."""

    claimed: np.ndarray  # sites at or above the cut-off
    doubt: np.ndarray  # how many of those are false by their probabilities
    checked: np.ndarray  # those in the sampled matches with a decoy residue
    on_decoys: np.ndarray  # how many of those are on decoy residues
    free_residues: np.ndarray  # real residues that those matches leave bare
    decoy_residues: np.ndarray

    @staticmethod
    def none(substances: int) -> SiteCounts:
        return SiteCounts(*np.zeros((len(SiteCounts._fields), substances, len(CUT_OFFS))))

    def plus(self, other: SiteCounts) -> SiteCounts:
        return SiteCounts(*np.add(self, other))

    @property
    def rate_by_probabilities(self) -> np.ndarray:
        return self.doubt / np.where(self.claimed > 0, self.claimed, np.nan)

    @property
    def rate_by_decoys(self) -> np.ndarray:
        false = self.on_decoys * (self.free_residues + self.decoy_residues)
        return false / np.where(self.checked > 0, self.checked * self.decoy_residues, np.nan)

    @property
    def is_understated(self) -> np.ndarray:
        """For each substance: the decoys show clearly more errors than the probabilities admit."""
        tolerated = np.maximum(TOLERATED_FACTOR * self.rate_by_probabilities, TOLERATED_RATE)
        is_higher = (self.rate_by_decoys > tolerated) & (self.on_decoys >= LEAST_ON_DECOYS)
        return is_higher[:, CLASS_ONE]


def with_decoy_residues(movable: Movable, residues: str) -> np.ndarray:
    return movable.fits | np.isin(np.arange(LETTERS), list(residues.encode()))


def count_claims(
    movable: Movable, letters: np.ndarray, carried: np.ndarray, probability: np.ndarray
) -> SiteCounts:
    counts = SiteCounts.none(len(movable.substances))
    for at, substance in enumerate(movable.substances):
        could_move = (movable.fits[substance][letters] & (carried == 0)).any(axis=1)
        stated = probability[could_move, :, at]
        stated = stated[stated >= CUT_OFFS[0], None]
        counts.claimed[at] = (stated >= CUT_OFFS).sum(axis=0)
        counts.doubt[at] = ((1 - stated) * (stated >= CUT_OFFS)).sum(axis=0)
    return counts


def count_on_decoys(
    reading: Reading,
    model: SiteModel,
    movable: Movable,
    fits: np.ndarray,
    pep: np.ndarray,
    least_second: float,
) -> SiteCounts:
    """The reading must have been made with `fits`, which holds the decoy residues."""
    letters, is_free = reading.placed.letters, reading.placed.carried == 0
    is_decoy, counts = fits & ~movable.fits, SiteCounts.none(len(movable.substances))
    weighed = weigh(reading, model._replace(fits=fits))
    verdict = decide(reading, weighed, pep, len(fits), least_second)
    for at, substance in enumerate(movable.substances):
        decoys, free = (table[substance][letters] & is_free for table in (is_decoy, movable.fits))
        rows = decoys.any(axis=1) & free.any(axis=1)
        rows &= (reading.placed.carried == substance).any(axis=1)
        stated = verdict.probability[..., at] * (verdict.is_there & rows)[:, :, None]
        is_claimed = stated[..., None] >= CUT_OFFS
        counts.checked[at] = is_claimed.sum(axis=(0, 1, 2))
        counts.on_decoys[at] = is_claimed[:, decoys].sum(axis=(0, 1))
        counts.free_residues[at], counts.decoy_residues[at] = free[rows].sum(), decoys[rows].sum()
    return counts
