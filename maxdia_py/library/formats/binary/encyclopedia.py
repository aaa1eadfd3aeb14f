"""EncyclopeDIA's .dlib and .elib: SQLite files whose spectra have no ion names."""

from __future__ import annotations

import sqlite3
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from maxdia_py.library import ragged
from maxdia_py.library.formats.binary.database import (
    Inflater,
    column_names,
    open_database,
    row_blocks,
    table_names,
)
from maxdia_py.library.formats.spectra import Spectra, concatenate_spectra, make_spectra
from maxdia_py.library.ions import named_peaks

_SECONDS_A_MINUTE = 60


def read_encyclopedia(path: Path) -> Spectra:
    with open_database(path) as database:
        targets, decoys = _proteins(database)
        mobility = "IonMobility" if "ionmobility" in column_names(database, "entries") else "NULL"
        cursor = database.execute(
            "SELECT PeptideModSeq, PeptideSeq, MassArray, IntensityArray, PrecursorCharge, "
            f"PrecursorMz, RTInSeconds, Score, {mobility} FROM entries"
        )
        inflate = Inflater(path)
        parts = [_spectra(rows, targets, decoys, inflate) for rows in row_blocks(cursor)]
    return concatenate_spectra(parts)


def _proteins(database: sqlite3.Connection) -> tuple[dict[str, str], set[str]]:
    """The proteins of each target sequence, and the sequences that only decoys have."""
    targets, decoys = defaultdict(list), set()
    if "peptidetoprotein" in table_names(database):
        query = "SELECT PeptideSeq, isDecoy, ProteinAccession FROM peptidetoprotein"
        for sequence, is_decoy, protein in database.execute(query):
            if is_decoy in (1, "1", "true"):
                decoys.add(sequence)
            else:
                targets[sequence].append(str(protein))
    return {name: ";".join(found) for name, found in targets.items()}, decoys - targets.keys()


def _spectra(
    rows: list[Any], targets: dict[str, str], decoys: set[str], inflate: Inflater
) -> Spectra:
    masses, intensities = [], []
    for row in rows:
        mass, intensity = inflate(row[2]), inflate(row[3])
        is_sound = len(mass) == 2 * len(intensity) and len(intensity) % 4 == 0
        masses.append(mass if is_sound else b"")
        intensities.append(intensity if is_sound else b"")
    counts = np.array([len(intensity) // 4 for intensity in intensities], np.int64)
    peaks = named_peaks(
        ragged.offsets_of(counts),
        np.frombuffer(b"".join(masses), ">f8"),
        np.frombuffer(b"".join(intensities), ">f4"),
        pa.repeat("", int(counts.sum())),
    )
    charge, mz, seconds, score, mobility = np.array([r[4:] for r in rows], float).reshape(-1, 5).T
    return make_spectra(
        pa.array([str(row[0]) for row in rows], pa.string()),
        pa.array([targets.get(row[1], "") for row in rows], pa.string()),
        peaks,
        charge=charge,
        precursor_mz=mz,
        rt=seconds / _SECONDS_A_MINUTE,
        mobility=mobility,
        score=-score,  # an error probability
        decoy=np.array([row[1] in decoys for row in rows], bool),
        damaged=counts == 0,
    )
