"""MaxQuant's msms.txt, with what evidence.txt and peptides.txt add to it."""

from __future__ import annotations

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxdia_py.chemistry.masses import PROTON
from maxdia_py.errors import InputError
from maxdia_py.library import ragged
from maxdia_py.library.formats.columns import (
    any_flag,
    first_numbers,
    first_text,
    stated_names,
    text_or,
)
from maxdia_py.library.formats.spectra import (
    NO_CHANNEL,
    Spectra,
    concatenate_spectra,
    make_spectra,
    take_spectra,
)
from maxdia_py.library.ions import named_peaks
from maxdia_py.library.model import Fragments
from maxdia_py.text_files.numbers import UnreadableNumber, parse_numbers
from maxdia_py.text_files.table import Table, read_table, read_table_blocks

logger = logging.getLogger(__name__)

SEQUENCE = ("Modified sequence", "Sequence")
PROTEINS = ("Proteins", "Leading proteins", "Leading razor protein")
_DECOY = ("Reverse", "Decoy")
_RT = ("Calibrated retention time", "Retention time")
_MOBILITY = ("Calibrated 1/K0", "1/K0")
_CCS = ("Calibrated CCS", "CCS")
_DEVIATIONS = "Mass deviations [Da]"
_GENES, _DESCRIPTIONS = ("Gene names",), ("Protein names",)
_ABOUT_PROTEINS = (*PROTEINS, *_GENES, *_DESCRIPTIONS)
_SHARED = (
    *(*SEQUENCE, *_ABOUT_PROTEINS, *_DECOY, *_RT, *_MOBILITY, *_CCS),
    *("Charge", "Mass", "m/z", "id"),
)
MSMS_COLUMNS = (
    *_SHARED,
    *("Matches", "Intensities", "Masses", _DEVIATIONS, "Score", "Labeling state", "Evidence ID"),
)
EVIDENCE_COLUMNS = (*_SHARED, "MS/MS IDs")


def read_maxquant(msms: Path, evidence: Path | None, peptides: Path | None) -> Spectra:
    parts, links, has_sequences = [], [], False
    for block in read_table_blocks(msms, MSMS_COLUMNS, only_known=True):
        parts.append(_spectra(block, *_peaks(block)))
        links.append([first_numbers(block, [name]) for name in ("id", "Evidence ID")])
        has_sequences = block.has(*SEQUENCE)
    spectra = concatenate_spectra(parts)
    del parts
    if evidence is not None:
        ids, evidence_ids = (np.concatenate(column) for column in zip(*links, strict=True))
        table = read_table(evidence, EVIDENCE_COLUMNS, only_known=True)
        spectra = _with_evidence(spectra, table, *_pairs(table, ids, evidence_ids), has_sequences)
    if peptides is not None and pc.any(pc.equal(spectra.proteins, "")).as_py():
        table = read_table(peptides, ("Sequence", *_ABOUT_PROTEINS), only_known=True)
        rows = pc.index_in(_plain(spectra.sequences), table.text("Sequence"))
        proteins = first_text(table, PROTEINS).take(rows).fill_null("")
        names = spectra.names | stated_names(table, PROTEINS, _GENES, _DESCRIPTIONS)
        spectra = replace(spectra, proteins=text_or(spectra.proteins, proteins), names=names)
    return spectra


def _spectra(table: Table, peaks: Fragments, damaged: np.ndarray) -> Spectra:
    charge = first_numbers(table, ["Charge"])
    mz = first_numbers(table, ["Mass"]) / np.maximum(charge, 1) + PROTON
    state = np.nan_to_num(first_numbers(table, ["Labeling state"]), nan=NO_CHANNEL)
    return make_spectra(
        first_text(table, SEQUENCE),
        first_text(table, PROTEINS),
        peaks,
        stated_names(table, PROTEINS, _GENES, _DESCRIPTIONS),
        charge=charge,
        precursor_mz=_or(mz, first_numbers(table, ["m/z"])),
        rt=first_numbers(table, _RT),
        mobility=first_numbers(table, _MOBILITY),
        ccs=first_numbers(table, _CCS),
        score=first_numbers(table, ["Score"]),
        channel=state.clip(NO_CHANNEL, 9).astype(np.int8),
        decoy=any_flag(table, _DECOY),
        damaged=damaged,
    )


def _peaks(table: Table) -> tuple[Fragments, np.ndarray]:
    """The peaks, and the rows whose parallel lists differ in length."""
    counts, intensity = _number_lists(table, "Intensities")
    mass_counts, masses = _number_lists(table, "Masses")
    name_counts, names = _lists(table, "Matches")
    damaged = np.zeros(len(table), bool)
    for other in (mass_counts, name_counts):
        damaged |= (other > 0) & (other != counts)
    # Masses are observed. With the deviations they are exact, even from an ion trap.
    mz = _beside(counts, mass_counts, masses, np.nan)
    mz += _beside(counts, *_number_lists(table, _DEVIATIONS), 0.0)
    if not np.array_equal(counts, name_counts):
        name_rows = _beside(counts, name_counts, np.arange(len(names)), len(names))
        names = pa.concat_arrays([names, pa.array([""])]).take(name_rows)
    return named_peaks(ragged.offsets_of(counts), mz, intensity, names), damaged


