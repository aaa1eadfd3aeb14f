"""Properties of residues, as rounded values from general peptide chemistry."""

from __future__ import annotations

import numpy as np

from maxdia_py.chemistry.masses import PHOSPHORIC_ACID, WATER
from maxdia_py.library.model import Peptides

AMINO_ACIDS = "ACDEFGHIKLMNPQRSTVWY"
LETTER_NUMBER = np.zeros(256, np.int64)
"""By ASCII code: from 1 for the AMINO_ACIDS, and 0 for any other."""
LETTER_NUMBER[list(AMINO_ACIDS.encode())] = 1 + np.arange(len(AMINO_ACIDS))


def residue_table(**values: float) -> np.ndarray:
    """float32 by ASCII code. A keyword names one or more residues; the others get 0."""
    table = np.zeros(256, np.float32)
    for letters, value in values.items():
        table[list(letters.encode())] = value
    return table


HYDROPHOBICITY = residue_table(
    W=11.0, F=10.5, L=9.0, I=8.0, M=6.0, V=4.6, Y=4.4, P=1.8, A=1.2, E=1.0, T=0.7, C=0.4, D=0.3,
    Q=-0.3, S=-0.1, G=-0.2, N=-0.6, R=-2.2, H=-2.8, K=-3.2,
)  # fmt: skip
"""Retention on C18 in formic acid. Cysteine is taken to be alkylated."""
BASICITY = residue_table(R=1.0, K=0.7, H=0.5)
IS_BASIC = residue_table(RKH=1)
IS_ACIDIC = residue_table(DE=1)
IS_ARGININE = residue_table(R=1)
IS_PROLINE = residue_table(P=1)

_RETENTION_SHIFT_BY_UNIMOD = {1: 5.0, 21: 2.0, 27: 5.0, 28: 6.0, 35: -5.0, 737: 5.0, 2016: 6.0}
"""Acetyl, phosphate, pyroglutamate from E and Q, oxidation, TMT and TMTpro."""


def modified_hydrophobicity(peptides: Peptides) -> np.ndarray:
    shifts = [_RETENTION_SHIFT_BY_UNIMOD.get(m.unimod or 0, 0) for m in peptides.modifications]
    return HYDROPHOBICITY.take(peptides.residues) + _on_residues(peptides, shifts)


def modification_mass(peptides: Peptides) -> np.ndarray:
    return _on_residues(peptides, [found.mass for found in peptides.modifications])


def labile_phosphates(peptides: Peptides) -> np.ndarray:
    """Whether each residue is an S or T with a phosphate. That of Y stays on."""
    masses = np.array([found.mass for found in peptides.modifications])
    is_phosphate = np.abs(masses - (PHOSPHORIC_ACID - WATER)) < 0.003
    if not is_phosphate.any():
        return np.zeros(len(peptides.residues), bool)
    return is_phosphate[peptides.residue_mods] & np.isin(peptides.residues, list(b"ST"))


def _on_residues(peptides: Peptides, by_modification: list[float]) -> np.ndarray:
    """Terminal modifications count with the terminal residues."""
    table = np.array(by_modification, np.float32)
    values = table.take(peptides.residue_mods)
    values[peptides.offsets[:-1]] += table[peptides.nterm_mod]
    values[peptides.offsets[1:] - 1] += table[peptides.cterm_mod]
    return values


def peptide_sums(peptides: Peptides, values: np.ndarray) -> np.ndarray:
    return np.add.reduceat(values, peptides.offsets[:-1])


def composition(peptides: Peptides) -> np.ndarray:
    """Counts (peptide, LETTER_NUMBER)."""
    letters = 1 + len(AMINO_ACIDS)
    cells = np.repeat(letters * np.arange(len(peptides)), np.diff(peptides.offsets))
    cells += LETTER_NUMBER.take(peptides.residues)
    return np.bincount(cells, minlength=letters * len(peptides)).reshape(-1, letters)
