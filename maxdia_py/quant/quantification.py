"""From scored matches to the quantities of precursors and protein groups."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from maxdia_py.library.peptides import take_peptides
from maxdia_py.parallel import chunks, thread_map
from maxdia_py.planning.plan import Design, Plan
from maxdia_py.proteins.model import DECOY_PREFIX, PeptideGroups, ProteinGroups
from maxdia_py.proteins.peptides import PeptideIndex
from maxdia_py.proteins.reported import reported_groups, run_q_values
from maxdia_py.quant.maxlfq import LfqRules, lfq_intensities
from maxdia_py.quant.members import (
    Members,
    has_only,
    members_for_quant,
    sample_signals,
    sum_fractions,
)
from maxdia_py.quant.model import ProteinQuantities, Quantified, ReportedPrecursors, RunQuantities
from maxdia_py.quant.normalisation import Layout, Normalisation, normalise
from maxdia_py.quant.precursors import Combined, Ions, choose_ions, combine_ions
from maxdia_py.quant.presence import Findings, detection_counts, detection_rates, presence
from maxdia_py.quant.selection import Selected, Selection, select_matches
from maxdia_py.quant.signals import IonTable, RunSignals, ion_table
from maxdia_py.rescoring.identifications import ScoredSearch
from maxdia_py.settings.quantification import QuantSettings

log = logging.getLogger(__name__)

# Cells are ions times runs. A block is read from all runs at once, and worked on in chunks.
CELLS_A_BLOCK = 1 << 21
MOST_BLOCKS = 64  # each opens every run, so more would make the time quadratic in the runs
CELLS_A_CHUNK = 1 << 17
MOST_NORMALISING_PRECURSORS = 30_000
PRESENCE_CELLS = 1 << 19
LEAST_PEP, MOST_PEP = 1e-4, 0.9

Integrator = Callable[[IonTable, Sequence[Selected]], Sequence[Ions]]
"""Integrates the selected matches of each run, wherever the runs' peaks are."""


class PrecursorMatrix(NamedTuple):
    intensity: np.ndarray  # float32 (precursor, run), 0 if missing
    variance: np.ndarray  # float16 (precursor, run), as in Combined
    chosen: np.ndarray  # bool (precursor, ion)


class Normalised(NamedTuple):
    """The precursors of all runs, with what puts them on one scale."""

    matrix: PrecursorMatrix
    normalisation: Normalisation
    times: np.ndarray  # of each precursor

    def factors(self, precursors: np.ndarray) -> np.ndarray:
        runs = range(self.matrix.intensity.shape[1])
        times = self.times[precursors]
        return np.stack([self.normalisation.at(r, times) for r in runs], axis=1, dtype=np.float32)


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

    table = ion_table(search, precursors)
    signals = RunSignals(integrate_runs(table, selection.runs), selection.runs, table)
    matrix = _precursor_matrix(signals, plan)
    times = _mean_times(search, selection)
    normalisation = _normalisation(matrix.intensity, np.flatnonzero(~decoy), times, plan)
    runs = []
    for run, own in enumerate(selection.runs):
        intensity = matrix.intensity[own.precursor, run]
        normalised = intensity * normalisation.at(run, times[own.precursor]).astype(np.float32)
        runs.append(RunQuantities(own.row, own.precursor, intensity, normalised, own.transferred))

    members = _members(search, precursors, peptides)
    summed = np.zeros((len(groups), len(runs)))
    for run in range(len(runs)):
        summed[:, run] = np.bincount(
            members.group, matrix.intensity[members.precursor, run], len(groups)
        )
    summed = sum_fractions(summed, _layout(plan.design).sample)
    lfq = None
    if plan.settings.lfq:
        scaled = Normalised(matrix, normalisation, times)
        present = _present(members, len(groups), scaled, search, selection)
        lfq = _lfq(members, present, scaled, signals, plan)
    proteins = ProteinQuantities(
        summed, lfq, *_ibaq(search, groups, summed), run_q_values(search, index, groups)
    )
    ion_signals = partial(signals.of_run, matrix.chosen)
    return Quantified(
        precursors, peptides, groups, proteins, tuple(runs), normalisation.factors, ion_signals
    )


def _layout(design: Design) -> Layout:
    sample_of = {name: sample for sample, name in enumerate(design.experiments)}
    return Layout(
        np.array([sample_of[run.experiment] for run in design.runs]),
        np.array([-1 if run.fraction is None else run.fraction for run in design.runs]),
    )


def _links(settings: QuantSettings) -> int | None:
    """A pair counts for both of its samples, so each needs to start only half the average."""
    links = max(settings.lfq_min_neighbours, math.ceil(settings.lfq_average_neighbours / 2))
    return links if settings.fast_lfq else None


