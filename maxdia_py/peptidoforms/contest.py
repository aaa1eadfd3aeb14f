"""A match against one rival, on the ions that tell the two apart."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from maxdia_py.chemistry.masses import ISOTOPE_SPACING
from maxdia_py.features.ion_kernels import Signals
from maxdia_py.features.ion_reader import EDGE_LEAK
from maxdia_py.features.spectra import Fragments, Spectra
from maxdia_py.kernel import kernel
from maxdia_py.peptidoforms.isotope_overlap import (
    HEAVIER_ISOTOPES,
    RivalIons,
    isotope_steps,
    weigh_isotopes,
)
from maxdia_py.peptidoforms.rivals import Rivals, unlisted_ion

BOTH_ELUTE = 0.02
"""The odds that a form elutes at a place, given that its rival does."""
SETTLED = 9.0
"""With this much for its own ions a match wins, whatever the rival's show."""
TELLING_HEIGHT = 0.15
"""In detection floors. Fragments that are expected to be lower together cannot decide."""
RELATIVE_SPREADS = 4.0


class Differing(NamedTuple):
    """float32 (rival, ion), for some fragments of the match. 0 for one that the rival shares."""

    rival_mz: np.ndarray
    expected: np.ndarray


def rival_odds(own: np.ndarray, rival: np.ndarray, prior: np.ndarray | float) -> np.ndarray:
    """The odds that only the rival is there, from the log ratios of each form's own ions.

    With r = prior e^rival they are e^-own r / (1 + BOTH_ELUTE r). Both forms may be there, so
    clear ions of its own keep a form however strong its rival is.
    """
    alone = prior * np.exp(np.minimum(rival, 50.0))
    return np.exp(np.minimum(-own, 30.0)) * alone / (1 + BOTH_ELUTE * alone)


def time_ratio(deviation: np.ndarray) -> np.ndarray:
    """For a match so many spreads from its time. Half of its relatives elute somewhere else."""
    here, elsewhere = (
        (1 + (deviation / scale) ** 2 / 3) ** -2 / scale for scale in (1, RELATIVE_SPREADS)
    )
    return np.nan_to_num(-np.log((1 + elsewhere / here) / 2))


def own_ratios(rivals: Rivals, seen: Spectra) -> np.ndarray:
    """The log likelihood ratio of the ions that the match has and each rival lacks."""
    precursor = (rivals.total != 0) * seen.precursors.ratio[rivals.match]
    return _differing_sums(rivals, seen, seen.listed.ratio, seen.unlisted.ratio) + precursor


def odds_against(rivals: Rivals, seen: Spectra, own: np.ndarray, is_read: np.ndarray) -> np.ndarray:
    """Each rival's odds against its match, whose `own_ratios` are given.

    The ions of a rival count for nothing either way if its mass is unknown, or unless its match
    `is_read`.
    """
    low, high = seen.reader.isolation
    charge, mz = seen.precursors.charge, seen.precursors.mz
    least = (low - EDGE_LEAK - mz) * charge - HEAVIER_ISOTOPES * ISOTOPE_SPACING
    most = (high + EDGE_LEAK - mz) * charge
    is_shut_out = (rivals.total <= least[rivals.match]) | (rivals.total >= most[rivals.match])
    theirs, own = np.where(is_shut_out, np.float32(-np.inf), np.float32(0)), own.astype(np.float32)
    rows = np.flatnonzero(is_read[rivals.match] & ~is_shut_out & ~np.isnan(rivals.total))
    rows = rows[(own[rows] < SETTLED) | (isotope_steps(rivals.total[rows]) > 0)]
    expected = _differing_sums(
        rivals.take(rows), seen, seen.listed.expected, seen.unlisted.expected
    )
    rows = rows[(rivals.total[rows] != 0) | (expected > TELLING_HEIGHT)]
    if len(rows):
        theirs[rows], explained = _read_rivals(rivals.take(rows), seen)
        own[rows] -= explained
    return rival_odds(own, theirs, rivals.odds)


