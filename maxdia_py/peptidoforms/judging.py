"""Every match against its rivals: the forms one step away, and other matches on its peaks.

Decoys model chance. They do not model a match on the signal of a near-identical peptide, which
shares most of its ions. Targets and decoys are judged alike.
"""

from __future__ import annotations

import numpy as np

from maxdia_py.chemistry.masses import PROTON
from maxdia_py.features.ion_reader import IonModel, IonReader
from maxdia_py.features.likelihoods import Likelihoods, likelihoods_of
from maxdia_py.features.spectra import PROMISING_RATIO, Sequences, Spectra, read_spectra
from maxdia_py.matching.claims import Usage, contested_pairs
from maxdia_py.matching.constraints import Constraints, Expected
from maxdia_py.matching.matches import Matches
from maxdia_py.matching.queries import Queries
from maxdia_py.matching.search import Matcher
from maxdia_py.parallel import chunks, thread_map
from maxdia_py.peptidoforms import contest
from maxdia_py.peptidoforms.isotope_overlap import isotope_steps
from maxdia_py.peptidoforms.rivals import ANY_CHANGE, LOST, list_rivals, substitutions

MATCHES_A_TASK = 6144
SAME_MASS_PPM = 15.0
MOST_ISOTOPE_ODDS = 0.15
"""The plain form nearly always elutes beside a deamidated one, so most such matches are close
calls. At even odds, a fifth of those reported would be false."""
DOUBTFUL_RATIO, RELATIVE_RATIO = 0.0, 8.0
"""With less for its own ions and more for the shared ones, substitutions are tried by name."""


def judge(
    matcher: Matcher,
    limits: Constraints,
    model: IonModel,
    matches: Matches,
    usage: Usage,
    library_seconds: Expected,
    reads_rivals: bool = True,
) -> tuple[Likelihoods, np.ndarray]:
    """The matches' likelihoods with their rivals' odds, and which a rival explains better."""
    entry = matches.entry
    deviation = (matches.seconds - library_seconds.centre[entry]) / library_seconds.spread[entry]

    def examine(rows: slice) -> Likelihoods:
        part = matches.take(rows)
        seen = read_spectra(IonReader(matcher, limits, part.places, model), part.query)
        time = contest.time_ratio(deviation[rows]).astype(np.float32)
        odds = _odds_of_near_forms(seen, time, seen.is_promising & reads_rivals)
        return likelihoods_of(seen)._replace(**odds)

    parts = thread_map(examine, chunks(len(entry), MATCHES_A_TASK), matcher.threads)
    found = Likelihoods(*map(np.concatenate, zip(*parts, strict=True)))
    pairs = contested_pairs(matches, usage, matcher.queries, len(matcher.peaks.mz))
    return _contest_peaks(matcher, matches, found, deviation, pairs)


def _odds_of_near_forms(
    seen: Spectra, time: np.ndarray, is_read: np.ndarray
) -> dict[str, np.ndarray]:
    """For each match, under their names in `Likelihoods`."""
    rivals = list_rivals(seen.sequences, seen.reader.matcher.queries.states)
    own = contest.own_ratios(rivals, seen)
    odds = contest.odds_against(rivals, seen, own + time[rivals.match], is_read)
    counted = np.bincount(rivals.match, odds, len(time))

    doubtful = np.flatnonzero((rivals.kind == ANY_CHANGE) & (own < DOUBTFUL_RATIO))
    match = rivals.match[doubtful]
    shared = seen.listed.ratio.sum(axis=1)[match] - own[doubtful]
    doubtful = doubtful[(shared > RELATIVE_RATIO) & is_read[match]]
    named, row = substitutions(rivals.take(doubtful), seen.sequences)
    against = contest.odds_against(named, seen, own[doubtful[row]] + time[named.match], is_read)
    counted += np.bincount(named.match, against, len(time))

    lost = np.flatnonzero(rivals.kind == LOST)
    on_isotopes = lost[isotope_steps(rivals.total[lost]) > 0]
    sums = {
        "rival_odds": counted,
        "unmodified_odds": np.bincount(rivals.match[lost], odds[lost], len(time)),
        "isotope_odds": np.bincount(rivals.match[on_isotopes], odds[on_isotopes], len(time)),
    }
    return {name: each.astype(np.float32) for name, each in sums.items()}


