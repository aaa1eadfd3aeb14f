"""The fragment ions whose intensities are predicted."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from maxdia_py.chemistry.masses import PROTON, WATER
from maxdia_py.library import ragged
from maxdia_py.library.model import Fragments, Peptides
from maxdia_py.library.peptides import NANODALTON, mass_ladder

_FEWEST_RESIDUES = {1: 2, 2: 5}
"""By charge. y1 is the same ion for half of all tryptic peptides, and b1 hardly forms."""


@dataclass(frozen=True)
class Ions:
    """b and y ions of precursors. Those of precursor i are offsets[i]:offsets[i + 1]."""

    peptides: Peptides
    precursor_charge: np.ndarray
    offsets: np.ndarray
    row: np.ndarray
    bond: np.ndarray  # position in peptides.residues of the residue after the broken bond
    is_y: np.ndarray
    ordinal: np.ndarray
    charge: np.ndarray
    mz: np.ndarray  # float32

    @cached_property
    def length(self) -> np.ndarray:
        """Of each ion's peptide."""
        return np.diff(self.peptides.offsets)[self.row]

    @cached_property
    def _ends(self) -> tuple[np.ndarray, np.ndarray]:
        """The end of the peptide that each ion holds, and the other one."""
        offsets = self.peptides.offsets
        return offsets[self.row + self.is_y], offsets[self.row + ~self.is_y]

    def split_sums(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Values of residues, summed over each ion and over the rest of its peptide."""
        # Whole hundredths make a sum exact, and so the same wherever the peptide stands.
        running = ragged.offsets_of(np.rint(100 * values).astype(np.int64))
        at_bond, scale = running[self.bond], np.where(self.is_y, 0.01, -0.01)
        held, other = self._ends
        return (running[held] - at_bond) * scale, (at_bond - running[other]) * scale

    def as_fragments(self, intensity: np.ndarray) -> Fragments:
        """Unsorted."""
        return Fragments(
            self.offsets,
            self.mz,
            intensity.astype(np.float32),
            np.where(self.is_y, ord("y"), ord("b")).astype(np.uint8),
            self.ordinal.astype(np.uint8),
            self.charge.astype(np.uint8),
            np.zeros(len(self.mz), np.float32),
        )

    def intensities_in(self, spectra: Fragments) -> np.ndarray:
        """Each ion's intensity in the spectrum of its row; 0 where that lacks it."""
        own = _labels(self.as_fragments(self.mz))
        plain = spectra.loss == 0
        _, ion, peak = np.intersect1d(own, _labels(spectra)[plain], return_indices=True)
        intensity = np.zeros(len(own), np.float32)
        intensity[ion] = spectra.intensity[plain][peak]
        return intensity


def _labels(spectra: Fragments) -> np.ndarray:
    row = ragged.row_of_items(spectra.offsets)
    return ((row << 8 | spectra.series) << 8 | spectra.ordinal) << 8 | spectra.charge


def possible_ions(peptides: Peptides, charge: np.ndarray, mz_range: tuple[float, float]) -> Ions:
    """Singly charged b and y ions, 2+ y ions from 2+ precursors and 2+ b ions from 3+ on."""
    is_y, ion_charge = np.array([False, True, True, False]), np.array([1, 1, 2, 2])
    least_precursor_charge = np.array([1, 1, 2, 3])
    bonds = np.diff(peptides.offsets) - 1
    row = np.repeat(np.arange(len(peptides)), bonds)
    bond = ragged.ranges(peptides.offsets[:-1] + 1, bonds)
    end = peptides.offsets[row[:, None] + is_y]
    ordinal = np.abs(end - bond[:, None])
    ladder = mass_ladder(peptides)
    mass = np.abs(ladder[end] - ladder[bond, None]) * NANODALTON + WATER * is_y
    mz = mass / ion_charge + PROTON
    possible = (mz >= mz_range[0]) & (mz <= mz_range[1])
    possible &= ordinal >= [_FEWEST_RESIDUES[number] for number in ion_charge]
    possible &= charge[row, None] >= least_precursor_charge
    place, kind = np.nonzero(possible)
    return Ions(
        peptides=peptides,
        precursor_charge=charge,
        offsets=ragged.offsets_of(np.bincount(row[place], minlength=len(peptides))),
        row=row[place],
        bond=bond[place],
        is_y=is_y[kind],
        ordinal=ordinal[possible],
        charge=ion_charge[kind],
        mz=mz[possible].astype(np.float32),
    )
