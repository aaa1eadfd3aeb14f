"""From scored matches to the quantities of precursors and protein groups."""

from __future__ import annotations

import logging
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from maxdia_py.library.peptides import take_peptides
from maxdia_py.parallel import do_jobs
from maxdia_py.proteins.model import DECOY_PREFIX, PeptideGroups, ProteinGroups
from maxdia_py.proteins.peptides import PeptideIndex, peptide_keys
from maxdia_py.proteins.reported import GroupScoring, reported_groups
from maxdia_py.quant.channels.samples import ChannelSamples
from maxdia_py.quant.members import Members, has_only, members_for_quant
from maxdia_py.quant.model import (
    ChannelQuantities,
    ProteinQuantities,
    Quantified,
    ReportedPrecursors,
    RunChannelIons,
    RunChannels,
    RunIons,
    RunQuantities,
)
from maxdia_py.quant.normalisation.named_proteins import named_peptides, named_proteins
from maxdia_py.quant.protein_steps import ProteinSteps
from maxdia_py.quant.rollup import (
    Normalised,
    precursor_matrix,
)
from maxdia_py.quant.run_order import RunMatches, order_runs
from maxdia_py.quant.selection import Selected, Selection, choose_selection
from maxdia_py.quant.signals import IonTable, RunSignals, ion_table
from maxdia_py.rescoring.identifications import Identifications, ScoredSearch

log = logging.getLogger(__name__)

Record = TypeVar("Record", bound=tuple)


class MeasuredRuns(NamedTuple):
    """The sequences lie beside Design.runs."""

    selected: Sequence[Selected]
    matches: Sequence[RunMatches]
    ions: Sequence[RunIons]
    group_q_values: np.ndarray  # (group, run)
    channels: Sequence[RunChannelIons]  # empty if label-free


class RunStore(Protocol):
    """Where the work of each run is done, and where its results stay."""

    @property
    def scratch(self) -> Path:
        """A folder for matrices over all runs."""

    def measure(self, selection: Selection, table: IonTable, groups: GroupScoring) -> MeasuredRuns:
        """Select and integrate each run's matches, and judge the protein groups by them."""

    def keep(self, kind: type[Record], record_of: Callable[[int], Record]) -> Sequence[Record]:
        """Store what the function gives for each of Design.runs."""


def quantify(search: ScoredSearch, store: RunStore) -> Quantified:
    plan, scores = search.plan, search.experiment
    settings, threads = plan.settings, plan.threads
    fractions = [run.fraction for run in plan.design.runs]
    precursor = search.library.precursor
    selection, index = do_jobs(
        lambda: choose_selection(search.runs, fractions, scores, precursor, settings, threads),
        lambda: PeptideIndex.of(search.library),
    )
    rows = selection.experiment_row
    entry, decoy = scores.entry[rows], scores.decoy[rows]
    peptide = np.unique(peptide_keys(index.sequence, entry, decoy), return_inverse=True)[1]
    precursors = ReportedPrecursors(entry, decoy, peptide.astype(np.int32), scores.q_value[rows])
    (groups, peptides), table = do_jobs(
        lambda: reported_groups(search, index, rows), lambda: ion_table(search, precursors)
    )
    named = _named(search, index, groups, peptides)

    measured = store.measure(selection, table, GroupScoring.of(index, groups))
    runs = order_runs(plan.design, measured.matches)
    signals = RunSignals(measured.ions, table, runs.design_rows)
    matrix = precursor_matrix(signals, settings, threads, store.scratch)
    # A peptide that is in no group stands for a protein of its own.
    razor = peptides.razor_group[peptide]
    protein = np.where(decoy, -1, np.where(razor < 0, len(groups) + peptide, razor))
    named = None if named is None else named[peptide]
    members = _members(search, precursors, peptides)
    steps = ProteinSteps(members, len(groups), protein, named, settings, threads)
    places, channels = np.argsort(runs.design_rows), None
    if plan.labels:
        samples = ChannelSamples.of(plan, measured.matches, measured.channels, table, store.scratch)
        samples.put_sums(matrix, runs)
        scaling, of_channels = samples.scale(steps, matrix, runs)
        by_run = store.keep(RunChannels, partial(samples.of_run, of_channels))
        channels = ChannelQuantities(
            samples.proteins(steps, of_channels), by_run, measured.channels
        )
    else:
        scaling = steps.scale(matrix, runs)
        if settings.channel_normalisation != "total":
            log.warning("channel_normalisation has no effect, since the search has no labels.")

    def quantities_of(design_row: int) -> RunQuantities:
        own, run = measured.selected[design_row], places[design_row]
        intensity = matrix.intensity[run][own.precursor]
        normalised = intensity * scaling.factors[run][own.precursor]
        if channels:
            sums = channels.runs[design_row].normalised.sum(axis=0)
            normalised = np.where(sums > 0, sums, normalised)
        return RunQuantities(own.row, own.precursor, intensity, normalised, own.transferred)

    summed, lfq, _ = steps.quantify(Normalised(matrix, scaling, runs), signals)
    ibaq = _ibaq(search, groups, summed)
    return Quantified(
        precursors=precursors,
        peptides=peptides,
        groups=groups,
        proteins=ProteinQuantities(summed, lfq, *ibaq, measured.group_q_values),
        runs=store.keep(RunQuantities, quantities_of),
        normalisation=scaling.run_factors[places],
        ions=measured.ions,
        chosen=matrix.chosen,
        channels=channels,
    )


def run_matches(run: Identifications, selected: Selected) -> RunMatches:
    columns = run.seconds, run.library_scale_rt, run.pep
    measured = (column[selected.row].astype(np.float32) for column in columns)
    return RunMatches(selected.precursor, selected.transferred, *measured)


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
