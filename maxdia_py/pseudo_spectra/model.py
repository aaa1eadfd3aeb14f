"""Precursors and their pseudo-spectra, as columns."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from maxdia_py.chemistry.masses import PROTON

TIERS = (1, 2, 3)
"""Three or more isotopes in MS1; two isotopes in MS1; an unfragmented precursor in MS2."""


class Precursors(NamedTuple):
    peak: np.ndarray  # the monoisotopic one
    second_peak: np.ndarray  # the next isotope
    window: np.ndarray  # in which those peaks were recorded
    mz: np.ndarray
    charge: np.ndarray
    tier: np.ndarray
    seconds: np.ndarray  # of the apex
    intensity: np.ndarray  # at the apex
    mobility: np.ndarray  # NaN if the run has none

    @property
    def mass(self) -> np.ndarray:
        return (self.mz - PROTON) * self.charge

    def take(self, rows: np.ndarray) -> Precursors:
        return Precursors(*(column[rows] for column in self))


def join_precursors(parts: Sequence[Precursors]) -> Precursors:
    return Precursors(*map(np.concatenate, zip(*parts, strict=True)))


class PseudoSpectra(NamedTuple):
    """Spectrum i belongs to precursor i and has the fragments offsets[i]:offsets[i + 1]."""

    precursors: Precursors
    offsets: np.ndarray
    mz: np.ndarray  # rising within a spectrum
    intensity: np.ndarray

    def fragments_of(self, spectrum: int) -> tuple[np.ndarray, np.ndarray]:
        span = slice(self.offsets[spectrum], self.offsets[spectrum + 1])
        return self.mz[span], self.intensity[span]
