"""Peaks of isomers that elute apart from a match, which the library need not list."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from maxdia_py.library.decoys import make_decoys
from maxdia_py.library.model import Library
from maxdia_py.matching.constraints import Expected
from maxdia_py.matching.queries import make_queries
from maxdia_py.peptidoforms.sites.movable import Movable
from maxdia_py.peptidoforms.sites.spots import Run, Spots, has_relatives, spectrum_scale

RUN_SHARE, LEAST_SIGMAS = 0.05, 12.0
"""How far from a match its isomers are looked for: the larger of the two."""
MOBILITY_REACH = 0.06
SPREADS = 3.0
APART_SIGMAS = 3.5
"""Anything nearer is left to the test for a second isomer at the match."""
FRAGMENTS, POSITIONS = 12, 3
LEAST_RATIO, LEAST_PRECURSOR_RATIO = 10.0, 0.5
LEAST_OWN_RATIO = 4.0
"""Of the fragments that an isolated form with a substance more or fewer lacks."""
ISOMERS_AT_ONCE = 20_000


class FurtherPeaks(NamedTuple):
    """Of isomers, and of their decoys, which say how many of the others are chance."""

    source: np.ndarray  # the spot from which it was found
    lane: np.ndarray
    seconds: np.ndarray
    mobility: np.ndarray
    is_decoy: np.ndarray
    ratio: np.ndarray  # of the listed fragments together

    def take(self, rows: np.ndarray) -> FurtherPeaks:
        return FurtherPeaks(*(column[rows] for column in self))

    def spots(self, sources: Spots) -> Spots:
        return Spots(sources.entry[self.source], self.lane, self.seconds, self.mobility)


class Wanted(NamedTuple):
    """Isomers to look for, each with one substance moved."""

    source: np.ndarray  # a spot
    before: np.ndarray  # (isomer, place): what the spot's entry carries
    carried: np.ndarray

    def take(self, rows: np.ndarray) -> Wanted:
        return Wanted(*(column[rows] for column in self))


def find_further_peaks(
    run: Run, library: Library, movable: Movable, family: np.ndarray, spots: Spots, wanted: Wanted
) -> FurtherPeaks:
    """Around their sources, and apart from all spots. The result is sorted by lane."""
    moved = np.where(wanted.carried != wanted.before, wanted.carried, 0).max(axis=1, initial=0)
    rows = np.flatnonzero(~movable.is_like_isotope[moved])
    parts = [
        _search(run, library, movable, spots, wanted.take(rows[start : start + ISOMERS_AT_ONCE]))
        for start in range(0, len(rows), ISOMERS_AT_ONCE)
    ]
    nothing = FurtherPeaks(*(np.zeros(0, kind) for kind in (int, int, float, float, bool, float)))
    found = FurtherPeaks(*map(np.concatenate, zip(nothing, *parts, strict=True)))
    both = Spots(*map(np.concatenate, zip(spots, found.spots(spots), strict=True)))
    score = np.r_[np.full(len(spots.entry), np.inf), found.ratio]
    rows = run.distinct(both, family[both.entry], score, APART_SIGMAS) - len(spots.entry)
    rows = rows[rows >= 0]
    return found.take(rows[np.argsort(found.lane[rows], kind="stable")])


def further_q_values(ratio: np.ndarray, decoy_ratio: np.ndarray) -> np.ndarray:
    """No decoy is imagined, as LEAST_RATIO already asks for more than chance gives in a run."""
    order = np.argsort(ratio, kind="stable")
    decoys = len(decoy_ratio) - np.searchsorted(np.sort(decoy_ratio), ratio[order])
    q_value = np.empty(len(ratio))
    q_value[order] = np.minimum.accumulate(decoys / np.arange(len(ratio), 0, -1))
    return q_value


def _search(
    run: Run, library: Library, movable: Movable, spots: Spots, wanted: Wanted
) -> FurtherPeaks:
    source, is_changed = wanted.source, wanted.carried != wanted.before
    entries = movable.isomer_entries(library, spots.entry[source], wanted.carried)
    entries = run.in_channel(entries)
    queries, peaks = make_queries(entries, make_decoys(entries), FRAGMENTS), run.matcher.peaks
    matcher = run.matcher.with_queries(queries)
    reach = max(RUN_SHARE * np.ptp(peaks.scan_seconds), LEAST_SIGMAS * run.limits.peak_sigma)

    def near(centre: np.ndarray, within: float) -> Expected:
        return Expected(
            centre.astype(np.float32), np.full(len(centre), within / SPREADS, np.float32)
        )

    limits = run.limits._replace(
        seconds=near(spots.seconds[source], reach),
        mobility=near(spots.mobility[source], MOBILITY_REACH),
        seconds_reach=SPREADS,
        mobility_reach=SPREADS,
    )
    matches = matcher.candidates(limits, np.ones(len(source), bool), POSITIONS)[0]
    from_source = np.abs(matches.seconds - spots.seconds[source[matches.entry]])
    drift = np.abs(matches.mobility - spots.mobility[source[matches.entry]])
    matches = matches.take(
        (from_source > APART_SIGMAS * limits.peak_sigma) | (drift > limits.mobility_scatter)
    )
    at = Spots(matches.entry, matches.lane, matches.seconds, matches.mobility)
    # The lighter relative is bare at the new place, and the heavier has kept the old one.
    places = np.column_stack(
        [(is_changed & (own > 0)).argmax(axis=1) for own in (wanted.carried, wanted.before)]
    )
    mass = movable.mass[wanted.carried[np.arange(len(source)), places[:, 0]]][at.entry]
    precursors = queries.mz[at.entry], queries.charge[at.entry], mass
    ordinal, place = queries.fragment_ordinal[matches.query, None], places[at.entry, :, None]
    holds = (place < ordinal) | (place >= queries.length[at.entry, None, None] + ordinal)
    reader, intensity = run.reader(at), queries.fragment_intensity[matches.query]
    signals = reader.fragments(np.arange(len(intensity)), queries.fragment_mz[matches.query])
    expected = spectrum_scale(signals.height, intensity)[:, None] * intensity
    ratios, ratio = reader.listed_ratios(signals, expected), np.zeros(len(at.entry))
    likely = np.flatnonzero(ratios.sum(axis=1) >= LEAST_RATIO)
    own = [column[likely] for column in precursors]
    is_telling = (ratios[likely, None] * holds[likely]).sum(axis=2) >= LEAST_OWN_RATIO
    is_kept = (is_telling | ~has_relatives(reader, likely, *own)).all(axis=1)
    # Other relatives share fragments too, and no decoy stands for them.
    height = reader.precursors(likely, own[0], own[1], np.ones(len(likely))).height
    seen = reader.precursors(likely, own[0], own[1], np.maximum(height, 1))
    is_kept &= (seen.ratio > LEAST_PRECURSOR_RATIO) | ~reader.has_ms1[likely]
    ratio[likely] = ratios[likely].sum(axis=1) * is_kept
    found = FurtherPeaks(source[at.entry], *at[1:], matches.is_decoy, ratio)
    return found.take(ratio >= LEAST_RATIO)
