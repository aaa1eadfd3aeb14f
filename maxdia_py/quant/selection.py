"""Which matches are reported: those that pass, and those that another run vouches for."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from maxdia_py.fdr.error_rates import q_values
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
    experiment_row: np.ndarray  # of the reported precursors: targets, then decoys
    runs: list[Selected]


class NearMisses(NamedTuple):
    """Matches of reported pairs, on either side, that fail in their run but may be transferred."""

    row: np.ndarray
    score: np.ndarray
    decoy: np.ndarray
    is_reported_side: np.ndarray
    is_demanded: np.ndarray  # by a limit above TRANSFER_FDR


def select_matches(
    runs: Sequence[Identifications],
    fractions: Sequence[int | None],
    experiment: ExperimentScores,
    precursor_of_entry: np.ndarray,
    settings: QuantSettings,
) -> Selection:
    """The matches of precursors that pass in the experiment and in at least one run."""
    passing = np.flatnonzero(experiment.q_value <= settings.precursor_fdr)
    passing = passing[np.argsort(experiment.decoy[passing], kind="stable")]
    number = np.full(precursor_of_entry.max() + 1, -1, np.int32)
    number[precursor_of_entry[experiment.entry[passing]]] = np.arange(len(passing))
    number, side = number[precursor_of_entry], experiment.decoy[passing]

    def matches(run: Identifications) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        rows = np.flatnonzero(number[run.entry] >= 0).astype(np.int32)
        precursor = number[run.entry[rows]]
        return rows, precursor, run.decoy[rows] == side[precursor]

    found, passed = {fraction: np.zeros(len(passing), bool) for fraction in fractions}, []
    for run, fraction in zip(runs, fractions, strict=True):
        rows, precursor, is_reported_side = matches(run)
        passes = is_reported_side & (run.q_value[rows] <= settings.precursor_fdr)
        found[fraction][precursor[passes]] = True
        passed.append(rows[passes])

    limits = {fraction: _q_value_limits(fraction, found, settings) for fraction in found}
    misses = []
    for run, fraction in zip(runs, fractions, strict=True):
        rows, precursor, is_reported_side = matches(run)
        limit, q_value = limits[fraction][precursor], run.q_value[rows]
        near = (q_value > settings.precursor_fdr) & (q_value <= limit)
        columns = rows, run.ml_score[rows], run.decoy[rows], is_reported_side, limit > TRANSFER_FDR
        misses.append(NearMisses(*(column[near] for column in columns)))

    is_reported = np.any(list(found.values()), axis=0)
    renumbered = (np.cumsum(is_reported) - 1).astype(np.int32)
    selected = []
    for run, own, transfers in zip(runs, passed, _transfers(misses), strict=True):
        rows = np.sort(np.concatenate([own, transfers]))
        transferred = run.q_value[rows] > settings.precursor_fdr
        selected.append(Selected(rows, renumbered[number[run.entry[rows]]], transferred))
    return Selection(passing[is_reported], selected)


def _transfers(misses: Sequence[NearMisses]) -> list[np.ndarray]:
    """The rows to transfer in each run.

    Where a precursor is absent, its decoy wins as often as it does. So the decoys among the near
    misses count the false transfers, however many runs there are and however they differ.
    """
    pooled = NearMisses(*map(np.concatenate, zip(*misses, strict=True)))
    counts = pooled.decoy | pooled.is_reported_side
    judged, is_kept = counts & ~pooled.is_demanded, counts & pooled.is_demanded
    is_kept[judged] = q_values(pooled.score[judged], pooled.decoy[judged]) <= TRANSFER_FDR
    targets, decoys = np.bincount(pooled.decoy[is_kept], minlength=2)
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
    ends = np.cumsum([len(own.row) for own in misses])
    by_run = np.split(is_kept & pooled.is_reported_side, ends[:-1])
    return [own.row[kept] for own, kept in zip(misses, by_run, strict=True)]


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