def _contest_peaks(
    matcher: Matcher, matches: Matches, found: Likelihoods, deviation: np.ndarray, pairs: np.ndarray
) -> tuple[Likelihoods, np.ndarray]:
    """Add the odds from the `pairs` that share peaks, and say which matches any rival beats.

    The library lists both, so they start level. If nothing tells them apart, the one with the
    higher score stays, and keeps even odds against it.
    """
    on_time = np.nan_to_num(-2 * np.log1p(deviation**2 / 3))

    def standing(part: slice) -> np.ndarray:
        sides = pairs[:, part], pairs[::-1, part]
        return np.array([_own_and_shared(matcher.queries, matches, found, *side) for side in sides])

    parts = thread_map(standing, chunks(pairs.shape[1], MATCHES_A_TASK), matcher.threads)
    own, shared = np.concatenate(parts, axis=2).transpose(1, 0, 2)
    own += on_time[pairs]
    odds = contest.rival_odds(own, own[::-1], 1.0)
    # A match that its ions hardly support stands on nobody's signal. Decoys judge those.
    is_beaten = (
        np.where(found.total >= PROMISING_RATIO, found.rival_odds, found.unmodified_odds) > 1
    )
    is_beaten |= found.isotope_odds > MOST_ISOTOPE_ODDS
    # A match that shares little with another is no relative of it, and just loses the peaks.
    is_at_stake = (shared > own) & ~is_beaten[pairs[::-1]]
    loses = is_at_stake & (odds > 0.5) & np.array([own[0] < own[1], own[1] <= own[0]])
    is_beaten[pairs[loses]] = True
    is_at_stake &= ~_are_isomers(matcher.queries, matches.query[pairs])
    order = np.argsort(odds[is_at_stake], kind="stable")
    rows, others, odds = (column[is_at_stake][order] for column in (pairs, pairs[::-1], odds))
    found.closest_rival[rows] = matches.entry[others]
    np.add.at(found.rival_odds, rows, odds)
    return found, is_beaten


def _are_isomers(queries: Queries, pairs: np.ndarray) -> np.ndarray:
    """The doubt between those is counted when the sites are decided."""
    lot, mz = queries.lot[pairs >> 1], queries.mz[pairs >> 1]
    are_alike = (lot[0] == lot[1]) & (np.abs(mz[0] - mz[1]) < 1e-6)
    first, second = (Sequences.of(queries, side[are_alike]).letters for side in pairs)
    are_alike[are_alike] = (first == second).all(axis=1)
    return are_alike


def _own_and_shared(
    queries: Queries, matches: Matches, found: Likelihoods, rows: np.ndarray, others: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The ratios of the ions that the other's sequence cannot explain, and of those that it can."""
    query, mz = matches.query[rows], queries.mz[matches.query[[rows, others]] >> 1]
    mass = (queries.fragment_mz[query] - np.float32(PROTON)) * queries.fragment_charge[query]
    theirs = Sequences.of(queries, matches.query[others]).fragment_masses()
    differs = np.abs(mass[:, :, None] - theirs[:, None]).min(axis=2) > mass * SAME_MASS_PPM * 1e-6
    has_own_precursor = np.abs(mz[0] - mz[1]) > mz[0] * SAME_MASS_PPM * 1e-6
    fragments, precursor = found.fragments[rows], found.precursor[rows]
    own = (fragments * differs).sum(axis=1) + precursor * has_own_precursor
    return own, fragments.sum(axis=1) + precursor - own
