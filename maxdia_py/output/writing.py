"""All that a search writes, from its findings."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from maxdia_py.library.write import write_library
from maxdia_py.output import folder, matrices, summary
from maxdia_py.output.annotation import annotate
from maxdia_py.output.cells import Columns
from maxdia_py.output.evidence import evidence_blocks, fragment_blocks
from maxdia_py.output.findings import Findings
from maxdia_py.output.manifest import Manifest, RunRecord
from maxdia_py.output.peptides import form_blocks, peptide_blocks
from maxdia_py.output.protein_groups import group_blocks
from maxdia_py.output.report.page import report_page
from maxdia_py.output.resolved_mqpar import write_resolved_mqpar
from maxdia_py.output.review import review
from maxdia_py.output.spectra import empirical_library, identified_library
from maxdia_py.output.table_files import write_table
from maxdia_py.output.tally import Tally, tally_runs
from maxdia_py.parallel import thread_map
from maxdia_py.settings.config import write_settings
from maxdia_py.text_files.table import read_table

MOST_WRITERS = 3
"""evidence.txt is over a third of the work, so further threads would only take memory."""


def write_findings(findings: Findings) -> None:
    """The earlier result in the folder stays whole until this one is ready to replace it."""
    plan = findings.plan
    folder.check_destination(plan)
    tally, counts = tally_runs(findings), summary.count_targets(findings)
    records = tuple(summary.run_record(findings, run) for run in range(len(plan.design.runs)))
    reviewed = review(findings, records, counts)
    tables = _tables(findings, tally, records)
    manifest = Manifest(
        counts=counts,
        runs=records,
        failed_runs=dict(sorted(findings.failed_runs.items())),
        warnings=reviewed.warnings,
        classifier=findings.classifier,
        libraries=tuple(sorted(map(str, plan.libraries))),
        fastas=tuple(sorted(map(str, plan.fastas))),
        settings=plan.settings.model_dump(mode="json"),
        sdrf=_rows_of(plan.design.sdrf),
    )
    others: dict[str, Callable[[Path], object]] = {
        folder.EMPIRICAL_LIBRARY: lambda path: write_library(empirical_library(findings), path),
        folder.IDENTIFIED_LIBRARY: lambda path: write_library(identified_library(findings), path),
        folder.REPORT: lambda path: path.write_bytes(
            report_page(findings, tally, manifest, reviewed).encode()
        ),
        folder.SETTINGS: lambda path: write_settings(path, plan.settings, plan.design.runs),
        folder.MQPAR: lambda path: write_resolved_mqpar(path, findings, records),
    }
    with folder.staging(plan.out) as staged:
        jobs: list[Callable[[], object]] = [
            *(partial(write_table, staged, name, blocks) for name, blocks in tables.items()),
            *(partial(write, staged.path(name)) for name, write in others.items()),
        ]
        thread_map(lambda job: job(), jobs, min(plan.threads, MOST_WRITERS))
        staged.publish(manifest)


def _tables(
    findings: Findings, tally: Tally, records: tuple[RunRecord, ...]
) -> dict[str, Iterable[Columns]]:
    names = annotate(findings)
    tables: dict[str, Iterable[Columns]] = {
        "evidence": evidence_blocks(findings, names, tally),
        "peptides": peptide_blocks(findings, names, tally),
        "modificationSpecificPeptides": form_blocks(findings, names, tally),
        "proteinGroups": group_blocks(findings, names, tally),
        "summary": [summary.summary_columns(findings, records)],
        "parameters": [summary.parameter_columns(findings)],
        "precursorMatrix": matrices.precursor_matrix(findings, names, tally),
        "proteinMatrix": matrices.protein_matrix(findings, names),
        "proteinRunQValues": matrices.protein_run_q_values(findings, names),
        "featureImportance": [summary.importance_columns(findings)],
    }
    if findings.plan.settings.write_fragment_table:
        tables["fragments"] = fragment_blocks(findings, names, tally)
    return tables


def _rows_of(sdrf: Path | None) -> tuple[tuple[str, ...], ...]:
    if sdrf is None:
        return ()
    table = read_table(sdrf, known=["source name"])
    return (tuple(table.names), *table.rows())
