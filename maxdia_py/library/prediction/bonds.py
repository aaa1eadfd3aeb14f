"""What the networks are told about each bond of a peptide.

Saved predictors hold weights for exactly these inputs, so a change needs a new format version.
"""

from __future__ import annotations

import numpy as np

from maxdia_py.chemistry.masses import RESIDUE_MASS
from maxdia_py.kernel import kernel
from maxdia_py.library.model import Peptides
from maxdia_py.library.prediction import prior, residues
from maxdia_py.library.prediction.network import Inputs

MOST_STATES = 10
"""Modified residues with a token of their own. Others have that of the plain residue."""
_FIRST_STATE = 2 + len(residues.AMINO_ACIDS)
_ALPHABET = _FIRST_STATE + MOST_STATES
_REACH = 3
_FARTHEST = 15
_DISTANCES = (2 * _REACH + 3) * _ALPHABET
_PROTONS = _DISTANCES + 2 * (_FARTHEST + 1)
TOKENS = _PROTONS + 4 * 3 * 3
_PLACES = 2 * _REACH + 6

_BASICITY, _HYDROPHOBICITY, _MASS = range(3)
_SUMMED = 8
_LETTER_PROPERTIES = np.column_stack(
    [
        residues.BASICITY,
        np.zeros(256),
        np.nan_to_num(RESIDUE_MASS) / 1000,
        residues.IS_ARGININE,
        residues.IS_PROLINE / 2,
        residues.IS_ACIDIC / 2,
        np.zeros((256, _SUMMED - 6)),
    ]
).astype(np.float32)
NUMBERS = 2 * _SUMMED + 2 * _REACH + 12
CONTEXT = NUMBERS - 1
"""The column that is left for a model to fill."""

State = tuple[str, str]
"""A residue and the name of its modification."""


def common_states(peptides: Peptides) -> tuple[State, ...]:
    at = np.flatnonzero(peptides.residue_mods)
    codes = peptides.residue_mods[at].astype(np.int64) << 8 | peptides.residues[at]
    codes, counts = np.unique(codes, return_counts=True)
    commonest = codes[np.argsort(-counts, kind="stable")[:MOST_STATES]].tolist()
    return tuple((chr(code & 255), peptides.modifications[code >> 8].name) for code in commonest)


def bond_inputs(peptides: Peptides, charge: np.ndarray, states: tuple[State, ...]) -> Inputs:
    """One row a bond, as in `Ions`."""
    letters = peptides.residues
    symbols = np.tile(residues.LETTER_NUMBER + 1, (len(peptides.modifications), 1))
    for symbol, (letter, name) in enumerate(states, start=_FIRST_STATE):
        symbols[[known.name == name for known in peptides.modifications], ord(letter)] = symbol
    added, properties = residues.modification_mass(peptides), _LETTER_PROPERTIES.take(letters, 0)
    properties[:, _HYDROPHOBICITY] = residues.modified_hydrophobicity(peptides) / 25
    properties[:, _MASS] += added / 1000
    properties[:, -2] = np.minimum(added, 200) / 100
    properties[:, -1] = residues.labile_phosphates(peptides)
    offsets = peptides.offsets - np.arange(len(peptides) + 1)
    inputs = Inputs(
        offsets,
        np.empty((offsets[-1], _PLACES), np.int16),
        np.zeros((offsets[-1], NUMBERS), np.float32),
    )
    own = symbols.ravel().take(peptides.residue_mods.astype(np.int64) << 8 | letters)
    charge = charge.astype(np.int64)
    _fill_tokens(peptides.offsets, letters, own, charge, inputs.tokens)
    _fill_numbers(peptides.offsets, letters, properties, charge, inputs.numbers)
    return inputs


@kernel
def _fill_tokens(
    offsets: np.ndarray,
    letters: np.ndarray,
    symbols: np.ndarray,
    charge: np.ndarray,
    tokens: np.ndarray,
) -> None:
    """The residues around the bond and at the ends, its distances from those, and the protons."""
    for row in range(len(charge)):
        first, end = offsets[row], offsets[row + 1]
        basic = before = 0
        for at in range(first, end):
            basic += int(residues.IS_BASIC[letters[at]])
        for at in range(first + 1, end):
            own = tokens[at - row - 1]
            before += int(residues.IS_BASIC[letters[at - 1]])
            for place in range(2 * _REACH):
                near = at - _REACH + place
                own[place] = place * _ALPHABET + (symbols[near] if first <= near < end else 0)
            place = 2 * _REACH
            own[place] = place * _ALPHABET + symbols[first]
            own[place + 1] = (place + 1) * _ALPHABET + symbols[first + 1]
            own[place + 2] = (place + 2) * _ALPHABET + symbols[end - 1]
            own[place + 3] = _DISTANCES + min(at - first, _FARTHEST)
            own[place + 4] = _DISTANCES + _FARTHEST + 1 + min(end - at, _FARTHEST)
            protons = 9 * (min(charge[row], 4) - 1) + 3 * min(before, 2) + min(basic - before, 2)
            own[place + 5] = _PROTONS + protons


@kernel
def _fill_numbers(
    offsets: np.ndarray,
    letters: np.ndarray,
    properties: np.ndarray,
    charge: np.ndarray,
    numbers: np.ndarray,
) -> None:
    """The sums of the residues' properties on either side, then the bond's surroundings."""
    for row in range(len(charge)):
        first, end = offsets[row], offsets[row + 1]
        for column in range(_SUMMED):
            before = after = np.float32(0)
            for step in range(end - first - 1):
                before += properties[first + step, column]
                after += properties[end - 1 - step, column]
                numbers[first + step - row, column] = before
                numbers[end - 2 - step - row, _SUMMED + column] = after
        near_before = near_after = np.float32(0)
        for step in range(end - first - 1):
            near_before = np.float32(0.7) * near_before + properties[first + step, _BASICITY]
            near_after = np.float32(0.7) * near_after + properties[end - 1 - step, _BASICITY]
            numbers[first + step - row, 2 * _SUMMED] = near_before
            numbers[end - 2 - step - row, 2 * _SUMMED + 1] = near_after
        for at in range(first + 1, end):
            sums = numbers[at - row - 1]
            own = sums[2 * _SUMMED + 2 :]
            own[0] = 1
            own[1] = charge[row] - 2
            own[2] = charge[row] - 1 - sums[_BASICITY] - sums[_SUMMED + _BASICITY]
            own[3] = 2 * (at - first) / (end - first) - 1
            own[4] = (end - first - 14) * 0.125
            own[5] = 2 / (at - first)
            own[6] = 2 / (end - at)
            own[7] = prior.CLEAVAGE_AFTER[letters[at - 1]]
            own[8] = prior.CLEAVAGE_BEFORE[letters[at]]
            for place in range(2 * _REACH):
                near = at - _REACH + place
                if first <= near < end:
                    own[9 + place] = 4 * properties[near, _HYDROPHOBICITY]
