"""The fragment ions whose intensities are predicted."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from maxdia_py.chemistry.masses import AMMONIA, PHOSPHORIC_ACID, PROTON, WATER
from maxdia_py.kernel import kernel
from maxdia_py.library import ragged
from maxdia_py.library.model import Fragments, Peptides
from maxdia_py.library.peptides import NANODALTON, mass_ladder
from maxdia_py.library.prediction.residues import labile_phosphates

B, Y, DOUBLE_B, DOUBLE_Y = range(4)
KINDS = 4
LOSSES = np.array([0.0, PHOSPHORIC_ACID, WATER, AMMONIA])
USUAL_LOSSES = 2
"""So many of LOSSES are predicted unless the examples list the others."""
_FEWEST_RESIDUES = (2, 5)
"""By charge. y1 is the same ion for half of all tryptic peptides, and b1 hardly forms."""
_SAME_LOSS_DA = 0.01
_SAME_MZ = 1e-3


@dataclass(frozen=True)
class Ions:
    """Arrays (bond, column), where column = KINDS * (place in LOSSES) + kind.

    The bonds of precursor i are offsets[i]:offsets[i + 1], from the N terminus on.
    """

    peptides: Peptides
    precursor_charge: np.ndarray
    offsets: np.ndarray
    mz: np.ndarray  # float32; 0 for an ion that cannot be seen

    def as_fragments(self, intensity: np.ndarray) -> Fragments:
        """All that can be seen, unsorted."""
        cells = np.flatnonzero(self.mz)
        offsets = np.searchsorted(cells, self.offsets * self.mz.shape[1])
        return self._fragments(offsets, cells, intensity.ravel()[cells])

    def strongest(self, log_intensity: np.ndarray, most: int) -> Fragments:
        """As a library holds them: one for each m/z, by falling intensity from 1."""
        cells = np.full((len(self.peptides), most), -1, np.int64)
        levels = np.full(cells.shape, -np.inf, np.float32)
        bounds = self.offsets * self.mz.shape[1]
        _keep_strongest(bounds, self.mz.ravel(), log_intensity.ravel(), cells, levels)
        is_used = cells >= 0
        counts = is_used.sum(axis=1)
        intensity = np.exp(levels[is_used] - np.repeat(levels[:, 0], counts))
        return self._fragments(ragged.offsets_of(counts), cells[is_used], intensity)

    def _fragments(self, offsets: np.ndarray, cells: np.ndarray, values: np.ndarray) -> Fragments:
        row, bond = ragged.row_of_items(offsets), cells // self.mz.shape[1]
        column = cells - bond * self.mz.shape[1]
        is_y = (column & 1).astype(bool)
        ordinal = np.where(is_y, self.offsets[row + 1] - bond, bond + 1 - self.offsets[row])
        return Fragments(
            offsets,
            self.mz.ravel()[cells],
            values.astype(np.float32),
            np.where(is_y, np.uint8(ord("y")), np.uint8(ord("b"))),
            ordinal.astype(np.uint8),
            (1 + (column >> 1 & 1)).astype(np.uint8),
            LOSSES.astype(np.float32)[column // KINDS],
        )

    def intensities_in(self, spectra: Fragments) -> np.ndarray:
        """Each ion's intensity in the spectrum of its precursor; 0 where that lacks it."""
        row, is_y = ragged.row_of_items(spectra.offsets), spectra.series == ord("y")
        first, end = self.offsets[row], self.offsets[row + 1]
        bond = np.where(is_y, end - spectra.ordinal, first + spectra.ordinal - 1)
        column = KINDS * loss_numbers(spectra) + 2 * (spectra.charge == 2) + is_y
        known = (is_y | (spectra.series == ord("b"))) & (spectra.charge <= 2)
        known &= (bond >= first) & (bond < end) & (column < self.mz.shape[1])
        intensity = np.zeros_like(self.mz)
        intensity[bond[known], column[known]] = spectra.intensity[known]
        return intensity * (self.mz > 0)


def loss_numbers(spectra: Fragments) -> np.ndarray:
    """The place of each fragment's loss in LOSSES, or their number if it is none of them."""
    numbers = np.full(len(spectra.loss), len(LOSSES))
    for number, mass in enumerate(LOSSES):
        numbers[np.abs(spectra.loss - mass) < _SAME_LOSS_DA] = number
    return numbers


def possible_ions(
    peptides: Peptides,
    charge: np.ndarray,
    mz_range: tuple[float, float],
    losses: int = USUAL_LOSSES,
) -> Ions:
    """Singly charged b and y ions, 2+ y ions from 2+ precursors and 2+ b ions from 3+ on.

    Only an ion with a phosphate on S or T loses phosphoric acid.
    """
    phosphates = labile_phosphates(peptides)
    if losses == USUAL_LOSSES and not phosphates.any():
        losses = 1
    offsets = peptides.offsets - np.arange(len(peptides) + 1)
    mz = np.zeros((offsets[-1], KINDS * losses), np.float32)
    ladder, limits = mass_ladder(peptides), (float(mz_range[0]), float(mz_range[1]))
    _fill_mz(peptides.offsets, ladder, phosphates, charge.astype(np.int64), limits, mz)
    return Ions(peptides, charge, offsets, mz)


@kernel
def _fill_mz(
    offsets: np.ndarray,
    ladder: np.ndarray,
    phosphates: np.ndarray,
    charge: np.ndarray,
    limits: tuple[float, float],
    mz: np.ndarray,
) -> None:
    for row in range(len(charge)):
        first, end = offsets[row], offsets[row + 1]
        labile = labile_before = 0
        for at in range(first, end):
            labile += phosphates[at]
        for at in range(first + 1, end):
            labile_before += phosphates[at - 1]
            b_mass = (ladder[at] - ladder[first]) * NANODALTON
            y_mass = (ladder[end] - ladder[at]) * NANODALTON + WATER
            for loss in range(mz.shape[1] // KINDS):
                for kind in range(KINDS):
                    is_y, is_double = kind & 1, kind >> 1
                    mass = (y_mass if is_y else b_mass) - LOSSES[loss]
                    value = mass * (0.5 if is_double else 1.0) + PROTON
                    if (
                        (end - at if is_y else at - first) >= _FEWEST_RESIDUES[is_double]
                        and charge[row] > is_double * (2 - is_y)
                        and limits[0] <= value <= limits[1]
                        and (loss != 1 or (labile - labile_before if is_y else labile_before) > 0)
                    ):
                        mz[at - row - 1, KINDS * loss + kind] = value


@kernel
def _keep_strongest(
    bounds: np.ndarray, mz: np.ndarray, level: np.ndarray, cells: np.ndarray, levels: np.ndarray
) -> None:
    last = cells.shape[1] - 1
    for row in range(len(cells)):
        kept, heights = cells[row], levels[row]
        for cell in range(bounds[row], bounds[row + 1]):
            if (mz[cell] == 0) | (level[cell] <= heights[last]):
                continue
            vacancy = 0
            while (
                vacancy < last
                and kept[vacancy] >= 0
                and abs(mz[kept[vacancy]] - mz[cell]) > _SAME_MZ
            ):
                vacancy += 1
            if heights[vacancy] >= level[cell]:
                continue
            while vacancy > 0 and heights[vacancy - 1] < level[cell]:
                kept[vacancy], heights[vacancy] = kept[vacancy - 1], heights[vacancy - 1]
                vacancy -= 1
            kept[vacancy], heights[vacancy] = cell, level[cell]
