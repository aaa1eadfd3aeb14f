"""Scores and picked q-values of protein groups. Decoys go through exactly what targets do."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from maxdia_py.fdr.error_rates import q_values
from maxdia_py.proteins.grouping import Group, group_proteins
from maxdia_py.proteins.model import DECOY_PREFIX, PeptideGroups, ProteinGroups

RICHNESS = 2.0 ** np.arange(-10, 4)
"""How much likelier a present protein's peptides may be to show than the library's on average."""


class PeptideEvidence(NamedTuple):
    """One row for each matched sequence."""

    bundle: np.ndarray  # index of its proteins; for a decoy, those of its target
    decoy: np.ndarray  # bool
    score: np.ndarray  # -log10 PEP
    passes: np.ndarray  # bool; the others add to the scores of groups, but make no group


def evidence_scores(ml_score: np.ndarray, pep: np.ndarray) -> np.ndarray:
    """-log10 PEP, with the steps of the PEP smoothed so that a better match always counts more."""
    if not len(pep):
        return np.zeros(0)
    levels, level = np.unique(-np.log10(np.maximum(pep, 1e-12)), return_inverse=True)
    centres = np.bincount(level, ml_score) / np.bincount(level)
    return np.interp(ml_score, np.maximum.accumulate(centres), levels)


def infer_groups(
    peptides: PeptideEvidence,
    bundles: Sequence[tuple[str, ...]],
    library_peptides: Mapping[str, float],
    is_contaminant: Callable[[str], bool],
) -> ProteinGroups:
    """The groups that beat their twins, each with its q-value.

    `library_peptides` is each protein's number of searched sequences, with shared ones divided.
    """
    found = np.count_nonzero(peptides.passes & ~peptides.decoy)
    share = min((found + 1) / (sum(library_peptides.values()) + 2), 0.9)
    ranked: list[tuple[float, bool, Group]] = []
    for decoy in (False, True):
        side = PeptideEvidence(*(column[peptides.decoy == decoy] for column in peptides))
        used, counts = np.unique(side.bundle[side.passes], return_counts=True)
        groups = group_proteins([bundles[b] for b in used], counts.tolist())
        searched = np.array([sum(library_peptides[p] for p in group.leaders) for group in groups])
        scores = _group_scores(groups, side, bundles, searched, share).tolist()
        ranked += [(score, decoy, group) for score, group in zip(scores, groups, strict=True)]
    ranked.sort(key=lambda row: (-row[0], not row[1], row[2].members))
    winners = _picked(ranked)
    score = np.array([score for score, _, _ in winners], float)
    is_decoy = np.array([decoy for _, decoy, _ in winners], bool)
    return ProteinGroups(
        members=tuple(
            tuple(DECOY_PREFIX + member for member in group.members) if decoy else group.members
            for _, decoy, group in winners
        ),
        peptide_counts=tuple(group.peptide_counts for _, _, group in winners),
        decoy=is_decoy,
        contaminant=np.array([any(map(is_contaminant, g.leaders)) for _, _, g in winners], bool),
        score=score,
        q_value=q_values(score, is_decoy),
    )


def _group_scores(
    groups: list[Group],
    peptides: PeptideEvidence,
    bundles: Sequence[tuple[str, ...]],
    searched: np.ndarray,
    share: float,
) -> np.ndarray:
    """A shared peptide counts only for the group with the best peptides of its own.

    If it counted for the largest group, as a razor peptide does, one false match could hand a
    present protein's peptides to an absent relative, and no decoy would show that.
    """
    led = {group.members[0]: index for index, group in enumerate(groups)}
    used, bundle = np.unique(peptides.bundle, return_inverse=True)
    owners = [sorted(led[p] for p in bundles[b] if p in led) for b in used.tolist()]

    def scores(owner: list[int]) -> np.ndarray:
        group = np.array(owner, np.int64)[bundle]
        return presence_scores(group[group >= 0], peptides.score[group >= 0], searched, share)

    own = scores([indices[0] if len(indices) == 1 else -1 for indices in owners]).tolist()
    return scores([max(indices, key=own.__getitem__, default=-1) for indices in owners])


def presence_scores(
    group: np.ndarray, score: np.ndarray, searched: np.ndarray, share: float
) -> np.ndarray:
    """log10(1 + L) for each group, where L is the likelihood ratio of present to absent.

    `share` of the library's peptides are found. Those of a present protein have m times these odds,
    so L is the mean over m of prod(1 + m (1 - PEP) / PEP) / (1 + m odds) ** searched. The divisor
    makes one match worth less in a large protein, which had many chances of a false one.
    """
    prior = np.minimum(RICHNESS, 1) / np.minimum(RICHNESS, 1).sum()
    odds, total = 10.0**score - 1, np.zeros(len(searched))
    for richness, weight in zip(RICHNESS, prior, strict=True):
        matched = np.bincount(group, np.log1p(richness * odds), len(searched))
        chances = searched * np.log1p(richness * share / (1 - share))
        total = np.logaddexp(total, np.log(weight) + matched - chances)
    return total / np.log(10)


def _picked(ranked: list[tuple[float, bool, Group]]) -> list[tuple[float, bool, Group]]:
    """Without the groups that have a leading protein whose twin leads a better group."""
    taken: set[str] = set()
    winners = []
    for row in ranked:
        if taken.isdisjoint(row[2].leaders):
            winners.append(row)
            taken.update(row[2].leaders)
    return winners


def assign_peptides(
    groups: ProteinGroups, bundle: np.ndarray, decoy: np.ndarray, bundles: Sequence[tuple[str, ...]]
) -> PeptideGroups:
    """The groups of each peptide. Its razor group has most peptides, then the best score."""
    group_of = {member: index for index, members in enumerate(groups.members) for member in members}
    kinds, kind = np.unique(2 * bundle.astype(np.int64) + decoy, return_inverse=True)
    lists = []
    for code in kinds.tolist():
        names = (DECOY_PREFIX * (code % 2) + protein for protein in bundles[code // 2])
        lists.append(sorted({group_of[name] for name in names if name in group_of}))
    razor = [max(own, key=lambda g: groups.peptide_counts[g][0], default=-1) for own in lists]
    sizes = np.array([len(own) for own in lists], np.int64)[kind]
    return PeptideGroups(
        offsets=np.append(0, np.cumsum(sizes)),
        groups=np.array([group for k in kind.tolist() for group in lists[k]], np.int32),
        razor_group=np.array(razor, np.int32)[kind],
    )


def q_values_in(groups: ProteinGroups, found: ProteinGroups) -> np.ndarray:
    """For each group, the best q-value that `found` gives one of its majority members, or NaN."""
    q_of = {
        member: q
        for members, q in zip(found.members, found.q_value.tolist(), strict=True)
        for member in members
    }
    return np.array(
        [
            min((q_of[m] for m in groups.majority_members(group) if m in q_of), default=np.nan)
            for group in range(len(groups))
        ],
        np.float32,
    )
