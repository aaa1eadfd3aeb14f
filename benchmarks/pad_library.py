"""Pad a library with random peptides, which no sample holds, to time searches of large libraries.

    python benchmarks/pad_library.py LIBRARY PADDED.tsv [--precursors 2000000]

Each added entry has the length, charge, last residue, retention time and ion intensities of a given
one, and lies within the library's m/z range. Their proteins are named PADDING<number>.
"""

from __future__ import annotations

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

from maxdia_py.library.entries import concatenate_libraries, sort_library, take_library
from maxdia_py.library.fragments import fragment_mz
from maxdia_py.library.model import Library
from maxdia_py.library.peptides import precursor_mz
from maxdia_py.library.read import read_library
from maxdia_py.library.write import write_library
from maxdia_py.settings.model import Settings

ENTRIES_A_PROTEIN = 25


def random_twins(library: Library, first_protein: int, rng: np.random.Generator) -> Library:
    given = library.peptides
    inner = np.delete(np.arange(len(given.residues)), given.offsets[1:] - 1)
    source = np.arange(len(given.residues))
    source[inner] = rng.permutation(inner)
    peptides = replace(
        given, residues=given.residues[source], residue_mods=given.residue_mods[source]
    )
    proteins = len(library) // ENTRIES_A_PROTEIN + 1
    twins = replace(
        library,
        peptides=peptides,
        fragments=replace(library.fragments, mz=fragment_mz(peptides, library.fragments)),
        mz=precursor_mz(peptides, library.charge),
        protein_set=rng.integers(proteins, size=len(library), dtype=np.int32),
        protein_sets=tuple(f"PADDING{first_protein + number}" for number in range(proteins)),
    )
    return take_library(twins, (twins.mz >= library.mz.min()) & (twins.mz <= library.mz.max()))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("library", type=Path)
    parser.add_argument("padded", type=Path, help=".tsv, .parquet or .msp")
    parser.add_argument("--precursors", type=int, default=2_000_000)
    arguments = parser.parse_args()
    parts, rng = [read_library([arguments.library], Settings())[0]], np.random.default_rng(1)
    while (size := sum(map(len, parts))) < arguments.precursors:
        twins = random_twins(parts[0], size, rng)
        parts.append(
            take_library(twins, rng.permutation(len(twins))[: arguments.precursors - size])
        )
    write_library(sort_library(concatenate_libraries(parts)), arguments.padded)


if __name__ == "__main__":
    main()
