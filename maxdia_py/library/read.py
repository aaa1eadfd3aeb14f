"""Reading spectral libraries of any format into one consolidated `Library`."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from maxdia_py.chemistry.modification import ModificationRule
from maxdia_py.chemistry.modification_names import modification_rule
from maxdia_py.errors import InputError
from maxdia_py.library.alignment import align_times
from maxdia_py.library.consolidation import RT_GAP_SHARE, consolidate
from maxdia_py.library.entries import concatenate_libraries, precursor_ids
from maxdia_py.library.formats import transitions
from maxdia_py.library.formats.binary.alphapeptdeep import read_alphapeptdeep
from maxdia_py.library.formats.binary.blib import read_blib
from maxdia_py.library.formats.binary.encyclopedia import read_encyclopedia
from maxdia_py.library.formats.binary.files import parquet_blocks
from maxdia_py.library.formats.binary.pqp import pqp_blocks
from maxdia_py.library.formats.binary.speclib import read_speclib
from maxdia_py.library.formats.checking.hidden_modifications import Rules, free_sites
from maxdia_py.library.formats.checking.interpretation import interpret
from maxdia_py.library.formats.detect import Format
from maxdia_py.library.formats.native import load_library
from maxdia_py.library.formats.sources import Source, find_sources
from maxdia_py.library.formats.spectra import Spectra
from maxdia_py.library.formats.text.deepphospho import read_deepphospho
from maxdia_py.library.formats.text.maxquant import read_maxquant
from maxdia_py.library.formats.text.msp import read_msp
from maxdia_py.library.formats.text.mzspeclib import read_mzspeclib
from maxdia_py.library.model import Library
from maxdia_py.library.peptides import peptide_ids, without_unused_modifications
from maxdia_py.library.quality import check_file, log_library
from maxdia_py.library.report import FileReport, LibraryReport
from maxdia_py.library.sequences.fasta import ProteinCatalog
from maxdia_py.library.sequences.protein_mapping import map_proteins, pool_proteins
from maxdia_py.settings.digestion import DigestionSettings
from maxdia_py.text_files.table import read_table_blocks

logger = logging.getLogger(__name__)

Companions = Mapping[Path, Sequence[Path]]
"""For an msms.txt, its evidence and peptides tables where they do not lie beside it."""


@dataclass(frozen=True)
class LoadedSource:
    library: Library
    score: np.ndarray
    fixed: Rules
    report: FileReport


def check_library(paths: Sequence[Path], companions: Companions | None = None) -> list[Path]:
    """Every file that `read_library` would read, after a quick check of how each one starts."""
    return [file for source in find_sources(paths, companions) for file in source.files]


def read_library(
    paths: Sequence[Path],
    settings: DigestionSettings,
    catalog: ProteinCatalog | None = None,
    companions: Companions | None = None,
) -> tuple[Library, LibraryReport]:
    """`paths` are library files, their companion tables, or folders of them."""
    parts = []
    for source in find_sources(paths, companions):
        parts.append(load_source(source, settings))
        check_file(parts[-1].report, len(parts[-1].library))
    library = parts[0].library if len(parts) == 1 else _merged(parts)
    library = _with_fixed_marked(library, tuple(rule for part in parts for rule in part.fixed))
    counts: list[int] = []
    if catalog is not None:
        library, *counts = map_proteins(library, catalog)
    precursors = int(library.precursor[-1]) + 1
    files = tuple(part.report for part in parts)
    report = LibraryReport(files, len(library), precursors, *counts)
    log_library(library, report)
    return library, report


def load_source(source: Source, settings: DigestionSettings) -> LoadedSource:
    """One file's consolidated entries; there may be none."""
    if source.format is Format.NATIVE:
        library = pool_proteins(load_library(source.path))
        precursors = int(library.precursor.max(initial=-1)) + 1
        report = FileReport(str(source.path), str(source.format), len(library), precursors, {})
        return LoadedSource(library, np.full(len(library), np.nan), (), report)
    fixed = tuple(_known_rules(settings.fixed_modifications))
    with np.errstate(over="ignore", invalid="ignore"):  # damaged numbers are dropped and counted
        found = interpret(read_spectra(source), fixed)
    rows = np.flatnonzero(found.usable)
    library, score = consolidate(pool_proteins(found.spectra), found.score, rows)
    report = FileReport(
        str(source.path),
        str(source.format),
        len(found.usable),
        found.target_precursors,
        found.dropped,
        tuple(rule.modification.name for rule in found.implied),
        found.misfit_fragments,
        found.named_fragments,
        found.mass_shift,
        found.remarks,
        found.labelling_states,
    )
    return LoadedSource(library, score, fixed + found.implied, report)


def _known_rules(names: Sequence[str]) -> Iterator[ModificationRule]:
    """MaxQuant users define modifications of their own, which a library's masses show anyway."""
    for name in names:
        try:
            yield modification_rule(name)
        except InputError:
            logger.warning("The fixed modification '%s' is not known. The library counts.", name)


def read_spectra(source: Source) -> Spectra:
    path, companions = source.path, source.companions
    match source.format:
        case Format.MAXQUANT:
            tables = companions.get(Format.EVIDENCE), companions.get(Format.PEPTIDES)
            return read_maxquant(path, *tables)
        case Format.MSP:
            return read_msp(path)
        case Format.ENCYCLOPEDIA:
            return read_encyclopedia(path)
        case Format.MZSPECLIB:
            return read_mzspeclib(path)
        case Format.SPECLIB:
            return read_speclib(path)
        case Format.BLIB:
            return read_blib(path)
        case Format.ALPHAPEPTDEEP:
            return read_alphapeptdeep(path)
        case Format.PQP:
            return transitions.read_transitions(pqp_blocks(path))
        case Format.DEEPPHOSPHO:
            return read_deepphospho(path, companions.get(Format.DEEPPHOSPHO_RT))
        case Format.PARQUET_TRANSITIONS:
            return transitions.read_transitions(parquet_blocks(path, transitions.COLUMNS))
    blocks = read_table_blocks(path, transitions.COLUMNS, only_known=True)
    return transitions.read_transitions(blocks)


def _merged(parts: list[LoadedSource]) -> Library:
    joined = concatenate_libraries([part.library for part in parts])
    origin = np.repeat(np.arange(len(parts)), [len(part.library) for part in parts])
    joined = replace(
        joined,
        rt=align_times(joined.peptides, joined.rt, origin, [part.report.path for part in parts]),
        precursor=precursor_ids(peptide_ids(joined.peptides), joined.charge),
    )
    score = np.concatenate([part.score for part in parts])
    # What is left of the difference between two gradients is no second place of elution.
    return consolidate(pool_proteins(joined), score, np.arange(len(joined)), 2 * RT_GAP_SHARE)[0]


def _with_fixed_marked(library: Library, rules: Rules) -> Library:
    """A modification may go unwritten only if no site that it could have is left bare."""
    peptides = without_unused_modifications(library.peptides)
    is_fixed = {rule.modification.name: not free_sites(peptides, rule).any() for rule in rules}
    modifications = tuple(
        replace(found, fixed=is_fixed.get(found.name, found.fixed))
        for found in peptides.modifications
    )
    return replace(library, peptides=replace(peptides, modifications=modifications))