def _beside(counts: np.ndarray, own: np.ndarray, values: np.ndarray, blank: float) -> np.ndarray:
    """`values` in lists of `counts` items; blank in rows where their `own` count is another."""
    if np.array_equal(counts, own):
        return values
    aligned = np.full(counts.sum(), blank, values.dtype)
    aligned[np.repeat(counts == own, counts)] = values[np.repeat(counts == own, own)]
    return aligned


def _lists(table: Table, name: str) -> tuple[np.ndarray, pa.Array]:
    """How many items each cell lists, and all the items."""
    if not table.has(name):
        return np.zeros(len(table), np.int64), pa.array([], pa.string())
    cells = first_text(table, [name])
    if pc.ends_with(cells, ";").true_count:
        cells = pc.ascii_rtrim(cells, ";")
    filled = pc.not_equal(cells, "")
    lists = pc.split_pattern(cells.filter(filled) if filled.false_count else cells, ";")
    counts = np.zeros(len(table), np.int64)
    counts[filled.to_numpy(zero_copy_only=False)] = np.diff(lists.offsets.to_numpy())
    return counts, lists.flatten()


def _number_lists(table: Table, name: str) -> tuple[np.ndarray, np.ndarray]:
    counts, items = _lists(table, name)
    try:
        return counts, parse_numbers(items, table.decimal_mark)
    except UnreadableNumber as error:
        row = int(np.searchsorted(np.cumsum(counts), error.row, "right"))
        problem = f"lists '{items[error.row]}', which {error}. Write numbers like 1234.5"
        raise table.cell_error(row, table.require(name), problem) from None


def _pairs(
    evidence: Table, ids: np.ndarray, evidence_ids: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Rows of msms.txt and their rows of evidence.txt, by whichever link the tables have."""
    if evidence.has("id") and not np.isnan(evidence_ids).all():
        rows = np.arange(len(ids))
        evidence_rows = _rows_with(evidence_ids, evidence.numbers("id"))
    else:
        counts, listed = _number_lists(evidence, "MS/MS IDs")
        rows, evidence_rows = _rows_with(listed, ids), np.repeat(np.arange(len(counts)), counts)
    linked = (rows >= 0) & (evidence_rows >= 0)
    return rows[linked], evidence_rows[linked]


def _rows_with(wanted: np.ndarray, ids: np.ndarray) -> np.ndarray:
    rows = pc.index_in(pa.array(wanted), pa.array(ids)).fill_null(-1).to_numpy()
    return np.where(np.isnan(wanted), -1, rows)


def _with_evidence(
    spectra: Spectra, table: Table, rows: np.ndarray, evidence_rows: np.ndarray, has_sequences: bool
) -> Spectra:
    no_peaks = named_peaks(
        np.zeros(len(table) + 1, np.int64), np.zeros(0), np.zeros(0), pa.array([], pa.string())
    )
    features = take_spectra(_spectra(table, no_peaks, np.zeros(len(table), bool)), evidence_rows)
    if has_sequences and table.has(*SEQUENCE):
        same = _same_peptide(spectra.sequences.take(rows), features.sequences)
        rows, features = rows[same], take_spectra(features, np.flatnonzero(same))
    if len(rows) == 0 and len(spectra) > 0:
        message = f"{table.path} has no row that belongs to a spectrum of its msms.txt"
        if not has_sequences:
            raise InputError(f"{message}. Use the tables of one and the same library.")
        logger.warning("%s, so it is not used.", message)
        return spectra
    if not has_sequences:
        # One predicted spectrum may serve several rows of evidence.txt.
        unlinked = np.setdiff1d(np.arange(len(spectra)), rows)
        spectra, rows = take_spectra(spectra, np.append(rows, unlinked)), np.arange(len(rows))
    return _completed(spectra, rows, features)


def _same_peptide(ours: pa.Array, theirs: pa.Array) -> np.ndarray:
    same = pc.equal(ours, theirs).to_numpy(zero_copy_only=False, writable=True)
    rest = np.flatnonzero(~same)
    plain = pc.equal(_plain(ours.take(rest)), _plain(theirs.take(rest)))
    same[rest] = plain.to_numpy(zero_copy_only=False)
    return same


def _completed(spectra: Spectra, rows: np.ndarray, features: Spectra) -> Spectra:
    """The MS1 feature knows best where a precursor elutes; for the rest it only fills gaps."""
    feature = np.full(len(spectra), len(features))
    feature[rows] = np.arange(len(rows))

    def numbers(name: str) -> np.ndarray:
        return np.append(getattr(features, name), np.nan)[feature]

    def text(name: str) -> pa.Array:
        return pa.concat_arrays([getattr(features, name), pa.array([""])]).take(feature)

    unnamed = pc.equal(spectra.sequences, "").to_numpy(zero_copy_only=False)
    return replace(
        spectra,
        sequences=text_or(spectra.sequences, text("sequences")),
        proteins=text_or(spectra.proteins, text("proteins")),
        charge=_or(spectra.charge, numbers("charge")),
        precursor_mz=np.where(unnamed, numbers("precursor_mz"), spectra.precursor_mz),
        rt=_or(numbers("rt"), spectra.rt),
        mobility=_or(numbers("mobility"), spectra.mobility),
        ccs=_or(numbers("ccs"), spectra.ccs),
        decoy=spectra.decoy | (numbers("decoy") == 1),
        names=spectra.names | features.names,
    )


def _or(values: np.ndarray, fallback: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(values), fallback, values)


def _plain(sequences: pa.Array) -> pa.Array:
    return pc.replace_substring_regex(sequences, r"\((?:[^()]|\([^()]*\))*\)|_", "")
