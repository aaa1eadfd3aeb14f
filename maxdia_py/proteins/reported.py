"""From the scored precursors of a search to its reported protein groups."""

from __future__ import annotations

import logging
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from maxdia_py.library.ragged import starts_of_runs
from maxdia_py.library.sequences.identifiers import is_contaminant
from maxdia_py.proteins.inference import (
    assign_peptides,
    evidence_scores,
    group_q_values,
    infer_groups,
    own_groups,
    q_values_in_run,
)
from maxdia_py.proteins.model import PeptideGroups, ProteinGroups
from maxdia_py.proteins.peptides import PeptideIndex, peptide_evidence
from maxdia_py.rescoring.identifications import Identifications, ScoredSearch

log = logging.getLogger(__name__)


def reported_groups(
    search: ScoredSearch, index: PeptideIndex, experiment_rows: np.ndarray
) -> tuple[ProteinGroups, PeptideGroups]:
    """The groups that pass, made from these precursors, and the groups of their peptides."""
    settings, scores = search.plan.settings, search.experiment
    is_reported = np.zeros(len(scores.entry), bool)
    is_reported[experiment_rows] = True
    score = evidence_scores(scores.score, scores.pep)
    evidence = peptide_evidence(
        index.sequence, index.bundle, scores.entry, scores.decoy, score, is_reported
    )
    groups = infer_groups(evidence, index.bundles, index.library_peptides, is_contaminant)
    bundle, decoy = evidence.bundle[evidence.passes], evidence.decoy[evidence.passes]
    peptides = assign_peptides(groups, bundle, decoy, index.bundles)
    razor = peptides.razor_group
    enough = np.ones(len(groups), bool)
    for assigned, least in (
        (peptides.groups, settings.min_peptides),
        (razor[razor >= 0], settings.min_razor_peptides),
        (razor[peptides.unique], settings.min_unique_peptides),
    ):
        enough &= np.bincount(assigned, minlength=len(groups)) >= least
    groups = groups.take(np.flatnonzero(enough))
    q_value = group_q_values(groups.score, groups.decoy, len(index.library_peptides))
    groups = replace(groups, q_value=q_value)
    passing = groups.take(np.flatnonzero(groups.q_value <= settings.protein_fdr))
    if len(groups) and not len(passing):
        log.warning(
            "None of the %d protein groups reaches a q-value of %g; the best has %.3g. "
            "To report them at a higher error rate, set protein_fdr.",
            np.count_nonzero(~groups.decoy),
            settings.protein_fdr,
            groups.q_value.min(),
        )
    return passing, assign_peptides(passing, bundle, decoy, index.bundles)


class GroupScoring(NamedTuple):
    """What it takes to judge the reported groups in one run."""

    sequence: np.ndarray  # as in PeptideIndex
    bundle: np.ndarray
    owner: np.ndarray  # a bundle: its only group, or -1
    searched: np.ndarray  # a group: its own sequences in the library
    decoy: np.ndarray  # a group

    @classmethod
    def of(cls, index: PeptideIndex, groups: ProteinGroups) -> GroupScoring:
        owner = own_groups(groups, index.bundles)
        of_sequences = owner[index.bundle[starts_of_runs(index.sequence)]]
        searched = np.bincount(of_sequences[of_sequences >= 0], minlength=len(groups))
        return cls(index.sequence, index.bundle, owner, searched, groups.decoy)

    def q_values(self, run: Identifications, precursor_fdr: float) -> np.ndarray:
        """What each group gets from its own peptides in this run."""
        score, passes = evidence_scores(run.ml_score, run.pep), run.q_value <= precursor_fdr
        evidence = peptide_evidence(self.sequence, self.bundle, run.entry, run.decoy, score, passes)
        return q_values_in_run(self.decoy, evidence, self.owner, self.searched)
