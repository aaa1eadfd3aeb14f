"""One pass over the runs, which collects all that the tables say across them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from maxdia_py.output.search_outcome import SearchOutcome

NO_EVIDENCE = -1


@dataclass(frozen=True)
class PrecursorTotals:
    """One row a reported precursor."""

    evidence: np.ndarray  # int32 (precursor, run): its id in evidence.txt, or NO_EVIDENCE
    normalised: np.ndarray  # float32 (precursor, run); 0 if missing
    intensity: np.ndarray  # float32 (precursor, experiment), summed over fractions
    identifications: np.ndarray  # runs in which it passes without transfer
    score: np.ndarray  # the best of any run
    pep: np.ndarray
    peptidoform_q_value: np.ndarray
    calibrated_rt: np.ndarray  # mean over `identifications`; NaN if there is none


def total_precursors(outcome: SearchOutcome) -> PrecursorTotals:
    runs, count = outcome.quantified.runs, len(outcome.quantified.precursors.entry)
    totals = PrecursorTotals(
        evidence=np.full((count, len(runs)), NO_EVIDENCE, np.int32),
        normalised=np.zeros((count, len(runs)), np.float32),
        intensity=np.zeros((count, len(outcome.plan.design.experiments)), np.float32),
        identifications=np.zeros(count, np.int64),
        score=np.zeros(count),
        pep=np.ones(count),
        peptidoform_q_value=np.ones(count),
        calibrated_rt=np.zeros(count),
    )
    next_id = 0
    for run, quantities in enumerate(runs):
        matches, at, own = outcome.reported(run), quantities.precursor, ~quantities.transferred
        totals.evidence[at, run] = next_id + np.arange(len(at))
        next_id += len(at)
        totals.normalised[at, run] = np.nan_to_num(quantities.normalised)
        totals.intensity[at, outcome.experiment_of_run[run]] += np.nan_to_num(quantities.intensity)
        totals.score[at] = np.fmax(totals.score[at], matches.score)
        totals.pep[at] = np.fmin(totals.pep[at], matches.pep)
        np.minimum.at(totals.peptidoform_q_value, at, matches.peptidoform_q_value)
        totals.identifications[at[own]] += 1
        totals.calibrated_rt[at[own]] += matches.library_scale_rt[own]
    with np.errstate(invalid="ignore"):
        totals.calibrated_rt[:] /= totals.identifications
    return totals
