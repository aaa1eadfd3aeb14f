"""Tables with one row a fragment: DIA-NN, Spectronaut, OpenSWATH, EasyPQP, FragPipe, Prosit."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxdia_py.chemistry.losses import loss_mass
from maxdia_py.library import ragged
from maxdia_py.library.formats.columns import any_flag, first_numbers, first_text, stated_names
from maxdia_py.library.formats.spectra import (
    Spectra,
    concatenate_spectra,
    make_spectra,
    take_spectra,
)
from maxdia_py.library.fragments import take_fragments
from maxdia_py.library.ions import OTHER_ION, UNNAMED, named_peaks
from maxdia_py.library.model import Fragments
from maxdia_py.text_files.table import Table

# Names are compared without case and punctuation. The first that has a value is used.
SEQUENCE = (
    *("ModifiedPeptide", "ModifiedPeptideSequence", "ModifiedSequence", "FullUniModPeptideName"),
    *("FullPeptideName", "modification_sequence", "PeptideModSeq", "IntModifiedPeptide"),
    *("LabeledPeptide", "PeptideSequence", "StrippedPeptide", "StrippedSequence", "Sequence"),
)
CHARGE = ("PrecursorCharge", "Charge", "prec_z")
PRECURSOR_MZ = ("PrecursorMz", "Q1")
FRAGMENT_MZ = ("ProductMz", "FragmentMz", "Q3")
INTENSITY = (
    *("LibraryIntensity", "RelativeIntensity", "RelativeFragmentIntensity"),
    *("FragmentIntensity", "Intensity"),
)
SERIES = ("FragmentType", "FragmentIonType", "frg_type")
ANNOTATION = ("Annotation", "FragmentIon")
_RT = (
    *("Tr_recalibrated", "NormalizedRetentionTime", "iRT", "RT", "RetentionTime"),
    *("RetentionTimeCalculatorScore", "RT_detected", "AverageExperimentalRetentionTime"),
)
_MOBILITY = ("IonMobility", "PrecursorIonMobility", "IM", "1/K0")
_CCS = ("CCS", "PrecursorCCS", "CollisionCrossSection")
_ORDINAL = ("FragmentSeriesNumber", "FragmentNumber", "FragmentIonOrdinal", "frg_nr")
_FRAGMENT_CHARGE = ("FragmentCharge", "ProductCharge", "frg_z")
_LOSS = ("FragmentLossType", "FragmentLoss")
_PROTEINS = (
    *("Protein.Ids", "ProteinId", "UniProtIds", "UniprotID", "ProteinGroups", "ProteinGroup"),
    *("Proteins", "Protein", "ProteinName"),
)
_GENES = ("Genes", "GeneName", "GeneNames", "Gene")
_DESCRIPTIONS = ("ProteinDescription", "ProteinDescriptions", "ProteinNames", "ProteinName")
_DECOY = ("Decoy", "IsDecoy")
_GROUP = ("TransitionGroupId",)
_CHANNEL_GAP = 0.6  # in m/z, more than rounding makes
COLUMNS = (
    *(*SEQUENCE, *CHARGE, *PRECURSOR_MZ, *FRAGMENT_MZ, *INTENSITY, *SERIES, *ANNOTATION, *_RT),
    *(*_MOBILITY, *_CCS, *_ORDINAL, *_FRAGMENT_CHARGE, *_LOSS, *_PROTEINS, *_DECOY, *_GROUP),
    *(*_GENES, *_DESCRIPTIONS, "DetectingTransition"),
)


def read_transitions(blocks: Iterable[Table]) -> Spectra:
    """The rows of one spectrum need not follow each other."""
    return _joined(concatenate_spectra([_stretches(block) for block in blocks]))


def _stretches(table: Table) -> Spectra:
    """One spectrum for each stretch of rows that say the same about their precursor."""
    starts = np.zeros(len(table), bool)
    starts[:1] = True
    about_precursor = (*SEQUENCE, *CHARGE, *PRECURSOR_MZ, *_RT, *_MOBILITY, *_PROTEINS, *_DECOY)
    for position in {table.find(name) for name in (*about_precursor, *_GROUP)}:
        if position is not None and len(table):
            column = table.columns[position]
            differs = pc.not_equal(column[1:], column[:-1]).fill_null(True)
            starts[1:] |= differs.to_numpy(zero_copy_only=False)
    firsts = np.flatnonzero(starts)
    peaks, heads = _peaks(table, np.append(firsts, len(table))), table.take(firsts)
    is_decoy_group = pc.starts_with(first_text(heads, _GROUP), "DECOY_")
    # Columns of retention times differ in unit, so one must not fill the gaps of another.
    rt_columns = [name for name in _RT if heads.has(name)]
    rts = (heads.numbers(name) for name in rt_columns)
    return make_spectra(
        _sequences(heads),
        first_text(heads, _PROTEINS),
        peaks,
        stated_names(heads, _PROTEINS, _GENES, _DESCRIPTIONS),
        charge=first_numbers(heads, CHARGE),
        precursor_mz=first_numbers(heads, PRECURSOR_MZ),
        rt=next((rt for rt in rts if not np.isnan(rt).all()), np.full(len(heads), np.nan)),
        mobility=first_numbers(heads, _MOBILITY),
        ccs=first_numbers(heads, _CCS),
        decoy=any_flag(heads, _DECOY) | is_decoy_group.to_numpy(zero_copy_only=False),
    )


def _sequences(table: Table) -> pa.Array:
    """Spectronaut's LabeledPeptide adds the labels, but Prosit's lacks even the modifications."""
    modified, labelled = first_text(table, SEQUENCE), first_text(table, ["LabeledPeptide"])
    tags = [pc.count_substring(text, "[") for text in (labelled, modified)]
    return pc.if_else(pc.greater(*tags), labelled, modified)


def _peaks(table: Table, offsets: np.ndarray) -> Fragments:
    mz, intensity = first_numbers(table, FRAGMENT_MZ), first_numbers(table, INTENSITY)
    if table.has("DetectingTransition"):
        stated = pc.not_equal(first_text(table, ["DetectingTransition"]), "")
        intensity[stated.to_numpy(zero_copy_only=False) & ~table.flags("DetectingTransition")] = 0
    peaks = named_peaks(offsets, mz, intensity, first_text(table, ANNOTATION))
    if not (table.has(*SERIES) and table.has(*_ORDINAL)):
        return peaks
    numbers, names = ragged.encode(first_text(table, SERIES))
    series = np.array([_series(name) for name in names.to_pylist()], np.uint8)[numbers]
    numbers, names = ragged.encode(first_text(table, _LOSS))
    loss = np.array([loss_mass(name) for name in names.to_pylist()], np.float32)[numbers]
    ordinal = np.nan_to_num(first_numbers(table, _ORDINAL)).clip(0, 255).astype(np.uint8)
    charge = np.nan_to_num(first_numbers(table, _FRAGMENT_CHARGE)).clip(0, 255).astype(np.uint8)
    named = series != UNNAMED
    return replace(
        peaks,
        series=np.where(named, series, peaks.series),
        ordinal=np.where(named, ordinal, peaks.ordinal),
        charge=np.where(named & (charge > 0), charge, np.maximum(peaks.charge, 1)),
        loss=np.where(named & (loss != 0), loss, peaks.loss),
    )


def _series(name: str) -> int:
    letter = name.casefold()
    if letter in ("a", "b", "y"):
        return ord(letter)
    return OTHER_ION if letter in ("c", "x", "z", "p", "prec", "precursor") else UNNAMED


def _joined(stretches: Spectra) -> Spectra:
    """Stretches of one precursor at one place are one spectrum."""
    keys = [ragged.encode(stretches.sequences)[0], stretches.decoy, _comparable(stretches.charge)]
    places = [_comparable(stretches.rt), _comparable(stretches.mobility)]
    keys.append(_channels(stretches.precursor_mz, keys))
    order = np.lexsort([*places[::-1], *keys])
    starts = ragged.starts_of_runs(*(key[order] for key in keys))
    # Rows that lack a time or mobility come last, and so join the spectrum before them.
    moves = [ragged.starts_of_runs(at[order]) & np.isfinite(at[order]) for at in places]
    is_new_place = starts | moves[0] | moves[1]
    if is_new_place.sum() <= 0.8 * len(stretches.peaks.mz):  # else each row has a time of its own
        starts = is_new_place
    if starts.all():
        return stretches
    peaks = take_fragments(stretches.peaks, order)
    peaks = replace(peaks, offsets=peaks.offsets[np.append(starts, True)])
    no_peaks = replace(stretches.peaks, offsets=np.zeros(len(stretches) + 1, np.int64))
    spectra = take_spectra(replace(stretches, peaks=no_peaks), order[starts])
    return replace(spectra, peaks=peaks, proteins=_all_proteins(stretches.proteins, order, starts))


def _channels(mz: np.ndarray, keys: list[np.ndarray]) -> np.ndarray:
    """Some tables spell a heavy form like the light one, so that only its m/z tells them apart."""
    order = np.lexsort([mz, *keys])
    starts = ragged.starts_of_runs(*(key[order] for key in keys))
    starts[1:] |= np.diff(mz[order]) > _CHANNEL_GAP
    channel = np.empty(len(mz), np.int64)
    channel[order] = np.cumsum(starts)
    return channel


def _comparable(values: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(values), np.inf, values)


def _all_proteins(proteins: pa.Array, order: np.ndarray, starts: np.ndarray) -> pa.Array:
    """Some tables repeat a spectrum for each of its proteins."""
    proteins = proteins.take(order)
    new = ragged.starts_of_runs(np.cumsum(starts), ragged.encode(proteins)[0])
    offsets = np.append(np.flatnonzero(starts[new]), new.sum()).astype(np.int32)
    return pc.binary_join(pa.ListArray.from_arrays(offsets, proteins.filter(new)), ";")
