"""Giving each peptide its proteins, under the identifiers of the FASTA files."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from maxdia_py.library import ragged
from maxdia_py.library.model import Library
from maxdia_py.library.peptides import sequence_ids, take_peptides
from maxdia_py.library.sequences.fasta import ProteinCatalog
from maxdia_py.library.sequences.identifiers import is_contaminant
from maxdia_py.library.sequences.search import find_in_proteins
from maxdia_py.library.sequences.spelling import plain_sequences


def pool_proteins(library: Library) -> Library:
    """Every row of a plain sequence gets the proteins that any of those rows names."""
    sequence = ragged.encode(plain_sequences(library.peptides))[0].astype(np.int64)
    pairs = np.sort(sequence << 32 | library.protein_set)
    pairs = pairs[ragged.starts_of_runs(pairs)]
    offsets = ragged.offsets_of(np.bincount(pairs >> 32))
    sets = pairs & 0xFFFFFFFF
    names, set_of_sequence = list(library.protein_sets), sets[offsets[:-1]]
    for row in np.flatnonzero(np.diff(offsets) > 1):
        set_of_sequence[row] = len(names)
        names.append(";".join(names[number] for number in sets[offsets[row] : offsets[row + 1]]))
    return _with_sets(library, set_of_sequence[sequence], names)


def map_proteins(library: Library, catalog: ProteinCatalog) -> tuple[Library, int, int]:
    """The library, how many peptides were mapped by sequence, and how many the catalog lacks.

    A peptide is looked up by sequence if it has no protein or one that the catalog lacks.
    Identifiers that the catalog lacks stay if the sequence is not found, or mark contaminants.
    """
    known, foreign = [], []
    for joined in library.protein_sets:
        rows = {name: catalog.find(name) for name in joined.split(";") if name}
        known.append([catalog.identifiers[row] for row in rows.values() if row is not None])
        foreign.append([name for name, row in rows.items() if row is None])
    names = [";".join(ours + others) for ours, others in zip(known, foreign, strict=True)]
    in_doubt = np.array([not a or bool(b) for a, b in zip(known, foreign, strict=True)], bool)
    entries = np.flatnonzero(in_doubt[library.protein_set])
    protein_set = library.protein_set.astype(np.int64)
    if len(entries) == 0:
        return _with_sets(library, protein_set, names), 0, 0

    peptides = take_peptides(library.peptides, entries)
    key = sequence_ids(peptides).astype(np.int64) << 32 | protein_set[entries]
    _, examples, peptide_of_entry = np.unique(key, return_index=True, return_inverse=True)
    row, protein = find_in_proteins(take_peptides(peptides, examples), catalog.sequences)
    offsets = ragged.offsets_of(np.bincount(row, minlength=len(examples)))
    sets = protein_set[entries[examples]]
    is_found = np.diff(offsets) > 0
    lacking = sum(not known[number] for number in sets[~is_found])
    kept = [a + list(filter(is_contaminant, b)) for a, b in zip(known, foreign, strict=True)]
    for peptide in np.flatnonzero(is_found).tolist():
        found = protein[offsets[peptide] : offsets[peptide + 1]].tolist()
        names.append(";".join(kept[sets[peptide]] + [catalog.identifiers[n] for n in found]))
        sets[peptide] = len(names) - 1
    protein_set[entries] = sets[peptide_of_entry]
    return _with_sets(library, protein_set, names), int(is_found.sum()), lacking


def _with_sets(library: Library, protein_set: np.ndarray, names: list[str]) -> Library:
    """With only the sets in use, each once, and both the sets and their members sorted."""
    used = np.flatnonzero(np.bincount(protein_set, minlength=len(names))).tolist()
    tidy = {name: _tidy(name) for name in {names[number] for number in used}}
    sets = tuple(sorted(set(tidy.values())))
    number_of = {name: number for number, name in enumerate(sets)}
    numbers = np.zeros(len(names), np.int32)
    numbers[used] = [number_of[tidy[names[number]]] for number in used]
    return replace(library, protein_set=numbers[protein_set], protein_sets=sets)


def _tidy(joined: str) -> str:
    return ";".join(sorted(set(joined.split(";")) - {""})) if ";" in joined else joined
