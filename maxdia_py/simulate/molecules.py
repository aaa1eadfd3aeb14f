"""How a simulated peptide behaves: its retention, mobility, charges and fragments.

The rules look like peptide chemistry, but their coefficients are arbitrary, so that an engine has
to learn them from the data.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from maxdia_py.chemistry.masses import PROTON, RESIDUE_MASS, WATER
from maxdia_py.simulate.options import FRAGMENT_RANGE

OXIDISED_METHIONINE = "m"
"""Stands for M(Oxidation (M)) in the one-letter forms used here."""

_BY_RETENTION = "KHRNGSQDTEmCAPVYMILFW"


def _by_letter(values: np.ndarray) -> np.ndarray:
    table = np.zeros(256)
    table[list(_BY_RETENTION.encode())] = values
    return table


_RANK = np.arange(len(_BY_RETENTION))
_RETENTION = _by_letter(-2.5 + 0.22 * _RANK + 0.022 * _RANK**2)
_BULK = _by_letter(0.002 * (_RANK - 10) + 0.01 * np.sin(1.3 * _RANK))
_CLEAVAGE_AFTER = _by_letter(0.5 * np.sin(2.1 * _RANK))
_CLEAVAGE_AFTER[ord("P")] = -1.6
_CLEAVAGE_BEFORE = _by_letter(0.4 * np.cos(1.7 * _RANK))
_CLEAVAGE_BEFORE[ord("P")] = 1.3

_MASS = RESIDUE_MASS.copy()
_MASS[ord("C")] += 57.021464
_MASS[ord(OXIDISED_METHIONINE)] = _MASS[ord("M")] + 15.994915


@dataclass(frozen=True)
class Spectra:
    """Fragment ions of many precursors, by precursor and then by falling intensity."""

    precursor: np.ndarray
    rank: np.ndarray
    is_y: np.ndarray
    ordinal: np.ndarray
    charge: np.ndarray
    mz: np.ndarray
    share: np.ndarray  # of the precursor's most intense fragment


def _letters(forms: list[str]) -> np.ndarray:
    """ASCII codes, one form a row, padded with zeros."""
    padded = np.array(forms, dtype="S")
    return padded.view(np.uint8).reshape(len(forms), padded.itemsize)


def _residue_masses(letters: np.ndarray) -> np.ndarray:
    return np.where(letters > 0, _MASS[letters], 0.0)


def neutral_mass(forms: list[str]) -> np.ndarray:
    return _residue_masses(_letters(forms)).sum(axis=1) + WATER


def retention(forms: list[str], rng: np.random.Generator) -> np.ndarray:
    """On a scale of 0 to 100."""
    letters = _letters(forms)
    hydrophobicity = _RETENTION[letters].sum(axis=1) - 0.4 * _RETENTION[letters[:, 0]]
    hydrophobicity += rng.normal(0, 1.5, len(forms))
    return 100 / (1 + np.exp((34 - hydrophobicity) / 17))


def mobility(
    forms: list[str], charge: np.ndarray, mz: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    trend = 0.55 + np.select([charge == 1, charge == 2], [0.0008, 0.00062], 0.00048) * mz
    return trend + _BULK[_letters(forms)].sum(axis=1) / 2 + rng.normal(0, 0.015, len(forms))


def fragment(forms: list[str], charge: np.ndarray, keep: int, rng: np.random.Generator) -> Spectra:
    """The `keep` most intense b, y and doubly charged y ions of each precursor."""
    letters = _letters(forms)
    length = (letters > 0).sum(axis=1)[:, None]
    cut = np.arange(1, letters.shape[1])[None, :]
    masses = _residue_masses(letters)
    b_mass = masses.cumsum(axis=1)[:, :-1]
    y_mass = masses.sum(axis=1, keepdims=True) - b_mass + WATER
    y_ordinal = length - cut
    bond = _CLEAVAGE_AFTER[letters[:, :-1]] + _CLEAVAGE_BEFORE[letters[:, 1:]] - 2.0 * (cut == 1)
    b_level = bond - 0.2 - 0.25 * cut
    y_level = bond - 0.03 * (y_ordinal - np.minimum(0.6 * length, 8)) ** 2
    y2_level = bond - 0.25 * cut + np.where(charge[:, None] > 2, 0.3, -2.5) - 9.0 * (y_ordinal < 6)
    # Without a final K or R, the proton goes to whichever side has the basic residues.
    is_open = ~np.isin(np.take_along_axis(letters, length - 1, axis=1), list(b"KR"))
    basic = np.isin(letters, list(b"KRH")).cumsum(axis=1)
    pull = 0.8 * np.sign(2 * basic[:, :-1] - basic[:, -1:])
    b_level += is_open * (0.2 * cut + pull)
    y_level -= is_open * (0.4 + pull)

    mz = np.hstack([b_mass + PROTON, y_mass + PROTON, y_mass / 2 + PROTON])
    ordinal = np.hstack([np.broadcast_to(cut, y_ordinal.shape), y_ordinal, y_ordinal])
    kind = np.repeat([0, 1, 2], cut.size)
    level = np.hstack([b_level, y_level, y2_level]) + rng.normal(0, 0.4, mz.shape)
    possible = np.tile(y_ordinal > 0, 3) & (mz > FRAGMENT_RANGE[0]) & (mz < FRAGMENT_RANGE[1])
    possible &= (kind < 2) | (charge[:, None] > 1)
    level[~possible] = -np.inf

    order = np.argsort(-level, axis=1, kind="stable")[:, :keep]
    row, rank = np.nonzero(np.take_along_axis(possible, order, axis=1))
    column = order[row, rank]
    return Spectra(
        precursor=row,
        rank=rank,
        is_y=kind[column] > 0,
        ordinal=ordinal[row, column],
        charge=np.maximum(kind[column], 1),
        mz=mz[row, column],
        share=np.exp(level[row, column] - level.max(axis=1)[row]),
    )
