"""What is expected of a peptide before any data are seen. No number here is fitted."""

from __future__ import annotations

import numpy as np

from maxdia_py.library.model import Peptides
from maxdia_py.library.prediction.ions import Ions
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


def log_intensity(ions: Ions) -> np.ndarray:
    """For beam-type collisions, by the mobile proton model; up to a constant for each spectrum."""
    before, after = ions.peptides.residues[ions.bond - 1], ions.peptides.residues[ions.bond]
    charge = ions.precursor_charge[ions.row]
    residues_before = np.where(ions.is_y, ions.length - ions.ordinal, ions.ordinal)
    arginines = peptide_sums(ions.peptides, IS_ARGININE[ions.peptides.residues])[ions.row]
    bond = CLEAVAGE_AFTER[before] + CLEAVAGE_BEFORE[after] - 2.0 * (residues_before == 1)
    bond += 1.0 * IS_ACIDIC[before] * (charge <= arginines)

    basic, basic_elsewhere = ions.split_sums(IS_BASIC[ions.peptides.residues])
    y_level = -0.2 * np.maximum(5 - ions.ordinal, 0) - 1.0 * ((basic < 1) & (basic_elsewhere > 0))
    b_level = np.maximum(0.5 - 0.45 * ions.ordinal, -2.2) + 1.0 * (basic > 0)
    too_large = np.maximum(ions.mz - np.where(charge > 2, 750, 1000), 0) / 300
    holds_two = basic > 1
    single = np.where(ions.is_y, y_level, b_level) - too_large - 1.0 * (holds_two & (charge > 2))
    double = (
        np.where(charge > 2, -1.2, -2.4)
        + 1.2 * holds_two
        - 0.2 * np.minimum(ions.length - ions.ordinal - 2, 8)
        - 0.8 * ~ions.is_y
    )
    return (bond + np.where(ions.charge == 1, single, double)).astype(np.float32)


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
