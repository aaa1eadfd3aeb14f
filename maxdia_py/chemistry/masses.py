"""Monoisotopic masses."""

from __future__ import annotations

import numpy as np

PROTON = 1.007276467
WATER = 18.010564684
AMMONIA = 17.026549101
CARBON_MONOXIDE = 27.994914620
ISOTOPE_SPACING = 1.003354835

_RESIDUES = {
    "A": 71.037113785, "C": 103.009184785, "D": 115.026943024, "E": 129.042593088,
    "F": 147.068413913, "G": 57.021463721, "H": 137.058911859, "I": 113.084063977,
    "K": 128.094963014, "L": 113.084063977, "M": 131.040484913, "N": 114.042927441,
    "O": 237.147726862, "P": 97.052763849, "Q": 128.058577505, "R": 156.101111024,
    "S": 87.032028404, "T": 101.047678468, "U": 150.953633405, "V": 99.068413913,
    "W": 186.079312950, "Y": 163.063328533,
}  # fmt: skip

RESIDUE_MASS = np.full(256, np.nan)
"""Indexed by the residue's ASCII code; NaN for letters that have no single mass."""
RESIDUE_MASS[[ord(letter) for letter in _RESIDUES]] = list(_RESIDUES.values())
