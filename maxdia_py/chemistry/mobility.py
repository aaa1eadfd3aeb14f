"""Collision cross sections (square ångström) and 1/K0 (V s / cm²), in nitrogen at 305 K."""

from __future__ import annotations

import numpy as np

_GAS_MASS = 28.013
_KELVIN = 305.0
_MASON_SCHAMP = 18509.8632


def mobility_from_ccs(ccs: np.ndarray, mz: np.ndarray, charge: np.ndarray) -> np.ndarray:
    return ccs / _ccs_per_mobility(mz, charge)


def ccs_from_mobility(mobility: np.ndarray, mz: np.ndarray, charge: np.ndarray) -> np.ndarray:
    return mobility * _ccs_per_mobility(mz, charge)


def _ccs_per_mobility(mz: np.ndarray, charge: np.ndarray) -> np.ndarray:
    """The Mason-Schamp equation: CCS = constant * z / sqrt(reduced mass * T) / K0."""
    ion_mass = mz * charge
    reduced_mass = ion_mass * _GAS_MASS / (ion_mass + _GAS_MASS)
    return _MASON_SCHAMP * np.asarray(charge, np.float64) / np.sqrt(reduced_mass * _KELVIN)
