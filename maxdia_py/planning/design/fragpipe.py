"""FragPipe's manifest: path, experiment, bioreplicate and data type, with no header."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from maxdia_py.errors import InputError
from maxdia_py.planning.design.assignment import Assignment, rows_of_runs, some_of
from maxdia_py.planning.design.table import read_design_table
from maxdia_py.text_files.decoding import read_start, read_text
from maxdia_py.text_files.table import Table

# FragPipe's experiment holds the replicates, so it is what we call a condition.
_COLUMNS = ("File", "Condition", "Bioreplicate", "Data type")
_QUANTIFIED = ("DIA", "DIA-QUANT", "DIAPASEF", "")
_FOR_THE_LIBRARY = ("DDA", "DDA+", "DIA-LIB", "GPF-DIA", "DIA-NW")
_TYPES = (*_QUANTIFIED, *_FOR_THE_LIBRARY)
_MAX_BYTES = 64 << 20


def manifest_table(path: Path) -> Table | None:
    """None if the file is no manifest. Early ones lack the type, and are known by their name."""
    first = next(iter(_rows(read_start(path)).values()), [""] * len(_COLUMNS))
    if path.suffix.casefold() != ".fp-manifest" and first[3].upper() not in filter(None, _TYPES):
        return None
    rows = _rows(read_text(path, _MAX_BYTES))
    columns = (pa.array([row[at] for row in rows.values()], pa.string()) for at in range(4))
    return Table(path, _COLUMNS, tuple(columns), np.array(list(rows), np.int64))


def _rows(text: str) -> dict[int, list[str]]:
    """By line number."""
    rows = {}
    for number, line in enumerate(text.split("\n"), 1):
        if line.strip() and not line.startswith(("#", "//")):
            cells = [cell.strip().strip('"') for cell in line.split("\t")]
            rows[number] = cells + [""] * (len(_COLUMNS) - len(cells))
    return rows


def read_manifest(
    table: Table, runs: Collection[str]
) -> tuple[dict[str, Assignment], tuple[str, ...]]:
    """The places of the runs that FragPipe would quantify, each alone, and notes for the log."""
    types = [cell.upper() for cell in table.text("Data type").to_pylist()]
    for row, kind in enumerate(types):
        if kind not in _TYPES:
            raise table.cell_error(row, 3, "is no data type of FragPipe's. Write DIA or DDA")
    is_quantified = np.isin(types, _QUANTIFIED)
    found = rows_of_runs(runs, table.text("File").to_pylist(), table.path)
    chosen = [run for run, rows in found.items() if is_quantified[rows].any()]
    if not chosen:
        raise InputError(
            f"{table.path} marks every run as DDA or as one for building the library. Write DIA "
            "in the fourth column of the runs to search."
        )
    places, notes = read_design_table(table.take(np.flatnonzero(is_quantified)), chosen)
    if aside := [run for run in found if run not in places]:
        notes += (f"{table.path}: DDA, DIA-Lib and GPF-DIA runs are set aside: {some_of(aside)}.",)
    names = {
        run: "_".join(filter(None, (at.condition, at.replicate))) for run, at in places.items()
    }
    uses = Counter(names.values())
    if alike := [run for run, name in names.items() if name and uses[name] > 1]:
        notes += (
            f"{table.path} gives these runs the same experiment and bioreplicate as another. They "
            f"are not summed; a design table can make them fractions: {some_of(alike)}.",
        )
    for run, name in names.items():
        if places[run].condition and uses[name] == 1 and name not in places:
            places[run] = replace(places[run], experiment=name)
    return places, notes
