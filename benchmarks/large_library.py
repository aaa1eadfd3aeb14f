"""Time the loading of a large MaxQuant library of random peptides.

    python benchmarks/large_library.py FOLDER [--precursors 1000000]

The tables are written to FOLDER unless they are there, and then loaded in a fresh process.
"""

from __future__ import annotations

import argparse
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as csv

from maxdia_py.chemistry.masses import PROTON
from maxdia_py.library import ragged
from maxdia_py.library.fragments import exact_fragment_mz
from maxdia_py.library.ions import ion_labels
from maxdia_py.library.model import Fragments, Peptides
from maxdia_py.library.peptides import peptide_mass, take_peptides
from maxdia_py.library.sequences.notation import peptides_from_strings
from maxdia_py.library.sequences.spelling import plain_sequences
from maxdia_py.parallel import chunks

SPECTRA_A_PRECURSOR = 1.5
LOAD = """
import resource, sys, time
from pathlib import Path
start = time.perf_counter()
from maxdia_py.library.read import read_library
from maxdia_py.settings.model import Settings
library, report = read_library([Path(sys.argv[1])], Settings())
unit = 1 if sys.platform == "darwin" else 1024
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
print(f"{report.precursors:,} precursors from {report.files[0].spectra:,} spectra:", end=" ")
print(f"{time.perf_counter() - start:.1f} s, {time.process_time():.1f} s CPU, {peak / 1e9:.2f} GB")
"""


def random_sequences(count: int, rng: np.random.Generator) -> pa.Array:
    offsets = ragged.offsets_of(rng.integers(8, 23, count))
    residues = rng.choice(np.frombuffer(b"AACDEEFGGHILLMNPQSSTVWY", np.uint8), offsets[-1])
    residues[offsets[1:] - 1] = rng.choice(np.frombuffer(b"KR", np.uint8), count)
    sequences = ragged.to_strings(offsets, residues)
    oxidised = pc.replace_substring(sequences, "M", "M(Oxidation (M))")
    return pc.if_else(rng.random(count) < 0.2, oxidised, sequences)


def spectrum_columns(peptides: Peptides, rng: np.random.Generator) -> dict[str, pa.Array]:
    """Every b and y ion of each peptide: 28 on average."""
    counts = 2 * (np.diff(peptides.offsets) - 1)
    offsets, slot = ragged.offsets_of(counts), ragged.ranges(np.zeros_like(counts), counts)
    series = np.where(slot % 2, ord("b"), ord("y")).astype(np.uint8)
    blank, ones = np.zeros(len(slot), np.float32), np.ones(len(slot), np.uint8)
    ions = Fragments(offsets, blank, blank, series, (slot // 2 + 1).astype(np.uint8), ones, blank)
    deviation = rng.normal(0, 0.002, len(slot))
    lists = {
        "Matches": ion_labels(ions),
        "Intensities": rng.lognormal(9, 1.5, len(slot)).round(1),
        "Mass deviations [Da]": deviation.round(9),
        "Masses": (exact_fragment_mz(peptides, ions) - deviation).round(9),
    }
    return {
        name: pc.binary_join(pa.ListArray.from_arrays(offsets, pa.array(items).cast("string")), ";")
        for name, items in lists.items()
    }


def tables(count: int, first: int, rng: np.random.Generator) -> tuple[pa.Table, pa.Table]:
    """msms.txt and evidence.txt for `count` precursors, with ids from `first`."""
    sequences = random_sequences(count, rng)
    rows = np.sort(np.arange(int(count * SPECTRA_A_PRECURSOR)) % count)
    carbamidomethylated = pc.replace_substring(sequences, "C", "C(UniMod:4)")
    peptides = take_peptides(peptides_from_strings(carbamidomethylated), rows)
    charge, mass = rng.integers(2, 4, count)[rows], peptide_mass(peptides)
    minutes = (rng.uniform(5, 120, count)[rows] + rng.normal(0, 0.1, len(rows))).round(3)
    ids = first + np.arange(len(rows))
    common = {
        "Sequence": plain_sequences(peptides),
        "Modified sequence": pc.binary_join_element_wise("_", sequences.take(rows), "_", ""),
        "Proteins": pa.array([f"P{n:05d}" for n in rng.integers(0, 20_000, count)]).take(rows),
        "Charge": charge,
        "m/z": (mass / charge + PROTON).round(5),
        "Mass": mass.round(4),
        "Retention time": minutes,
        "Score": rng.uniform(40, 200, len(rows)).round(2),
        "Reverse": pa.nulls(len(rows), pa.string()),
        "id": ids,
    }
    msms = common | spectrum_columns(peptides, rng) | {"Evidence ID": ids}
    evidence = common | {"Calibrated retention time": minutes, "MS/MS IDs": ids}
    return pa.table(msms), pa.table(evidence)


def write_tables(folder: Path, precursors: int) -> None:
    rng = np.random.default_rng(0)
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "msms.txt").open("wb") as msms, (folder / "evidence.txt").open("wb") as evidence:
        for part in chunks(precursors, 20_000):
            options = csv.WriteOptions(
                include_header=part.start == 0, delimiter="\t", quoting_style="none"
            )
            made = tables(part.stop - part.start, 2 * part.start, rng)
            for table, stream in zip(made, (msms, evidence), strict=True):
                csv.write_csv(table, stream, options)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--precursors", type=int, default=1_000_000)
    arguments = parser.parse_args()
    if not (arguments.folder / "msms.txt").exists():
        write_tables(arguments.folder, arguments.precursors)
    subprocess.run([sys.executable, "-c", LOAD, str(arguments.folder)], check=True)


if __name__ == "__main__":
    main()
