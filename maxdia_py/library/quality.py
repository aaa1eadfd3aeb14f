"""What users are told about a library, and when it is too flawed to search with."""

from __future__ import annotations

import logging

import numpy as np

from maxdia_py.errors import InputError
from maxdia_py.library import ragged
from maxdia_py.library.model import Library
from maxdia_py.library.report import DECOY, MISFIT, FileReport, LibraryReport, describe_dropped
from maxdia_py.library.sequences.spelling import modified_sequences, plain_sequences

logger = logging.getLogger(__name__)

_NOTABLE_SHARE = 0.05
_NOTABLE_SHARE_DROPPED = 0.1
_MOST_MISFITS = 0.5
_DECLARE = "Write every label and modification into the sequences, or export the library again."


def check_file(report: FileReport, entries: int) -> None:
    """Refuses a file of which nothing is left, or whose masses are mostly not its sequences'."""
    targets, misfits = report.spectra - report.dropped.get(DECOY, 0), report.dropped.get(MISFIT, 0)
    if misfits > _MOST_MISFITS * targets:
        raise InputError(
            f"{report.path}: in {misfits:,} of {targets:,} spectra the {MISFIT}. "
            f"{report.mass_shift} {_DECLARE}"
        )
    if report.misfit_fragments > _MOST_MISFITS * report.named_fragments:
        raise InputError(f"{report.path}: {_misfit_fragments(report)} {_DECLARE}")
    if entries == 0:
        reasons = describe_dropped(report.dropped) or "it has no rows"
        raise InputError(
            f"{report.path} holds no usable spectrum ({reasons}). Check that it is the right "
            "file and that it is whole."
        )
    _log_file(report, targets)


def _misfit_fragments(report: FileReport) -> str:
    return (
        f"{report.misfit_fragments:,} of {report.named_fragments:,} fragments are not at the m/z "
        "of the ions that they are named as."
    )


def _log_file(report: FileReport, targets: int) -> None:
    logger.info("%s (%s): %s spectra.", report.path, report.format, f"{report.spectra:,}")
    if report.implied_modifications:
        names = ", ".join(report.implied_modifications)
        logger.info("%s: its peptides also carry %s.", report.path, names)
    for remark in report.remarks:
        logger.warning("%s: %s", report.path, remark)
    lost = {reason: count for reason, count in report.dropped.items() if reason != DECOY}
    if sum(lost.values()) > _NOTABLE_SHARE_DROPPED * targets:
        logger.warning(
            "%s: %s of the library's %s target spectra are dropped and cannot be found (%s).%s",
            report.path,
            f"{sum(lost.values()):,}",
            f"{targets:,}",
            describe_dropped(lost),
            f" {report.mass_shift}".rstrip(),
        )
    elif report.dropped:
        logger.info("%s: spectra dropped (%s).", report.path, describe_dropped(report.dropped))
    if report.misfit_fragments:
        is_notable = report.misfit_fragments > _NOTABLE_SHARE_DROPPED * report.named_fragments
        level = logging.WARNING if is_notable else logging.INFO
        logger.log(level, "%s: %s They are dropped.", report.path, _misfit_fragments(report))


def log_library(library: Library, report: LibraryReport) -> None:
    logger.info(
        "Library: %s precursors in %s entries.", f"{report.precursors:,}", f"{len(library):,}"
    )
    if report.mapped_by_sequence:
        count = f"{report.mapped_by_sequence:,}"
        logger.info("%s peptides have other proteins in the FASTA than the library names.", count)
    lacking = (
        f"{report.not_in_fasta:,} of the library's {report.peptides:,} peptides are not in the "
        "FASTA files, and keep the library's proteins."
    )
    if report.not_in_fasta > _NOTABLE_SHARE * report.peptides:
        logger.warning("%s Check that the FASTA is of the library's species, and whole.", lacking)
    elif report.not_in_fasta:
        logger.info("%s", lacking)
    if library.protein_sets == ("",):
        logger.warning("The library names no proteins. Give a FASTA file to get protein groups.")
    if untimed := int(np.isnan(library.rt).sum()):
        logger.warning("%s entries have no retention time.", f"{untimed:,}")


def warn_of_channels(library: Library) -> None:
    """Forms that are no channels of the search count as precursors of one peptide."""
    peptides = library.peptides
    heavy = [found.mass * found.has_heavy_isotopes for found in peptides.modifications]
    if not any(heavy):
        return
    shift = np.rint(100 * np.array(heavy)).astype(np.int64)
    label = ragged.row_sums(peptides.offsets, shift[peptides.residue_mods])
    label += shift[peptides.nterm_mod] + shift[peptides.cterm_mod]
    sequence = ragged.encode(plain_sequences(peptides))[0]
    order = np.lexsort((label, sequence))
    is_second = ragged.starts_of_runs(label[order]) & ~ragged.starts_of_runs(sequence[order])
    if is_second.any():
        logger.warning(
            "The library has %s peptides in several isotope label channels, such as %s, that "
            "are no channels of this search. Such forms are combined in the intensities of "
            "peptides and proteins. Name the channels in `labels`, or take each form's intensity "
            "from evidence.txt.",
            f"{len(np.unique(sequence[order[is_second]])):,}",
            modified_sequences(peptides, order[is_second][:1])[0],
        )
