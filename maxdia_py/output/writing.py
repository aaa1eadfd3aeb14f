"""All that a search writes, from its outcome."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from maxdia_py.atomic import write_text
from maxdia_py.library.write import write_library
from maxdia_py.output import folder
from maxdia_py.output.libraries import empirical_library
from maxdia_py.output.manifest import MANIFEST_NAME, Manifest, RunRecord, read_manifest
from maxdia_py.output.quality_warnings import Review, review
from maxdia_py.output.report.page import report_page
from maxdia_py.output.resolved_mqpar import write_resolved_mqpar
from maxdia_py.output.search_outcome import SearchOutcome
from maxdia_py.output.sites.tables import site_tables
from maxdia_py.output.tables import matrices, summary
from maxdia_py.output.tables.annotation import Annotation, annotate
from maxdia_py.output.tables.columns import Columns
from maxdia_py.output.tables.files import write_table
from maxdia_py.output.tables.peptides import form_blocks, peptide_blocks
from maxdia_py.output.tables.precursor_totals import PrecursorTotals, total_precursors
from maxdia_py.output.tables.protein_groups import group_blocks, write_sequences
from maxdia_py.output.tables.reported_run import integrated_fragments, make_lookups, run_sources
from maxdia_py.output.tables.run_tables import Pieces, summed_shares, wanted_tables, write_pieces
from maxdia_py.parallel import do_jobs
from maxdia_py.quant.disk_matrix import scattered
from maxdia_py.settings.config import write_settings
from maxdia_py.text_files.table import read_table

MOST_WRITERS = 8
"""Each holds a block of a table that is as wide as the study."""

RunMap = Callable[[Callable[..., None], Sequence[tuple[Any, ...]]], object]
"""Calls a task with the arguments of each run and a number of `threads`, wherever runs are done."""


def one_by_one(task: Callable[..., None], arguments: Sequence[tuple[Any, ...]]) -> None:
    for own in arguments:
        task(*own, threads=1)


def write_outcome(outcome: SearchOutcome, map_runs: RunMap = one_by_one) -> None:
    """The earlier result in the folder stays whole until this one is ready to replace it."""
    plan = outcome.plan
    folder.check_destination(plan)
    with folder.staging(plan) as staged:
        pieces = Pieces(staged.piece_stem(), len(plan.design.runs))
        steps = [partial(step, outcome) for step in (annotate, total_precursors, _reviewed)]
        names, totals, (manifest, reviewed) = do_jobs(*steps, most=plan.threads)
        of_sites, site_ids = site_tables(outcome, names)
        names.columns.update(site_ids)
        pieces.save_lookups(make_lookups(outcome, names, totals))
        wanted = wanted_tables(plan.settings)
        sources = enumerate(run_sources(outcome, totals))
        map_runs(write_pieces, [(pieces, run, source, wanted) for run, source in sources])
        files: dict[str, Callable[[Path], object]] = {
            **{folder.parquet_name(name): partial(pieces.join_parquet, name) for name in wanted},
            **{folder.text_name(name): partial(pieces.join_text, name) for name in wanted},
            folder.EMPIRICAL_LIBRARY: partial(_write_empirical, outcome, names, pieces),
            folder.IDENTIFIED_LIBRARY: partial(write_library, names.identified),
            folder.SEQUENCES: partial(write_sequences, names),
            folder.REPORT: lambda path: path.write_bytes(
                report_page(outcome, names, manifest, reviewed).encode()
            ),
            folder.SETTINGS: lambda path: write_settings(path, plan.settings, plan.design.runs),
            folder.MQPAR: lambda path: write_resolved_mqpar(path, outcome, manifest.runs),
        }
        tables = _tables(outcome, names, totals, manifest.runs) | of_sites
        jobs: list[Callable[[], object]] = [
            *(partial(write_table, staged, name, blocks) for name, blocks in tables.items()),
            *(partial(write, staged.path(name)) for name, write in files.items()),
        ]
        do_jobs(*jobs, most=min(plan.threads, MOST_WRITERS))
        staged.publish(manifest)


def _reviewed(outcome: SearchOutcome) -> tuple[Manifest, Review]:
    plan, counts = outcome.plan, summary.count_targets(outcome)
    records = tuple(summary.run_record(outcome, run) for run in range(len(plan.design.runs)))
    reviewed = review(outcome, records, counts)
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
        channels=dict(zip(plan.labels.names, plan.labels.texts, strict=True)),
    )
    return manifest, reviewed


def _write_empirical(outcome: SearchOutcome, names: Annotation, pieces: Pieces, path: Path) -> None:
    _, items = integrated_fragments(names, outcome.quantified.chosen)
    shares = scattered(len(names.entries.fragments.mz), items, summed_shares(pieces, len(items)))
    targets = names.identified
    write_library(empirical_library(outcome, targets, shares[: len(targets.fragments.mz)]), path)


def rewrite_warnings(outcome: SearchOutcome) -> None:
    """Bring the written result's list up to date, in the manifest and in the report."""
    out = outcome.plan.out
    manifest = read_manifest(out)
    reviewed = review(outcome, manifest.runs, manifest.counts)
    manifest = manifest.model_copy(update={"warnings": reviewed.warnings})
    page = report_page(outcome, annotate(outcome), manifest, reviewed)
    write_text(out / folder.REPORT, page)
    write_text(out / MANIFEST_NAME, manifest.text())


def _tables(
    outcome: SearchOutcome,
    names: Annotation,
    totals: PrecursorTotals,
    records: tuple[RunRecord, ...],
) -> dict[str, Iterable[Columns]]:
    """Those across the runs."""
    return {
        "peptides": peptide_blocks(outcome, names, totals),
        "modificationSpecificPeptides": form_blocks(outcome, names, totals),
        "proteinGroups": group_blocks(outcome, names, totals),
        "summary": summary.summary_blocks(outcome, records),
        "parameters": [summary.parameter_columns(outcome)],
        "precursorMatrix": matrices.precursor_matrix(outcome, names, totals),
        "proteinMatrix": matrices.protein_matrix(outcome, names),
        "proteinRunQValues": matrices.protein_run_q_values(outcome, names),
        "featureImportance": [summary.importance_columns(outcome)],
    }


def _rows_of(sdrf: Path | None) -> tuple[tuple[str, ...], ...]:
    if sdrf is None:
        return ()
    table = read_table(sdrf, known=["source name"])
    return (tuple(table.names), *table.rows())
