"""The forms that differ from a match's in one place, whether or not the library has them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from maxdia_py.chemistry.masses import RESIDUE_MASS
from maxdia_py.features.spectra import Fragments, Sequences
from maxdia_py.kernel import Integer, kernel

OXIDATION, DEAMIDATION = 15.994915, 0.984016
SAME_MASS_DA = 0.005

ANY_CHANGE, SUBSTITUTION, EXCHANGE, LOST, GAINED = range(5)
"""Kinds of rivals. The last two concern a modification. One that moved is left to `sites`."""

# Prior odds of a rival against the match. They are sceptical: about one match in ten is taken to be
# a near twin until its ions say otherwise, and a modified form to be rarer than the plain one.
CHANGE_ODDS, EXCHANGE_ODDS = 0.04, 0.03  # shared among the places of a peptide
LOST_ODDS, GAINED_ODDS = 3.0, 0.05
DEAMIDATION_LOST_ODDS = 50.0  # the plain form elutes beside it, and its isotopes look the same
AMIDE_ODDS = 0.03  # that a D or E is an N or Q

_IN_ANY_SAMPLE = {"M": OXIDATION, "N": DEAMIDATION, "Q": DEAMIDATION}
_SUBSTITUTES = RESIDUE_MASS[list(b"GASPVTLNDQKEMHFRYW")]
_D, _E = b"DE"
_USUAL_RIVALS_A_RESIDUE = 3


class Rivals(NamedTuple):
    """A rival's first k residues weigh as the match's up to k = `start` - 1, `inner` more up to
    `end` - 1, and `total` more from there on. NaN is any mass.
    """

    match: np.ndarray  # int32, rising
    kind: np.ndarray  # int32, as are the places
    start: np.ndarray
    end: np.ndarray
    inner: np.ndarray  # float32 from here on
    total: np.ndarray
    odds: np.ndarray

    def take(self, rows: np.ndarray | slice) -> Rivals:
        return Rivals(*(column[rows] for column in self))


@kernel
def unlisted_ion(rivals: Rivals, row: int, is_y: int, unlisted: Fragments) -> int:
    """The column of the b or the y ion at the first bond that differs."""
    return rivals.start[row] - 1 + is_y * (unlisted.mz.shape[1] // 2)


def list_rivals(sequences: Sequences, states: np.ndarray) -> Rivals:
    masses, states = np.diff(sequences.ladder, axis=1), _with_common_states(states)
    added = np.nan_to_num(masses - RESIDUE_MASS.astype(np.float32)[sequences.letters])
    room = _USUAL_RIVALS_A_RESIDUE * int(sequences.length.sum())
    while True:
        rivals = Rivals(*np.empty((4, room), np.int32), *np.empty((3, room), np.float32))
        count = _list_rivals(sequences, masses, added, states, rivals)
        if count <= room:
            return rivals.take(slice(count))
        room = int(count)


@kernel
def _list_rivals(
    sequences: Sequences, masses: np.ndarray, added: np.ndarray, states: np.ndarray, rivals: Rivals
) -> Integer:
    """Fill `rivals` as far as they have room, and return how many there are."""
    count: Integer = np.int64(0)
    for match in range(len(masses)):
        length = sequences.length[match]
        letters = sequences.letters[match, :length]
        for place in range(length):
            # Any change of mass at one residue. At the ends it stands for other lengths too.
            at = (match, place + 1, place + 1)
            count = _add(rivals, count, ANY_CHANGE, at, 0.0, np.nan, CHANGE_ODDS / length)
            change = masses[match, min(place + 1, length - 1)] - masses[match, place]
            if abs(change) > SAME_MASS_DA:
                at = (match, place + 1, place + 2)
                count = _add(rivals, count, EXCHANGE, at, change, 0.0, EXCHANGE_ODDS / length)
            count = _add_other_states(rivals, count, match, place, letters, added[match], states)
        for place in range(length):
            # The isotopes of N and Q mimic D and E.
            if letters[place] in (_D, _E) and abs(added[match, place]) < SAME_MASS_DA:
                at = (match, place + 1, place + 1)
                count = _add(rivals, count, SUBSTITUTION, at, 0.0, -DEAMIDATION, AMIDE_ODDS)
    return count


@kernel
def _add_other_states(
    rivals: Rivals,
    count: Integer,
    match: int,
    place: int,
    letters: np.ndarray,
    added: np.ndarray,
    states: np.ndarray,
) -> Integer:
    """A modification lost or gained."""
    # A terminal modification weighs on the residue, whose own state then stays as it is.
    if not _holds(states[letters[place]], added[place]):
        return count
    for state in states[letters[place]]:
        shift = state - added[place]
        if not abs(shift) > SAME_MASS_DA:
            continue
        kind, odds = (LOST, LOST_ODDS) if state == 0 else (GAINED, GAINED_ODDS)
        if abs(shift + DEAMIDATION) < SAME_MASS_DA:
            odds = DEAMIDATION_LOST_ODDS
        count = _add(rivals, count, kind, (match, place + 1, place + 1), 0.0, shift, odds)
    return count


@kernel
def _holds(states: np.ndarray, mass: float) -> bool:
    is_held = False
    for state in states:
        is_held |= abs(state - mass) < SAME_MASS_DA
    return is_held


@kernel
def _add(
    rivals: Rivals,
    row: Integer,
    kind: int,
    at: tuple[int, int, int],
    inner: float,
    total: float,
    odds: float,
) -> Integer:
    if row < len(rivals.match):
        rivals.match[row], rivals.start[row], rivals.end[row] = at
        rivals.kind[row], rivals.odds[row] = kind, odds
        rivals.inner[row], rivals.total[row] = inner, total
    return row + 1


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
    kind, total = np.full(len(row), SUBSTITUTION, np.int32), _SUBSTITUTES[other] - own[row]
    return unknown.take(row)._replace(kind=kind, total=total.astype(np.float32), odds=odds), row
