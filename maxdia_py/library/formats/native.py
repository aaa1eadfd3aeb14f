"""Our own library format: Parquet with one row an entry, which reads back exactly."""

from __future__ import annotations

import json
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from maxdia_py import atomic
from maxdia_py.chemistry.modification import Modification
from maxdia_py.errors import InputError
from maxdia_py.library import ragged
from maxdia_py.library.formats.binary.files import open_parquet
from maxdia_py.library.model import Fragments, Library, Peptides, ProteinNames
from maxdia_py.library.sequences.spelling import plain_sequences

METADATA_KEY = b"maxdia_py.library"
VERSION = 2
"""Version 1 lacks the names of genes and proteins."""

_ENTRY_COLUMNS = {
    "charge": np.int8,
    "mz": np.float64,
    "rt": np.float32,
    "mobility": np.float32,
    "precursor": np.int32,
}
_FRAGMENT_COLUMNS = {
    "mz": np.float32,
    "intensity": np.float32,
    "series": np.uint8,
    "ordinal": np.uint8,
    "charge": np.uint8,
    "loss": np.float32,
}
_ROWS_IN_A_GROUP = 200_000


def save_library(library: Library, path: Path) -> None:
    peptides, fragments = library.peptides, library.fragments
    columns = {
        "sequence": plain_sequences(peptides),
        "residue_mods": pa.LargeListArray.from_arrays(peptides.offsets, peptides.residue_mods),
        "nterm_mod": peptides.nterm_mod,
        "cterm_mod": peptides.cterm_mod,
        "proteins": pa.array(library.protein_sets, pa.string()).take(library.protein_set),
    }
    for name, kind in _ENTRY_COLUMNS.items():
        columns[name] = np.asarray(getattr(library, name), kind)
    for name, kind in _FRAGMENT_COLUMNS.items():
        values = np.asarray(getattr(fragments, name), kind)
        columns[f"fragment_{name}"] = pa.LargeListArray.from_arrays(fragments.offsets, values)
    sets = (library.protein_sets[number] for number in np.unique(library.protein_set))
    named = library.protein_names.keys() & {name for joined in sets for name in joined.split(";")}
    about = {
        "version": VERSION,
        "modifications": [asdict(m) for m in peptides.modifications],
        "protein_names": {name: library.protein_names[name] for name in sorted(named)},
    }
    table = pa.table(columns, metadata={METADATA_KEY: json.dumps(about)})
    with atomic.replacing(path) as scratch, scratch.open("wb") as stream:
        pq.write_table(
            table, stream, _ROWS_IN_A_GROUP, compression="zstd", write_page_checksum=True
        )


def load_library(path: Path) -> Library:
    with open_parquet(path) as file:
        try:
            library = _library(file, stored_modifications(path, file))
        except (KeyError, TypeError, ValueError, IndexError, AttributeError) as error:
            raise _altered(path) from error
    peptides = library.peptides
    slots = (peptides.residue_mods, peptides.nterm_mod, peptides.cterm_mod)
    if max(numbers.max(initial=0) for numbers in slots) >= len(peptides.modifications):
        raise _altered(path)
    return library


def stored_modifications(path: Path, file: pq.ParquetFile) -> tuple[Modification, ...]:
    """Refuses a version that this program does not know."""
    try:
        about = json.loads((file.schema_arrow.metadata or {})[METADATA_KEY])
        if about["version"] > VERSION:
            raise InputError(
                f"{path} is a library of format version {about['version']}, and this maxdia-py "
                f"reads versions up to {VERSION}. Upgrade maxdia-py, or convert the library again."
            )
        return tuple(Modification(**fields) for fields in about["modifications"])
    except (KeyError, TypeError, ValueError) as error:
        raise _altered(path) from error


def _altered(path: Path) -> InputError:
    return InputError(f"{path} is not a library as maxdia-py writes them. Convert it again.")


def _library(file: pq.ParquetFile, modifications: tuple[Modification, ...]) -> Library:
    def column(name: str) -> pa.Array:
        return file.read([name], use_threads=False)[name].combine_chunks()

    def numbers(values: pa.Array, kind: type) -> np.ndarray:
        return np.array(values.to_numpy(zero_copy_only=False), kind)

    def lists(name: str, kind: type, offsets: np.ndarray) -> np.ndarray:
        values = column(name)
        if not np.array_equal(values.offsets, offsets):
            raise ValueError(name)
        return numbers(values.flatten(), kind)

    offsets, residues = ragged.from_strings(column("sequence"))
    nterm, cterm = (numbers(column(name), np.uint16) for name in ("nterm_mod", "cterm_mod"))
    residue_mods = lists("residue_mods", np.uint16, offsets)
    peptides = Peptides(offsets, residues.copy(), residue_mods, nterm, cterm, modifications)
    offsets = numbers(column("fragment_charge").offsets, np.int64)
    fragments = {n: lists(f"fragment_{n}", kind, offsets) for n, kind in _FRAGMENT_COLUMNS.items()}
    protein_set, protein_sets = ragged.encode(column("proteins"))
    names = json.loads(file.schema_arrow.metadata[METADATA_KEY]).get("protein_names", {})
    return Library(
        peptides,
        Fragments(offsets, **fragments),
        **{name: numbers(column(name), kind) for name, kind in _ENTRY_COLUMNS.items()},
        protein_set=protein_set.astype(np.int32),
        protein_sets=tuple(protein_sets.to_pylist()),
        protein_names={name: ProteinNames(*map(str, about)) for name, about in names.items()},
    )
