"""From another engine's table to the protein matrix."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from threadpoolctl import threadpool_limits

from maxdia_py.atomic import write_text
from maxdia_py.errors import InputError
from maxdia_py.logs import collecting_warnings
from maxdia_py.output.folder import refuse_input, text_name
from maxdia_py.output.manifest import MANIFEST_NAME
from maxdia_py.output.tables.columns import Columns, flags, integers, significant, texts
from maxdia_py.output.tables.files import write_text_table
from maxdia_py.output.tables.matrices import matrix_blocks
from maxdia_py.planning import arguments
from maxdia_py.planning.arguments import OnePath
from maxdia_py.planning.design.assignment import Assignment, stem_of, tidy
from maxdia_py.planning.design.table import EXPERIMENT, read_design_table
from maxdia_py.planning.plan import Design
from maxdia_py.quant.other_engines import columns
from maxdia_py.quant.other_engines.applicable import refuse_idle_settings
from maxdia_py.quant.other_engines.layouts import Source
from maxdia_py.quant.other_engines.quantification import TableGroups, quantify_rows
from maxdia_py.quant.other_engines.reading import read_rows
from maxdia_py.settings.overrides import Layer, settings_from
from maxdia_py.text_files.decoding import require_file
from maxdia_py.text_files.table import Table
from maxdia_py.version import VERSION

log = logging.getLogger(__name__)

MATRIX, SUMMARY = text_name("proteinMatrix"), "quantify.txt"


class TableOutcome(NamedTuple):
    matrix: pa.Table
    warnings: tuple[str, ...]
    summary: str


def quantify_table(
    table: OnePath,
    out: OnePath | None,
    design: OnePath | None,
    threads: int | None,
    overrides: Mapping[str, Any] | None,
) -> TableOutcome:
    folder, threads = arguments.output_folder(out), arguments.thread_count(threads)
    inputs = [arguments.absolute(path) for path in (table, design) if path is not None]
    _check_files(inputs, folder)
    layer = arguments.override_layer(overrides)
    settings = settings_from(layer.shared)
    with collecting_warnings() as warnings, threadpool_limits(1):
        source = Source(inputs[0])
        refuse_idle_settings(layer.shared, settings, source)
        rows = read_rows(source, settings)
        names = _run_names(rows.runs.columns[0].to_pylist())
        planned = _design(rows.runs, names, design, layer)
        # MaxQuant has a row for each peak of a precursor.
        repeats_expected = source.has(*columns.MATCH_TYPE)
        groups = quantify_rows(rows, planned, names, repeats_expected, settings, threads)
    blocks = list(_matrix(groups, "LFQ intensity" if settings.lfq else "Intensity", planned))
    lines = [
        f"Runs            {len(planned.runs):>9,}",
        f"Experiments     {len(planned.experiments):>9,}",
        f"Precursors      {groups.precursors.sum():>9,}",
        f"Protein groups  {len(groups.names):>9,}",
        *(f"Warning: {warning}" for warning in warnings.messages),
    ]
    record = [f"maxdia-py {VERSION}", *(f"Input: {path}" for path in inputs)]
    record += [f"Setting: {name} = {getattr(settings, name)}" for name in layer.shared]
    write_text_table(folder / MATRIX, blocks)
    write_text(folder / SUMMARY, "\n".join([*record, *lines, ""]).encode(errors="replace").decode())
    summary = "\n".join([*lines, f"Table: {folder / MATRIX}"])
    return TableOutcome(pa.concat_tables(map(pa.table, blocks)), warnings.messages, summary)


def _check_files(inputs: list[Path], folder: Path) -> None:
    for path in inputs:
        require_file(path)
    if (folder / MANIFEST_NAME).exists():
        raise InputError(
            f"{folder} holds a search, whose protein matrix would be replaced. Choose another "
            "folder with --out."
        )
    for name in (MATRIX, SUMMARY):
        refuse_input(folder / name, inputs, "Choose another folder with --out.")
    if (folder / MATRIX).exists() and not (folder / SUMMARY).exists():
        raise InputError(
            f"{folder / MATRIX}: the results would replace this file, and no {SUMMARY} says that "
            "maxdia-py wrote it. Move it, or choose another folder with --out."
        )


def _run_names(written: list[str]) -> dict[str, str]:
    """Files lose their folder and ending, as in a search, unless two would then be one."""
    for spell in (_without_file_parts, tidy):
        names = {name: spell(name) for name in written}
        if len(set(names.values()) - {""}) == len(names):
            return names
    return {name: name for name in written}


def _without_file_parts(name: str) -> str:
    stem = stem_of(name)
    return tidy(name if name.endswith(stem) else stem)


def _design(own: Table, names: Mapping[str, str], design: OnePath | None, layer: Layer) -> Design:
    """The given design, or else the table's `own`, or else an experiment for each run."""
    runs = list(names.values())
    assignments, notes = {run: Assignment(run) for run in runs}, Layer().notes
    if design is not None:
        assignments, stated, _ = arguments.read_design(design, runs, discovery=False)
        notes = stated.notes
    elif own.has(*EXPERIMENT):
        renamed = texts(names[name] for name in own.columns[0].to_pylist())
        own = replace(own, columns=(renamed, *own.columns[1:]))
        assignments, notes = read_design_table(own, runs)
        log.info("Runs are summed into the experiments that the table names.")
    elif own.has("Fraction") and len(own.text("Fraction").unique()) > 1:
        notes = (f"{own.path} has fractions but no experiments. Give --design to sum them.",)
    for note in notes:
        log.warning("%s", note)
    return Design(arguments.plan_runs(dict.fromkeys(runs, own.path), assignments, [layer])[1])


def _matrix(groups: TableGroups, quantity: str, design: Design) -> Iterator[Columns]:
    unknown = integers(np.full(len(groups.names), np.nan))
    about = {
        "Protein group ID": integers(np.arange(len(groups.names))),
        "Majority protein IDs": texts(groups.names),
        "Gene names": texts(groups.genes),
        "Potential contaminant": flags(groups.contaminant),
        "Q-value": significant(groups.q_value),
        "Peptides": unknown,
        "Razor + unique peptides": integers(groups.peptides),
        "Unique peptides": unknown,
        "Precursors": integers(groups.precursors),
    }
    return matrix_blocks(about, quantity, design.experiments, groups.quantity)
