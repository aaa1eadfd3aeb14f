"""The isomers that one run reports."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from maxdia_py.library.hashes import scramble


class Localised(NamedTuple):
    """One row for each isomer that is reported. Arrays over places are as wide as the library."""

    match: np.ndarray  # that led to it
    is_added: np.ndarray  # beside the isomer that the match itself stands for
    is_beyond: np.ndarray  # its apex lies beyond the times that were read
    lane: np.ndarray
    seconds: np.ndarray
    mobility: np.ndarray
    height: np.ndarray  # in detection floors
    q_value: np.ndarray  # of a peak apart from the match; else 0
    probability: np.ndarray  # float32 (row, place, substance - 1)
    choices: np.ndarray  # int8 (row, choice, place): its isomer, and then the likeliest others
    choice_confidence: np.ndarray  # the probability of all its sites together, by the ions
    choice_belief: np.ndarray  # the same, given which isomers the library lists
    other_carried: np.ndarray  # of the isomer that overlaps it
    other_seconds: np.ndarray
    other_height: np.ndarray  # over its own; 0 if there is none

    @property
    def carried(self) -> np.ndarray:
        return self.choices[:, 0]

    @property
    def confidence(self) -> np.ndarray:
        return self.choice_confidence[:, 0]

    def choice_keys(self, owner: np.ndarray) -> np.ndarray:
        return np.column_stack([placement_keys(owner, own) for own in self.choices.swapaxes(0, 1)])

    def choosing(self, choice: np.ndarray) -> Localised:
        """With this choice of each row as its isomer."""
        rows = np.arange(len(choice))[:, None]
        at = rows, (np.arange(self.choices.shape[1]) + choice[:, None]) % self.choices.shape[1]
        return self._replace(
            choices=self.choices[at],
            choice_confidence=self.choice_confidence[at],
            choice_belief=self.choice_belief[at],
        )

    def take(self, rows: np.ndarray) -> Localised:
        return Localised(*(column[rows] for column in self))

    def earlier_by(self, seconds: np.ndarray) -> Localised:
        return self._replace(
            seconds=self.seconds - seconds, other_seconds=self.other_seconds - seconds
        )


def placement_keys(owner: np.ndarray, carried: np.ndarray) -> np.ndarray:
    """A hash of a number and of where the substances are."""
    places = np.arange(carried.shape[1]) << 8 | carried.clip(0)
    own = (scramble(places.astype(np.uint64)) * (carried > 0)).sum(axis=1, dtype=np.uint64)
    return own + scramble(owner.astype(np.uint64) + np.uint64(1 << 32))
