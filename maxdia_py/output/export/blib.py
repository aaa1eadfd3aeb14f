"""A BiblioSpec library of schema 10, with the peak boundaries of every run, for Skyline."""

from __future__ import annotations

import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import numpy as np

from maxdia_py.atomic import replacing
from maxdia_py.library import ragged
from maxdia_py.library.model import Library, Peptides
from maxdia_py.library.sequences.spelling import plain_sequences
from maxdia_py.output.export.targets import target_evidence
from maxdia_py.output.saved_search import SavedSearch

_LSID = "urn:lsid:proteome.gs.washington.edu:spectral_library:bibliospec:nr:"
_Q_VALUE, _INVERSE_K0 = 19, 2  # the format's numbers for this kind of score and of mobility
FROM_EVIDENCE = {
    "retentionTime": "Retention time",
    "startTime": "Retention time start",
    "endTime": "Retention time finish",
    "score": "Q-value",
    "ionMobility": "1/K0",
    "collisionalCrossSectionSqA": "CCS",
}
_PEAK = (*FROM_EVIDENCE, "ionMobilityType")
_PEAK_COLUMNS = """retentionTime REAL, startTime REAL, endTime REAL, score REAL,
    ionMobility REAL DEFAULT 0, collisionalCrossSectionSqA REAL DEFAULT 0,
    ionMobilityHighEnergyOffset REAL DEFAULT 0, ionMobilityType TINYINT DEFAULT 0"""
_ID = "id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL"
_SCHEMA = f"""
PRAGMA journal_mode = OFF;
CREATE TABLE LibInfo (libLSID TEXT, createTime TEXT, numSpecs INTEGER, majorVersion INTEGER,
    minorVersion INTEGER);
CREATE TABLE RefSpectra ({_ID}, peptideSeq TEXT, precursorMZ REAL, precursorCharge INTEGER,
    peptideModSeq TEXT, prevAA TEXT DEFAULT '-', nextAA TEXT DEFAULT '-', copies INTEGER,
    numPeaks INTEGER, {_PEAK_COLUMNS}, totalIonCurrent REAL, moleculeName TEXT DEFAULT '',
    chemicalFormula TEXT DEFAULT '', precursorAdduct TEXT DEFAULT '', inchiKey TEXT DEFAULT '',
    otherKeys TEXT DEFAULT '', fileID INTEGER, SpecIDinFile TEXT,
    scoreType TINYINT DEFAULT {_Q_VALUE});
CREATE TABLE RefSpectraPeaks (RefSpectraID INTEGER, peakMZ BLOB, peakIntensity BLOB);
CREATE TABLE RefSpectraPeakAnnotations ({_ID}, RefSpectraID INTEGER, peakIndex INTEGER, name TEXT,
    formula TEXT, inchiKey TEXT, otherKeys TEXT, charge INTEGER, adduct TEXT, comment TEXT,
    mzTheoretical REAL, mzObserved REAL);
CREATE TABLE Modifications ({_ID}, RefSpectraID INTEGER, position INTEGER, mass REAL);
CREATE TABLE Proteins ({_ID}, accession TEXT);
CREATE TABLE RefSpectraProteins (RefSpectraId INTEGER, ProteinId INTEGER);
CREATE TABLE RetentionTimes (RefSpectraID INTEGER, RedundantRefSpectraID INTEGER DEFAULT 0,
    SpectrumSourceID INTEGER, {_PEAK_COLUMNS}, bestSpectrum INTEGER DEFAULT 0);
CREATE TABLE SpectrumSourceFiles ({_ID}, fileName TEXT, idFileName TEXT, cutoffScore REAL);
CREATE TABLE ScoreTypes (id INTEGER PRIMARY KEY, scoreType TEXT, probabilityType TEXT);
CREATE TABLE IonMobilityTypes (id INTEGER PRIMARY KEY, ionMobilityType TEXT);
INSERT INTO ScoreTypes VALUES (0, 'UNKNOWN', 'NOT_A_PROBABILITY_VALUE'),
    ({_Q_VALUE}, 'GENERIC Q-VALUE', 'PROBABILITY_THAT_IDENTIFICATION_IS_INCORRECT');
INSERT INTO IonMobilityTypes VALUES (0, 'none'), (1, 'driftTime(msec)'),
    ({_INVERSE_K0}, 'inverseK0(Vsec/cm^2)'), (3, 'compensation(V)');
"""
# A spectrum takes its place from the run with the lowest q-value.
_COMPLETION = f"""
CREATE INDEX idxRefIdTimes ON RetentionTimes (RefSpectraID, score);
UPDATE RetentionTimes SET bestSpectrum = 1 WHERE rowid IN (
    SELECT (SELECT rowid FROM RetentionTimes WHERE RefSpectraID = id ORDER BY score, rowid LIMIT 1)
    FROM RefSpectra);
UPDATE RefSpectra SET copies = (SELECT count(*) FROM RetentionTimes WHERE RefSpectraID = id),
    (fileID, {", ".join(_PEAK)}) = (SELECT SpectrumSourceID, {", ".join(_PEAK)}
    FROM RetentionTimes WHERE RefSpectraID = id AND bestSpectrum);
CREATE INDEX idxPeptide ON RefSpectra (peptideSeq, precursorCharge);
CREATE INDEX idxPeptideMod ON RefSpectra (peptideModSeq, precursorCharge);
CREATE INDEX idxRefIdPeaks ON RefSpectraPeaks (RefSpectraID);
"""


