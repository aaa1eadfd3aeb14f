"""Positions of queries in a run."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from maxdia_py.matching.surroundings import Places


class Matches(NamedTuple):
    """Positions of queries. An entry may have several, of its target and of its decoy."""

    query: np.ndarray  # int32
    lane: np.ndarray  # int32, rising
    seconds: np.ndarray  # float64
    mobility: np.ndarray  # float64; NaN if the run has none
    evidence: np.ndarray  # float32, the weighted apex-fraction score
    rival_evidence: np.ndarray  # float32, of the best other position of target or decoy

    @property
    def entry(self) -> np.ndarray:
        return self.query >> 1

    @property
    def is_decoy(self) -> np.ndarray:
        return (self.query & 1).astype(bool)

    @property
    def places(self) -> Places:
        return Places(self.lane, self.seconds, self.mobility)

    def take(self, rows: np.ndarray | slice) -> Matches:
        return Matches(*(column[rows] for column in self))


def join(parts: Iterable[Matches]) -> Matches:
    return Matches(*map(np.concatenate, zip(*parts, strict=True)))
