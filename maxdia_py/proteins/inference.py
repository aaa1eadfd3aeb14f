"""Scores and picked q-values of protein groups. Decoys go through exactly what targets do."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from maxdia_py.fdr.error_rates import q_values
from maxdia_py.fdr.small_samples import false_by_posteriors
from maxdia_py.proteins.grouping import Group, group_proteins
from maxdia_py.proteins.model import DECOY_PREFIX, PeptideGroups, ProteinGroups

RICHNESS = 2.0 ** np.arange(-10, 4)
"""How much likelier a present protein's peptides may be to show than the library's on average."""
MOST_DILUTION = 50
"""No accepted group is more than this many times as likely to be false as the list claims. At 1 %,
the sure groups thus carry none along that is likelier absent than present."""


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
    share = _share_found(peptides, sum(library_peptides.values()))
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
        q_value=group_q_values(score, is_decoy, len(library_peptides)),
    )


def group_q_values(score: np.ndarray, is_decoy: np.ndarray, proteins: int) -> np.ndarray:
    """Of picked groups, where so many `proteins` had the chance to make one."""
    present = max(len(score) - 2 * int(np.count_nonzero(is_decoy)), 1)
    prior_odds = present / (max(proteins - present, 0) + 1)
    errors = 1 / (1 + prior_odds * (10.0 ** np.minimum(score, 100) - 1))
    q_value = q_values(score, is_decoy, false_by_posteriors(score, is_decoy, errors))
    return np.maximum(q_value, errors / MOST_DILUTION)


def _share_found(peptides: PeptideEvidence, searched: float) -> float:
    found = int(np.count_nonzero(peptides.passes & ~peptides.decoy))
    return min((found + 1) / (searched + 2), 0.9)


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


def own_groups(groups: ProteinGroups, bundles: Sequence[tuple[str, ...]]) -> np.ndarray:
    """For each bundle, the only group whose leading protein has it, or -1."""
    led = {own[0].removeprefix(DECOY_PREFIX): group for group, own in enumerate(groups.members)}
    owners = ([led[protein] for protein in proteins if protein in led] for proteins in bundles)
    return np.array([own[0] if len(own) == 1 else -1 for own in owners], np.int64)


def q_values_in_run(
    is_decoy: np.ndarray, peptides: PeptideEvidence, owner: np.ndarray, searched: np.ndarray
) -> np.ndarray:
    """Each group against its twin, on one run's matches of the peptides that no other group has.

    `owner` is from `own_groups`, and `searched` counts those peptides in the library. A group gets
    NaN if none of them passes in the run, or if its twin wins.
    """
    own = PeptideEvidence(*(column[owner[peptides.bundle] >= 0] for column in peptides))
    group, share = owner[own.bundle], _share_found(own, searched.sum())
    scores = np.full((2, len(is_decoy)), -np.inf)
    for score, side in zip(scores, (~own.decoy, own.decoy), strict=True):
        seen = group[side & own.passes]
        score[seen] = presence_scores(group[side], own.score[side], searched, share)[seen]
    found = np.flatnonzero(np.isfinite(scores).any(axis=0))
    decoy = scores[1, found] >= scores[0, found]
    q_value = group_q_values(scores[:, found].max(axis=0), decoy, len(is_decoy))
    in_run = np.full(len(is_decoy), np.nan, np.float32)
    in_run[found] = np.where(decoy == is_decoy[found], q_value, np.nan)
    return in_run
