"""From scored matches to the quantities of precursors and protein groups."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator, Sequence
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from maxdia_py.library.peptides import take_peptides
from maxdia_py.parallel import chunks, thread_map
from maxdia_py.planning.plan import Plan
from maxdia_py.proteins.model import DECOY_PREFIX, PeptideGroups, ProteinGroups
from maxdia_py.proteins.peptides import PeptideIndex
from maxdia_py.proteins.reported import reported_groups, run_q_values
from maxdia_py.quant.coverage import find_coverage
from maxdia_py.quant.fractions import faint_shares, missing_shares, sum_fractions
from maxdia_py.quant.maxlfq import LfqRules, fast_lfq_links, lfq_intensities
from maxdia_py.quant.members import (
    MOST_MISSING,
    Members,
    has_only,
    members_for_quant,
    sample_signals,
)
from maxdia_py.quant.model import ProteinQuantities, Quantified, ReportedPrecursors, RunQuantities
from maxdia_py.quant.normalisation.experiment import Scaling, scale_runs
from maxdia_py.quant.normalisation.named_proteins import named_peptides, named_proteins
from maxdia_py.quant.precursors import Combined, Ions, choose_ions, combine_ions
from maxdia_py.quant.presence import Findings, detection_counts, detection_rates, presence
from maxdia_py.quant.run_order import OrderedRuns, order_runs
from maxdia_py.quant.selection import Selected, select_matches
from maxdia_py.quant.signals import IonTable, RunSignals, ion_table
from maxdia_py.rescoring.identifications import ScoredSearch

log = logging.getLogger(__name__)

# Cells are ions times runs. A block is read from all runs at once, and worked on in chunks.
CELLS_A_BLOCK = 1 << 21
MOST_BLOCKS = 64  # each opens every run, so more would make the time quadratic in the runs
CELLS_A_CHUNK = 1 << 17
PRESENCE_CELLS = 1 << 19
LIMIT_QUANTILE = 0.05  # of a run's precursors: about where it stops finding them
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
    scaling: Scaling
    runs: OrderedRuns

    def intensity(self, precursors: np.ndarray) -> np.ndarray:
        return self.matrix.intensity[precursors] * self.scaling.factors[precursors]

    def limits(self) -> np.ndarray:
        """For each run, the normalised intensity of a precursor that it can only just find."""
        limits = np.zeros(len(self.runs.matches), np.float32)
        for run, own in enumerate(self.runs.matches):
            found = (
                self.matrix.intensity[own.precursor, run] * self.scaling.factors[own.precursor, run]
            )
            limits[run] = np.quantile(found, LIMIT_QUANTILE) if len(found) else 0
        return limits

    def missing(self, precursors: np.ndarray) -> np.ndarray:
        """(precursor, sample): the share that lies in lost fractions."""
        return missing_shares(self.scaling.gaps, self.intensity(precursors), self.runs.samples)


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

    table, runs = ion_table(search, precursors), order_runs(search, selection.runs)
    signals = RunSignals(
        integrate_runs(table, selection.runs), selection.runs, table, runs.design_rows
    )
    matrix = _precursor_matrix(signals, plan)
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
    summed = np.zeros((len(groups), len(places)))
    for run in places:
        summed[:, run] = np.bincount(
            members.group, matrix.intensity[members.precursor, run], len(groups)
        )
    summed = sum_fractions(summed, runs.layout.sample)[:, runs.experiment_samples]
    lfq = None
    if plan.settings.lfq:
        scaled = Normalised(matrix, scaling, runs)
        present = _present(members, len(groups), scaled, table.mz, plan.settings.lfq_min_presence)
        lfq = _lfq(members, present, scaled, signals, plan)[:, runs.experiment_samples]
    proteins = ProteinQuantities(
        summed, lfq, *_ibaq(search, groups, summed), run_q_values(search, index, groups)
    )
    factors, ion_signals = scaling.run_factors[places], partial(signals.of_run, matrix.chosen)
    return Quantified(
        precursors, peptides, groups, proteins, tuple(quantities), factors, ion_signals
    )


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
    members: Members, groups: int, scaled: Normalised, mz: np.ndarray, least: float
) -> np.ndarray:
    """bool (group, sample): whether its matches there are more than chance."""
    sample = scaled.runs.layout.sample
    present = np.ones((groups, scaled.runs.samples), bool)
    if not least or not len(members.group):
        return present
    evidence = np.zeros((len(mz), present.shape[1]), np.float16)
    times, count = np.zeros((2, len(mz)))
    for column, own in zip(sample, scaled.runs.matches, strict=True):
        # What misleads in one run of a sample does so in the next, so only the best match counts.
        worth = -np.log(own.pep.clip(LEAST_PEP, MOST_PEP))
        evidence[own.precursor, column] = np.maximum(evidence[own.precursor, column], worth)
        times[own.precursor] += own.library_scale_rt
        count[own.precursor] += 1
    coverage = find_coverage(evidence > 0, [times / count, mz])

    def blocks() -> Iterator[Findings]:
        for group, rows in members.blocks(max(PRESENCE_CELLS // len(sample), 1)):
            whole = scaled.missing(rows) <= MOST_MISSING
            intensity = sum_fractions(scaled.intensity(rows), sample) * whole
            worth = evidence[rows].astype(np.float32) * (intensity > 0)
            yield Findings(group, intensity, worth, coverage.of(rows) * whole)

    rates = detection_rates(reduce(np.add, map(detection_counts, blocks())))
    for block in blocks():
        present[np.unique(block.group)] = presence(block, rates) >= least
    return present


def _lfq(
    members: Members, present: np.ndarray, scaled: Normalised, signals: RunSignals, plan: Plan
) -> np.ndarray:
    matrix, layout, settings = scaled.matrix, scaled.runs.layout, plan.settings
    rules = LfqRules(
        settings.lfq_min_ratio_count,
        settings.lfq_ratio_type != "median",
        settings.lfq_stabilise_large_ratios,
        fast_lfq_links(settings),
        settings.lfq_ratio_type == "robust_mean",
    )
    if settings.lfq_top_n_precursors:
        members = members.most_intense(matrix.intensity.sum(axis=1), settings.lfq_top_n_precursors)
    lfq, limits = np.zeros(present.shape), scaled.limits()
    for block in members.blocks(_block_size(signals)):
        rows = block.precursor
        if settings.quant_method.endswith("_split"):
            ions = signals.gather(rows)
            intensity = ions.intensity * (ions.usable & matrix.chosen[rows, :, None])
            variance = _combine(ions, plan).ion_variance
        else:
            variance = matrix.variance[rows, None].astype(np.float32)
            intensity = matrix.intensity[rows, None] * np.isfinite(variance)
        factors = scaled.scaling.factors[rows] * present[block.group][:, layout.sample]
        intensity = intensity * factors[:, None]
        lost = scaled.missing(rows)
        missing = lost + faint_shares(scaled.intensity(rows), layout, limits)
        missing = np.maximum(lost, np.minimum(missing, MOST_MISSING))
        own = sample_signals(block, intensity, variance, layout, missing)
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
