"""Proteins cut into peptides."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from maxdia_py.chemistry.enzymes import ENZYMES

_IBAQ_LENGTHS = (6, 30)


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
) -> Digest:
    """The peptides within `lengths` (both inclusive) that the enzymes together can make."""
    residues, offsets = _joined(proteins)
    bounds = np.union1d(_cuts(residues, enzymes), offsets)
    first, start = np.arange(len(bounds) - 1), bounds[:-1]
    if clip_methionine:
        initial = offsets[:-1][np.diff(offsets) > 1]
        clipped = np.setdiff1d(initial[residues[initial] == ord("M")] + 1, bounds)
        first = np.concatenate([first, np.searchsorted(bounds, clipped) - 1])
        start = np.concatenate([start, clipped])
    last = (first[:, None] + 1 + np.arange(missed_cleavages + 1)).ravel()
    start = np.repeat(start, missed_cleavages + 1)[last < len(bounds)]
    end = bounds[last[last < len(bounds)]]
    protein = np.searchsorted(offsets, start, side="right") - 1
    keep = (end <= offsets[protein + 1]) & (end - start >= lengths[0]) & (end - start <= lengths[1])
    start, end, protein = start[keep], end[keep], protein[keep]
    place = start - offsets[protein]
    return Digest(
        residues=residues,
        start=start,
        length=end - start,
        protein=protein,
        starts_protein=(place == 0) | ((place == 1) & (residues[start - 1] == ord("M"))),
        ends_protein=end == offsets[protein + 1],
    )


def count_theoretical_peptides(proteins: Sequence[str], enzymes: Sequence[str]) -> np.ndarray:
    """The divisor of iBAQ: each protein's fully cleaved peptides of 6 to 30 residues."""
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
