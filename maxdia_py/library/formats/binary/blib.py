"""Skyline's .blib (BiblioSpec): an SQLite file whose spectra have no ion names."""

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
from maxdia_py.library.formats.spectra import (
    Spectra,
    concatenate_spectra,
    make_spectra,
    tagged_sequence,
)
from maxdia_py.library.ions import named_peaks

TABLES = {"refspectra", "refspectrapeaks"}

# For each value, the columns that have held it over the schema's versions, and how to read each.
# The mobility type 2 is 1/K0 beside `ionMobility`, but CCS beside the older `ionMobilityValue`.
_PLACES = {
    "rt": {"retentiontime": "retentionTime"},
    "mobility": {"ionmobility": "CASE ionMobilityType WHEN 2 THEN ionMobility END"},
    "ccs": {
        "collisionalcrosssectionsqa": "collisionalCrossSectionSqA",
        "ionmobilityvalue": "CASE ionMobilityType WHEN 2 THEN ionMobilityValue END",
    },
}
_SCORE = """score * (SELECT CASE probabilityType
    WHEN 'PROBABILITY_THAT_IDENTIFICATION_IS_CORRECT' THEN 1
    WHEN 'PROBABILITY_THAT_IDENTIFICATION_IS_INCORRECT' THEN -1 END
    FROM ScoreTypes WHERE ScoreTypes.id = RefSpectra.scoreType)"""
_NUMBERS = ("charge", "precursor_mz", "score", *_PLACES)


def read_blib(path: Path) -> Spectra:
    with open_database(path) as database:
        tags, proteins, inflate = _tags(database), _proteins(database), Inflater(path)
        blocks = row_blocks(database.execute(_query(database)))
        return concatenate_spectra([_spectra(rows, tags, proteins, inflate) for rows in blocks])


def _query(database: sqlite3.Connection) -> str:
    """A value that a spectrum lacks comes from its row among the times of all runs."""
    score = _SCORE if "probabilitytype" in column_names(database, "ScoreTypes") else "NULL"
    best = "SELECT NULL AS id, NULL AS rt, NULL AS mobility, NULL AS ccs"
    if "bestspectrum" in column_names(database, "RetentionTimes"):
        best = (
            f"SELECT RefSpectraID AS id, max(bestSpectrum), {_places(database, 'RetentionTimes')} "
            "FROM RetentionTimes GROUP BY RefSpectraID"
        )
    places = ", ".join(f"coalesce(nullif(own.{n}, 0), best.{n}, own.{n})" for n in _PLACES)
    return f"""
        SELECT own.id, peptideSeq, peptideModSeq, numPeaks, peakMZ, peakIntensity,
            precursorCharge, precursorMZ, merit, {places}
        FROM (SELECT *, {score} AS merit, {_places(database, "RefSpectra")} FROM RefSpectra) own
        LEFT JOIN RefSpectraPeaks peaks ON peaks.RefSpectraID = own.id
        LEFT JOIN ({best}) best ON best.id = own.id"""


def _places(database: sqlite3.Connection, table: str) -> str:
    present = column_names(database, table)
    return ", ".join(
        f"{next((sql for column, sql in ways.items() if column in present), 'NULL')} AS {name}"
        for name, ways in _PLACES.items()
    )


def _tags(database: sqlite3.Connection) -> dict[int, list[tuple[int, str]]]:
    """The table has exact masses, which the modified sequence may round to one decimal."""
    tags = defaultdict(list)
    if "modifications" in table_names(database):
        query = "SELECT RefSpectraID, position, mass FROM Modifications WHERE mass != 0"
        for spectrum, site, mass in database.execute(query):
            tags[spectrum].append((site, f"{round(mass, 4):+}"))
    return tags


def _proteins(database: sqlite3.Connection) -> dict[int, str]:
    if not {"proteins", "refspectraproteins"} <= table_names(database):
        return {}
    query = """SELECT RefSpectraId, group_concat(accession, ';') FROM RefSpectraProteins
        JOIN Proteins ON Proteins.id = ProteinId GROUP BY RefSpectraId"""
    return dict(database.execute(query))


def _spectra(
    rows: list[Any],
    tags: dict[int, list[tuple[int, str]]],
    proteins: dict[int, str],
    inflate: Inflater,
) -> Spectra:
    sequences, masses, intensities, damaged = [], [], [], []
    for number, plain, modified, count, mass, intensity, *_ in rows:
        is_tagged = plain and number in tags
        sequences.append(tagged_sequence(plain, tags[number]) if is_tagged else modified or plain)
        # A list is compressed only if that makes it shorter.
        mass, intensity, count = mass or b"", intensity or b"", count or 0
        mass = mass if len(mass) == 8 * count else inflate(mass)
        intensity = intensity if len(intensity) == 4 * count else inflate(intensity)
        damaged.append((len(mass), len(intensity)) != (8 * count, 4 * count))
        masses.append(b"" if damaged[-1] else mass)
        intensities.append(b"" if damaged[-1] else intensity)
    offsets = ragged.offsets_of(np.array([len(mass) // 8 for mass in masses], np.int64))
    peaks = named_peaks(
        offsets,
        np.frombuffer(b"".join(masses), "<f8"),
        np.frombuffer(b"".join(intensities), "<f4"),
        pa.repeat("", int(offsets[-1])),
    )
    numbers = np.array([row[-len(_NUMBERS) :] for row in rows], float).reshape(-1, len(_NUMBERS))
    return make_spectra(
        pa.array(sequences, pa.string()).fill_null(""),
        pa.array([proteins.get(row[0]) or "" for row in rows], pa.string()),
        peaks,
        damaged=np.array(damaged, bool),
        **dict(zip(_NUMBERS, numbers.T, strict=True)),
    )
