"""The page: counts, warnings, runs and methods as HTML, and the data that its script draws."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, datetime
from importlib import resources
from typing import Any

import jinja2
import numpy as np

from maxdia_py.output.agreement import conditions_of, replicate_groups
from maxdia_py.output.manifest import Manifest
from maxdia_py.output.quality_warnings import Review
from maxdia_py.output.report.channels import channel_data
from maxdia_py.output.report.daily import PrecursorTraits, daily_checks, gradient_curves
from maxdia_py.output.report.diagnostics import evenly_spread, run_diagnostics
from maxdia_py.output.report.methods import methods_of
from maxdia_py.output.report.quantities import quantity_data
from maxdia_py.output.search_outcome import SearchOutcome
from maxdia_py.output.short_names import short_names
from maxdia_py.output.tables.annotation import Annotation
from maxdia_py.output.tables.channels import ratio_names
from maxdia_py.output.tables.matrices import protein_quantities
from maxdia_py.output.tables.summary import importance_shares
from maxdia_py.planning.design.assignment import some_of
from maxdia_py.planning.plan import Plan
from maxdia_py.rescoring.identifications import Identifications
from maxdia_py.settings.config import differences
from maxdia_py.settings.model import Settings

FEATURES_SHOWN = 30
MOST_DETAILED_RUNS = 500
"""Further runs are in the table and the trends, but have no charts of their own."""
_GUESSED = "The design states no conditions, so the colours are guessed from the names."
_SCRIPTS = ("charts.js", "daily.js", "channels.js", "calibration.js", "quantities.js", "page.js")


def report_page(
    outcome: SearchOutcome, names: Annotation, manifest: Manifest, review: Review
) -> str:
    plan, quantified = outcome.plan, outcome.quantified
    channels = plan.labels.names if quantified.channels else ()
    run_names = short_names([run.name for run in manifest.runs])
    experiments = short_names(plan.design.experiments)
    conditions = conditions_of(plan.design)
    has_conditions = any(run.condition for run in manifest.runs)
    condition_names = sorted(set(conditions))
    runs, presence = _walk_runs(outcome, names, _detailed_runs(review))
    for at, (run, record) in enumerate(zip(runs, manifest.runs, strict=True)):
        run |= {
            "name": record.name,
            "short": run_names.names[at],
            "experiment": int(outcome.experiment_of_run[at]),
            "flagged": bool(review.flags[at]),
            "precursors": record.precursors,
            "groups": record.protein_groups,
        }
    replicates, replicate_note = replicate_groups(plan.design)
    order, order_note = _acquisition_order([found.started for found in outcome.acquisitions])
    proteins = protein_quantities(outcome)[1][~quantified.groups.decoy]
    data = {
        "runs": runs,
        "order": order,
        "experiments": [
            {"name": name, "short": short, "condition": condition_names.index(condition)}
            for name, short, condition in zip(
                plan.design.experiments, experiments.names, conditions, strict=True
            )
        ],
        "conditions": short_names(condition_names).names,
        "channels": {"names": channels, "ratios": ratio_names(channels)} if channels else None,
        "importance": importance_shares(outcome)[:FEATURES_SHOWN],
        "presence": presence,
        "quantities": quantity_data(proteins, review.correlation, replicates),
    }
    failures = [f"Run {name} failed: {why}" for name, why in manifest.failed_runs.items()]
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    return environment.from_string(_asset("page.html")).render(
        tiles=_tiles(manifest),
        plan=plan,
        problems=[*failures, *manifest.warnings],
        rows=list(zip(manifest.runs, runs, review.flags, strict=True)),
        experiments=experiments.names,
        shared_name=run_names.shared,
        has_experiments=any(run.experiment != run.name for run in manifest.runs),
        channels=list(zip(channels, plan.labels.texts, strict=False)),
        has_flags=any(review.flags),
        has_conditions=has_conditions,
        has_replicates=any(run.replicate for run in manifest.runs),
        order_note=order_note,
        colour_note=_GUESSED if any(conditions) and not has_conditions else "",
        classifier=manifest.classifier,
        replicate_note=replicate_note if len(manifest.experiments) > 1 else "",
        methods=methods_of(outcome, manifest),
        changed_settings=_changed_settings(plan),
        version=manifest.program_version,
        most_detailed=MOST_DETAILED_RUNS,
        # Without a "<", no name can close the script element that holds the data.
        data=_compact(data).replace("<", "\\u003c"),
        style=_asset("page.css"),
        script="".join(map(_asset, _SCRIPTS)),
    )


def _asset(name: str) -> str:
    return resources.files("maxdia_py.output.report").joinpath(name).read_text(encoding="utf-8")


def _compact(data: object) -> str:
    return json.dumps(data, separators=(",", ":"))


def _tiles(manifest: Manifest) -> list[tuple[int, str]]:
    counts = {
        "protein group": manifest.counts.protein_groups,
        "peptide": manifest.counts.peptides,
        "precursor": manifest.counts.precursors,
        "run": len(manifest.runs),
        "experiment": len(manifest.experiments),
    }
    return [(count, noun if count == 1 else f"{noun}s") for noun, count in counts.items()]


def _detailed_runs(review: Review) -> set[int]:
    """The flagged runs come first, then an even spread of all."""
    flagged = [run for run, flags in enumerate(review.flags) if flags][: MOST_DETAILED_RUNS // 2]
    if len(review.flags) <= MOST_DETAILED_RUNS:
        return set(range(len(review.flags)))
    return {*flagged, *evenly_spread(len(review.flags), MOST_DETAILED_RUNS - len(flagged)).tolist()}


def _walk_runs(
    outcome: SearchOutcome, names: Annotation, detailed: set[int]
) -> tuple[list[dict[str, Any]], list[int]]:
    """Each run's summary, and how many target precursors have a quantity in 1, 2, ... runs."""
    traits, decoy = PrecursorTraits.of(names), outcome.quantified.precursors.decoy
    runs, runs_with_value = [], np.zeros(len(decoy), np.int32)
    for run, acquisition in enumerate(outcome.acquisitions):
        quantities, identified = outcome.quantified.runs[run], outcome.identified(run)
        runs_with_value[quantities.precursor[quantities.normalised > 0]] += 1
        matches = Identifications(*(column[identified] for column in outcome.reported(run)))
        runs.append(
            {
                "started": acquisition.started[:16].replace("T", " "),
                "transferred": outcome.transferred_targets(run),
                **daily_checks(outcome, run, matches, traits),
            }
        )
        if channels := outcome.quantified.channels:
            runs[-1]["channels"] = channel_data(channels.runs[run], identified)
        if run in detailed:  # kept as text, which takes a fifth of the memory of the lists
            details = run_diagnostics(outcome, run, matches) | gradient_curves(acquisition, matches)
            runs[-1]["details"] = _compact(details)
    return runs, np.bincount(runs_with_value[~decoy], minlength=len(runs) + 1)[1:].tolist()


