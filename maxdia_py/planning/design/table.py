"""MaxQuant's experimental design: a table of Name, Fraction and Experiment."""

from __future__ import annotations

from collections.abc import Collection

from maxdia_py.errors import InputError
from maxdia_py.planning.design.assignment import (
    Assignment,
    fraction_number,
    note_on_unused_rows,
    rows_of_runs,
    stem_of,
    tidy,
)
from maxdia_py.text_files.table import Table

NO_FRACTION = 32767
"""What MaxQuant writes for a run that is not a fraction."""

NAME = ("Name", "Raw file", "Run", "File", "File name")
EXPERIMENT = ("Experiment", "Experiments")
FRACTION = ("Fraction", "Fractions")
_BLANK = ("", "na", "nan", "n/a", "#n/a", "null", "none", "-")


def read_design_table(
    table: Table, runs: Collection[str]
) -> tuple[dict[str, Assignment], tuple[str, ...]]:
    """Each run's place, and notes for the log."""
    if not table.has(*NAME) or not table.has(*EXPERIMENT):
        raise InputError(
            f"{table.path} is not a design. Give a table with the columns Name, Experiment and "
            "optionally Fraction, or an SDRF file with `source name` and `comment[data file]`."
        )
    names = table.text(*NAME).to_pylist()
    experiments = table.text(*EXPERIMENT).to_pylist()
    found = rows_of_runs(runs, names, table.path)
    assignments: dict[str, Assignment] = {}
    for run, rows in found.items():
        for row in rows:
            assignment = Assignment(tidy(experiments[row]) or run, _fraction(table, row))
            if assignments.setdefault(run, assignment) != assignment:
                problem = f"is placed differently on line {table.lines[rows[0]]}. Keep one row"
                raise table.cell_error(row, table.require(*NAME), problem)
    used = {stem_of(names[row]) for rows in found.values() for row in rows}
    return assignments, note_on_unused_rows(used, names, table.path)


def _fraction(table: Table, row: int) -> int | None:
    position = table.find(*FRACTION)
    if position is None or (text := table.columns[position][row].as_py()).casefold() in _BLANK:
        return None
    number = fraction_number(text)
    if number is None:
        raise table.cell_error(row, position, "is no fraction. Write a whole number, or nothing")
    return None if number == NO_FRACTION else number
