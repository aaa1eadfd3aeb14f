"""Telling the format of a run from its content."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from maxdia_py.errors import InputError
from maxdia_py.runs.formats.bruker.tdf import BrukerSource
from maxdia_py.runs.formats.mzml.mzmlb import MzmlbSource
from maxdia_py.runs.formats.mzml.reader import MzmlSource
from maxdia_py.runs.formats.mzxml import MzxmlSource
from maxdia_py.runs.formats.thermo.raw import ThermoSource
from maxdia_py.runs.formats.xml_tags import file_chunks
from maxdia_py.runs.paths import FORMATS_READ, is_bruker_folder
from maxdia_py.runs.scan import Malformed, Source

_XML_ROOT = re.compile(rb"<(?:[\w.-]+:)?(indexedmzML|mzML|mzXML|msRun)[\s>]")
_HDF5_MAGIC = b"\x89HDF\r\n\x1a\n"
_THERMO_MAGIC = b"\x01\xa1" + "Finnigan".encode("utf-16-le")


@contextmanager
def open_source(path: Path) -> Iterator[Source]:
    """The reader of the run at `path`. A fault met inside the block becomes an InputError."""
    try:
        with closing(_source_of(path)) as source:
            yield source
    except Malformed as error:
        raise InputError(f"{path}: {error}. {error.remedy}") from None


def format_of(path: Path) -> str:
    """The name of the run format that `path` holds, or "" if it holds none."""
    if path.is_dir():
        return "Bruker TDF" if is_bruker_folder(path) else ""
    start = next(file_chunks(path)) if path.is_file() else b""
    if start.startswith(_HDF5_MAGIC):
        return "mzMLb"
    if start.startswith(_THERMO_MAGIC):
        return "Thermo RAW"
    root = _XML_ROOT.search(start)
    if root is None:
        return ""
    return "mzML" if root[1].endswith(b"mzML") else "mzXML"


def holds_run(path: Path) -> bool:
    try:
        return bool(format_of(path))
    except Malformed:
        return False


def _source_of(path: Path) -> Source:
    if not path.exists():
        raise InputError(f"{path}: no such run. Check the path.")
    if path.is_file() and path.stat().st_size == 0:
        raise Malformed("the file is empty")
    match format_of(path):
        case "mzML":
            return MzmlSource(path)
        case "mzXML":
            return MzxmlSource(path)
        case "mzMLb":
            return MzmlbSource(path)
        case "Thermo RAW":
            return ThermoSource(path)
        case "Bruker TDF":
            return BrukerSource(path)
    raise InputError(
        f"{path}: this is not a run in a format that is read ({FORMATS_READ}). "
        "Check the path, or convert the run to mzML with msconvert."
    )
