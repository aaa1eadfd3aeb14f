"""One pass over the runs, which collects all that the tables say across them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from maxdia_py.output.search_outcome import SearchOutcome
from maxdia_py.output.tables.channels import ChannelTotals
from maxdia_py.quant.disk_matrix import DiskMatrix, scattered

NO_EVIDENCE = -1


@dataclass(frozen=True)
class PrecursorTotals:
    """One value a reported precursor, unless noted."""

    evidence: DiskMatrix  # int32 (run, precursor): its row among the run's, or NO_EVIDENCE
    normalised: DiskMatrix  # float32 (run, precursor); 0 if missing
    intensity: DiskMatrix  # float32 (experiment, precursor), summed over fractions
    identifications: np.ndarray  # runs in which it passes without transfer
    score: np.ndarray  # the best of any run
    pep: np.ndarray
    peptidoform_q_value: np.ndarray
    calibrated_rt: np.ndarray  # mean over `identifications`; NaN if there is none
    run_rows: np.ndarray  # a run: its rows in evidence.txt
    run_targets: np.ndarray  # a run: the targets among them that pass without transfer
    has_mobility: bool  # any match of any run
    channels: ChannelTotals | None


def total_precursors(outcome: SearchOutcome) -> PrecursorTotals:
    design, decoy = outcome.plan.design, outcome.quantified.precursors.decoy
    runs, count, scratch = len(design.runs), len(decoy), outcome.plan.out
    totals = PrecursorTotals(
        evidence=DiskMatrix((runs, count), np.int32, scratch),
        normalised=DiskMatrix((runs, count), np.float32, scratch),
        intensity=DiskMatrix((len(design.experiments), count), np.float32, scratch),
        identifications=np.zeros(count, np.int64),
        score=np.zeros(count),
        pep=np.ones(count),
        peptidoform_q_value=np.ones(count),
        calibrated_rt=np.zeros(count),
        run_rows=np.zeros(runs, np.int64),
        run_targets=np.zeros(runs, np.int64),
        has_mobility=any(np.isfinite(matches.mobility).any() for matches in outcome.matches),
        channels=ChannelTotals.of(outcome),
    )
    for run, experiment in enumerate(outcome.experiment_of_run):
        matches, quantities = outcome.matches[run], outcome.quantified.runs[run]
        row, at, own = quantities.row, quantities.precursor, ~quantities.transferred
        totals.run_rows[run], totals.run_targets[run] = len(at), np.count_nonzero(own & ~decoy[at])
        rows = np.full(count, NO_EVIDENCE, np.int32)
        rows[at] = np.arange(len(at))
        totals.evidence[run] = rows
        totals.normalised[run] = scattered(count, at, np.nan_to_num(quantities.normalised))
        totals.intensity[experiment] += scattered(count, at, np.nan_to_num(quantities.intensity))
        totals.score[at] = np.fmax(totals.score[at], matches.score[row])
        totals.pep[at] = np.fmin(totals.pep[at], matches.pep[row])
        np.minimum.at(totals.peptidoform_q_value, at, matches.peptidoform_q_value[row])
        totals.identifications[at[own]] += 1
        totals.calibrated_rt[at[own]] += matches.library_scale_rt[row[own]]
    with np.errstate(invalid="ignore"):
        totals.calibrated_rt[:] /= totals.identifications
    return totals
