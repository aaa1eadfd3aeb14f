"""summary.txt, parameters.txt and featureImportance.txt, and the runs of the manifest."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from maxdia_py.output.manifest import Counts, RunRecord
from maxdia_py.output.search_outcome import SearchOutcome
from maxdia_py.output.tables.columns import Columns, numbers, texts
from maxdia_py.version import VERSION

_TEXT, _WHOLE, _REAL = pa.string(), pa.int64(), pa.float64()
_SUMMARY = {
    "Raw file": _TEXT,
    "Experiment": _TEXT,
    "Fraction": _WHOLE,
    "Enzyme": _TEXT,
    "Enzyme mode": _TEXT,
    "Variable modifications": _TEXT,
    "Fixed modifications": _TEXT,
    "Instrument": _TEXT,
    "LC-MS run type": _TEXT,
    "MS": _WHOLE,
    "MS/MS": _WHOLE,
    "MS/MS identified": _WHOLE,
    "MS/MS identified [%]": _REAL,
    "Isolation windows": _WHOLE,
    "Cycle time [s]": _REAL,
    "Precursors identified": _WHOLE,
    "Precursors transferred": _WHOLE,
    "Peptide sequences identified": _WHOLE,
    "Protein groups identified": _WHOLE,
    "Recalibrated": _TEXT,
    "Av. absolute mass deviation [ppm]": _REAL,
    "Precursor tolerance [ppm]": _REAL,
    "Fragment tolerance [ppm]": _REAL,
    "Normalization factor": _REAL,
}


def count_targets(outcome: SearchOutcome) -> Counts:
    precursors = outcome.quantified.precursors
    return Counts(
        precursors=int((~precursors.decoy).sum()),
        peptides=len(np.unique(precursors.peptide[~precursors.decoy])),
        protein_groups=int((~outcome.quantified.groups.decoy).sum()),
    )


def run_record(outcome: SearchOutcome, index: int) -> RunRecord:
    plan, quantified = outcome.plan, outcome.quantified
    run, acquisition = plan.design.runs[index], outcome.acquisitions[index]
    calibration = outcome.calibrations[index]
    windows = [window for window in acquisition.windows if window.ms_level == 2]
    widths = [window.mz_high - window.mz_low for window in windows]
    q_values = quantified.proteins.run_q_value[~quantified.groups.decoy, index]
    return RunRecord(
        name=run.name,
        path=str(run.path),
        experiment=run.experiment,
        fraction=run.fraction,
        condition=run.condition,
        replicate=run.replicate,
        channel_samples=run.channel_samples,
        precursors=int(outcome.identified(index).sum()),
        protein_groups=int((q_values <= plan.settings.protein_fdr).sum()),
        instrument=acquisition.instrument,
        run_type=acquisition.run_type,
        windows=len(windows),
        window_widths=(min(widths), max(widths)),
        precursor_range=(min(w.mz_low for w in windows), max(w.mz_high for w in windows)),
        cycle_seconds=_rounded(acquisition.cycle_seconds),
        precursor_ppm=_rounded(calibration.precursor_ppm),
        fragment_ppm=_rounded(calibration.fragment_ppm),
        checkpoints=outcome.checkpoints[index],
    )


def _rounded(value: float) -> float | None:
    return round(float(value), 3) if math.isfinite(value) else None


def summary_blocks(outcome: SearchOutcome, records: Sequence[RunRecord]) -> Iterator[Columns]:
    shared = {
        "Enzyme": ";".join(outcome.plan.settings.cutting_enzymes),
        "Enzyme mode": outcome.plan.settings.enzyme_mode,
        "Variable modifications": _modifications(outcome, fixed=False),
        "Fixed modifications": _modifications(outcome, fixed=True),
    }
    rows: list[dict] = [
        shared | _run_row(outcome, index, record) for index, record in enumerate(records)
    ]
    counts = count_targets(outcome)
    total: dict = {
        name: sum(row[name] for row in rows) for name in ("MS", "MS/MS", "MS/MS identified")
    }
    total |= {
        "Raw file": "Total",
        "Precursors identified": counts.precursors,
        "Peptide sequences identified": counts.peptides,
        "Protein groups identified": counts.protein_groups,
    }
    rows.append(total)
    for row in rows:
        row["MS/MS identified [%]"] = round(100 * row["MS/MS identified"] / max(row["MS/MS"], 1), 2)
    yield {
        name: pa.array([row.get(name, "" if kind == _TEXT else None) for row in rows], kind)
        for name, kind in _SUMMARY.items()
    }


def _run_row(outcome: SearchOutcome, index: int, record: RunRecord) -> dict:
    matches, identified = outcome.reported(index), outcome.identified(index)
    precursors, quantities = outcome.quantified.precursors, outcome.quantified.runs[index]
    ppm = matches.precursor_ppm[identified & np.isfinite(matches.precursor_ppm)]
    peptides = precursors.peptide[quantities.precursor[identified]]
    return {
        "Raw file": record.name,
        "Experiment": record.experiment,
        "Fraction": record.fraction,
        "Instrument": record.instrument,
        "LC-MS run type": record.run_type,
        "MS": outcome.acquisitions[index].ms1_scans,
        "MS/MS": outcome.acquisitions[index].ms2_scans,
        "MS/MS identified": len(np.unique(matches.scan_index[identified])),
        "Isolation windows": record.windows,
        "Cycle time [s]": record.cycle_seconds,
        "Precursors identified": record.precursors,
        "Precursors transferred": outcome.transferred_targets(index),
        "Peptide sequences identified": len(np.unique(peptides)),
        "Protein groups identified": record.protein_groups,
        "Recalibrated": "+" if outcome.calibrations[index].calibrated else "",
        "Av. absolute mass deviation [ppm]": _rounded(np.abs(ppm).mean()) if len(ppm) else None,
        "Precursor tolerance [ppm]": record.precursor_ppm,
        "Fragment tolerance [ppm]": record.fragment_ppm,
        "Normalization factor": float(f"{outcome.quantified.normalisation[index]:.5g}"),
    }


def _modifications(outcome: SearchOutcome, fixed: bool) -> str:
    known = outcome.library.peptides.modifications
    return ";".join(found.name for found in known if found.name and found.fixed == fixed)


def parameter_columns(outcome: SearchOutcome) -> Columns:
    """First what other tools look up by MaxQuant's names, then every setting by its own."""
    plan, settings = outcome.plan, outcome.plan.settings
    parameters = {
        "Version": VERSION,
        "Software": "maxdia-py",
        "PSM FDR": settings.precursor_fdr,
        "Protein FDR": settings.protein_fdr,
        "Fixed modifications": _modifications(outcome, fixed=True),
        "Variable modifications": _modifications(outcome, fixed=False),
        "Match between runs": outcome.match_between_runs,
        "Fasta file": sorted(map(str, plan.fastas)) or "none",  # pmultiqc fails on an empty cell
        "Library file": sorted(map(str, plan.libraries)),
        "Classifier used": outcome.classifier,
        **settings.model_dump(mode="json"),
    }
    return {"Parameter": texts(list(parameters)), "Value": texts(map(_text, parameters.values()))}


def _text(value: object) -> str:
    if isinstance(value, list):
        return ";".join(map(str, value))
    return "" if value is None else str(value)


def importance_shares(outcome: SearchOutcome) -> list[tuple[str, float]]:
    """Each feature's share of the total importance, the largest first."""
    return sorted(outcome.importance.items(), key=lambda pair: (-pair[1], pair[0]))


def importance_columns(outcome: SearchOutcome) -> Columns:
    shares = importance_shares(outcome)
    return {
        "Feature": texts([name for name, _ in shares]),
        "Importance [%]": numbers([100 * share for _, share in shares], 3),
    }
