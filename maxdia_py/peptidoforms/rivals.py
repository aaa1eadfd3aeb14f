"""The forms that differ from a match's in one place, whether or not the library has them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from maxdia_py.chemistry.masses import RESIDUE_MASS
from maxdia_py.features.spectra import Sequences

OXIDATION, DEAMIDATION = 15.994915, 0.984016
SAME_MASS_DA = 0.005

ANY_CHANGE, SUBSTITUTION, EXCHANGE, LOST, GAINED, MOVED = range(6)
"""Kinds of rivals. The last three concern a modification."""

# Prior odds of a rival against the match. They are sceptical: about one match in ten is taken to be
# a near twin until its ions say otherwise, and a modified form to be rarer than the plain one.
CHANGE_ODDS, EXCHANGE_ODDS = 0.04, 0.03  # shared among the places of a peptide
LOST_ODDS, GAINED_ODDS, MOVED_ODDS = 3.0, 0.05, 1.0
DEAMIDATION_LOST_ODDS = 50.0  # the plain form elutes beside it, and its isotopes look the same
AMIDE_ODDS = 0.03  # that a D or E is an N or Q

_IN_ANY_SAMPLE = {"M": OXIDATION, "N": DEAMIDATION, "Q": DEAMIDATION}
_SUBSTITUTES = RESIDUE_MASS[list(b"GASPVTLNDQKEMHFRYW")]
_ACIDS = np.frombuffer(b"DE", np.uint8)


class Rivals(NamedTuple):
    """A rival's first k residues weigh as the match's up to k = `start` - 1, `inner` more up to
    `end` - 1, and `total` more from there on. NaN is any mass.
    """

    match: np.ndarray
    kind: np.ndarray
    start: np.ndarray
    end: np.ndarray
    inner: np.ndarray
    total: np.ndarray
    odds: np.ndarray

    def take(self, rows: np.ndarray) -> Rivals:
        return Rivals(*(column[rows] for column in self))


def list_rivals(sequences: Sequences, states: np.ndarray) -> Rivals:
    masses = np.diff(sequences.ladder, axis=1)
    parts = [
        _changed(sequences),
        _exchanged(sequences, masses),
        *_other_states(sequences, masses, states),
    ]
    return join(*parts)


def join(*parts: Rivals) -> Rivals:
    return Rivals(*map(np.concatenate, zip(*parts, strict=True)))


def _rivals(match: np.ndarray, *columns: np.ndarray | float) -> Rivals:
    return Rivals(match, *(np.broadcast_to(column, match.shape) for column in columns))


def _changed(sequences: Sequences) -> Rivals:
    """Any change of mass at one residue. At the ends it stands for shorter and longer forms too."""
    match, place = np.nonzero(sequences.letters)
    odds = CHANGE_ODDS / sequences.length[match]
    return _rivals(match, ANY_CHANGE, place + 1, place + 1, 0.0, np.nan, odds)


def _exchanged(sequences: Sequences, masses: np.ndarray) -> Rivals:
    change = np.diff(masses, axis=1)
    match, place = np.nonzero((sequences.letters[:, 1:] > 0) & (np.abs(change) > SAME_MASS_DA))
    odds = EXCHANGE_ODDS / sequences.length[match]
    return _rivals(match, EXCHANGE, place + 1, place + 2, change[match, place], 0.0, odds)


def _other_states(sequences: Sequences, masses: np.ndarray, states: np.ndarray) -> list[Rivals]:
    """A modification lost, gained or moved. And D and E as N and Q, whose isotopes they mimic."""
    letters = sequences.letters
    own = np.nan_to_num(masses - RESIDUE_MASS[letters])
    possible = _with_common_states(states)[letters]
    change = possible - own[:, :, None]
    # A terminal modification weighs on the residue, whose own state then stays as it is.
    is_listed = (np.abs(change) < SAME_MASS_DA).any(axis=2, keepdims=True)
    match, place, state = np.nonzero((np.abs(change) > SAME_MASS_DA) & is_listed)
    shift, is_lost = change[match, place, state], possible[match, place, state] == 0
    odds = np.where(is_lost, LOST_ODDS, GAINED_ODDS)
    odds[np.abs(shift + DEAMIDATION) < SAME_MASS_DA] = DEAMIDATION_LOST_ODDS
    kind = np.where(is_lost, LOST, GAINED)
    single = _rivals(match, kind, place + 1, place + 1, 0.0, shift, odds)

    lost = np.flatnonzero(is_lost)
    takes_it = (np.abs(change[match[lost]] + shift[lost, None, None]) < SAME_MASS_DA).any(axis=2)
    row, to = np.nonzero(takes_it & (np.abs(own[match[lost]]) < SAME_MASS_DA))
    row = lost[row]
    first, last = np.minimum(place[row], to), np.maximum(place[row], to)
    inner = np.where(to > place[row], shift[row], -shift[row])
    moved = _rivals(match[row], MOVED, first + 1, last + 1, inner, 0.0, MOVED_ODDS)

    match, place = np.nonzero(np.isin(letters, _ACIDS) & (np.abs(own) < SAME_MASS_DA))
    amides = _rivals(match, SUBSTITUTION, place + 1, place + 1, 0.0, -DEAMIDATION, AMIDE_ODDS)
    return [single, moved, amides]


def _with_common_states(states: np.ndarray) -> np.ndarray:
    """Any sample holds these beside the plain residue, whatever the library lists."""
    states = np.pad(states, ((0, 0), (0, 2)), constant_values=np.nan)
    for letter, modification in _IN_ANY_SAMPLE.items():
        for column, mass in enumerate((0.0, modification), start=-2):
            if not (np.abs(states[ord(letter)] - mass) < SAME_MASS_DA).any():
                states[ord(letter), column] = mass
    return states


def substitutions(unknown: Rivals, sequences: Sequences) -> tuple[Rivals, np.ndarray]:
    """For rivals of unknown mass, each residue that could stand there, with its row among them."""
    own = RESIDUE_MASS[sequences.letters[unknown.match, unknown.start - 1]]
    row, other = np.nonzero(np.abs(_SUBSTITUTES - own[:, None]) > 0.1)
    odds = unknown.odds[row] / len(_SUBSTITUTES)
    return unknown.take(row)._replace(
        kind=np.full(len(row), SUBSTITUTION), total=_SUBSTITUTES[other] - own[row], odds=odds
    ), row
