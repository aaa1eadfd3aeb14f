"""The file, section by section."""

from __future__ import annotations

import logging
import shutil
import tempfile
from pathlib import Path
from typing import BinaryIO

import pyarrow as pa
import pyarrow.compute as pc

from maxdia_py.atomic import replacing
from maxdia_py.errors import InputError
from maxdia_py.output import folder
from maxdia_py.output.export.mztab import sections
from maxdia_py.output.export.mztab.metadata import INDEX_FORMAT, metadata_text
from maxdia_py.output.export.mztab.notation import Cells, parameter, write_header, write_rows
from maxdia_py.output.saved_search import SavedSearch
from maxdia_py.output.tables.columns import texts
from maxdia_py.output.tables.rollup import row_blocks
from maxdia_py.runs.read import spectrum_ids

logger = logging.getLogger(__name__)


def write_mztab(stored: SavedSearch, path: Path) -> None:
    manifest, library = stored.manifest, stored.library(folder.IDENTIFIED_LIBRARY)
    precursors = sections.Precursors.of(stored, library)
    best = sections.BestMatches(len(library), len(manifest.runs))
    # The last section is made first, since the others need what its pass over the runs finds.
    with tempfile.TemporaryFile(dir=path.parent) as psms:
        id_formats = _write_psms(psms, stored, precursors, best)
        with replacing(path) as scratch, scratch.open("wb") as file:
            file.write(metadata_text(manifest, library.peptides.modifications, id_formats).encode())
            if manifest.counts.protein_groups:
                _write_block(file, "PRH", "PRT", sections.protein_cells(stored), first=True)
            for rows in row_blocks(len(library), 5 * len(manifest.runs)) if len(library) else []:
                cells = sections.peptide_cells(manifest, precursors, best, rows)
                _write_block(file, "PEH", "PEP", cells, first=rows.start == 0)
            psms.seek(0)
            shutil.copyfileobj(psms, file)


def _write_block(file: BinaryIO, header: str, kind: str, cells: Cells, first: bool) -> None:
    if first:
        write_header(file, header, cells)
    write_rows(file, kind, cells)


def _write_psms(
    file: BinaryIO, stored: SavedSearch, precursors: sections.Precursors, best: sections.BestMatches
) -> dict[int, str]:
    """Gives each run's format of spectrum ids. A transfer is no identification, so no PSM."""
    peptides, id_formats = stored.table("peptides", *sections.PEPTIDE_COLUMNS), {}
    columns = [*sections.EVIDENCE_COLUMNS, *precursors.speller.columns]
    for run, evidence in stored.evidence_by_run(columns):
        evidence = evidence.filter(pc.is_valid(evidence["Precursor ID"]))
        evidence = evidence.append_column(
            sections.MODIFICATIONS, precursors.speller.spell(evidence)
        )
        scans = [number - 1 for number in evidence["MS/MS scan number"].to_pylist()]
        id_formats[run], names = _spectrum_names(Path(stored.manifest.runs[run].path), scans)
        spectra = pc.binary_join_element_wise(f"ms_run[{run + 1}]", names, ":")
        best.add(run, evidence, spectra)
        own = pc.equal(evidence["Transferred"], "").to_numpy()
        if own.any():
            cells = sections.psm_cells(
                stored.manifest, precursors, peptides, evidence.filter(own), spectra.filter(own)
            )
            _write_block(file, "PSH", "PSM", cells, first=file.tell() == 0)
    return id_formats


def _spectrum_names(run: Path, scans: list[int]) -> tuple[str, pa.Array]:
    """The file's own names if it is at hand, and otherwise positions in it."""
    try:
        ids = spectrum_ids(run)
        names = texts([ids.by_scan_index[scan] for scan in scans])
        return parameter(ids.format_accession, ids.format_name), names
    except (InputError, OSError, KeyError):
        logger.warning("%s cannot be read, so the mzTab file refers to its spectra by index.", run)
        return INDEX_FORMAT, texts([f"index={scan}" for scan in scans])
