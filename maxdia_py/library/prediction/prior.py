"""What is expected of a peptide before any data are seen. No number here is fitted."""

from __future__ import annotations

import numpy as np

from maxdia_py.kernel import kernel
from maxdia_py.library.model import Peptides
from maxdia_py.library.prediction.ions import DOUBLE_B, DOUBLE_Y, KINDS, B, Ions, Y
from maxdia_py.library.prediction.residues import (
    IS_ACIDIC,
    IS_ARGININE,
    IS_BASIC,
    modified_hydrophobicity,
    peptide_sums,
    residue_table,
)

# Bonds break readily before proline and after the aliphatic residues, and hardly after proline
# or glycine. Natural logarithms of the factor.
CLEAVAGE_AFTER = residue_table(P=-1.5, G=-0.6, KR=-0.4, S=-0.3, N=-0.1, DEH=0.1, LQ=0.2, VI=0.35)
CLEAVAGE_BEFORE = residue_table(P=1.4, G=0.4, S=0.3, TH=0.1, DEQL=-0.2, VI=-0.35, KR=-0.5)
_LOSS_LEVELS = np.array([0.0, -0.5, -2.5, -2.5])
"""Of an ion after each of the LOSSES, against the ion itself."""


def log_intensity(ions: Ions) -> np.ndarray:
    """For beam-type collisions, by the mobile proton model; up to a constant for each spectrum."""
    peptides, levels = ions.peptides, np.empty_like(ions.mz)
    charge = ions.precursor_charge.astype(np.int64)
    _fill_levels(peptides.offsets, peptides.residues, charge, ions.mz, levels)
    return levels


@kernel
def _fill_levels(
    offsets: np.ndarray, letters: np.ndarray, charges: np.ndarray, mz: np.ndarray, out: np.ndarray
) -> None:
    for row in range(len(charges)):
        first, end, charge = offsets[row], offsets[row + 1], charges[row]
        arginines = basic = in_b = 0.0
        for at in range(first, end):
            arginines += IS_ARGININE[letters[at]]
            basic += IS_BASIC[letters[at]]
        for at in range(first + 1, end):
            before, bond, b_length, y_length = letters[at - 1], at - row - 1, at - first, end - at
            in_b += IS_BASIC[before]
            in_y = basic - in_b
            ease = CLEAVAGE_AFTER[before] + CLEAVAGE_BEFORE[letters[at]] - 2.0 * (b_length == 1)
            ease += IS_ACIDIC[before] * (charge <= arginines)
            # Long b ions fall apart only where a basic residue in the y ion draws the proton away.
            b_level = max(0.5 - 0.45 * b_length, -2.2 if in_y > 0 else -0.7) + (in_b > 0)
            y_level = -0.2 * max(5 - y_length, 0) - (in_y == 0 and in_b > 0)
            out[bond, B] = ease + b_level - _strain(mz[bond, B], in_b, charge)
            out[bond, Y] = ease + y_level - _strain(mz[bond, Y], in_y, charge)
            out[bond, DOUBLE_B] = ease + _double_level(y_length, in_b, charge) - 0.8
            out[bond, DOUBLE_Y] = ease + _double_level(b_length, in_y, charge)
            for column in range(KINDS, out.shape[1]):
                out[bond, column] = out[bond, column % KINDS] + _LOSS_LEVELS[column // KINDS]


@kernel
def _strain(mz: float, basic: float, charge: int) -> float:
    """Against a large or basic ion keeping just one proton, where the precursor has more."""
    too_large = max(mz - (750 if charge > 2 else 1000), 0) / 300
    return too_large * (charge > 1) + (basic > 1 and charge > 2)


@kernel
def _double_level(residues_lost: int, basic: float, charge: int) -> float:
    return (-1.2 if charge > 2 else -2.4) + 1.2 * (basic > 1) - 0.2 * min(residues_lost - 2, 8)


def retention(peptides: Peptides) -> np.ndarray:
    """Roughly from 0 to 100. Residues add up, but count less at the N terminus and in bulk."""
    hydrophobicity = modified_hydrophobicity(peptides)
    first = hydrophobicity[peptides.offsets[:-1]]
    total = peptide_sums(peptides, hydrophobicity) - 0.4 * first
    return (15 + 110 * np.tanh(total / 75)).astype(np.float32)


def mobility(mz: np.ndarray, charge: np.ndarray) -> np.ndarray:
    """1/K0. Cross sections grow about as the root of the mass, and charges unfold the peptide."""
    at_600 = np.array([1.18, 0.93, 0.88, 0.86])[np.minimum(charge, 4) - 1]
    return (at_600 * (mz / 600) ** np.where(charge > 2, 0.46, 0.54)).astype(np.float32)
