"""The last round of matching, and the features of its candidates."""

from __future__ import annotations

import logging
from typing import NamedTuple

import numpy as np

from maxdia_py.features import paper
from maxdia_py.features.ion_learning import fit_to_run
from maxdia_py.features.likelihoods import with_siblings
from maxdia_py.features.matrix import feature_matrix
from maxdia_py.features.observation import Hints, Observation, observe, weighted_mean
from maxdia_py.matching.claims import Usage, claim_peaks
from maxdia_py.matching.constraints import Constraints
from maxdia_py.matching.matches import Matches
from maxdia_py.matching.search import LEAST_EVIDENCE, Matcher
from maxdia_py.parallel import chunks, thread_map
from maxdia_py.peptidoforms.judging import judge
from maxdia_py.settings.identification import MatchSettings

log = logging.getLogger(__name__)

POSITIONS = 3
LEAST_HINTED_EVIDENCE = 0.3
"""Where other runs say when an entry elutes, a fainter position is worth measuring."""
MOST_TAKEN = 2.0
MATCHES_A_TASK = 8192
MOST_CANDIDATES = 1_000_000
"""Far more than any run identifies. The weakest beyond it are not measured."""


class Candidates(NamedTuple):
    """The measured positions of one run's queries."""

    query: np.ndarray  # int32
    features: np.ndarray  # float32 (candidate, feature)
    seconds: np.ndarray  # float32 from here on
    sigma: np.ndarray
    mobility: np.ndarray
    scan: np.ndarray  # int32, numbered as in Peaks
    fragments_found: np.ndarray
    precursor_ppm: np.ndarray
    uncalibrated_precursor_ppm: np.ndarray
    fragment_ppm: np.ndarray
    uncalibrated_fragment_ppm: np.ndarray
    log_amplitude: np.ndarray
    rival_odds: np.ndarray  # that a near-identical form made the signal
    closest_rival: np.ndarray  # int32, an entry


def find_candidates(
    matcher: Matcher,
    limits: Constraints,
    is_wanted: np.ndarray,
    settings: MatchSettings,
    hints: Hints | None = None,
    is_guide: bool = False,
) -> Candidates:
    """A pass that only guides another leaves the rivals' own ions unread, which saves time."""
    least = LEAST_EVIDENCE if hints is None else LEAST_HINTED_EVIDENCE
    matches, usage = _strongest(*matcher.candidates(limits, is_wanted, POSITIONS, least))
    matcher, model = fit_to_run(matcher, limits, matches)
    queries, expected = matcher.queries, limits.seconds if hints is None else hints.library_seconds
    likelihoods, is_beaten = judge(matcher, limits, model, matches, usage, expected, not is_guide)
    matches, usage = _kept(matches, usage, ~is_beaten)
    likelihoods = with_siblings(
        likelihoods.take(~is_beaten), matches, queries.precursor, queries.form, limits.peak_sigma
    )
    claims = claim_peaks(matches, usage, queries, len(matcher.peaks.mz))

    def describe(rows: slice) -> Candidates:
        part = matches.take(rows), likelihoods.take(rows)
        seen = observe(matcher, limits, claims, *part, settings.score_n, hints)
        is_kept = _passes_filters(seen, settings)
        return Candidates(*(column[is_kept] for column in _describe(seen, settings)))

    parts = thread_map(describe, chunks(len(matches.query), MATCHES_A_TASK), matcher.threads)
    return Candidates(*map(np.concatenate, zip(*parts, strict=True)))


def _strongest(matches: Matches, usage: Usage) -> tuple[Matches, Usage]:
    if len(matches.query) <= MOST_CANDIDATES:
        return matches, usage
    least = np.partition(matches.evidence, -MOST_CANDIDATES)[-MOST_CANDIDATES]
    log.info(
        "Of %d positions of targets and decoys, only the %d with a weighted score of %.1f or more "
        "are rescored.",
        len(matches.query),
        MOST_CANDIDATES,
        least,
    )
    return _kept(matches, usage, matches.evidence >= least)


def _kept(matches: Matches, usage: Usage, is_kept: np.ndarray) -> tuple[Matches, Usage]:
    new_row, stays = np.cumsum(is_kept, dtype=np.int32) - 1, is_kept[usage.match]
    return matches.take(is_kept), Usage(new_row[usage.match[stays]], usage.peak[stays])


def _describe(seen: Observation, settings: MatchSettings) -> Candidates:
    peaks, fragments = seen.peaks, seen.fragments
    precursor_ppm = (peaks.mz[seen.isotopes.peak[0]] / seen.queries.mz[seen.entry] - 1) * 1e6
    fragment_mz = np.maximum(seen.of_slots(seen.queries.fragment_mz), 1)
    fragment_ppm = (peaks.mz[fragments.peak] - fragment_mz) / fragment_mz * 1e6
    weights = seen.found * seen.importance
    candidates = Candidates(
        query=seen.matches.query,
        features=feature_matrix(seen, settings),
        seconds=seen.profile.seconds,
        sigma=seen.profile.sigma,
        mobility=seen.mobility,
        scan=seen.profile.scan,
        fragments_found=seen.found.sum(axis=0, dtype=np.float32),
        precursor_ppm=np.where(seen.precursor_found, seen.isotopes.ppm[0], np.nan),
        uncalibrated_precursor_ppm=np.where(seen.precursor_found, precursor_ppm, np.nan),
        fragment_ppm=weighted_mean(fragments.ppm, weights),
        uncalibrated_fragment_ppm=weighted_mean(fragment_ppm, weights),
        log_amplitude=seen.log_scale,
        rival_odds=seen.likelihoods.rival_odds,
        closest_rival=seen.likelihoods.closest_rival,
    )
    return Candidates(*(c.astype(np.float32) if c.dtype == float else c for c in candidates))


def _passes_filters(seen: Observation, settings: MatchSettings) -> np.ndarray:
    passes = seen.found.any(axis=0) & (paper.score(seen) >= settings.min_score)
    # Decoys seldom stand on another match's peaks, so the classifier could not judge those that do.
    taken = (seen.fragments.taken_fraction * ~seen.found).sum(axis=0)
    passes &= taken < np.maximum(seen.fragments.apex_fraction.sum(axis=0), MOST_TAKEN)
    if settings.min_profile_correlation > 0:
        passes &= paper.coelution(seen) >= settings.min_profile_correlation
    if settings.precursor_filter != "none":
        overlaps = paper.fragment_overlap(seen) >= settings.min_fragment_overlap
        has_precursor = paper.precursor_apex_fraction(seen) >= settings.min_precursor_score
        passes &= (
            overlaps & has_precursor
            if settings.precursor_filter == "and"
            else overlaps | has_precursor
        )
    return passes
