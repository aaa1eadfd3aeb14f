"""Fragment intensities: boosted trees that correct the prior."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import xgboost

from maxdia_py.chemistry.masses import RESIDUE_MASS
from maxdia_py.library.prediction import prior, residues
from maxdia_py.library.prediction.ions import Ions

_BINS = 64
_PARAMETERS = {
    "nthread": 1,
    "tree_method": "hist",
    "max_bin": _BINS,
    "max_depth": 7,
    "eta": 0.25,
    "lambda": 5.0,
    "min_child_weight": 0.5,
    "max_delta_step": 1.5,
    "base_score": 0.0,
}
_MOST_TREES = 100
_COMPRESSION = 0.8
"""Intensities are learnt to this power, so that one interfering peak does not own a spectrum."""


@dataclass(frozen=True)
class SpectrumModel:
    trees: xgboost.Booster

    def log_intensity(self, ions: Ions) -> np.ndarray:
        start = prior.log_intensity(ions)
        correction = self.trees.inplace_predict(ion_features(ions, start))
        return start + correction / _COMPRESSION


def fit_spectrum_model(ions: Ions, observed: np.ndarray) -> SpectrumModel:
    """Minimise the cross-entropy between observed and predicted shares of each spectrum.

    Shares leave the scale of a spectrum free, so the trees spend nothing on it.
    """
    start = prior.log_intensity(ions)
    weight = observed**_COMPRESSION
    total = np.bincount(ions.row, weight)[ions.row]
    is_seen = total > 0
    wanted = weight / np.where(is_seen, total, 1)

    def slope_and_curvature(margin: np.ndarray, _: xgboost.DMatrix) -> tuple[np.ndarray, ...]:
        weight = np.exp(_COMPRESSION * start + margin)
        share = is_seen * weight / np.bincount(ions.row, weight)[ions.row]
        return share - wanted, share * (1 - share)

    table = xgboost.QuantileDMatrix(ion_features(ions, start), max_bin=_BINS, nthread=1)
    trees = min(_MOST_TREES, 10 + round(1.5 * len(ions.peptides) ** 0.5))
    return SpectrumModel(xgboost.train(_PARAMETERS, table, trees, obj=slope_and_curvature))


def ion_features(ions: Ions, prior_log_intensity: np.ndarray) -> np.ndarray:
    """float32 (ion, feature)."""
    peptides, letters = ions.peptides, ions.peptides.residues
    added = residues.modification_mass(peptides)
    mass = RESIDUE_MASS[letters].astype(np.float32) + added
    hydrophobicity = residues.modified_hydrophobicity(peptides)
    first, last = peptides.offsets[ions.row], peptides.offsets[ions.row + 1] - 1
    before, after = ions.bond - 1, ions.bond
    second_before, second_after = np.maximum(before - 1, first), np.minimum(after + 1, last)
    charge = ions.precursor_charge[ions.row]
    basicity = residues.BASICITY[letters]
    cleavage_after, cleavage_before = prior.CLEAVAGE_AFTER[letters], prior.CLEAVAGE_BEFORE[letters]
    held, lost = ions.split_sums(basicity)
    columns = [
        prior_log_intensity,
        ions.is_y + 2 * ions.charge,
        charge,
        charge - held - lost,
        ions.ordinal,
        ions.length - ions.ordinal,
        ions.length,
        ions.ordinal / ions.length,
        ions.mz,
        ions.mz * charge / residues.peptide_sums(peptides, mass)[ions.row],
        held,
        lost,
        *ions.split_sums(residues.IS_PROLINE[letters]),
        *ions.split_sums(residues.IS_ACIDIC[letters]),
        *ions.split_sums(added),
        cleavage_after[before],
        cleavage_before[after],
        cleavage_after[second_before],
        cleavage_before[second_after],
        cleavage_before[before],
        *(mass[place] for place in (before, after, first, last)),
        *(hydrophobicity[place] for place in (second_before, before, after, second_after, first)),
    ]
    # Stacking along the second axis would stride through memory, at several times the cost.
    return np.stack(columns, dtype=np.float32, casting="unsafe").T