def write_blib(stored: SavedSearch, library: Library, path: Path) -> None:
    """`library` is the identified one. A spectrum's `id` is its `Precursor ID` plus 1."""
    cutoff = stored.manifest.settings["precursor_fdr"]
    files = [(run.path, "evidence.txt", cutoff) for run in stored.manifest.runs]
    about = (_LSID + path.name, time.ctime(), len(library), 1, 10)
    try:
        with replacing(path) as scratch, closing(sqlite3.connect(scratch)) as database:
            database.executescript(_SCHEMA)
            database.execute("INSERT INTO LibInfo VALUES (?, ?, ?, ?, ?)", about)
            database.executemany("INSERT INTO SpectrumSourceFiles VALUES (NULL, ?, ?, ?)", files)
            for table, columns in _tables(stored, library):
                marks = ", ".join("?" * len(columns))
                statement = f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({marks})"
                database.executemany(statement, zip(*columns.values(), strict=True))
            database.executescript(_COMPLETION)
    except sqlite3.OperationalError as error:  # a full disk, or a folder that is not writable
        raise OSError(0, str(error), str(path)) from error


def _tables(stored: SavedSearch, library: Library) -> Iterator[tuple[str, dict[str, list]]]:
    ids, fragments = list(range(1, len(library) + 1)), library.fragments
    plain = plain_sequences(library.peptides).to_pylist()
    sites = _modified_sites(library.peptides)
    spectra = {
        "id": ids,
        "peptideSeq": plain,
        "peptideModSeq": _with_masses(plain, sites),
        "precursorMZ": library.mz.tolist(),
        "precursorCharge": library.charge.tolist(),
        "numPeaks": np.diff(fragments.offsets).tolist(),
    }
    yield "RefSpectra", spectra
    yield "Modifications", sites
    order = np.lexsort((fragments.mz, ragged.row_of_items(fragments.offsets)))
    peaks: dict[str, list] = {"RefSpectraID": ids}
    for name, values in (
        ("peakMZ", fragments.mz.astype("<f8")),
        ("peakIntensity", fragments.intensity.astype("<f4")),
    ):
        peaks[name] = [own.tobytes() for own in np.split(values[order], fragments.offsets[1:-1])]
    yield "RefSpectraPeaks", peaks
    yield from _proteins(library)
    for run, rows in target_evidence(stored, list(FROM_EVIDENCE.values())):
        known = {name: ours for name, ours in FROM_EVIDENCE.items() if ours in rows.column_names}
        times = {name: rows[ours].fill_null(0).to_pylist() for name, ours in known.items()}
        if "ionMobility" in times:
            times["ionMobilityType"] = [_INVERSE_K0 * (value > 0) for value in times["ionMobility"]]
        times["RefSpectraID"] = (rows["Precursor ID"].to_numpy() + 1).tolist()
        yield "RetentionTimes", times | {"SpectrumSourceID": [run + 1] * len(rows)}


def _modified_sites(peptides: Peptides) -> dict[str, list]:
    """The format has no termini, so their modifications count with the outer residues."""
    shift = np.array([found.mass for found in peptides.modifications])
    mass = shift[peptides.residue_mods]
    mass[peptides.offsets[:-1]] += shift[peptides.nterm_mod]
    mass[peptides.offsets[1:] - 1] += shift[peptides.cterm_mod]
    at = np.flatnonzero(mass)
    row = ragged.row_of_items(peptides.offsets)[at]
    return {
        "RefSpectraID": (row + 1).tolist(),
        "position": (at - peptides.offsets[row] + 1).tolist(),
        "mass": mass[at].round(6).tolist(),
    }


def _with_masses(plain: list[str], sites: dict[str, list]) -> list[str]:
    """Such as `AC[+57.021464]K`."""
    spelt = list(plain)
    for number, position, mass in reversed(list(zip(*sites.values(), strict=True))):
        text = spelt[number - 1]
        spelt[number - 1] = f"{text[:position]}[{mass:+.6f}]{text[position:]}"
    return spelt


def _proteins(library: Library) -> Iterator[tuple[str, dict[str, list]]]:
    id_of: dict[str, int] = {}
    links: dict[str, list] = {"RefSpectraId": [], "ProteinId": []}
    for spectrum, number in enumerate(library.protein_set.tolist(), 1):
        for name in filter(None, library.protein_sets[number].split(";")):
            links["RefSpectraId"].append(spectrum)
            links["ProteinId"].append(id_of.setdefault(name, len(id_of) + 1))
    yield "Proteins", {"id": list(id_of.values()), "accession": list(id_of)}
    yield "RefSpectraProteins", links
