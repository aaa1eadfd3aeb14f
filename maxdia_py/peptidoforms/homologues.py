"""Mimics: matches that stand on the fragments of a homologous peptide.

A peptide and its oxidised form, say, share a whole ion series. Decoys do not model such a false
match, and its raw score can exceed that of the true one. So two matches on the same peaks are
compared by the ions that the other's sequence cannot explain.
"""

from __future__ import annotations

import numpy as np

from maxdia_py.chemistry.masses import PROTON, WATER
from maxdia_py.features.observation import Observation, observe
from maxdia_py.features.paper import rt_deviation
from maxdia_py.matching.claims import NO_CLAIMS, Usage, contested_pairs
from maxdia_py.matching.constraints import Constraints
from maxdia_py.matching.matches import Matches
from maxdia_py.matching.queries import Queries
from maxdia_py.matching.search import Matcher
from maxdia_py.parallel import chunks, thread_map

SAME_MASS_PPM = 15.0
PAIRS_A_TASK = 1024
FAR_SPREADS = 4.0
LEAD_TO_OVERTURN = 2.0
"""The match with the lower raw score wins only by this much, since one ion may be chance."""


def rests_on_fragments_alone(seen: Observation) -> np.ndarray:
    """Far from its time and without its MS1 peak, as when the homologue is not in the library."""
    expected = seen.limits.seconds if seen.hints is None else seen.hints.library_seconds
    is_far = np.abs(seen.deviation(expected, seen.profile.seconds)) > FAR_SPREADS
    has_ms1_scans = seen.isotopes.specificity[0] > 0
    return is_far & has_ms1_scans & ~seen.precursor_found


def find_mimics(
    matcher: Matcher, limits: Constraints, matches: Matches, usage: Usage
) -> np.ndarray:
    """Whether each match loses such a comparison and owes most of its support to the winner."""
    pairs = contested_pairs(matches, usage, matcher.queries, len(matcher.peaks.mz))
    losers = thread_map(
        lambda part: _losers(matcher, limits, matches, pairs[:, part]),
        chunks(pairs.shape[1], PAIRS_A_TASK),
        matcher.threads,
    )
    is_mimic = np.zeros(len(matches.query), bool)
    is_mimic[np.concatenate(losers)] = True
    return is_mimic


def _losers(
    matcher: Matcher, limits: Constraints, matches: Matches, pairs: np.ndarray
) -> np.ndarray:
    rows, (first, second) = np.unique(pairs, return_inverse=True)
    seen = observe(matcher, limits, NO_CLAIMS, matches.take(rows), score_n=0)
    support = seen.fragments.specificity * seen.quality
    absence = np.minimum(seen.misfit, 0) ** 2 * (seen.library > 0)
    precursor = seen.isotope_support[0] * 1.5 + seen.isotope_support[1] * seen.precursor_found / 2
    cost = rt_deviation(seen)

    def standing(own: np.ndarray, other: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What speaks for a match alone, and whether it has more in common with the other."""
        is_shared = explains(matcher.queries, seen.matches.query[other], seen.matches.query[own]).T
        shares_precursor = seen.isotopes.peak[0, own] == seen.isotopes.peak[0, other]
        unique = (support[:, own] * ~is_shared).sum(axis=0) + precursor[own] * ~shares_precursor
        shared = (support[:, own] * is_shared).sum(axis=0) + precursor[own] * shares_precursor
        return unique - (absence[:, own] * ~is_shared).sum(axis=0) - cost[own], shared > unique

    (first_merit, first_depends), (second_merit, second_depends) = (
        standing(first, second),
        standing(second, first),
    )
    second_wins = second_merit > np.maximum(first_merit, 0) + LEAD_TO_OVERTURN
    return rows[np.r_[first[second_wins & first_depends], second[~second_wins & second_depends]]]


def explains(queries: Queries, explainer: np.ndarray, query: np.ndarray) -> np.ndarray:
    """(pair, slot): whether a fragment of `query` has the mass of a b or y ion of `explainer`."""
    entry = explainer >> 1
    start, end = queries.ladder_offsets[entry, None], queries.ladder_offsets[entry + 1, None]
    places = np.minimum(start + np.arange((end - start).max(initial=1)), end - 1)
    prefixes = queries.ladders[(explainer & 1)[:, None], places]
    ions = np.concatenate([prefixes, prefixes[:, -1:] - prefixes + np.float32(WATER)], axis=1)
    mass = (queries.fragment_mz[query] - np.float32(PROTON)) * queries.fragment_charge[query]
    return np.abs(mass[:, :, None] - ions[:, None, :]).min(axis=2) < mass * SAME_MASS_PPM * 1e-6