def _read_rivals(rivals: Rivals, seen: Spectra) -> tuple[np.ndarray, np.ndarray]:
    """The ratio of each rival's own ions, and how much of the match's it explains as isotopes."""
    reader, match, own = seen.reader, rivals.match, seen.precursors

    def read(ions: Differing, ratios_of: Callable[[Signals, np.ndarray], np.ndarray]) -> RivalIons:
        signals = reader.fragments(match, ions.rival_mz)
        return RivalIons(ions.rival_mz, signals.height, ratios_of(signals, ions.expected))

    listed, unlisted = (
        Differing(*np.empty((2, len(match), ions), np.float32))
        for ions in (seen.listed.mz.shape[1], 2)
    )
    _list_differing(rivals, seen.listed, seen.unlisted, listed, unlisted)
    theirs = read(listed, reader.listed_ratios), read(unlisted, reader.unlisted_ratios)
    charge, own_mz = own.charge[match], own.mz[match]
    mz = own_mz + rivals.total / charge
    other = reader.precursors(match, mz * (rivals.total != 0), charge, own.expected[match])
    total = np.einsum("ri->r", theirs[0].ratio) + np.einsum("ri->r", theirs[1].ratio) + other.ratio

    steps, owned = isotope_steps(rivals.total), np.zeros(len(mz), np.float32)
    is_outside = np.minimum(mz, own_mz) < reader.isolation[0][match] + EDGE_LEAK
    of_match, of_rivals = (seen.listed, seen.unlisted, own), (*theirs, other)
    weigh_isotopes(rivals, steps, is_outside, of_match, of_rivals, owned)
    # Where the rival's ions were not read, the match's cannot count.
    lighter, nothing = np.flatnonzero(steps > 0), np.zeros_like(seen.listed.ratio)
    owned[lighter] += _differing_sums(
        rivals.take(lighter), seen, nothing, seen.unlisted.ratio.clip(0)
    )
    return total - owned * (steps < 0), owned * (steps > 0)


@kernel
def _list_differing(
    rivals: Rivals,
    listed: Fragments,
    unlisted: Fragments,
    of_listed: Differing,
    of_unlisted: Differing,
) -> None:
    """All the listed fragments, and the two unlisted ones at the first bond that differs."""
    for row in range(len(rivals.match)):
        for slot in range(listed.mz.shape[1]):
            _enter(rivals, row, listed, slot, of_listed, slot)
        for series in range(2):
            ion = unlisted_ion(rivals, row, series, unlisted)
            _enter(rivals, row, unlisted, ion, of_unlisted, series)


@kernel
def _enter(
    rivals: Rivals, row: int, ions: Fragments, ion: int, differing: Differing, column: int
) -> None:
    at, total = (np.uint32(rivals.match[row]), np.uint32(ion)), rivals.total[row]
    shift = total if ions.bond[at] >= rivals.end[row] else rivals.inner[row]
    shift *= np.float32(ions.bond[at] >= rivals.start[row])
    shift = total - shift if ions.is_y[at] else shift
    differs = np.float32((shift != 0) & (ions.mz[at] > 0))
    differing.rival_mz[row, column] = differs * (ions.mz[at] + shift / ions.charge[at])
    differing.expected[row, column] = differs * ions.expected[at]


def _differing_sums(
    rivals: Rivals, seen: Spectra, listed: np.ndarray, unlisted: np.ndarray
) -> np.ndarray:
    """The sum of values over the match's fragments that each rival lacks."""
    sums, running = (
        np.empty(len(rivals.match), np.float32),
        np.empty((2, unlisted.shape[1] // 2 + 2)),
    )
    _sum_differing(rivals, seen.listed, listed, unlisted, running, sums)
    return sums


@kernel
def _sum_differing(
    rivals: Rivals,
    ions: Fragments,
    listed: np.ndarray,
    unlisted: np.ndarray,
    running: np.ndarray,
    sums: np.ndarray,
) -> None:
    """`running` is scratch for the b and the y ions of the bonds before each index."""
    b, y, bonds, match = running[0], running[1], unlisted.shape[1] // 2, -1
    for row in range(len(sums)):
        if rivals.match[row] != match:
            match = rivals.match[row]
            b[0] = b[1] = y[0] = y[1] = 0
            for bond in range(bonds):
                b[bond + 2], y[bond + 2] = unlisted[match, bond], unlisted[match, bonds + bond]
            for slot in range(listed.shape[1]):
                bond = min(max(ions.bond[match, slot], 0), bonds)
                running[int(ions.is_y[match, slot]), bond + 1] += listed[match, slot]
            for place in range(1, bonds + 2):
                b[place], y[place] = b[place] + b[place - 1], y[place] + y[place - 1]
        start, end = rivals.start[row], rivals.end[row]
        outside = y[start] + b[bonds + 1] - b[end]
        sums[row] = b[end] - b[start] + y[end] - y[start] + (rivals.total[row] != 0) * outside
