"""Which matches are reported: those that pass, and those that another run vouches for."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from maxdia_py.rescoring.identifications import ExperimentScores, Identifications
from maxdia_py.settings.quantification import QuantSettings


class Selected(NamedTuple):
    """The reported matches of one run."""

    row: np.ndarray  # int32, into its Identifications
    precursor: np.ndarray  # int32, into Selection.experiment_row
    transferred: np.ndarray  # bool


class Selection(NamedTuple):
    experiment_row: np.ndarray  # of the reported precursors: targets, then decoys
    runs: list[Selected]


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
    number = np.full((precursor_of_entry.max() + 1, 2), -1, np.int32)
    sides = experiment.decoy[passing].astype(int)
    number[precursor_of_entry[experiment.entry[passing]], sides] = np.arange(len(passing))

    def candidates(run: Identifications) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        precursor = number[precursor_of_entry[run.entry], run.decoy.astype(int)]
        rows = np.flatnonzero(precursor >= 0)
        return rows, precursor[rows], run.q_value[rows]

    found = {fraction: np.zeros(len(passing), bool) for fraction in fractions}
    for index, fraction in enumerate(fractions):
        _, precursor, q_value = candidates(runs[index])
        found[fraction][precursor[q_value <= settings.precursor_fdr]] = True
    is_reported = np.any(list(found.values()), axis=0)
    renumbered = (np.cumsum(is_reported) - 1).astype(np.int32)
    limits = {fraction: _q_value_limits(fraction, found, settings) for fraction in found}
    selected = []
    for index, fraction in enumerate(fractions):
        rows, precursor, q_value = candidates(runs[index])
        kept = q_value <= limits[fraction][precursor]
        transferred = q_value[kept] > settings.precursor_fdr
        selected.append(
            Selected(rows[kept].astype(np.int32), renumbered[precursor[kept]], transferred)
        )
    return Selection(passing[is_reported], selected)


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
