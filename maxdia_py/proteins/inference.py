"""Scores and picked q-values of protein groups. Decoys go through exactly what targets do."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from maxdia_py.proteins.grouping import Group, group_proteins
from maxdia_py.proteins.model import DECOY_PREFIX, PeptideGroups, ProteinGroups
from maxdia_py.rescoring.error_rates import q_values


class PeptideEvidence(NamedTuple):
    """One row for each identified sequence."""

    bundle: np.ndarray  # index of its proteins; for a decoy, those of its target
    decoy: np.ndarray  # bool
    score: np.ndarray  # positive; the scores of a protein's peptides add up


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
    is_contaminant: Callable[[str], bool],
) -> ProteinGroups:
    """The groups that beat their twins, each with its q-value."""
    ranked: list[tuple[float, bool, Group]] = []
    for decoy in (False, True):
        rows = peptides.decoy == decoy
        used, bundle = np.unique(peptides.bundle[rows], return_inverse=True)
        groups = group_proteins([bundles[b] for b in used], np.bincount(bundle).tolist())
        scores = _group_scores(groups, np.bincount(bundle, peptides.score[rows]).tolist())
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


def _group_scores(groups: list[Group], bundle_scores: list[float]) -> list[float]:
    """A shared peptide counts only for the group with the best peptides of its own.

    If it counted for the largest group, as a razor peptide does, one false match could hand a
    present protein's peptides to an absent relative, and no decoy would show that.
    """
    owners: dict[int, list[int]] = defaultdict(list)
    for index, group in enumerate(groups):
        for bundle in group.bundles:
            owners[bundle].append(index)
    own = [sum(bundle_scores[b] for b in sorted(g.bundles) if len(owners[b]) == 1) for g in groups]
    scores = list(own)
    for bundle, indices in sorted(owners.items()):
        if len(indices) > 1:
            scores[max(indices, key=own.__getitem__)] += bundle_scores[bundle]
    return scores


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
