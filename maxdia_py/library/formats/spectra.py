"""What every library reader hands on: spectra as the file states them, not yet checked."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields

import numpy as np
import pyarrow as pa

from maxdia_py.library.fragments import concatenate_fragments, take_fragments
from maxdia_py.library.model import Fragments

NO_CHANNEL = -1

StatedNames = frozenset[tuple[str, str, str]]
"""Cells of proteins, each with the cells of genes and of descriptions beside it."""


@dataclass(frozen=True)
class Spectra:
    """One row a spectrum. Numbers are float64, and NaN where the file gives none."""

    sequences: pa.Array  # modified, in any notation
    proteins: pa.Array
    peaks: Fragments  # in any order, with the file's m/z and ion names
    charge: np.ndarray
    precursor_mz: np.ndarray
    rt: np.ndarray
    mobility: np.ndarray  # 1/K0
    ccs: np.ndarray
    score: np.ndarray  # higher is better
    channel: np.ndarray  # int8, the labelling state, from 0 for the lightest
    decoy: np.ndarray  # bool
    damaged: np.ndarray  # bool: the file's peak lists contradict each other
    names: StatedNames = frozenset()  # of the whole file, not one a row

    def __len__(self) -> int:
        return len(self.charge)


_ARRAYS = tuple(field.name for field in fields(Spectra))[3:-1]


def make_spectra(
    sequences: pa.Array,
    proteins: pa.Array,
    peaks: Fragments,
    names: StatedNames = frozenset(),
    /,
    **given: np.ndarray,
) -> Spectra:
    """With blanks for the columns that are not given."""
    rows = len(sequences)
    columns = {name: np.full(rows, np.nan) for name in _ARRAYS}
    columns["channel"] = np.full(rows, NO_CHANNEL, np.int8)
    columns["decoy"], columns["damaged"] = np.zeros(rows, bool), np.zeros(rows, bool)
    return Spectra(sequences, proteins, peaks, **(columns | given), names=names)


def tagged_sequence(sequence: str, tags: Iterable[tuple[int, str]]) -> str:
    """With modifications at residues counted from 1. The termini lie just outside of those."""
    parts = ["", *sequence, ""]
    for site, tag in tags:
        if not 0 <= site < len(parts):
            return "?"  # is counted as unreadable
        parts[site] += f"[{tag}]"
    return "".join(parts[:-1]) + (parts[-1] and f"-{parts[-1]}")


def take_spectra(spectra: Spectra, rows: np.ndarray) -> Spectra:
    return Spectra(
        spectra.sequences.take(rows),
        spectra.proteins.take(rows),
        take_fragments(spectra.peaks, rows),
        **{name: getattr(spectra, name)[rows] for name in _ARRAYS},
        names=spectra.names,
    )


def concatenate_spectra(parts: Sequence[Spectra]) -> Spectra:
    return Spectra(
        pa.concat_arrays([part.sequences for part in parts]),
        pa.concat_arrays([part.proteins for part in parts]),
        concatenate_fragments([part.peaks for part in parts]),
        **{name: np.concatenate([getattr(part, name) for part in parts]) for name in _ARRAYS},
        names=frozenset().union(*(part.names for part in parts)),
    )
