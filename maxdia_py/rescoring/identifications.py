"""What the search hands to protein grouping, quantification and the tables."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from maxdia_py.calibration.model import Calibration
from maxdia_py.fdr.error_rates import posterior_errors, q_values
from maxdia_py.fdr.peptidoforms import peptidoform_q_values
from maxdia_py.fdr.small_samples import false_by_decoy_tail
from maxdia_py.library.model import Library
from maxdia_py.library.sequences.fasta import ProteinCatalog
from maxdia_py.matching.queries import Queries
from maxdia_py.parallel import do_jobs
from maxdia_py.peaks.model import Peaks
from maxdia_py.planning.plan import Plan
from maxdia_py.rescoring.candidates import Candidates
from maxdia_py.rescoring.rescorer import Rescorer
from maxdia_py.rescoring.sampling import examples_of

PEAK_SIGMAS = 2.5
"""From the apex to either end of an elution peak."""


class Identifications(NamedTuple):
    """The matches of one run: for each precursor, the better of its target and its decoy.

    Rows are sorted by entry and are not cut at any error rate. Numbers are float32 unless noted,
    and NaN where they do not apply.
    """

    entry: np.ndarray  # int32, row of the library and of its parallel decoy library
    decoy: np.ndarray  # bool
    ml_score: np.ndarray  # higher is better; comparable between runs
    q_value: np.ndarray  # float64, of the precursor in this run
    pep: np.ndarray  # float64
    peptidoform_q_value: np.ndarray  # float64, of this exact form in this run
    seconds: np.ndarray  # apex
    start_seconds: np.ndarray
    end_seconds: np.ndarray
    library_scale_rt: np.ndarray  # the apex, mapped to the library's retention scale
    mobility: np.ndarray  # 1/K0
    window: np.ndarray  # int32, index of the window of the scan nearest to the apex
    scan_index: np.ndarray  # int32, position of that scan in the file, from 0
    score: np.ndarray  # apex-fraction score with exclusive use of peaks
    first_score: np.ndarray  # the same before that
    delta_score: np.ndarray  # lead in the linear discriminant over the pair's next position
    fragments_found: np.ndarray
    fragment_overlap: np.ndarray
    tag_length: np.ndarray
    intensity_correlation: np.ndarray
    precursor_found: np.ndarray  # bool
    precursor_has_isotopes: np.ndarray  # bool
    precursor_ppm: np.ndarray  # observed minus theoretical, after calibration
    uncalibrated_precursor_ppm: np.ndarray
    fragment_ppm: np.ndarray
    uncalibrated_fragment_ppm: np.ndarray


class RunScores(NamedTuple):
    """The first fields of Identifications, which are read far sooner than all."""

    entry: np.ndarray
    decoy: np.ndarray
    ml_score: np.ndarray
    q_value: np.ndarray


class ExperimentScores(NamedTuple):
    """For each precursor with a match, its best one over all runs. Sorted by entry."""

    entry: np.ndarray  # int32
    decoy: np.ndarray  # bool
    score: np.ndarray  # float32
    q_value: np.ndarray  # float64, of the precursor in the experiment
    pep: np.ndarray  # float64


@dataclass(frozen=True)
class ScoredSearch:
    """The matches of all runs, which follow plan.design.runs. Failed runs are left out of both."""

    plan: Plan
    library: Library
    decoys: Library
    catalog: ProteinCatalog | None
    runs: Sequence[Identifications]
    experiment: ExperimentScores


def precursor_q_values(scores: np.ndarray, is_decoy: np.ndarray) -> np.ndarray:
    return q_values(scores, is_decoy, false_by_decoy_tail(scores, is_decoy))


def identify_run(
    candidates: Candidates,
    rescorer: Rescorer,
    queries: Queries,
    peaks: Peaks,
    calibration: Calibration,
    threads: int,
) -> tuple[Identifications, np.ndarray]:
    """A run's matches with their error rates, and the row of each among the candidates."""
    rows, scores, lead = rescorer.winners(examples_of(candidates, queries), threads)
    order = np.argsort(candidates.query[rows])
    rows, scores, lead = rows[order], scores[order], lead[order]

    def feature(name: str) -> np.ndarray:
        return candidates.features[rows, rescorer.names.index(name)]

    decoy, seconds = (candidates.query[rows] & 1).astype(bool), candidates.seconds[rows]
    usual = np.float32(calibration.peak_sigma)
    half_length = PEAK_SIGMAS * candidates.sigma[rows].clip(usual / 2, usual * 2)
    measured = {
        name: getattr(candidates, name)[rows]
        for name in Identifications._fields
        if name in Candidates._fields
    }
    q_value, pep = precursor_q_values(scores, decoy), posterior_errors(scores, decoy)
    identifications = Identifications(
        entry=candidates.query[rows] >> 1,
        decoy=decoy,
        ml_score=scores,
        q_value=q_value,
        pep=pep,
        peptidoform_q_value=peptidoform_q_values(candidates.rival_odds[rows], pep, q_value, decoy),
        start_seconds=seconds - half_length,
        end_seconds=seconds + half_length,
        library_scale_rt=calibration.library_scale(seconds).astype(np.float32),
        window=peaks.window_of(candidates.scan[rows]).astype(np.int32),
        scan_index=peaks.scan_index[candidates.scan[rows]],
        score=feature("score"),
        first_score=feature("first_score"),
        delta_score=lead,
        fragment_overlap=feature("fragment_overlap"),
        tag_length=feature("tag_length"),
        intensity_correlation=feature("intensity_correlation"),
        precursor_found=feature("precursor_found") > 0,
        precursor_has_isotopes=feature("precursor_has_isotopes") > 0,
        **measured,
    )
    return identifications, rows


def score_experiment(
    runs: Iterable[Identifications | RunScores], precursor: np.ndarray
) -> ExperimentScores:
    """Let each target's best match in any run compete with its decoy's."""
    best = np.full((int(precursor.max()) + 1, 2), -np.inf, np.float32)
    best_entry = np.zeros(best.shape, np.int32)
    for run in runs:
        pair, side = precursor[run.entry], run.decoy.astype(int)
        is_better = run.ml_score > best[pair, side]
        # A tie must not go to whichever run comes first.
        is_better |= (run.ml_score == best[pair, side]) & (run.entry < best_entry[pair, side])
        places = pair[is_better], side[is_better]
        best[places], best_entry[places] = run.ml_score[is_better], run.entry[is_better]
    matched = np.flatnonzero(np.isfinite(best.max(axis=1)))
    decoy = best[matched, 1] >= best[matched, 0]
    places = matched, decoy.astype(int)
    score = best[places]
    q_value, pep = do_jobs(
        lambda: precursor_q_values(score, decoy), lambda: posterior_errors(score, decoy)
    )
    return ExperimentScores(best_entry[places], decoy, score, q_value, pep)
