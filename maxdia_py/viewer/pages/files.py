"""The files of the result that can be downloaded."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from maxdia_py.output import folder as layout
from maxdia_py.viewer.page import Column, Listing, NotInResult, Page, Query, address
from maxdia_py.viewer.study import Study

_OFFERED = (
    "txt/*.txt",
    *(layout.REPORT, layout.SETTINGS, layout.MQPAR, "log.txt", "entrapment.txt"),
    *(layout.MZTAB, layout.MSP, layout.SDRF, layout.MSSTATS, layout.BLIB, *layout.DIANN),
)
_COLUMNS = (
    Column("File", link=lambda row: address("file", name=row["File"])),
    Column("Size [kB]", ",.1f"),
)
_FILES_ON_PAGE = 100


def files_page(study: Study, query: Query) -> Page:
    sizes = [(name, path.stat().st_size / 1000) for name, path in _offered(study.folder).items()]
    files = pd.DataFrame(sizes, columns=["File", "Size [kB]"])
    listing = Listing("files", files, _COLUMNS, query, _FILES_ON_PAGE)
    return Page("files.html", "Files", listings=[listing])


def offered_file(folder: Path, name: str) -> Path:
    """The name is looked up in a list, and never becomes a path itself."""
    if path := _offered(folder).get(name):
        return path
    raise NotInResult(f"The result has no file '{name}' to download.")


def _offered(folder: Path) -> dict[str, Path]:
    """Without the links that lead out of the folder."""
    found = (path for pattern in _OFFERED for path in sorted(folder.glob(pattern)))
    return {
        path.relative_to(folder).as_posix(): path
        for path in found
        if path.is_file() and path.resolve().is_relative_to(folder.resolve())
    }
