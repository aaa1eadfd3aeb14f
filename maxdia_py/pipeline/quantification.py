"""From scored matches to the quantities of precursors and protein groups."""

from __future__ import annotations

import logging
import math
from functools import partial
from typing import NamedTuple

import numpy as np

from maxdia_py.library.peptides import take_peptides
from maxdia_py.parallel import chunks, thread_map
from maxdia_py.pipeline.identified import Identified
from maxdia_py.pipeline.protein_groups import reported_groups, run_q_values
from maxdia_py.pipeline.signals import StoredSignals, integrate_runs
from maxdia_py.proteins.model import DECOY_PREFIX, PeptideGroups, ProteinGroups
from maxdia_py.proteins.peptides import PeptideIndex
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
from maxdia_py.quant.selection import Selection, select_matches
from maxdia_py.settings.design import Design, Plan
from maxdia_py.settings.quantification import QuantSettings

log = logging.getLogger(__name__)

# Cells are ions times runs. A block is read from all runs at once, and worked on in chunks.
CELLS_A_BLOCK = 1 << 22
CELLS_A_CHUNK = 1 << 17
MOST_NORMALISING_PRECURSORS = 30_000


class PrecursorMatrix(NamedTuple):
    intensity: np.ndarray  # float32 (precursor, run), 0 if missing
    variance: np.ndarray  # float32 (precursor, run)
    chosen: np.ndarray  # bool (precursor, ion)


def quantify(identified: Identified) -> Quantified:
    plan, scores = identified.plan, identified.experiment
    fractions = [run.fraction for run in plan.design.runs]
    selection = select_matches(
        identified.runs, fractions, scores, identified.library.precursor, plan.settings
    )
    rows, index = selection.experiment_row, PeptideIndex.of(identified.library)
    entry, decoy = scores.entry[rows], scores.decoy[rows]
    peptide = np.unique(index.peptide_keys(entry, decoy), return_inverse=True)[1]
    precursors = ReportedPrecursors(entry, decoy, peptide.astype(np.int32), scores.q_value[rows])
    groups, peptides = reported_groups(identified, index, rows)

    signals = integrate_runs(identified, precursors, selection.runs)
    matrix = _precursor_matrix(signals, plan)
    times = _mean_times(identified, selection)
    normalisation = _normalisation(matrix.intensity[~decoy], times[~decoy], plan)
    factors = np.empty_like(matrix.intensity)
    runs = []
    for run, own in enumerate(selection.runs):
        factors[:, run] = normalisation.at(run, times)
        intensity = matrix.intensity[own.precursor, run]
        normalised = intensity * factors[own.precursor, run]
        runs.append(RunQuantities(own.row, own.precursor, intensity, normalised, own.transferred))

    members = _members(identified, precursors, peptides)
    summed = np.zeros((len(groups), len(runs)))
    for run in range(len(runs)):
        summed[:, run] = np.bincount(
            members.group, matrix.intensity[members.precursor, run], len(groups)
        )
    summed = sum_fractions(summed, _layout(plan.design).sample)
    lfq = _lfq(members, len(groups), matrix, factors, signals, plan) if plan.settings.lfq else None
    proteins = ProteinQuantities(
        summed, lfq, *_ibaq(identified, groups, summed), run_q_values(identified, index, groups)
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


def _block_size(signals: StoredSignals) -> int:
    return max(CELLS_A_BLOCK // (signals.table.ion_mz.shape[1] * len(signals.slots)), 1)


def _precursor_matrix(signals: StoredSignals, plan: Plan) -> PrecursorMatrix:
    precursors, parts = np.arange(len(signals.table.mz)), []
    for block in chunks(len(precursors), _block_size(signals)):
        combined = _combine(signals.gather(precursors[block]), plan)
        parts.append((combined.intensity, combined.variance, combined.chosen))
    return PrecursorMatrix(*map(np.concatenate, zip(*parts, strict=True)))


def _mean_times(identified: Identified, selection: Selection) -> np.ndarray:
    """When each precursor elutes, on the scale that all runs share."""
    total, count = np.zeros((2, len(selection.experiment_row)))
    for run, own in zip(identified.runs, selection.runs, strict=True):
        total[own.precursor[~own.transferred]] += run.library_scale_rt[own.row[~own.transferred]]
        count[own.precursor[~own.transferred]] += 1
    return total / count


def _normalisation(intensity: np.ndarray, times: np.ndarray, plan: Plan) -> Normalisation:
    settings = plan.settings
    if settings.normalisation == "none":
        return Normalisation.identity(len(plan.design.runs))
    # An even sample, as the most complete precursors would make a blank look full.
    rows = slice(None, None, len(times) // MOST_NORMALISING_PRECURSORS + 1)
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
    identified: Identified, precursors: ReportedPrecursors, peptides: PeptideGroups
) -> Members:
    settings = identified.plan.settings
    members = members_for_quant(precursors.peptide, peptides, settings.peptides_for_quant)
    if not settings.restrict_modifications:
        return members
    forms = take_peptides(identified.library.peptides, precursors.entry)
    return members.take(has_only(forms, settings.modifications_for_quant)[members.precursor])


def _lfq(
    members: Members,
    groups: int,
    matrix: PrecursorMatrix,
    factors: np.ndarray,
    signals: StoredSignals,
    plan: Plan,
) -> np.ndarray:
    settings, sample = plan.settings, _layout(plan.design).sample
    rules = LfqRules(
        settings.lfq_min_ratio_count,
        settings.lfq_ratio_type == "weighted_median",
        settings.lfq_stabilise_large_ratios,
        _links(settings),
    )
    if settings.lfq_top_n_precursors:
        members = members.most_intense(matrix.intensity.sum(axis=1), settings.lfq_top_n_precursors)
    lfq = np.zeros((groups, len(plan.design.experiments)))
    for block in members.blocks(_block_size(signals)):
        rows = block.precursor
        if settings.quant_method.endswith("_split"):
            ions = signals.gather(rows)
            intensity = ions.intensity * (ions.usable & matrix.chosen[rows, :, None])
            variance = _combine(ions, plan).ion_variance
        else:
            intensity, variance = matrix.intensity[rows, None], matrix.variance[rows, None]
        own = sample_signals(block, intensity * factors[rows, None], variance, sample)
        first, end = block.group[0], block.group[-1] + 1
        lfq[first:end] = lfq_intensities(own, end - first, rules, plan.threads)
    return lfq


def _ibaq(
    identified: Identified, groups: ProteinGroups, intensity: np.ndarray
) -> tuple[np.ndarray | None, np.ndarray | None]:
    """Intensities over the theoretical peptides of the leading protein, and those counts."""
    catalog, settings = identified.catalog, identified.plan.settings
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
