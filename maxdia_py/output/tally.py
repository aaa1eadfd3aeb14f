"""One pass over the runs, which collects all that the tables say across them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from maxdia_py.output.findings import Findings

NO_EVIDENCE = -1


@dataclass(frozen=True)
class Tally:
    """One row a reported precursor."""

    evidence: np.ndarray  # int32 (precursor, run): its id in evidence.txt, or NO_EVIDENCE
    normalised: np.ndarray  # float32 (precursor, run); 0 if missing
    intensity: np.ndarray  # float32 (precursor, experiment), summed over fractions
    identifications: np.ndarray  # runs in which it passes without transfer
    score: np.ndarray  # the best of any run
    pep: np.ndarray
    calibrated_rt: np.ndarray  # mean over `identifications`; NaN if there is none


def tally_runs(findings: Findings) -> Tally:
    runs, count = findings.quantified.runs, len(findings.quantified.precursors.entry)
    tally = Tally(
        evidence=np.full((count, len(runs)), NO_EVIDENCE, np.int32),
        normalised=np.zeros((count, len(runs)), np.float32),
        intensity=np.zeros((count, len(findings.plan.design.experiments)), np.float32),
        identifications=np.zeros(count, np.int64),
        score=np.zeros(count),
        pep=np.ones(count),
        calibrated_rt=np.zeros(count),
    )
    next_id = 0
    for run, quantities in enumerate(runs):
        matches, at, own = findings.reported(run), quantities.precursor, ~quantities.transferred
        tally.evidence[at, run] = next_id + np.arange(len(at))
        next_id += len(at)
        tally.normalised[at, run] = np.nan_to_num(quantities.normalised)
        tally.intensity[at, findings.experiment_of_run[run]] += np.nan_to_num(quantities.intensity)
        tally.score[at] = np.fmax(tally.score[at], matches.score)
        tally.pep[at] = np.fmin(tally.pep[at], matches.pep)
        tally.identifications[at[own]] += 1
        tally.calibrated_rt[at[own]] += matches.library_scale_rt[own]
    with np.errstate(invalid="ignore"):
        tally.calibrated_rt[:] /= tally.identifications
    return tally
