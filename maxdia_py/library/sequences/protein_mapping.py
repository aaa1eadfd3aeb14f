"""Giving each peptide its proteins. Sequences that differ only in I and L have the same ones."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from maxdia_py.library import ragged
from maxdia_py.library.model import Library, Peptides, ProteinNames
from maxdia_py.library.peptides import sequence_ids, take_peptides
from maxdia_py.library.sequences.fasta import ProteinCatalog
from maxdia_py.library.sequences.identifiers import is_contaminant
from maxdia_py.library.sequences.search import find_in_proteins


def pool_proteins(library: Library) -> Library:
    """Every row of a plain sequence gets the proteins that any of those rows names."""
    sequence = sequence_ids(library.peptides).astype(np.int64)
    pairs = np.sort(sequence << 32 | library.protein_set)
    pairs = pairs[ragged.starts_of_runs(pairs)]
    offsets = ragged.offsets_of(np.bincount(pairs >> 32))
    sets = pairs & 0xFFFFFFFF
    names, set_of_sequence = list(library.protein_sets), sets[offsets[:-1]]
    for row in np.flatnonzero(np.diff(offsets) > 1):
        set_of_sequence[row] = len(names)
        names.append(";".join(names[number] for number in sets[offsets[row] : offsets[row + 1]]))
    return _with_sets(library, set_of_sequence[sequence], names)


def proteins_by_sequence(
    peptides: Peptides, catalog: ProteinCatalog
) -> tuple[np.ndarray, tuple[str, ...]]:
    """For each peptide the number of its set of proteins, and those sets; "" if it is in none."""
    peptide, protein = find_in_proteins(peptides, catalog.sequences)
    return protein_sets_of(peptide, protein, len(peptides), catalog)


def protein_sets_of(
    peptide: np.ndarray, protein: np.ndarray, peptides: int, catalog: ProteinCatalog
) -> tuple[np.ndarray, tuple[str, ...]]:
    """As `proteins_by_sequence`, from the distinct, sorted pairs of a peptide and a protein."""
    offsets = ragged.offsets_of(np.bincount(peptide, minlength=peptides))
    members = ragged.to_strings(4 * offsets, protein.astype(np.int32)).view("binary")
    number, sets = ragged.encode(members)
    names = tuple(
        _tidy(";".join(catalog.listings[row] for row in np.frombuffer(packed, np.int32).tolist()))
        for packed in sets.to_pylist()
    )
    return number.astype(np.int32), names


def map_proteins(library: Library, catalog: ProteinCatalog) -> tuple[Library, int, int, int]:
    """A pooled library with the catalog's proteins, and three counts of its sequences.

    These are all of them, those whose proteins changed, and those that the catalog lacks. The
    last keep the library's proteins; contaminants among them are not counted.
    """
    sequence = sequence_ids(library.peptides)
    examples = np.unique(sequence, return_index=True)[1]
    found, found_sets = proteins_by_sequence(take_peptides(library.peptides, examples), catalog)
    stated = {name for joined in library.protein_sets for name in joined.split(";") if name}
    rows = {name: catalog.find(name) for name in stated}
    listing = {name: name if row is None else catalog.listings[row] for name, row in rows.items()}
    # What a catalog does not cover, it cannot rule out.
    covers_sample = not catalog.contaminant.all()
    uncovered = {
        name
        for name, row in rows.items()
        if row is None and (is_contaminant(name) or not covers_sample)
    }
    keys = library.protein_set[examples].astype(np.int64) << 32 | found
    pairs, pair, sizes = np.unique(keys, return_inverse=True, return_counts=True)
    sets, changed, lacking = [], 0, 0
    for key, size in zip(pairs.tolist(), sizes.tolist(), strict=True):
        own = list(filter(None, library.protein_sets[key >> 32].split(";")))
        before = _tidy(";".join(listing[name] for name in own))
        if by_sequence := found_sets[key & 0xFFFFFFFF]:
            sets.append(_tidy(";".join([by_sequence, *uncovered.intersection(own)])))
            changed += size * (sets[-1] != before)
        else:
            sets.append(before)
            lacking += size * (covers_sample and not any(map(is_contaminant, own)))
    names = {
        name if (row := rows.get(name)) is None else catalog.identifiers[row]: about
        for name, about in sorted(library.protein_names.items())
    }
    mapped = _with_sets(replace(library, protein_names=names), pair[sequence], sets)
    return with_catalog_names(mapped, catalog), len(examples), changed, lacking


def with_catalog_names(library: Library, catalog: ProteinCatalog) -> Library:
    """The library's own gene and protein names only fill the gaps of the FASTA headers."""
    used = {name for joined in library.protein_sets for name in joined.split(";")}
    names = {name: about for name, about in library.protein_names.items() if name in used}
    for name, *stated in zip(catalog.identifiers, catalog.genes, catalog.descriptions, strict=True):
        if name in used and any(stated):
            own = names.get(name, ProteinNames())
            names[name] = ProteinNames(stated[0] or own.gene, stated[1] or own.description)
    return replace(library, protein_names=names)


def spelt_as_in(library: Library, proteins: Sequence[str], catalog: ProteinCatalog) -> Library:
    """With I and L in each entry's sequence as they are in the protein beside it."""
    offsets, residues = library.peptides.offsets, library.peptides.residues.copy()
    is_shared = np.array([";" in joined for joined in library.protein_sets], bool)
    for entry in np.flatnonzero(is_shared[library.protein_set]).tolist():
        own, row = residues[offsets[entry] : offsets[entry + 1]], catalog.find(proteins[entry])
        peptide, protein = own.tobytes().decode(), "" if row is None else catalog.sequences[row]
        if peptide not in protein:
            start = protein.replace("I", "L").find(peptide.replace("I", "L"))
            if start >= 0:
                own[:] = list(protein[start : start + len(own)].encode())
    return replace(library, peptides=replace(library.peptides, residues=residues))


def _with_sets(library: Library, protein_set: np.ndarray, names: Sequence[str]) -> Library:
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
