"""evidence.txt and fragments.txt, a run at a time."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxdia_py.chemistry.mobility import ccs_from_mobility
from maxdia_py.library import ragged
from maxdia_py.library.fragments import take_fragments
from maxdia_py.library.ions import ion_labels
from maxdia_py.library.model import Library
from maxdia_py.output.search_outcome import SearchOutcome
from maxdia_py.output.tables.annotation import Annotation
from maxdia_py.output.tables.columns import (
    Columns,
    flags,
    integers,
    numbers,
    repeated,
    significant,
    texts,
)
from maxdia_py.output.tables.precursor_totals import PrecursorTotals
from maxdia_py.rescoring.identifications import Identifications

# MaxDIA's word for a match, and MaxQuant's for a transfer, which tools for quality control know.
_TYPES = ("LIB-DIA-MS2", "MULTI-MATCH")
_PEPTIDE = ("Sequence", "Length", "Modifications", "Modified sequence", "Missed cleavages")
_PROTEIN = ("Proteins", "Leading proteins", "Leading razor protein", "Gene names", "Protein names")
_IDS = ("Peptide ID", "Mod. peptide ID", "Precursor ID")


def evidence_blocks(
    outcome: SearchOutcome, names: Annotation, totals: PrecursorTotals
) -> Iterator[Columns]:
    runs = outcome.plan.design.runs
    fractionated = any(run.fraction is not None for run in runs)
    has_mobility = any(np.isfinite(matches.mobility).any() for matches in outcome.matches)
    group_ids = _group_ids(outcome, names)
    for index, run in enumerate(runs):
        matches, quantities = outcome.reported(index), outcome.quantified.runs[index]
        at, transferred = quantities.precursor, quantities.transferred
        fraction = pa.repeat(pa.scalar(run.fraction, pa.int64()), len(at))
        elsewhere = np.where(transferred, totals.calibrated_rt[at], np.nan)
        yield {
            **names.pick(at, *_PEPTIDE, *_PROTEIN),
            "Type": texts(_TYPES).take(transferred.astype(np.int8)),
            "Raw file": repeated(run.name, len(at)),
            **({"Fraction": fraction} if fractionated else {}),
            "Experiment": repeated(run.experiment, len(at)),
            **names.pick(at, "Charge", "m/z", "Mass"),
            **_mass_errors(matches, names.entries.mz[at]),
            **_times(matches, outcome.library, elsewhere),
            **(_mobilities(matches, outcome.library) if has_mobility else {}),
            "PEP": significant(matches.pep),
            "Q-value": numbers(matches.q_value),
            **names.pick(at, "Experiment q-value"),
            "Peptidoform q-value": numbers(matches.peptidoform_q_value),
            "Transferred": flags(transferred),
            "MS/MS count": integers(~transferred),
            **_scores(matches),
            "Intensity": significant(quantities.intensity),
            "Normalized intensity": significant(quantities.normalised),
            **names.pick(at, "Reverse", "Potential contaminant"),
            "id": integers(totals.evidence[at, index]),
            "Protein group IDs": group_ids.take(at),
            **names.pick(at, *_IDS),
        }


def _group_ids(outcome: SearchOutcome, names: Annotation) -> pa.Array:
    """A target in no group gets a lone `;`: at an empty cell, pmultiqc drops the whole table."""
    ids = names.columns["Protein group IDs"]
    return pc.if_else(pc.and_not(pc.equal(ids, ""), outcome.quantified.precursors.decoy), ";", ids)


def _mass_errors(matches: Identifications, mz: np.ndarray) -> Columns:
    columns = {}
    for name, ppm in (
        (
            "Uncalibrated - Calibrated m/z",
            matches.uncalibrated_precursor_ppm - matches.precursor_ppm,
        ),
        ("Mass error", matches.precursor_ppm),
        ("Uncalibrated mass error", matches.uncalibrated_precursor_ppm),
    ):
        columns[f"{name} [ppm]"] = numbers(ppm, 3)
        columns[f"{name} [Da]"] = numbers(ppm * mz * 1e-6, 6)
    return columns | {
        "Fragment mass error [ppm]": numbers(matches.fragment_ppm, 3),
        "Uncalibrated fragment mass error [ppm]": numbers(matches.uncalibrated_fragment_ppm, 3),
    }


def _times(matches: Identifications, library: Library, elsewhere: np.ndarray) -> Columns:
    minutes, calibrated = matches.seconds / 60, matches.library_scale_rt
    return {
        "Retention time": numbers(minutes, 4),
        "Retention time start": numbers(matches.start_seconds / 60, 4),
        "Retention time finish": numbers(matches.end_seconds / 60, 4),
        "Retention length": numbers((matches.end_seconds - matches.start_seconds) / 60, 4),
        "Calibrated retention time": numbers(calibrated, 4),
        "Retention time calibration": numbers(calibrated - minutes, 4),
        "Match time difference": numbers(calibrated - elsewhere, 4),
        "Library rt": numbers(library.rt[matches.entry], 4),
    }


def _mobilities(matches: Identifications, library: Library) -> Columns:
    mz, charge = library.mz[matches.entry], library.charge[matches.entry]
    return {
        "1/K0": numbers(matches.mobility, 4),
        "CCS": numbers(ccs_from_mobility(matches.mobility, mz, charge), 2),
        "Library 1/K0": numbers(library.mobility[matches.entry], 4),
    }


def _scores(matches: Identifications) -> Columns:
    return {
        "MS/MS scan number": integers(matches.scan_index + 1),
        "Score": numbers(matches.score, 4),
        "First score": numbers(matches.first_score, 4),
        "Delta score": numbers(matches.delta_score, 4),
        "ML score": numbers(matches.ml_score, 5),
        "Precursor found": flags(matches.precursor_found),
        "Precursor has isotope pattern": flags(matches.precursor_has_isotopes),
        "Number of fragments": integers(matches.fragments_found),
        "Fragment overlap": integers(matches.fragment_overlap),
        "Tag length": integers(matches.tag_length),
        "Intensity correlation": numbers(matches.intensity_correlation, 4),
        "DIA mass range index": integers(matches.window),
    }


def fragment_blocks(
    outcome: SearchOutcome, names: Annotation, totals: PrecursorTotals
) -> Iterator[Columns]:
    """The ions of targets."""
    decoy = outcome.quantified.precursors.decoy
    for index, run in enumerate(outcome.plan.design.runs):
        ions = outcome.quantified.ion_signals(index)
        precursor = outcome.quantified.runs[index].precursor[ions.match]
        target = ~decoy[precursor]
        at, fragment = precursor[target], ions.fragment[target]
        labels, mz, expected = library_ions(outcome.library, fragment)
        yield {
            "Raw file": repeated(run.name, len(at)),
            "Experiment": repeated(run.experiment, len(at)),
            **names.pick(at, "Modified sequence", "Charge", "Leading razor protein"),
            "Ion": labels,
            "Ion m/z": numbers(np.where(fragment < 0, names.entries.mz[at], mz), 4),
            "Library intensity": numbers(expected, 4),
            "Intensity": significant(ions.intensity[target]),
            "Used for quantification": flags(ions.used[target]),
            "Evidence ID": integers(totals.evidence[at, index]),
        }


def library_ions(library: Library, fragment: np.ndarray) -> tuple[pa.Array, np.ndarray, np.ndarray]:
    """Name, m/z and intensity of these fragments of the library; -1 is the MS1 signal."""
    is_ms1, known = fragment < 0, np.maximum(fragment, 0)
    offsets = library.fragments.offsets
    entries = np.unique(np.searchsorted(offsets, known, side="right") - 1)
    position = np.searchsorted(ragged.select(offsets, entries)[1], known)
    labels = ion_labels(take_fragments(library.fragments, entries))
    return (
        labels.take(pa.array(position, mask=is_ms1)).fill_null("MS1"),
        library.fragments.mz[known],
        np.where(is_ms1, np.nan, library.fragments.intensity[known]),
    )
