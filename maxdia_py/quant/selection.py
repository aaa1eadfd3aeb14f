"""Which matches are reported: those that pass, and those that another run vouches for."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from maxdia_py.fdr.error_rates import q_values
from maxdia_py.parallel import thread_map
from maxdia_py.rescoring.identifications import ExperimentScores, Identifications
from maxdia_py.settings.quantification import QuantSettings

log = logging.getLogger(__name__)

TRANSFER_FDR = 0.05
"""Of the transferred rows themselves. A higher limit in the settings asks for more, and gets it."""


class Selected(NamedTuple):
    """The reported matches of one run."""

    row: np.ndarray  # int32, into its Identifications
    precursor: np.ndarray  # int32, into Selection.experiment_row
    transferred: np.ndarray  # bool


class Selection(NamedTuple):
    """What all runs decide together. With it, each run can select its matches by itself."""

    experiment_row: np.ndarray  # of the reported precursors: targets, then decoys
    decoy: np.ndarray  # beside `experiment_row`
    precursor: np.ndarray  # int32 an entry of the library: into `experiment_row`, or -1
    limit: np.ndarray  # (fraction, precursor): the highest q-value that is reported
    least_score: np.ndarray  # one number: what a transfer needs, unless its limit demands it


class NearMisses(NamedTuple):
    """Matches of reported pairs that fail in their run: decoys, and those of the reported side."""

    score: np.ndarray
    decoy: np.ndarray
    is_demanded: np.ndarray  # by a limit above TRANSFER_FDR


def fraction_numbers(fractions: Sequence[int | None]) -> list[int]:
    """From 0, as the fractions first occur. These are the rows of `Selection.limit`."""
    number: dict[int | None, int] = {}
    return [number.setdefault(fraction, len(number)) for fraction in fractions]


def choose_selection(
    runs: Sequence[Identifications],
    fractions: Sequence[int | None],
    experiment: ExperimentScores,
    precursor_of_entry: np.ndarray,
    settings: QuantSettings,
    threads: int = 1,
) -> Selection:
    """The precursors that pass in the experiment and in at least one run, and their transfers."""

    def of_rows(rows: np.ndarray) -> Selection:
        number = np.full(precursor_of_entry.max() + 1, -1, np.int32)
        number[precursor_of_entry[experiment.entry[rows]]] = np.arange(len(rows))
        undecided = np.zeros((0, len(rows))), np.array(np.inf)
        return Selection(rows, experiment.decoy[rows], number[precursor_of_entry], *undecided)

    passing = np.flatnonzero(experiment.q_value <= settings.precursor_fdr)
    passing = passing[np.argsort(experiment.decoy[passing], kind="stable")]
    possible = of_rows(passing)
    found = {fraction: np.zeros(len(passing), bool) for fraction in fractions}

    def mark_found(number: int) -> None:
        run = runs[number]
        rows, precursor, is_reported_side = _matches(run, possible)
        passes = is_reported_side & (run.q_value[rows] <= settings.precursor_fdr)
        found[fractions[number]][precursor[passes]] = True

    thread_map(mark_found, range(len(runs)), threads)
    is_reported = np.any(list(found.values()), axis=0)
    limits = [_q_value_limits(fraction, found, settings)[is_reported] for fraction in found]
    selection = of_rows(passing[is_reported])._replace(limit=np.array(limits))
    numbers = fraction_numbers(fractions)

    def near_misses(number: int) -> NearMisses:
        run = runs[number]
        rows, precursor, is_reported_side = _matches(run, selection)
        limit, q_value = selection.limit[numbers[number], precursor], run.q_value[rows]
        near = (q_value > settings.precursor_fdr) & (q_value <= limit)
        near &= is_reported_side | run.decoy[rows]
        rows = rows[near]
        return NearMisses(run.ml_score[rows], run.decoy[rows], limit[near] > TRANSFER_FDR)

    misses = thread_map(near_misses, range(len(runs)), threads)
    pooled = NearMisses(*map(np.concatenate, zip(*misses, strict=True)))
    return selection._replace(least_score=np.array(_least_transfer_score(pooled)))


def select_run(
    run: Identifications, fraction_number: int, selection: Selection, precursor_fdr: float
) -> Selected:
    rows, precursor, is_reported_side = _matches(run, selection)
    limit, q_value = selection.limit[fraction_number, precursor], run.q_value[rows]
    passes = q_value <= precursor_fdr
    is_vouched_for = (limit > TRANSFER_FDR) | (run.ml_score[rows] >= selection.least_score)
    kept = is_reported_side & (passes | (is_vouched_for & (q_value <= limit)))
    return Selected(rows[kept], precursor[kept], ~passes[kept])


def _matches(run: Identifications, selection: Selection) -> tuple[np.ndarray, ...]:
    """The rows of the selected pairs, their precursors, and whether the reported side won."""
    precursor = selection.precursor[run.entry]
    rows = np.flatnonzero(precursor >= 0).astype(np.int32)
    return rows, precursor[rows], run.decoy[rows] == selection.decoy[precursor[rows]]


def _least_transfer_score(misses: NearMisses) -> float:
    """From the near misses of all runs.

    Where a precursor is absent, its decoy wins as often as it does. So the decoys among the near
    misses count the false transfers, however many runs there are and however they differ.
    """
    score, decoy = misses.score[~misses.is_demanded], misses.decoy[~misses.is_demanded]
    least = float(score[q_values(score, decoy) <= TRANSFER_FDR].min(initial=np.inf))
    is_kept = misses.is_demanded | (misses.score >= least)
    targets, decoys = np.bincount(misses.decoy[is_kept], minlength=2)
    if decoys > TRANSFER_FDR * targets > 0:
        log.warning(
            "About %.0f %% of the %d transferred rows of evidence.txt are false, and they enter "
            "the quantities. They come from a transfer_q_value or "
            "transfer_q_value_between_fractions above %g (diaTransferQvalue in mqpar.xml). "
            "Set both to 0.02 to keep the false share within %.0f %%.",
            100 * min(decoys / targets, 1),
            targets,
            TRANSFER_FDR,
            100 * TRANSFER_FDR,
        )
    return least


def _q_value_limits(
    fraction: int | None, found: dict[int | None, np.ndarray], settings: QuantSettings
) -> np.ndarray:
    """Up to which q-value each precursor is reported in the runs of one fraction."""
    between = settings.transfer_q_value_between_fractions
    limits = np.full(len(found[fraction]), settings.precursor_fdr)
    for other, passes in found.items():
        if other == fraction:
            limit = settings.transfer_q_value
        elif other is None or fraction is None or abs(other - fraction) == 1:
            limit = settings.transfer_q_value if between is None else between
        else:
            continue
        np.maximum(limits, limit, out=limits, where=passes)
    return limits
