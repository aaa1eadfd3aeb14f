"""Telling a file's format from its content."""

from __future__ import annotations

import re
from enum import StrEnum
from pathlib import Path

from maxdia_py.errors import InputError
from maxdia_py.library.formats import native, transitions
from maxdia_py.library.formats.binary import blib, hdf, pqp, speclib
from maxdia_py.library.formats.binary.database import SQLITE_MAGIC, open_database, table_names
from maxdia_py.library.formats.binary.files import PARQUET_MAGIC, open_parquet
from maxdia_py.library.formats.text import deepphospho, maxquant, msp, mzspeclib
from maxdia_py.text_files.decoding import raw_chunks, read_start
from maxdia_py.text_files.header import Header, find_header

_ACCEPTED = (
    "Name MaxQuant's msms.txt, a transition table (DIA-NN, Spectronaut, OpenSWATH, FragPipe, "
    "Prosit), MSP, mzSpecLib text, a .speclib, .blib, .pqp, .dlib or .elib, AlphaPeptDeep's HDF "
    "file, or a library from `maxdia-py library convert`."
)
_KNOWN_COLUMNS = (
    *maxquant.MSMS_COLUMNS,
    *maxquant.EVIDENCE_COLUMNS,
    *transitions.COLUMNS,
    *deepphospho.RT_COLUMNS,
)


class Format(StrEnum):
    NATIVE = "maxdia-py library"
    MAXQUANT = "MaxQuant msms.txt"
    TRANSITIONS = "transition table"
    PARQUET_TRANSITIONS = "Parquet transition table"
    MSP = "MSP"
    ENCYCLOPEDIA = "EncyclopeDIA library"
    DEEPPHOSPHO = "DeepPhospho JSON"
    MZSPECLIB = "mzSpecLib"
    SPECLIB = "DIA-NN speclib"
    BLIB = "Skyline blib"
    PQP = "OpenSWATH PQP"
    ALPHAPEPTDEEP = "AlphaPeptDeep HDF"
    # These hold no spectra, and only complete another file.
    EVIDENCE = "MaxQuant evidence.txt"
    PEPTIDES = "MaxQuant peptides.txt"
    DEEPPHOSPHO_RT = "DeepPhospho retention times"


_SQLITE_TABLES = {
    Format.ENCYCLOPEDIA: {"entries"},
    Format.BLIB: blib.TABLES,
    Format.PQP: pqp.TABLES,
}


def detect_format(path: Path) -> Format:
    """Reads only the start of the file. Refuses what is no part of a library."""
    magic = next(raw_chunks(path, 64), b"")
    if magic.startswith(PARQUET_MAGIC):
        return _parquet_format(path)
    if magic.startswith(SQLITE_MAGIC):
        return _sqlite_format(path)
    if magic.startswith(hdf.HDF_MAGIC):
        return Format.ALPHAPEPTDEEP
    if speclib.is_speclib(path, magic):
        return Format.SPECLIB
    start = read_start(path).lstrip()
    if not start:
        raise InputError(f"{path} is empty. Copy or export it again.")
    if re.match(r'\{\s*"[@*]\w+\.\d+"', start):
        return Format.DEEPPHOSPHO
    if mzspeclib.FIRST_LINE.match(start):
        return Format.MZSPECLIB
    if start.startswith("{") and '"MS:100' in start:
        raise InputError(f"{path} is mzSpecLib as JSON. Convert it to the text form of mzSpecLib.")
    if msp.NAME_LINE.search(start) and msp.COUNT_LINE.search(start):
        return Format.MSP
    if start.startswith(">"):
        raise InputError(f"{path} is a FASTA file, not a spectral library. Give it as --fasta.")
    if start.startswith("<"):
        raise InputError(f"{path} is XML, not a spectral library. {_ACCEPTED}")
    return _table_format(path, find_header(start + "\n", _KNOWN_COLUMNS))


def _parquet_format(path: Path) -> Format:
    with open_parquet(path) as file:
        if native.METADATA_KEY in (file.schema_arrow.metadata or {}):
            native.stored_modifications(path, file)
            return Format.NATIVE
        header = Header(tuple(file.schema_arrow.names), "", 1, None)
    if _table_format(path, header) is not Format.TRANSITIONS:
        raise InputError(f"{path} is not a spectral library. {_ACCEPTED}")
    return Format.PARQUET_TRANSITIONS


def _sqlite_format(path: Path) -> Format:
    with open_database(path) as database:
        tables = table_names(database)
    for kind, needed in _SQLITE_TABLES.items():
        if needed <= tables:
            return kind
    raise InputError(f"{path} is an SQLite file but no spectral library. {_ACCEPTED}")


def _table_format(path: Path, header: Header | None) -> Format:
    if header is not None:
        if header.has(*transitions.FRAGMENT_MZ, *transitions.SERIES, *transitions.INTENSITY[:3]):
            _require(path, header, transitions.SEQUENCE, transitions.INTENSITY)
            _require(path, header, (*transitions.CHARGE, *transitions.PRECURSOR_MZ))
            ions = (*transitions.FRAGMENT_MZ, *transitions.SERIES, *transitions.ANNOTATION)
            _require(path, header, ions)
            return Format.TRANSITIONS
        if header.has("Matches", "Intensities", "Masses"):
            _require(path, header, ("Intensities",), ("Matches", "Masses"))
            return Format.MAXQUANT
        if header.has("IntPep") and header.has("iRT", "RT"):
            return Format.DEEPPHOSPHO_RT
        if (
            header.has(*maxquant.SEQUENCE)
            and header.has("Charge")
            and not header.has("Evidence ID")
        ):
            return Format.EVIDENCE
        if header.has("Sequence") and header.has(*maxquant.PROTEINS) and not header.has("Charge"):
            return Format.PEPTIDES
    raise InputError(f"{path} is not a spectral library: it lists no fragments. {_ACCEPTED}")


def _require(path: Path, header: Header, *alternatives: tuple[str, ...]) -> None:
    for names in alternatives:
        if not header.has(*names):
            listed = " or ".join(f"'{name}'" for name in names[:3])
            raise InputError(
                f"{path}, line {header.line}: the header has no column {listed}. Export the "
                "library again with all its columns."
            )
