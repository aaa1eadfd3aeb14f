"""Hashes of sequences that are the same in any library and on any machine."""

from __future__ import annotations

import numpy as np

from maxdia_py.library import ragged
from maxdia_py.library.model import Peptides
from maxdia_py.library.peptides import leucine_for_isoleucine


def scramble(numbers: np.ndarray) -> np.ndarray:
    """The SplitMix64 finaliser: unrelated bits from consecutive numbers."""
    bits = numbers.astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits ^= bits >> np.uint64(shift)
        bits *= np.uint64(factor)
    return bits ^ bits >> np.uint64(31)


def sequence_hashes(peptides: Peptides) -> np.ndarray:
    """uint64 of each plain sequence, with I = L."""
    places = np.arange(np.diff(peptides.offsets).max(initial=0))
    terms = scramble(places[:, None] << 8 | leucine_for_isoleucine(np.arange(256, dtype=np.uint8)))
    return scramble(ragged.sums_by_place(peptides.offsets, peptides.residues, terms))
