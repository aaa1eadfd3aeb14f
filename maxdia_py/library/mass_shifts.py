"""Words for how a library's precursor m/z differ from those of its sequences."""

from __future__ import annotations

import numpy as np

from maxdia_py.chemistry.formulas import composition_of
from maxdia_py.chemistry.masses import ISOTOPE_SPACING, PROTON
from maxdia_py.library.model import Peptides
from maxdia_py.library.peptides import peptide_mass, take_peptides
from maxdia_py.library.sequences.spelling import plain_sequences

_SAMPLE = 200
_HEAVY_NITROGEN = 0.997034893
_TOLERANCE = 0.15


def describe_shift(peptides: Peptides, charge: np.ndarray, mz: np.ndarray, rows: np.ndarray) -> str:
    """A sentence on the stated `mz` of these rows, with the cause that fits most of them."""
    rows = rows[:: max(1, len(rows) // _SAMPLE)]
    peptides, charge, mz = take_peptides(peptides, rows), charge[rows], mz[rows]
    mass = peptide_mass(peptides)
    shift = (mz - PROTON) * charge - mass
    sequences = plain_sequences(peptides).to_pylist()
    carbons, nitrogens, average = np.array([composition_of(text) for text in sequences]).T
    typical = float(np.median(shift))
    errors = {
        "as if every nitrogen were 15N": shift - nitrogens * _HEAVY_NITROGEN,
        "as if every carbon were 13C": shift - carbons * ISOTOPE_SPACING,
        "as if they were average masses": shift - average,
        "as if they were neutral masses": mz - mass,
        "as if they were singly charged": mz - PROTON - mass,
        "as if every peptide had a label or modification of that mass": shift - typical,
    }
    shares = {cause: np.mean(np.abs(error) < _TOLERANCE) for cause, error in errors.items()}
    cause = max(shares, key=shares.__getitem__)
    if shares[cause] < 0.5:
        low, high = np.quantile(shift, [0.1, 0.9])
        return f"The stated masses are off by {low:+.2f} to {high:+.2f} Da, for no known cause."
    return f"The stated masses are typically off by {typical:+.3f} Da, {cause}."
