"""Finding peptides in proteins, with I = L."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from maxdia_py.library import ragged
from maxdia_py.library.model import Peptides
from maxdia_py.library.peptides import leucine_for_isoleucine
from maxdia_py.parallel import chunks, shared_cores, thread_map

_WORD = 7
_BITS = 5
_POSITION_BITS = 63 - _WORD * _BITS
_RESIDUES_AT_ONCE = 4_000_000
_PEPTIDES_AT_ONCE = 50_000


def find_in_proteins(peptides: Peptides, proteins: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """All distinct pairs of a peptide's row and a protein that contains it, sorted."""
    starts = ragged.offsets_of(np.array([len(protein) + 1 for protein in proteins], np.int64))
    codes = _codes(peptides.residues)
    cuts = np.flatnonzero(ragged.starts_of_runs(starts[:-1] // _RESIDUES_AT_ONCE)).tolist()

    def pairs_in(some: slice) -> np.ndarray:
        text = _codes(np.frombuffer(" ".join([*proteins[some], ""]).encode(), np.uint8))
        index = _word_index(text)

        def pairs_of(rows: slice) -> np.ndarray:
            offsets = peptides.offsets[rows.start : rows.stop + 1]
            row, position = _occurrences(codes, offsets, text, index)
            protein = np.searchsorted(starts, position + starts[some.start], "right") - 1
            return (row + rows.start) * len(proteins) + protein

        return np.concatenate(thread_map(pairs_of, chunks(len(peptides), _PEPTIDES_AT_ONCE), cores))

    cores, parts = shared_cores(), map(slice, cuts, [*cuts[1:], len(proteins)])
    found = np.sort(np.concatenate([np.zeros(0, np.int64), *thread_map(pairs_in, parts, cores)]))
    return np.divmod(found[ragged.starts_of_runs(found)], max(len(proteins), 1))


def _codes(letters: np.ndarray) -> np.ndarray:
    """1 to 26 for letters and 0 for anything else, with a word of zeros at the end."""
    codes = np.where(letters >= ord("A"), leucine_for_isoleucine(letters) & 31, 0)
    return np.append(codes, np.zeros(_WORD, np.uint8))


def _word_index(text: np.ndarray) -> np.ndarray:
    """Sorted integers that each hold a word of the text in the high bits and its position."""
    count = len(text) - _WORD
    words = np.zeros(count, np.int64)
    for step in range(_WORD):
        words <<= _BITS
        words |= text[step : step + count]
    return np.sort(words << _POSITION_BITS | np.arange(count))


def _occurrences(
    codes: np.ndarray, offsets: np.ndarray, text: np.ndarray, index: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Looks up each peptide's first word, then compares the rest residue by residue."""
    start, length = offsets[:-1], np.diff(offsets)
    low, high = np.zeros((2, len(start)), np.int64)
    for step in range(_WORD):
        low = low << _BITS | np.where(step < length, codes[start + step], 0)
        high = high << _BITS | np.where(step < length, codes[start + step], 31)
    order = np.argsort(low)  # look-ups in rising order are several times faster
    first = np.searchsorted(index, low[order] << _POSITION_BITS)
    counts = np.searchsorted(index, (high[order] + 1) << _POSITION_BITS) - first
    row = np.repeat(order, counts)
    position = index[ragged.ranges(first, counts)] & ((1 << _POSITION_BITS) - 1)
    matches = np.ones(len(row), bool)
    open_pairs, step = np.flatnonzero(length[row] > _WORD), _WORD
    while len(open_pairs):
        same = text[position[open_pairs] + step] == codes[start[row[open_pairs]] + step]
        matches[open_pairs[~same]] = False
        step += 1
        open_pairs = open_pairs[same & (length[row[open_pairs]] > step)]
    return row[matches], position[matches]
