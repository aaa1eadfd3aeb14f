"""From scored matches to the quantities of precursors and protein groups."""

from __future__ import annotations

import logging
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from maxdia_py.library.peptides import take_peptides
from maxdia_py.proteins.model import DECOY_PREFIX, PeptideGroups, ProteinGroups
from maxdia_py.proteins.peptides import PeptideIndex
from maxdia_py.proteins.reported import reported_groups, run_q_values
from maxdia_py.quant.members import (
    Members,
    has_only,
    members_for_quant,
)
from maxdia_py.quant.model import ProteinQuantities, Quantified, ReportedPrecursors, RunQuantities
from maxdia_py.quant.normalisation.experiment import scale_runs
from maxdia_py.quant.normalisation.named_proteins import named_peptides, named_proteins
from maxdia_py.quant.precursors import Ions
from maxdia_py.quant.rollup import (
    Normalised,
    precursor_matrix,
    present_groups,
    protein_lfq,
    summed_intensities,
)
from maxdia_py.quant.run_order import RunMatches, order_runs
from maxdia_py.quant.selection import Selected, select_matches
from maxdia_py.quant.signals import IonTable, RunSignals, ion_table
from maxdia_py.rescoring.identifications import ScoredSearch

log = logging.getLogger(__name__)

Integrator = Callable[[IonTable, Sequence[Selected]], Sequence[Ions]]
"""Integrates the selected matches of each run, wherever the runs' peaks are."""


def quantify(search: ScoredSearch, integrate_runs: Integrator) -> Quantified:
    plan, scores = search.plan, search.experiment
    fractions = [run.fraction for run in plan.design.runs]
    selection = select_matches(
        search.runs, fractions, scores, search.library.precursor, plan.settings
    )
    rows, index = selection.experiment_row, PeptideIndex.of(search.library)
    entry, decoy = scores.entry[rows], scores.decoy[rows]
    peptide = np.unique(index.peptide_keys(entry, decoy), return_inverse=True)[1]
    precursors = ReportedPrecursors(entry, decoy, peptide.astype(np.int32), scores.q_value[rows])
    groups, peptides = reported_groups(search, index, rows)

    named = _named(search, index, groups, peptides)

    table = ion_table(search, precursors)
    runs = order_runs(plan.design, _run_matches(search, selection.runs))
    signals = RunSignals(
        integrate_runs(table, selection.runs), selection.runs, table, runs.design_rows
    )
    matrix = precursor_matrix(signals, plan.settings, plan.threads)
    # A peptide that is in no group stands for a protein of its own.
    razor = peptides.razor_group[peptide]
    protein = np.where(decoy, -1, np.where(razor < 0, len(groups) + peptide, razor))
    named = None if named is None else named[peptide]
    scaling = scale_runs(matrix.intensity, matrix.variance, protein, named, runs, plan.settings)
    places, quantities = np.argsort(runs.design_rows), []
    for run, own in zip(places, selection.runs, strict=True):
        intensity = matrix.intensity[own.precursor, run]
        normalised = intensity * scaling.factors[own.precursor, run]
        quantities.append(
            RunQuantities(own.row, own.precursor, intensity, normalised, own.transferred)
        )

    members = _members(search, precursors, peptides)
    summed = summed_intensities(members, len(groups), matrix, runs)
    lfq = None
    if plan.settings.lfq:
        scaled = Normalised(matrix, scaling, runs)
        least = plan.settings.lfq_min_presence
        present = present_groups(members, len(groups), scaled, table.mz, least)
        lfq = protein_lfq(members, present, scaled, signals, plan.settings, plan.threads)
    proteins = ProteinQuantities(
        summed, lfq, *_ibaq(search, groups, summed), run_q_values(search, index, groups)
    )
    factors, ion_signals = scaling.run_factors[places], partial(signals.of_run, matrix.chosen)
    return Quantified(
        precursors, peptides, groups, proteins, tuple(quantities), factors, ion_signals
    )


def _run_matches(search: ScoredSearch, selected: Sequence[Selected]) -> list[RunMatches]:
    matches = []
    for run, own in zip(search.runs, selected, strict=True):
        columns = run.seconds, run.library_scale_rt, run.pep
        measured = (column[own.row].astype(np.float32) for column in columns)
        matches.append(RunMatches(own.precursor, own.transferred, *measured))
    return matches


def _named(
    search: ScoredSearch, index: PeptideIndex, groups: ProteinGroups, peptides: PeptideGroups
) -> np.ndarray | None:
    """Whether each peptide is of the proteins to normalise on, if any are named."""
    settings = search.plan.settings
    if not settings.normalisation_proteins:
        return None
    if settings.normalisation == "none":
        log.warning("normalisation_proteins has no effect, since normalisation is none.")
        return None
    named = named_proteins(settings.normalisation_proteins, index.library_peptides, search.catalog)
    return named_peptides(named, groups, peptides)


def _members(
    search: ScoredSearch, precursors: ReportedPrecursors, peptides: PeptideGroups
) -> Members:
    settings = search.plan.settings
    members = members_for_quant(precursors.peptide, peptides, settings.peptides_for_quant)
    if not settings.restrict_modifications:
        return members
    forms = take_peptides(search.library.peptides, precursors.entry)
    return members.take(has_only(forms, settings.modifications_for_quant)[members.precursor])


def _ibaq(
    search: ScoredSearch, groups: ProteinGroups, intensity: np.ndarray
) -> tuple[np.ndarray | None, np.ndarray | None]:
    """Intensities over the theoretical peptides of the leading protein, and those counts."""
    catalog, settings = search.catalog, search.plan.settings
    if catalog is None or not settings.ibaq:
        return None, None
    from maxdia_py.chemistry.digestion import count_theoretical_peptides

    rows = [catalog.find(members[0].removeprefix(DECOY_PREFIX)) for members in groups.members]
    known = np.array([row is not None for row in rows], bool)
    counts = np.zeros(len(groups), np.int32)
    if known.any():
        sequences = [catalog.sequences[row] for row in rows if row is not None]
        counts[known] = count_theoretical_peptides(
            sequences, settings.enzymes, settings.enzyme_mode
        )
    return intensity / np.where(counts > 0, counts, np.inf)[:, None], counts
