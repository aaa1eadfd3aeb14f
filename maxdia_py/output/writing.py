"""All that a search writes, from its outcome."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from maxdia_py.atomic import write_text
from maxdia_py.library.write import write_library
from maxdia_py.output import folder
from maxdia_py.output.libraries import empirical_library, identified_library
from maxdia_py.output.manifest import MANIFEST_NAME, Manifest, RunRecord, read_manifest
from maxdia_py.output.quality_warnings import review
from maxdia_py.output.report.page import report_page
from maxdia_py.output.resolved_mqpar import write_resolved_mqpar
from maxdia_py.output.search_outcome import SearchOutcome
from maxdia_py.output.tables import matrices, summary
from maxdia_py.output.tables.annotation import Annotation, annotate
from maxdia_py.output.tables.columns import Columns
from maxdia_py.output.tables.evidence import evidence_blocks, fragment_blocks
from maxdia_py.output.tables.files import write_table
from maxdia_py.output.tables.msms import msms_blocks
from maxdia_py.output.tables.peptides import form_blocks, peptide_blocks
from maxdia_py.output.tables.precursor_totals import PrecursorTotals, total_precursors
from maxdia_py.output.tables.protein_groups import group_blocks, write_sequences
from maxdia_py.parallel import thread_map
from maxdia_py.settings.config import write_settings
from maxdia_py.text_files.table import read_table

MOST_WRITERS = 3
"""evidence.txt is over a third of the work, so further threads would only take memory."""


def write_outcome(outcome: SearchOutcome) -> None:
    """The earlier result in the folder stays whole until this one is ready to replace it."""
    plan = outcome.plan
    folder.check_destination(plan)
    totals, counts = total_precursors(outcome), summary.count_targets(outcome)
    records = tuple(summary.run_record(outcome, run) for run in range(len(plan.design.runs)))
    reviewed = review(outcome, records, counts)
    names = annotate(outcome)
    tables = _tables(outcome, names, totals, records)
    manifest = Manifest(
        counts=counts,
        runs=records,
        failed_runs=dict(sorted(outcome.failed_runs.items())),
        warnings=reviewed.warnings,
        classifier=outcome.classifier,
        libraries=tuple(sorted(map(str, plan.libraries))),
        fastas=tuple(sorted(map(str, plan.fastas))),
        settings=plan.settings.model_dump(mode="json"),
        sdrf=_rows_of(plan.design.sdrf),
    )
    others: dict[str, Callable[[Path], object]] = {
        folder.EMPIRICAL_LIBRARY: lambda path: write_library(empirical_library(outcome), path),
        folder.IDENTIFIED_LIBRARY: lambda path: write_library(identified_library(outcome), path),
        folder.SEQUENCES: partial(write_sequences, names),
        folder.REPORT: lambda path: path.write_bytes(
            report_page(outcome, totals, manifest, reviewed).encode()
        ),
        folder.SETTINGS: lambda path: write_settings(path, plan.settings, plan.design.runs),
        folder.MQPAR: lambda path: write_resolved_mqpar(path, outcome, records),
    }
    with folder.staging(plan) as staged:
        jobs: list[Callable[[], object]] = [
            *(partial(write_table, staged, name, blocks) for name, blocks in tables.items()),
            *(partial(write, staged.path(name)) for name, write in others.items()),
        ]
        thread_map(lambda job: job(), jobs, min(plan.threads, MOST_WRITERS))
        staged.publish(manifest)


def rewrite_warnings(outcome: SearchOutcome) -> None:
    """Bring the written result's list up to date, in the manifest and in the report."""
    out = outcome.plan.out
    manifest = read_manifest(out)
    reviewed = review(outcome, manifest.runs, manifest.counts)
    manifest = manifest.model_copy(update={"warnings": reviewed.warnings})
    page = report_page(outcome, total_precursors(outcome), manifest, reviewed)
    write_text(out / folder.REPORT, page)
    write_text(out / MANIFEST_NAME, manifest.text())


def _tables(
    outcome: SearchOutcome,
    names: Annotation,
    totals: PrecursorTotals,
    records: tuple[RunRecord, ...],
) -> dict[str, Iterable[Columns]]:
    tables: dict[str, Iterable[Columns]] = {
        "evidence": evidence_blocks(outcome, names, totals),
        "peptides": peptide_blocks(outcome, names, totals),
        "modificationSpecificPeptides": form_blocks(outcome, names, totals),
        "proteinGroups": group_blocks(outcome, names, totals),
        "msms": msms_blocks(outcome, names, totals),
        "summary": [summary.summary_columns(outcome, records)],
        "parameters": [summary.parameter_columns(outcome)],
        "precursorMatrix": matrices.precursor_matrix(outcome, names, totals),
        "proteinMatrix": matrices.protein_matrix(outcome, names),
        "proteinRunQValues": matrices.protein_run_q_values(outcome, names),
        "featureImportance": [summary.importance_columns(outcome)],
    }
    if outcome.plan.settings.write_fragment_table:
        tables["fragments"] = fragment_blocks(outcome, names, totals)
    return tables


def _rows_of(sdrf: Path | None) -> tuple[tuple[str, ...], ...]:
    if sdrf is None:
        return ()
    table = read_table(sdrf, known=["source name"])
    return (tuple(table.names), *table.rows())
