"""The page: counts, warnings and the table of runs as HTML, and the data that its script draws."""

from __future__ import annotations

import base64
import json
from importlib import resources
from typing import Any

import jinja2
import numpy as np

from maxdia_py.output.agreement import log_quantities, replicate_groups, variation
from maxdia_py.output.manifest import Manifest
from maxdia_py.output.quality_warnings import Review
from maxdia_py.output.report.diagnostics import listed, run_diagnostics
from maxdia_py.output.search_outcome import SearchOutcome
from maxdia_py.output.tables.matrices import protein_quantities
from maxdia_py.output.tables.precursor_totals import PrecursorTotals
from maxdia_py.output.tables.summary import importance_shares

FEATURES_SHOWN = 30
SCATTER_VALUES, MOST_SCATTER_PROTEINS = 200_000, 3_000
_MISSING = -32768


def report_page(
    outcome: SearchOutcome, totals: PrecursorTotals, manifest: Manifest, review: Review
) -> str:
    runs = [
        {
            "record": record,
            "flags": review.flags[run],
            "transferred": outcome.transferred_targets(run),
            "normalisation": outcome.quantified.normalisation[run],
        }
        for run, record in enumerate(manifest.runs)
    ]
    replicates, replicate_note = replicate_groups(outcome.plan.design)
    data = {
        "runs": [_run_data(outcome, manifest, review, run) for run in range(len(runs))],
        "importance": importance_shares(outcome)[:FEATURES_SHOWN],
        "quantities": _quantity_data(outcome, totals, review, replicates),
    }
    failures = [f"Run {name} failed: {why}" for name, why in manifest.failed_runs.items()]
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    return environment.from_string(_asset("page.html")).render(
        tiles=_tiles(manifest),
        settings=outcome.plan.settings,
        problems=[*failures, *manifest.warnings],
        runs=runs,
        has_conditions=any(run.condition for run in manifest.runs),
        has_replicates=any(run.replicate for run in manifest.runs),
        classifier=manifest.classifier,
        replicate_note=replicate_note if len(manifest.experiments) > 1 else "",
        version=manifest.program_version,
        # Without a "<", no name can close the script element that holds the data.
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        style=_asset("page.css"),
        script=_asset("charts.js") + _asset("page.js"),
    )


def _asset(name: str) -> str:
    return resources.files("maxdia_py.output.report").joinpath(name).read_text(encoding="utf-8")


def _tiles(manifest: Manifest) -> list[tuple[int, str]]:
    counts = {
        "protein group": manifest.counts.protein_groups,
        "peptide": manifest.counts.peptides,
        "precursor": manifest.counts.precursors,
        "run": len(manifest.runs),
        "experiment": len(manifest.experiments),
    }
    return [(count, noun if count == 1 else f"{noun}s") for noun, count in counts.items()]


def _run_data(
    outcome: SearchOutcome, manifest: Manifest, review: Review, run: int
) -> dict[str, Any]:
    record = manifest.runs[run]
    return {
        "name": record.name,
        "flagged": bool(review.flags[run]),
        "precursors": record.precursors,
        "transferred": outcome.transferred_targets(run),
        "groups": record.protein_groups,
        **run_diagnostics(outcome, run),
    }


def _quantity_data(
    outcome: SearchOutcome, totals: PrecursorTotals, review: Review, replicates: list[list[int]]
) -> dict[str, Any]:
    quantified, experiments = outcome.quantified, outcome.plan.design.experiments
    proteins = protein_quantities(outcome)[1][~quantified.groups.decoy]
    runs_with_value = np.asarray(sum(row > 0 for row in totals.normalised))[
        ~quantified.precursors.decoy
    ]
    sampled = min(MOST_SCATTER_PROTEINS, SCATTER_VALUES // len(experiments))
    return {
        "experiments": experiments,
        "missing": listed(100 * (proteins <= 0).sum(axis=0) / max(len(proteins), 1), 1),
        "presence": np.bincount(runs_with_value, minlength=len(quantified.runs) + 1)[1:].tolist(),
        "variation": _variation_data(100 * variation(proteins, replicates)),
        "correlation": _packed(review.correlation, 10_000),
        "logs": _packed(log_quantities(proteins[:: len(proteins) // sampled + 1]).T, 100),
    }


def _variation_data(percent: np.ndarray) -> dict[str, Any] | None:
    if not len(percent):
        return None
    edges = np.linspace(0, 10 * np.ceil(np.quantile(percent, 0.95) / 10 + 0.1), 41)
    return {
        "edges": listed(edges, 2),
        "counts": np.histogram(np.minimum(percent, edges[-1]), edges)[0].tolist(),
        "median": round(float(np.median(percent)), 1),
    }


def _packed(matrix: np.ndarray, scale: int) -> dict[str, Any]:
    whole = np.where(np.isfinite(matrix), np.rint(matrix * scale), _MISSING).astype("<i2")
    return {"bytes": base64.b64encode(whole.tobytes()).decode(), "scale": scale}
