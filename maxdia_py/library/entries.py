"""Selecting, joining and ordering the entries of libraries."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from maxdia_py.library import ragged
from maxdia_py.library.fragments import concatenate_fragments, take_fragments
from maxdia_py.library.model import Library
from maxdia_py.library.peptides import concatenate_peptides, peptide_ids, take_peptides


def take_library(library: Library, rows: ragged.Rows) -> Library:
    """These entries. `precursor` is numbered from 0 again, in the order of the old numbers."""
    return Library(
        take_peptides(library.peptides, rows),
        take_fragments(library.fragments, rows),
        library.charge[rows],
        library.mz[rows],
        library.rt[rows],
        library.mobility[rows],
        np.unique(library.precursor[rows], return_inverse=True)[1].astype(np.int32),
        library.protein_set[rows],
        library.protein_sets,
        library.protein_names,
    )


def concatenate_libraries(parts: Sequence[Library]) -> Library:
    """One after the other, each with precursor numbers of its own. `sort_library` merges those."""
    protein_sets = tuple(sorted({name for part in parts for name in part.protein_sets}))
    number_of = {name: number for number, name in enumerate(protein_sets)}
    protein_set = [
        np.array([number_of[name] for name in part.protein_sets], np.int32)[part.protein_set]
        for part in parts
    ]
    firsts = ragged.offsets_of(np.array([part.precursor.max(initial=-1) + 1 for part in parts]))
    precursor = [part.precursor + first for part, first in zip(parts, firsts, strict=False)]
    return Library(
        concatenate_peptides([part.peptides for part in parts]),
        concatenate_fragments([part.fragments for part in parts]),
        np.concatenate([part.charge for part in parts]),
        np.concatenate([part.mz for part in parts]),
        np.concatenate([part.rt for part in parts]),
        np.concatenate([part.mobility for part in parts]),
        np.concatenate(precursor, dtype=np.int32),
        np.concatenate(protein_set),
        protein_sets,
        {name: about for part in reversed(parts) for name, about in part.protein_names.items()},
    )


def sort_library(library: Library) -> Library:
    """In the order that `Library` promises, with `precursor` worked out from the entries."""
    precursor = precursor_ids(peptide_ids(library.peptides), library.charge)
    order = np.lexsort((library.mobility, library.rt, precursor))
    return take_library(replace(library, precursor=precursor), order)


def precursor_ids(peptide: np.ndarray, charge: np.ndarray) -> np.ndarray:
    """int32 from 0, in order of peptide and charge."""
    return np.unique(peptide.astype(np.int64) << 8 | charge, return_inverse=True)[1].astype(
        np.int32
    )
