"""A match against one rival, on the ions that tell the two apart."""

from __future__ import annotations

import numpy as np

from maxdia_py.chemistry.isotopes import isotope_envelope
from maxdia_py.chemistry.masses import ISOTOPE_SPACING
from maxdia_py.features.ion_reader import Precursors
from maxdia_py.features.spectra import Fragments, Spectra
from maxdia_py.peptidoforms.rivals import Rivals

BOTH_ELUTE = 0.02
"""The odds that a form elutes at a place, given that its rival does."""
SETTLED = 9.0
"""With this much for its own ions a match wins, whatever the rival's show."""
TELLING_HEIGHT = 0.15
"""In detection floors. Fragments that are expected to be lower together cannot decide."""
RELATIVE_SPREADS = 4.0
HEAVIER_ISOTOPES = 3
EDGE_LEAK = 0.5
"""Th beyond its stated edges from which a quadrupole still passes ions."""
UNRESOLVED_DA = 0.03
OWNED_SHARES = (0.25, 0.6)
"""As an isotope of one form grows over these shares of a signal, the other form loses it."""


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
    charge = seen.precursors.charge[rivals.match]
    mz = seen.precursors.mz[rivals.match] + rivals.total / charge
    low, high = seen.reader.isolation
    heaviest = mz + HEAVIER_ISOTOPES * ISOTOPE_SPACING / charge
    is_isolated = (heaviest > low - EDGE_LEAK) & (mz < high + EDGE_LEAK)
    theirs = np.where(is_isolated | np.isnan(mz), 0, -np.inf)
    is_open = (own < SETTLED) | (isotope_steps(rivals.total) > 0)
    expected = _differing_sums(rivals, seen, seen.listed.expected, seen.unlisted.expected)
    is_open &= (rivals.total != 0) | (expected > TELLING_HEIGHT)
    rows = np.flatnonzero(is_isolated & is_open & is_read[rivals.match])
    explained = np.zeros(len(own))
    theirs[rows], explained[rows] = _read_rivals(rivals.take(rows), seen, mz[rows])
    return rival_odds(own - explained, theirs, rivals.odds)


def _read_rivals(rivals: Rivals, seen: Spectra, mz: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ratio of each rival's own ions, and how much of the match's it explains as isotopes."""
    reader, match = seen.reader, rivals.match
    # Of the unlisted ions, only the two at the first bond that differs are read.
    bonds = seen.unlisted.mz.shape[1] // 2
    nearest = match[:, None], rivals.start[:, None] - 1 + np.array([0, bonds])
    listed = Fragments(*(column[match] for column in seen.listed))
    unlisted = Fragments(*(column[nearest] for column in seen.unlisted))
    own, theirs = [], []
    for ions, ratios in ((listed, reader.listed_ratios), (unlisted, reader.unlisted_ratios)):
        shift = _shifts(rivals, ions)
        differs = (shift != 0) & (ions.mz > 0)
        signals = reader.fragments(match, (ions.mz + shift / ions.charge) * differs)
        own.append((ions.mz * ions.charge, ions.height, ions.ratio * differs))
        theirs.append((signals.height, ratios(signals, ions.expected * differs)))
    precursor = Precursors(*(column[match] for column in seen.precursors))
    other = reader.precursors(match, mz * (rivals.total != 0), precursor.charge, precursor.expected)
    own.append((precursor.mz * precursor.charge, precursor.height, precursor.ratio))
    theirs.append((other.height, other.ratio))
    height, ratio = map(np.column_stack, zip(*theirs, strict=True))
    total, explained = ratio.sum(axis=1), np.zeros(len(mz))

    # Where one form lies on the isotopes of the other, the lighter owns what it accounts for.
    steps = isotope_steps(rivals.total)
    near = np.flatnonzero(steps)
    mass, own_height, own_ratio = (np.column_stack(c)[near] for c in zip(*own, strict=True))
    is_outside = np.minimum(mz, precursor.mz)[near] < reader.isolation[0] + EDGE_LEAK
    share, is_lighter = _isotope_shares(mass, np.abs(steps[near]), is_outside), steps[near] > 0
    total[near] -= ~is_lighter * _owned(ratio[near], height[near], share * own_height)
    # Where the rival's ions were not read, the match's cannot count.
    unread = _differing_sums(rivals.take(near), seen, 0, seen.unlisted.ratio.clip(0))
    unread -= own_ratio[:, -3:-1].clip(0).sum(axis=1)
    explained[near] = is_lighter * (_owned(own_ratio, own_height, share * height[near]) + unread)
    return total, explained


def _shifts(rivals: Rivals, ions: Fragments) -> np.ndarray:
    start, end, total = rivals.start[:, None], rivals.end[:, None], rivals.total[:, None]
    from_start = np.where(ions.bond < end, rivals.inner[:, None], total)
    of_prefix = np.where(ions.bond < start, 0, from_start)
    return np.where(ions.is_y, total - of_prefix, of_prefix)


def _differing_sums(
    rivals: Rivals, seen: Spectra, listed: np.ndarray | float, unlisted: np.ndarray
) -> np.ndarray:
    """The sum of values over the match's fragments that each rival lacks."""
    count, bonds = len(unlisted), unlisted.shape[1] // 2
    sums = np.zeros((count, 2, bonds + 2), np.float32)
    sums[:, :, 2:] = unlisted.reshape(count, 2, bonds)
    cell = np.arange(count)[:, None], seen.listed.is_y.astype(np.int8), seen.listed.bond + 1
    np.add.at(sums, cell, listed)
    b, y = sums.cumsum(axis=2).transpose(1, 0, 2)  # of the bonds before each index
    match, start, end = rivals.match, rivals.start, rivals.end
    first, last = match * b.shape[1] + start, match * b.shape[1] + end
    both, after = (b + y).ravel(), (b[:, -1:] - b).ravel()
    return both[last] - both[first] + (rivals.total != 0) * (y.ravel()[first] + after[last])


def isotope_steps(shift: np.ndarray) -> np.ndarray:
    """Which isotope of the rival falls on the match's ion; negative the other way round."""
    steps = np.nan_to_num(np.rint(-shift / ISOTOPE_SPACING))
    falls = np.abs(shift + steps * ISOTOPE_SPACING) < UNRESOLVED_DA * np.abs(steps)
    return np.where(falls & (np.abs(steps) <= HEAVIER_ISOTOPES), steps, 0).astype(np.int64)


def _isotope_shares(mass: np.ndarray, steps: np.ndarray, is_outside: np.ndarray) -> np.ndarray:
    """Of an isotope against the first, for fragments and, in the last column, their precursor."""
    envelope = isotope_envelope(mass, HEAVIER_ISOTOPES + 1)
    share = envelope[np.arange(len(mass)), :, steps] / envelope[..., 0]
    # If the window holds only heavy isotopes of the precursor, more of its fragments are heavy.
    part = np.minimum(mass[:, :-1] / mass[:, -1:], 0.9)
    share[:, :-1] = np.maximum(share[:, :-1], is_outside[:, None] * part / (1 - part))
    return share


def _owned(ratio: np.ndarray, height: np.ndarray, isotope: np.ndarray) -> np.ndarray:
    """How much of the ions' ratios stands on isotopes of these heights."""
    return (ratio.clip(0) * np.interp(isotope / (height + 1e-6), OWNED_SHARES, (0, 1))).sum(axis=1)
