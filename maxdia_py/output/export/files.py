"""What is exported from a finished search: for PRIDE, for other tools, and as a library."""

from __future__ import annotations

import logging
from pathlib import Path

from maxdia_py.library.write import write_library
from maxdia_py.output import folder
from maxdia_py.output.export.channels import by_channel
from maxdia_py.output.saved_search import SavedSearch

logger = logging.getLogger(__name__)

_NOTHING = "%s is not written, since the search identified nothing."


def export(
    stored: SavedSearch,
    mztab: bool = False,
    msp: bool = False,
    sdrf: bool = False,
    diann: bool = False,
    msstats: bool = False,
    blib: bool = False,
    library_out: Path | None = None,
) -> list[Path]:
    """Write the chosen files and give their paths."""
    written = []
    if blib:
        folder.refuse_input(stored.folder / folder.BLIB, stored.manifest.libraries)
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
    if diann and _has_targets(stored, stored.folder / folder.DIANN[0]):
        from maxdia_py.output.export.diann import write_diann

        written += write_diann(by_channel(stored))
    if msstats and _has_targets(stored, path := stored.folder / folder.MSSTATS):
        from maxdia_py.output.export.msstats import write_msstats

        written.append(path)
        write_msstats(by_channel(stored), path)
    if blib and _has_targets(stored, path := stored.folder / folder.BLIB):
        from maxdia_py.output.export.blib import write_blib

        written.append(path)
        write_blib(stored, stored.library(folder.IDENTIFIED_LIBRARY), path)
    return written


def _has_targets(stored: SavedSearch, path: Path) -> bool:
    if not stored.manifest.counts.precursors:
        logger.warning(_NOTHING, path)
    return stored.manifest.counts.precursors > 0


def _write_spectra(stored: SavedSearch, name: str, path: Path) -> list[Path]:
    library = stored.library(name)
    if not len(library):
        logger.warning(_NOTHING, path)
        return []
    write_library(library, path)
    return [path]
