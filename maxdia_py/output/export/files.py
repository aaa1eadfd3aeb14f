"""The files for a PRIDE submission, and the empirical library, from a finished search."""

from __future__ import annotations

import logging
from pathlib import Path

from maxdia_py.library.write import write_library
from maxdia_py.output import folder
from maxdia_py.output.saved_search import SavedSearch

logger = logging.getLogger(__name__)


def export(
    stored: SavedSearch,
    mztab: bool = False,
    msp: bool = False,
    sdrf: bool = False,
    library_out: Path | None = None,
) -> list[Path]:
    """Write the chosen files and give their paths."""
    written = []
    if library_out is not None:
        folder.check_library_out(library_out, stored.folder, stored.manifest.libraries)
        written += _write_spectra(stored, folder.EMPIRICAL_LIBRARY, library_out)
    if mztab:
        from maxdia_py.output.export.mztab.document import write_mztab

        written.append(stored.folder / folder.MZTAB)
        write_mztab(stored, written[-1])
    if msp:
        written += _write_spectra(stored, folder.IDENTIFIED_LIBRARY, stored.folder / folder.MSP)
    if sdrf:
        from maxdia_py.output.export.sdrf import write_sdrf

        written.append(stored.folder / folder.SDRF)
        write_sdrf(stored, written[-1])
    return written


def _write_spectra(stored: SavedSearch, name: str, path: Path) -> list[Path]:
    library = stored.library(name)
    if not len(library):
        logger.warning("%s is not written, since the search identified nothing.", path)
        return []
    write_library(library, path)
    return [path]
