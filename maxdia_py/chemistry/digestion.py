"""Proteins cut into peptides."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from maxdia_py.chemistry.enzymes import ENZYMES, MODES_WITHOUT_ENZYME, EnzymeMode

_IBAQ_LENGTHS = (6, 30)
_DRAWN_BY_RESIDUES = 5
"""No peptide of a search is shorter."""


@dataclass(frozen=True)
class Digest:
    """Every occurrence of a peptide. Row i is residues[start[i]:start[i] + length[i]]."""

    residues: np.ndarray  # uint8, ASCII: all proteins, end to end
    start: np.ndarray
    length: np.ndarray
    protein: np.ndarray
    starts_protein: np.ndarray  # bool; also just after an initial methionine
    ends_protein: np.ndarray  # bool


def digest(
    proteins: Sequence[str],
    enzymes: Sequence[str],
    missed_cleavages: int,
    lengths: tuple[int, int],
    clip_methionine: bool = True,
    mode: EnzymeMode = "specific",
    share: float = 1.0,
) -> Digest:
    """The peptides within `lengths` (both inclusive), in the order of their places.

    A `share` below 1 draws about that part of the sequences, each with all its occurrences.
    """
    residues, offsets = _joined(proteins)
    is_specific = np.zeros(len(residues) + 1, bool)
    is_specific[offsets] = True
    if mode not in MODES_WITHOUT_ENZYME:
        is_specific[_cuts(residues, enzymes)] = True
    bounds = np.flatnonzero(is_specific)
    if clip_methionine and mode != "none":
        initial = offsets[:-1][np.diff(offsets) > 1]
        is_specific[initial[residues[initial] == ord("M")] + 1] = True
    can_start = is_specific[:-1] | (mode in ("semi_free_n", "semi_specific", "unspecific"))
    start = np.flatnonzero(can_start & _is_drawn(residues, share) if share < 1 else can_start)
    protein = np.searchsorted(offsets, start, side="right") - 1
    last_bound = np.searchsorted(bounds, start, side="right") + missed_cleavages
    farthest = np.minimum(bounds.take(last_bound, mode="clip"), offsets[protein + 1])
    ends_freely = (is_specific[start] & (mode == "semi_specific")) | (
        mode in ("semi_free_c", "unspecific")
    )
    row, end = _ends(
        start + lengths[0], np.minimum(farthest, start + lengths[1]), ends_freely, bounds
    )
    start, protein = start[row], protein[row]
    place = start - offsets[protein]
    return Digest(
        residues=residues,
        start=start,
        length=end - start,
        protein=protein,
        starts_protein=(place == 0) | ((place == 1) & (residues[start - 1] == ord("M"))),
        ends_protein=end == offsets[protein + 1],
    )


def _ends(
    nearest: np.ndarray, farthest: np.ndarray, is_free: np.ndarray, bounds: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each row with its ends from `nearest` to `farthest`: all if it is free, else the `bounds`."""
    first = np.where(is_free, nearest, np.searchsorted(bounds, nearest))
    stop = np.where(is_free, farthest + 1, np.searchsorted(bounds, farthest, side="right"))
    count = np.maximum(stop - first, 0)
    row = np.repeat(np.arange(len(count)), count)
    item = np.arange(len(row)) + (first + count - np.cumsum(count))[row]
    return row, np.where(is_free[row], item, bounds.take(item, mode="clip"))


def _is_drawn(residues: np.ndarray, share: float) -> np.ndarray:
    """By a hash of the residues from each place on (I = L), so that copies are drawn together."""
    codes = np.pad(residues, (0, _DRAWN_BY_RESIDUES))
    codes[codes == ord("I")] = ord("L")
    hashes = np.zeros(len(residues), np.uint32)
    for step in range(_DRAWN_BY_RESIDUES):
        hashes += codes[step : step + len(residues)]
        hashes *= np.uint32(0x9E3779B1)
    return hashes < int(share * 2**32)


def count_theoretical_peptides(
    proteins: Sequence[str], enzymes: Sequence[str], mode: EnzymeMode = "specific"
) -> np.ndarray:
    """The divisor of iBAQ: each protein's fully cleaved peptides of 6 to 30 residues.

    Without an enzyme it is the places at which such a peptide can start, or 1 for no digestion.
    """
    if mode == "none":
        return np.ones(len(proteins), int)
    if mode == "unspecific":
        return np.array([max(len(protein) - _IBAQ_LENGTHS[0] + 1, 0) for protein in proteins], int)
    peptides = digest(proteins, enzymes, 0, _IBAQ_LENGTHS, clip_methionine=False)
    return np.bincount(peptides.protein, minlength=len(proteins))


def count_missed_cleavages(peptides: Sequence[str], enzymes: Sequence[str]) -> np.ndarray:
    """The bonds inside each peptide that the enzymes could have cut."""
    residues, offsets = _joined(peptides)
    inner = np.setdiff1d(_cuts(residues, enzymes), offsets)
    return np.bincount(np.searchsorted(offsets, inner) - 1, minlength=len(peptides))


def _joined(sequences: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    residues = np.frombuffer("".join(sequences).encode("ascii", "replace"), np.uint8)
    return residues, np.cumsum([0, *map(len, sequences)])


def _cuts(residues: np.ndarray, enzymes: Sequence[str]) -> np.ndarray:
    """Positions of the residues that follow a cut."""
    is_cut = np.zeros((256, 256), bool)
    for name in enzymes:
        before, after = ENZYMES[name]
        is_cut[np.ix_(list(before.encode()), list(after.encode()))] = True
    return np.flatnonzero(is_cut[residues[:-1], residues[1:]]) + 1
