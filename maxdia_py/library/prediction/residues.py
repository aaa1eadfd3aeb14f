"""Properties of residues, as rounded values from general peptide chemistry."""

from __future__ import annotations

import numpy as np

from maxdia_py.library.model import Peptides

AMINO_ACIDS = "ACDEFGHIKLMNPQRSTVWY"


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
HELIX_BREAKING = residue_table(P=3.0, G=1.0, DNC=0.7, TV=0.6, HFYSW=0.5, IEQ=0.4, KMRL=0.2)

_RETENTION_SHIFT_BY_UNIMOD = {1: 5.0, 21: 2.0, 27: 5.0, 28: 6.0, 35: -5.0, 737: 5.0, 2016: 6.0}
"""Acetyl, phosphate, pyroglutamate from E and Q, oxidation, TMT and TMTpro."""


def modified_hydrophobicity(peptides: Peptides) -> np.ndarray:
    shifts = [_RETENTION_SHIFT_BY_UNIMOD.get(m.unimod or 0, 0) for m in peptides.modifications]
    return HYDROPHOBICITY[peptides.residues] + _on_residues(peptides, shifts)


def modification_mass(peptides: Peptides) -> np.ndarray:
    return _on_residues(peptides, [found.mass for found in peptides.modifications])


def _on_residues(peptides: Peptides, by_modification: list[float]) -> np.ndarray:
    """Terminal modifications count with the terminal residues."""
    table = np.array(by_modification, np.float32)
    values = table[peptides.residue_mods]
    values[peptides.offsets[:-1]] += table[peptides.nterm_mod]
    values[peptides.offsets[1:] - 1] += table[peptides.cterm_mod]
    return values


def peptide_sums(peptides: Peptides, values: np.ndarray) -> np.ndarray:
    return np.add.reduceat(values, peptides.offsets[:-1])
