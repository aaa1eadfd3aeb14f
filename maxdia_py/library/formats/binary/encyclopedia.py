"""EncyclopeDIA's .dlib and .elib: SQLite files whose spectra have no ion names."""

from __future__ import annotations

import sqlite3
import zlib
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from maxdia_py.errors import InputError
from maxdia_py.library import ragged
from maxdia_py.library.formats.binary.files import unpacked
from maxdia_py.library.formats.spectra import Spectra, concatenate_spectra, make_spectra
from maxdia_py.library.ions import named_peaks
from maxdia_py.sqlite_files import open_read_only

MAX_PEAKS = 100_000
_ROWS_AT_ONCE = 20_000
_SECONDS_A_MINUTE = 60


@contextmanager
def open_database(path: Path) -> Iterator[sqlite3.Connection]:
    with unpacked(path) as plain:
        try:
            with open_read_only(plain) as database:
                yield database
        except (sqlite3.Error, TypeError, ValueError) as error:
            raise InputError(
                f"{path} is a damaged or cut-off SQLite library ({error}). Copy or export it again."
            ) from error


def table_names(database: sqlite3.Connection) -> set[str]:
    rows = database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
    return {name.casefold() for (name,) in rows}


def read_encyclopedia(path: Path) -> Spectra:
    with open_database(path) as database:
        targets, decoys = _proteins(database)
        columns = {row[1] for row in database.execute("PRAGMA table_info(entries)")}
        mobility = "IonMobility" if "IonMobility" in columns else "NULL"
        cursor = database.execute(
            "SELECT PeptideModSeq, PeptideSeq, MassArray, IntensityArray, PrecursorCharge, "
            f"PrecursorMz, RTInSeconds, Score, {mobility} FROM entries"
        )
        parts = [_spectra(cursor.fetchmany(_ROWS_AT_ONCE), targets, decoys)]
        while rows := cursor.fetchmany(_ROWS_AT_ONCE):
            parts.append(_spectra(rows, targets, decoys))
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


def _spectra(rows: list[Any], targets: dict[str, str], decoys: set[str]) -> Spectra:
    masses, intensities = [], []
    for row in rows:
        mass, intensity = _inflated(row[2]), _inflated(row[3])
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


def _inflated(blob: bytes) -> bytes:
    """Empty if the data are damaged or hold more than MAX_PEAKS."""
    inflater = zlib.decompressobj()
    try:
        data = inflater.decompress(blob, 8 * MAX_PEAKS)
    except zlib.error:
        return b""
    return data if inflater.eof else b""
