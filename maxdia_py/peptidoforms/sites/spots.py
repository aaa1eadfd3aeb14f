"""The elution peaks at which isomers are compared, and the reading of ions there."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from maxdia_py.fdr.error_rates import best_of_groups
from maxdia_py.features.ion_reader import EDGE_LEAK, IonReader
from maxdia_py.library.model import Library
from maxdia_py.matching.constraints import Constraints
from maxdia_py.matching.lookup import MOBILITY_SPREADS
from maxdia_py.matching.search import Matcher
from maxdia_py.matching.surroundings import Places

ENVELOPE_DA = 3.0
"""How far isotopes reach."""
UNSEEN_HEIGHT = 0.2
"""In detection floors: about what an ion is worth that was not recorded."""


class Spots(NamedTuple):
    """Places in a run where one isomer or another of an entry elutes."""

    entry: np.ndarray
    lane: np.ndarray
    seconds: np.ndarray
    mobility: np.ndarray

    def take(self, rows: np.ndarray | slice) -> Spots:
        return Spots(*(column[rows] for column in self))


@dataclass(frozen=True)
class Run:
    matcher: Matcher
    limits: Constraints
    in_channel: Callable[[Library], Library]
    """Entries with the labels of the channel in which the ions are read."""

    def reader(self, spots: Spots) -> IonReader:
        """Its ratios are the model's, not yet measured in the run."""
        return IonReader(self.matcher, self.limits, Places(*spots[1:]))

    def distinct(
        self, spots: Spots, family: np.ndarray, score: np.ndarray, sigmas: float
    ) -> np.ndarray:
        """The rising rows of the spots within `sigmas` of no better one of their family."""
        left, kept = np.arange(len(family)), [np.zeros(0, np.int64)]
        while len(left):
            best = left[best_of_groups(score[left], family[left], -left)]
            of = best[np.searchsorted(family[best], family[left])]
            is_apart = (
                np.abs(spots.seconds[left] - spots.seconds[of]) > sigmas * self.limits.peak_sigma
            )
            drift = np.abs(spots.mobility[left] - spots.mobility[of])
            is_apart |= drift > 2 * MOBILITY_SPREADS * self.limits.mobility_scatter
            left = left[is_apart]
            kept.append(best)
        return np.sort(np.concatenate(kept))


def has_relatives(
    reader: IonReader, rows: np.ndarray, mz: np.ndarray, charge: np.ndarray, mass: np.ndarray
) -> np.ndarray:
    """(row, 2): whether a form that is this much lighter, or heavier, may give fragments here."""
    other, charge = (mz + np.abs(mass) / charge * [[-1], [1]]).T, np.c_[charge, charge]
    low, high = (edge[rows, None] for edge in reader.isolation)
    is_there = (other + ENVELOPE_DA / charge > low - EDGE_LEAK) & (other < high + EDGE_LEAK)
    is_read = is_there & reader.has_ms1[rows, None]
    at = np.c_[rows, rows][is_read], other[is_read], charge[is_read]
    is_there[is_read] = reader.precursors(*at, np.ones(len(at[0]))).height > 0
    return is_there


def spectrum_scale(height: np.ndarray, library: np.ndarray) -> np.ndarray:
    """The factor from library intensities (spot, ion) to heights, little moved by interference."""
    logs = np.log((height + UNSEEN_HEIGHT) / (library + 0.02))
    weights = library + 1e-9
    for _ in range(3):
        centre = np.average(logs, axis=1, weights=weights, keepdims=True)
        weights = library / (1 + (logs - centre) ** 2 * (1 + (logs > centre))) + 1e-9
    return np.exp(centre[:, 0]).astype(np.float32)
