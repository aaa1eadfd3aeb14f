"""What the other runs say about each entry, for a second search of a run.

A run's own matches never feed its own hints. A sighting belongs to the pair, whichever of target
and decoy won, and both get the same hints. So an absent target is as well placed as its decoy.

The spectrum seen elsewhere is no hint. It holds the background at the target's fragments, which is
still there in a run that lacks the peptide, and would favour the target over its decoy.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from maxdia_py.calibration.bootstrap import align
from maxdia_py.calibration.model import Calibration, expect
from maxdia_py.features.observation import Hints
from maxdia_py.library.ragged import starts_of_runs
from maxdia_py.matching.constraints import Constraints, Expected
from maxdia_py.matching.queries import Queries
from maxdia_py.quick_math import stable_order
from maxdia_py.rescoring.candidates import Candidates
from maxdia_py.rescoring.identifications import ExperimentScores, Identifications

SIGHTING_Q_VALUE = 0.1
SEARCHED_AGAIN_Q_VALUE = 0.3
SIGHTINGS_AN_ENTRY = 6
AGREEMENT_SIGMAS = 2.0
LEAST_PEP = 1e-3


class Sightings(NamedTuple):
    """Likely matches of the first pass."""

    entry: np.ndarray
    run: np.ndarray
    ml_score: np.ndarray
    pep: np.ndarray
    seconds: np.ndarray
    rt: np.ndarray  # on the library's scale
    rt_sigma: np.ndarray  # the width of a peak on that scale
    mobility: np.ndarray
    log_amplitude: np.ndarray
    closest_rival: np.ndarray  # an entry, which has to be searched with it

    def take(self, rows: np.ndarray) -> Sightings:
        return Sightings(*(column[rows] for column in self))


def sightings_of(
    matches: Identifications, candidates: Candidates, rows: np.ndarray, calibration: Calibration
) -> Sightings:
    """A run's likely matches, decoys among them. `rows` are those of the matches' candidates."""
    likely = np.flatnonzero(matches.q_value <= SIGHTING_Q_VALUE)
    seconds, rt = matches.seconds[likely], matches.library_scale_rt[likely]
    return Sightings(
        entry=matches.entry[likely],
        run=np.zeros(len(likely), np.int32),
        ml_score=matches.ml_score[likely],
        pep=matches.pep[likely],
        seconds=seconds,
        rt=rt,
        rt_sigma=calibration.library_scale(seconds + calibration.peak_sigma) - rt,
        mobility=matches.mobility[likely],
        log_amplitude=candidates.log_amplitude[rows[likely]],
        closest_rival=candidates.closest_rival[rows[likely]],
    )


def least_hinting_score(first_pass: ExperimentScores) -> float:
    """The score that a sighting needs to inform other runs: likely in the whole experiment.

    Each run adds false sightings of its own, while the true ones repeat. A limit for each run
    alone would let the false share grow with the number of runs.
    """
    return float(first_pass.score[first_pass.q_value <= SIGHTING_Q_VALUE].min(initial=np.inf))


def pool_sightings(runs: Iterable[Sightings]) -> Sightings:
    """A few of each entry, sorted by entry and then from the surest."""
    parts: list[Sightings] = []
    waiting = 0
    for own in runs:
        parts.append(own)
        waiting += len(own.entry)
        if waiting > len(parts[0].entry):  # sorting after each run would mostly repeat itself
            parts, waiting = [_best_of(parts)], 0
    return _best_of(parts)


def _best_of(parts: list[Sightings]) -> Sightings:
    both = Sightings(*map(np.concatenate, zip(*parts, strict=True)))
    order = np.lexsort((-both.log_amplitude, np.maximum(both.pep, LEAST_PEP), both.entry))
    entry = both.entry[order]
    rank = np.arange(len(entry)) - np.searchsorted(entry, entry)
    return both.take(order[rank < SIGHTINGS_AN_ENTRY])


def apply_sightings(
    others: Sightings, own: Sightings, queries: Queries, limits: Constraints, runs: int
) -> tuple[Hints, Constraints]:
    """The hints for one run, and its constraints narrowed to where the other runs saw each entry.

    The run's `own` sightings serve only to align the others with it.
    """
    entries = len(queries.mz)
    is_first = starts_of_runs(others.entry)
    first = np.flatnonzero(is_first)[np.cumsum(is_first) - 1]
    agrees = np.abs(others.rt - others.rt[first]) <= AGREEMENT_SIGMAS * others.rt_sigma[first]
    others = others.take(np.flatnonzero(agrees))
    starts = np.flatnonzero(starts_of_runs(others.entry))
    seen, weight = others.entry[starts], 1.001 - others.pep

    def total(values: np.ndarray) -> np.ndarray:
        sums = np.zeros(entries, np.float32)
        sums[seen] = np.add.reduceat(values, starts) if len(starts) else 0
        return sums

    def mean(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        summed_weights = total(weights)
        return total(values * weights) / np.where(summed_weights > 0, summed_weights, np.nan)

    log_amplitude = mean(others.log_amplitude, weight)
    change = own.log_amplitude - log_amplitude[own.entry]
    if np.isfinite(change).any():
        log_amplitude += np.nanmedian(change)
    confidence = np.zeros(entries, np.float32)
    confidence[seen] = -np.log(np.maximum(others.pep[starts], LEAST_PEP))
    # The charges of a form elute together, so the surest one speaks for those that were not seen.
    surest = np.zeros(queries.form.max() + 1, np.int64)
    order = stable_order(confidence)
    surest[queries.form[order]] = order
    surest, rt = surest[queries.form], mean(others.rt, weight)
    hints = Hints(
        form_confidence=confidence[surest],
        confidence=confidence,
        runs=total(weight) / np.clip(runs - 1, 1, SIGHTINGS_AN_ENTRY, dtype=np.float32),
        log_amplitude=log_amplitude,
        library_seconds=limits.seconds,
    )
    seconds = _narrowed(
        limits.seconds,
        np.where(np.isnan(rt), rt[surest], rt),
        own.entry,
        own.seconds,
        limits.peak_sigma / 4,
    )
    mobility = _narrowed(
        limits.mobility,
        mean(others.mobility, weight),
        own.entry,
        own.mobility,
        limits.mobility_scatter / 3,
    )
    return hints, limits._replace(seconds=seconds, mobility=mobility)


def _narrowed(
    before: Expected, elsewhere: np.ndarray, entry: np.ndarray, observed: np.ndarray, least: float
) -> Expected:
    """Expectations from the other runs where they have any, and else those from the library."""
    after = expect(align(elsewhere[entry], observed, least, linear=False), elsewhere)
    is_known = np.isfinite(after.centre)
    return Expected(*(np.where(is_known, new, old) for new, old in zip(after, before, strict=True)))
