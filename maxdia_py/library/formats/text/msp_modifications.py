"""MSP's `Mods=`, whose places NIST and Prosit count from 0 and MS²PIP 4 from 1."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from maxdia_py.library import ragged
from maxdia_py.library.formats.checking.annotation import annotate
from maxdia_py.library.fragments import take_fragments
from maxdia_py.library.model import Fragments
from maxdia_py.library.sequences.notation import parse_sequences

_PLACED = re.compile(r"[/(](-?\d{1,9}),([A-Za-z^$]),((?:[^/()]|\(\d+\))+)")
_TOLERANCE = 0.05


class _Reading(NamedTuple):
    sequence: str  # "" if a place lies outside it
    fit: int  # 2 if the residues are those stated, 1 if not, 0 without a sequence


class ModificationPlacer:
    """One for a file, since the entries that show the convention speak for those that do not."""

    def __init__(self) -> None:
        self._votes: Counter[int] = Counter()

    def sequences(self, names: Sequence[str], mods: Sequence[str], peaks: Fragments) -> list[str]:
        """The stated residues decide, then the other entries if they agree, then the peaks."""
        pairs = [_readings(*entry) for entry in zip(names, mods, strict=True)]
        lead = np.array([one.fit - zero.fit for zero, one in pairs], np.int64)
        self._votes.update((lead[lead != 0] > 0).tolist())
        if bool(self._votes[0]) == bool(self._votes[1]):
            differ = np.array([zero != one for zero, one in pairs], bool)
            rows = np.flatnonzero(differ & (lead == 0))
            if len(rows):
                own = take_fragments(peaks, rows)
                fits = [_ions([pairs[row][at].sequence for row in rows], own) for at in (0, 1)]
                lead[rows] = fits[1] - fits[0]
        votes = self._votes if self._votes.total() else Counter((lead[lead != 0] > 0).tolist())
        first = np.where(lead == 0, votes[1] > votes[0], lead > 0).tolist()
        return [pair[at].sequence for pair, at in zip(pairs, first, strict=True)]


def _readings(sequence: str, mods: str) -> tuple[_Reading, _Reading]:
    placed = _PLACED.findall(mods)
    if not placed:
        return _Reading(sequence, 2), _Reading(sequence, 2)
    residues = re.sub(r"\[.*?\]|\(.*?\)|[^A-Z]", "", sequence)
    return _reading(residues, placed, 0), _reading(residues, placed, 1)


def _reading(residues: str, placed: list[tuple[str, str, str]], first: int) -> _Reading:
    """The N terminus is the place before the `first` residue, and the C terminus the one before."""
    parts, fits = ["", *residues, "."], True
    allowed = ["^" + residues[:1], *residues, "$"]
    for place, letter, name in placed:
        slot = int(place) - first + 1
        if not -1 <= slot <= len(residues) + (letter == "$"):
            return _Reading("", 0)
        parts[slot] += f"[{name}]"
        # Programs differ in the residue that they state for a negative place.
        fits &= int(place) < 0 or letter.upper() in allowed[slot]
    return _Reading("".join(parts), 1 + fits)


def _ions(sequences: list[str], peaks: Fragments) -> np.ndarray:
    """For each spectrum, how many of its peaks are ions of this sequence."""
    peptides, _ = parse_sequences(pa.array(sequences, pa.string()))
    fragments, _ = annotate(peptides, np.full(len(peptides), 2), peaks, _TOLERANCE)
    return ragged.row_sums(fragments.offsets, fragments.loss == 0)
