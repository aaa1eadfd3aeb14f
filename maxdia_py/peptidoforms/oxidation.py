"""Matches that stand on the fragments of the same peptide in another state of oxidation.

Any sample holds both states of methionine, whether or not the library does. They share an ion
series and often a window, and decoys do not model such a false match. So each match is held
against the other states of its own sequence, at its own position, by the ions that differ.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from maxdia_py.chemistry.masses import ISOTOPE_SPACING, RESIDUE_MASS
from maxdia_py.features.observation import Observation, observe
from maxdia_py.library import ragged
from maxdia_py.matching.claims import NO_CLAIMS
from maxdia_py.matching.constraints import Constraints
from maxdia_py.matching.lanes import MZ_HIGH, MZ_LOW
from maxdia_py.matching.matches import Matches
from maxdia_py.matching.queries import Queries
from maxdia_py.matching.search import Matcher
from maxdia_py.parallel import chunks, thread_map

OXYGEN = 15.994915
SAME_RESIDUE_DA = 0.005
HEAVIER_ISOTOPES = 3
EDGE_LEAK = 0.5
"""Th beyond its stated edges from which a quadrupole still passes ions."""
LEAST_LEAD = 0.2
"""A faint ion of its own is enough. Without one, nothing says which state was seen."""
MATCHES_A_TASK = 16_384


def find_wrong_states(matcher: Matcher, limits: Constraints, matches: Matches) -> np.ndarray:
    """Whether another state explains the signal at each match as well, or better."""
    leads = thread_map(
        lambda part: _lead_of_other_states(matcher, limits, matches.take(part)),
        chunks(len(matches.query), MATCHES_A_TASK),
        matcher.threads,
    )
    return np.concatenate(leads) > -LEAST_LEAD


def _lead_of_other_states(matcher: Matcher, limits: Constraints, matches: Matches) -> np.ndarray:
    queries = matcher.queries
    row, site, shift = _other_states(queries, matches.query)
    entry = matches.entry[row]
    mz = queries.mz[entry] + shift.sum(axis=1) / queries.charge[entry]
    is_isolated = _is_isolated(matcher, matches.lane[row], mz, queries.charge[entry])
    row, site, shift, mz = (column[is_isolated] for column in (row, site, shift, mz))
    own = matches.take(row)
    rivals = _with_shifts(queries, own.query, mz, site, shift)
    at_rivals = own._replace(query=2 * np.arange(len(row), dtype=np.int32))
    differs = (rivals.fragment_mz[::2] != queries.fragment_mz[own.query]).T

    def merit(seen: Observation) -> np.ndarray:
        precursor = seen.isotope_support[0] + seen.isotope_support[1] * seen.precursor_found / 2
        return (seen.support * differs).sum(axis=0) + precursor

    lead = np.full(len(matches.query), -np.inf, np.float32)
    rival_merit = merit(observe(replace(matcher, queries=rivals), limits, NO_CLAIMS, at_rivals, 0))
    np.maximum.at(lead, row, rival_merit - merit(observe(matcher, limits, NO_CLAIMS, own, 0)))
    return lead


def _other_states(queries: Queries, query: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """States with one oxygen added, removed or moved: the row of `query`, by rising row, and the
    positions (state, 2) of the changed residues with their changes in mass.
    """
    offsets, places = ragged.select(queries.ladder_offsets, query >> 1)
    row = ragged.row_of_items(offsets)
    position = np.arange(len(row)) - offsets[row]
    ladder = queries.ladders[query[row] & 1, places]
    excess = ladder - np.roll(ladder, 1) * (position > 0) - RESIDUE_MASS[ord("M")]
    is_oxidised = np.abs(excess - OXYGEN) < SAME_RESIDUE_DA
    sites = np.flatnonzero(is_oxidised | (np.abs(excess) < SAME_RESIDUE_DA))
    row, position, shift = (
        row[sites],
        position[sites],
        np.where(is_oxidised[sites], -OXYGEN, OXYGEN),
    )
    later = np.searchsorted(row, row, side="right") - np.arange(len(row))
    first, second = np.repeat(np.arange(len(row)), later), ragged.ranges(np.arange(len(row)), later)
    pairs = np.column_stack([first, second])[(first == second) | (shift[first] != shift[second])]
    shifts = shift[pairs]
    shifts[pairs[:, 0] == pairs[:, 1], 1] = 0
    return row[pairs[:, 0]], position[pairs], shifts


def _is_isolated(
    matcher: Matcher, lane: np.ndarray, mz: np.ndarray, charge: np.ndarray
) -> np.ndarray:
    """Whether any isotope gets through. A trace of an abundant state is enough to mislead."""
    windows = [matcher.peaks.window_fields[each.ms2.windows] for each in matcher.lanes]
    low, high = np.array([(w[:, MZ_LOW].min(), w[:, MZ_HIGH].max()) for w in windows]).T
    heaviest = mz + HEAVIER_ISOTOPES * ISOTOPE_SPACING / charge
    return (heaviest > low[lane] - EDGE_LEAK) & (mz < high[lane] + EDGE_LEAK)


def _with_shifts(
    queries: Queries, query: np.ndarray, mz: np.ndarray, site: np.ndarray, shift: np.ndarray
) -> Queries:
    """An entry for each state. Only what `observe` reads is filled, and only the targets count."""
    entry, ordinal = query >> 1, queries.fragment_ordinal[query][:, :, None]
    length, site = queries.length[entry, None, None], site[:, None, :]
    holds_site = np.where(ordinal < 0, site >= length + ordinal, site < ordinal)
    added = (holds_site * shift[:, None, :]).sum(axis=2) / queries.fragment_charge[query].clip(1)
    return queries._replace(
        mz=mz,
        charge=queries.charge[entry],
        form=queries.form[entry],
        fragment_mz=np.repeat(queries.fragment_mz[query] + added.astype(np.float32), 2, axis=0),
        fragment_intensity=np.repeat(queries.fragment_intensity[query], 2, axis=0),
    )