def _acquisition_order(started: Sequence[str]) -> tuple[list[int], str]:
    """The runs from first to last, and a sentence on how that order is known."""
    times = {run: datetime.fromisoformat(text) for run, text in enumerate(started) if text}
    if len(set(times.values())) < min(2, len(started)):
        return list(range(len(started))), (
            "The run files do not say in which order they were acquired, so the runs are sorted "
            "by name."
        )
    timed = sorted(times, key=lambda run: times[run].replace(tzinfo=times[run].tzinfo or UTC))
    others = [run for run in range(len(started)) if run not in times]
    note = "The runs are sorted by the time of acquisition that their files state."
    if others:
        note += f" Those that state none ({len(others)}) come last, sorted by name."
    return timed + others, note


def _changed_settings(plan: Plan) -> list[tuple[str, str, str, str]]:
    """Name, value, default and the runs for which it holds."""
    defaults = Settings()
    changed = differences(plan.settings, defaults)
    default_values = differences(defaults, plan.settings)
    runs_with = defaultdict(list)
    for run in plan.design.runs:
        if own := differences(run.settings, plan.settings):
            default_values = differences(plan.settings, run.settings) | default_values
            for name, value in own.items():
                runs_with[name, value].append(run.name)
    rows = [(name, value, "all") for name, value in changed.items()]
    rows += [(name, value, some_of(runs)) for (name, value), runs in runs_with.items()]
    return [(name, value, default_values[name], runs) for name, value, runs in rows]
