"""Protein groups, and the peptides that they explain."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

DECOY_PREFIX = "REV__"


@dataclass(frozen=True)
class ProteinGroups:
    """One row a group, the best score first. The members of a decoy group start with REV__."""

    members: tuple[tuple[str, ...], ...]  # by falling peptide count; the first leads the group
    peptide_counts: tuple[tuple[int, ...], ...]  # beside `members`
    decoy: np.ndarray  # bool
    contaminant: np.ndarray  # bool
    score: np.ndarray  # float64, higher is better
    q_value: np.ndarray  # float64

    def __len__(self) -> int:
        return len(self.members)

    def take(self, rows: np.ndarray) -> ProteinGroups:
        return ProteinGroups(
            tuple(self.members[row] for row in rows),
            tuple(self.peptide_counts[row] for row in rows),
            self.decoy[rows],
            self.contaminant[rows],
            self.score[rows],
            self.q_value[rows],
        )

    def majority_members(self, group: int) -> tuple[str, ...]:
        """The members with at least half as many peptides as the leading one."""
        counts = self.peptide_counts[group]
        return self.members[group][: sum(2 * count >= counts[0] for count in counts)]


@dataclass(frozen=True)
class PeptideGroups:
    """One row a peptide. Peptide i occurs in groups[offsets[i]:offsets[i + 1]].

    A peptide in exactly one group is unique. It is in none if the library names no protein for
    it, or if none of its groups is reported.
    """

    offsets: np.ndarray  # int64
    groups: np.ndarray  # int32, rising within a peptide
    razor_group: np.ndarray  # int32, the one group that the peptide counts for; -1 if none

    def __len__(self) -> int:
        return len(self.razor_group)

    @property
    def unique(self) -> np.ndarray:
        return (np.diff(self.offsets) == 1) & (self.razor_group >= 0)