def _combine(ions: Ions, plan: Plan) -> Combined:
    method = plan.settings.quant_method
    fragments, ms1 = method != "precursor", not method.startswith("fragments")

    def combine(rows: slice) -> Combined:
        part = Ions(*(array[rows] for array in ions))
        return combine_ions(part, choose_ions(part, plan.settings.top_n_for_quant, fragments, ms1))

    precursors, places, runs = ions.intensity.shape
    rows = chunks(precursors, max(CELLS_A_CHUNK // (places * runs), 1))
    return Combined(
        *map(np.concatenate, zip(*thread_map(combine, rows, plan.threads), strict=True))
    )


def _block_size(signals: RunSignals) -> int:
    precursors, places = signals.table.ion_mz.shape
    return max(CELLS_A_BLOCK // (places * len(signals.runs)), precursors // MOST_BLOCKS, 1)


def _precursor_matrix(signals: RunSignals, plan: Plan) -> PrecursorMatrix:
    precursors, places = signals.table.ion_mz.shape
    matrix = PrecursorMatrix(
        np.zeros((precursors, len(signals.runs)), np.float32),
        np.zeros((precursors, len(signals.runs)), np.float16),
        np.zeros((precursors, places), bool),
    )
    for block in chunks(precursors, _block_size(signals)):
        combined = _combine(signals.gather(np.arange(precursors)[block]), plan)
        matrix.intensity[block], matrix.chosen[block] = combined.intensity, combined.chosen
        matrix.variance[block] = combined.variance
    if precursors and not matrix.chosen.any():
        log.warning(
            "No signal meets quant_method = %s and the limits on fragment intensity, so there are "
            "no LFQ intensities. Precursor intensities come from the signals that were seen.",
            plan.settings.quant_method,
        )
    return matrix


def _mean_times(search: ScoredSearch, selection: Selection) -> np.ndarray:
    """When each precursor elutes, on the scale that all runs share."""
    total, count = np.zeros((2, len(selection.experiment_row)))
    for run, own in zip(search.runs, selection.runs, strict=True):
        total[own.precursor[~own.transferred]] += run.library_scale_rt[own.row[~own.transferred]]
        count[own.precursor[~own.transferred]] += 1
    return total / count


def _normalisation(
    intensity: np.ndarray, targets: np.ndarray, times: np.ndarray, plan: Plan
) -> Normalisation:
    settings = plan.settings
    if settings.normalisation == "none":
        return Normalisation.identity(len(plan.design.runs))
    # An even sample, as the most complete precursors would make a blank look full.
    rows = targets[:: len(targets) // MOST_NORMALISING_PRECURSORS + 1]
    normalisation = normalise(
        np.ascontiguousarray(intensity[rows].T),
        _layout(plan.design),
        times[rows] if settings.normalise_over_time else None,
        _links(settings),
    )
    for run in np.flatnonzero(normalisation.blank):
        name = plan.design.runs[run].name
        log.info("Run %s has too few precursors to be normalised, and keeps its scale.", name)
    return normalisation


def _members(
    search: ScoredSearch, precursors: ReportedPrecursors, peptides: PeptideGroups
) -> Members:
    settings = search.plan.settings
    members = members_for_quant(precursors.peptide, peptides, settings.peptides_for_quant)
    if not settings.restrict_modifications:
        return members
    forms = take_peptides(search.library.peptides, precursors.entry)
    return members.take(has_only(forms, settings.modifications_for_quant)[members.precursor])


def _present(
    members: Members, groups: int, scaled: Normalised, search: ScoredSearch, selection: Selection
) -> np.ndarray:
    """bool (group, experiment): whether its matches there are more than chance."""
    plan, sample = search.plan, _layout(search.plan.design).sample
    present = np.ones((groups, len(plan.design.experiments)), bool)
    if not plan.settings.lfq_min_presence or not len(members.group):
        return present
    evidence = np.zeros((len(scaled.times), present.shape[1]), np.float16)
    for column, run, own in zip(sample, search.runs, selection.runs, strict=True):
        # What misleads in one run of a sample does so in the next, so only the best match counts.
        worth = -np.log(run.pep[own.row].clip(LEAST_PEP, MOST_PEP))
        evidence[own.precursor, column] = np.maximum(evidence[own.precursor, column], worth)

    def blocks() -> Iterator[Findings]:
        for group, rows in members.blocks(max(PRESENCE_CELLS // len(sample), 1)):
            intensity = sum_fractions(scaled.matrix.intensity[rows] * scaled.factors(rows), sample)
            yield Findings(group, intensity, evidence[rows].astype(np.float32) * (intensity > 0))

    rates = detection_rates(reduce(np.add, map(detection_counts, blocks())))
    for block in blocks():
        present[np.unique(block.group)] = presence(block, rates) >= plan.settings.lfq_min_presence
    return present


def _lfq(
    members: Members, present: np.ndarray, scaled: Normalised, signals: RunSignals, plan: Plan
) -> np.ndarray:
    matrix = scaled.matrix
    settings, sample = plan.settings, _layout(plan.design).sample
    rules = LfqRules(
        settings.lfq_min_ratio_count,
        settings.lfq_ratio_type == "weighted_median",
        settings.lfq_stabilise_large_ratios,
        _links(settings),
    )
    if settings.lfq_top_n_precursors:
        members = members.most_intense(matrix.intensity.sum(axis=1), settings.lfq_top_n_precursors)
    lfq = np.zeros(present.shape)
    for block in members.blocks(_block_size(signals)):
        rows = block.precursor
        if settings.quant_method.endswith("_split"):
            ions = signals.gather(rows)
            intensity = ions.intensity * (ions.usable & matrix.chosen[rows, :, None])
            variance = _combine(ions, plan).ion_variance
        else:
            variance = matrix.variance[rows, None].astype(np.float32)
            intensity = matrix.intensity[rows, None] * np.isfinite(variance)
        factors = scaled.factors(rows) * present[block.group][:, sample]
        own = sample_signals(block, intensity * factors[:, None], variance, _layout(plan.design))
        first, end = block.group[0], block.group[-1] + 1
        lfq[first:end] = lfq_intensities(own, end - first, rules, plan.threads)
    return lfq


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
        counts[known] = count_theoretical_peptides(sequences, settings.enzymes)
    return intensity / np.where(counts > 0, counts, np.inf)[:, None], counts
