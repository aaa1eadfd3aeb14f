"""The normalisation of a whole search: what it rests on, and each match's factor."""

from __future__ import annotations

import logging
from typing import NamedTuple

import numpy as np

from maxdia_py.quant.disk_matrix import Matrix, scattered, zeros_beside
from maxdia_py.quant.fractions import Gap, find_gaps
from maxdia_py.quant.maxlfq import fast_lfq_links
from maxdia_py.quant.normalisation.doubts import gap_doubts, normalisation_doubts
from maxdia_py.quant.normalisation.scales import Measured, Normalisation, normalise
from maxdia_py.quant.run_order import OrderedRuns, RunMatches
from maxdia_py.settings.quantification import QuantSettings

log = logging.getLogger(__name__)

MOST_PRECURSORS = 30_000  # beyond about this many, a sample of the proteins is enough
LEAST_OF_A_RUN = 300
MOST_VARIANCE = 0.2  # of a log intensity that is used; a peak cut off by the run's end has more


class Scaling(NamedTuple):
    run_factors: np.ndarray  # over all times
    factors: Matrix  # float32 (run, precursor): of each match, and 0 where there is none
    gaps: list[Gap]


def scale_runs(
    intensity: Matrix,
    variance: Matrix,
    protein: np.ndarray,
    named: np.ndarray | None,
    runs: OrderedRuns,
    settings: QuantSettings,
    threads: int,
) -> Scaling:
    """From matrices (run, precursor). `protein` numbers the proteins, and is -1 for decoys."""
    rows = _sample(protein, named, runs)
    place = np.full(len(protein), -1)
    place[rows] = np.arange(len(rows))
    sure, seconds = (zeros_beside(intensity, (len(intensity), len(rows))) for _ in range(2))

    def take_sure(run: int, own: RunMatches) -> None:
        used = ~own.transferred & (place[own.precursor] >= 0)
        precise = variance[run][own.precursor] <= MOST_VARIANCE
        if precise.any():  # else the settings bar every ion, which is said elsewhere
            used &= precise
        columns = place[own.precursor[used]]
        sure[run] = scattered(len(rows), columns, intensity[run][own.precursor[used]])
        seconds[run] = scattered(len(rows), columns, own.seconds[used])

    runs.map(take_sure, threads)
    gaps = find_gaps(sure, runs.layout)
    doubts = list(gap_doubts(gaps, runs.planned, runs.layout))
    result = Normalisation.identity(len(sure))
    if settings.normalisation != "none" and len(rows):
        measured = Measured(
            sure,
            np.unique(protein[rows], return_inverse=True)[1],
            seconds if settings.normalise_over_time else None,
            None if named is None else named[rows],
            settings.precursor_fdr,
        )
        result = normalise(measured, runs.layout, fast_lfq_links(settings), gaps, threads)
        doubts += normalisation_doubts(result, runs.planned, runs.layout, named is not None)
    for doubt in doubts:
        log.warning("%s", doubt)
    factors = zeros_beside(intensity, intensity.shape)

    def put_factors(run: int, own: RunMatches) -> None:
        factors[run] = scattered(len(protein), own.precursor, result.at(run, own.seconds))

    runs.map(put_factors, threads)
    return Scaling(result.factors, factors, gaps)


def _sample(protein: np.ndarray, named: np.ndarray | None, runs: OrderedRuns) -> np.ndarray:
    """Whole proteins, since drifts show within them, and all that a nearly empty run has."""
    step = np.count_nonzero(protein >= 0) // MOST_PRECURSORS + 1
    taken = protein % step == 0
    for own in runs.matches():
        if len(own.precursor) < LEAST_OF_A_RUN * step:
            taken[own.precursor] = True
    return np.flatnonzero((protein >= 0) & (taken if named is None else taken | named))
