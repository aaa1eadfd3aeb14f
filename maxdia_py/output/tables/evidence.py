"""evidence.txt and fragments.txt, a run at a time."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from maxdia_py.chemistry.labels import channel_names
from maxdia_py.chemistry.mobility import ccs_from_mobility
from maxdia_py.output.tables.channels import evidence_channels
from maxdia_py.output.tables.columns import (
    Columns,
    flags,
    integers,
    numbers,
    repeated,
    significant,
    texts,
)
from maxdia_py.output.tables.reported_run import ReportedRun
from maxdia_py.output.tables.site_probabilities import site_evidence
from maxdia_py.quant.model import IonSignals, RunIons
from maxdia_py.rescoring.identifications import Identifications

# MaxDIA's word for a match, and MaxQuant's for a transfer, which tools for quality control know.
_TYPES = ("LIB-DIA-MS2", "MULTI-MATCH")
_PEPTIDE = ("Sequence", "Length", "Modifications", "Modified sequence", "Missed cleavages")
_PROTEIN = ("Proteins", "Leading proteins", "Leading razor protein", "Gene names", "Protein names")
_IDS = ("Peptide ID", "Mod. peptide ID", "Precursor ID")


def evidence_columns(run: ReportedRun) -> Columns:
    source, matches, quantities = run.source, run.matches, run.quantities
    at, transferred = quantities.precursor, quantities.transferred
    fraction = pa.repeat(pa.scalar(source.fraction, pa.int64()), len(at))
    elsewhere = np.where(transferred, run.of_matches("mean calibrated rt"), np.nan)
    return {
        **run.pick(at, *_PEPTIDE, *_PROTEIN),
        "Type": texts(_TYPES).take(transferred.astype(np.int8)),
        "Raw file": repeated(source.name, len(at)),
        **({"Fraction": fraction} if source.has_fractions else {}),
        "Experiment": repeated(source.experiment, len(at)),
        **run.pick(at, "Charge", "m/z", "Mass"),
        **_mass_errors(matches, run.of_matches("mz")),
        **_times(matches, run.of_entries("rt"), elsewhere),
        **(_mobilities(run) if source.has_mobility else {}),
        "PEP": significant(matches.pep),
        "Q-value": numbers(matches.q_value),
        **run.pick(at, "Experiment q-value"),
        "Peptidoform q-value": numbers(matches.peptidoform_q_value),
        "Transferred": flags(transferred),
        "MS/MS count": integers(~transferred),
        **_scores(matches),
        "Intensity": significant(quantities.intensity),
        "Normalized intensity": significant(quantities.normalised),
        **(evidence_channels(source.channels[0]) if source.channels else {}),
        **run.pick(at, "Reverse", "Potential contaminant"),
        "id": integers(run.evidence_ids),
        **run.pick(at, "Protein group IDs", *_IDS),
        **site_evidence(run),
    }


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


def _times(matches: Identifications, library_rt: np.ndarray, elsewhere: np.ndarray) -> Columns:
    minutes, calibrated = matches.seconds / 60, matches.library_scale_rt
    return {
        "Retention time": numbers(minutes, 4),
        "Retention time start": numbers(matches.start_seconds / 60, 4),
        "Retention time finish": numbers(matches.end_seconds / 60, 4),
        "Retention length": numbers((matches.end_seconds - matches.start_seconds) / 60, 4),
        "Calibrated retention time": numbers(calibrated, 4),
        "Retention time calibration": numbers(calibrated - minutes, 4),
        "Match time difference": numbers(calibrated - elsewhere, 4),
        "Library rt": numbers(library_rt, 4),
    }


def _mobilities(run: ReportedRun) -> Columns:
    matches, mz, charge = run.matches, run.of_entries("mz"), run.of_entries("charge")
    return {
        "1/K0": numbers(matches.mobility, 4),
        "CCS": numbers(ccs_from_mobility(matches.mobility, mz, charge), 2),
        "Library 1/K0": numbers(run.of_entries("mobility"), 4),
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


def _channel_ions(run: ReportedRun, is_listed: np.ndarray) -> Columns:
    own, columns = run.source.channel_ions[0], {}
    names = channel_names(len(own.intensity))
    for name, *ions in zip(names, own.intensity, own.variance, own.usable, strict=True):
        rows = run.as_rows(RunIons(own.precursor, *ions))
        columns[f"Intensity {name}"] = significant(rows.intensity[is_listed])
    return columns


def fragment_columns(run: ReportedRun) -> Columns:
    """The ions of targets."""
    is_target = ~run.of_matches("decoy")[run.ions.match]
    ions = IonSignals(*(column[is_target] for column in run.ions))
    at, rows = run.quantities.precursor[ions.match], run.fragment_rows(ions)
    known = {name: run.lookups.fragments[name].take(rows) for name in ("label", "mz", "intensity")}
    mz = np.where(ions.rank < 0, run.of_matches("mz")[ions.match], known["mz"])
    return {
        "Raw file": repeated(run.source.name, len(at)),
        "Experiment": repeated(run.source.experiment, len(at)),
        **run.pick(at, "Modified sequence", "Charge", "Leading razor protein"),
        "Ion": known["label"].fill_null("MS1"),
        "Ion m/z": numbers(mz, 4),
        "Library intensity": numbers(known["intensity"], 4),
        "Intensity": significant(ions.intensity),
        **(_channel_ions(run, is_target) if run.source.channel_ions else {}),
        "Used for quantification": flags(ions.used),
        "Evidence ID": integers(run.evidence_ids[ions.match]),
    }
