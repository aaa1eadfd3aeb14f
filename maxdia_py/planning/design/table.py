"""A design as a table with one row a run: MaxQuant's, an MSstats annotation, or a mix of both."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection

from maxdia_py.errors import InputError
from maxdia_py.planning.design.assignment import (
    Assignment,
    experiment_names,
    fraction_number,
    note_on_unused_rows,
    rows_of_runs,
    some_of,
    stem_of,
    tidy,
)
from maxdia_py.text_files.table import Table

NO_FRACTION = 32767
"""What MaxQuant writes for a run that is not a fraction."""

NAME = ("Name", "Raw file", "Run", "File", "File name")
EXPERIMENT = ("Experiment", "Experiments")
FRACTION = ("Fraction", "Fractions")
CONDITION = ("Condition", "Conditions")
REPLICATE = ("BioReplicate", "Biological replicate", "Replicate", "Replicates")
_INJECTION = ("TechReplicate", "Technical replicate")
COLUMNS = (*NAME, *EXPERIMENT, *FRACTION, *CONDITION, *REPLICATE, *_INJECTION)
_BLANK = ("", "na", "nan", "n/a", "#n/a", "null", "none", "-")

_Sample = tuple[str, ...]
"""The cells of experiment, condition, replicate and technical replicate."""


def read_design_table(
    table: Table, runs: Collection[str]
) -> tuple[dict[str, Assignment], tuple[str, ...]]:
    """Each run's place, and notes for the log."""
    if not table.has(*NAME) or not table.has(*EXPERIMENT, *CONDITION):
        raise InputError(
            f"{table.path} is not a design. Give a table with the column Name and either "
            "Experiment or Condition, an MSstats annotation file, FragPipe's manifest, or an SDRF "
            "file with `source name` and `comment[data file]`."
        )
    names = table.text(*NAME).to_pylist()
    columns = (_cells(table, column) for column in (EXPERIMENT, CONDITION, REPLICATE, _INJECTION))
    cells = list(zip(*columns, strict=True))
    found = rows_of_runs(runs, names, table.path)
    for first, *others in found.values():
        for row in others:
            if (cells[row], _fraction(table, row)) != (cells[first], _fraction(table, first)):
                problem = f"is placed differently on line {table.lines[first]}. Keep one row"
                raise table.cell_error(row, table.require(*NAME), problem)
    samples = _filled({run: cells[rows[0]] for run, rows in found.items()})
    fractions = {run: _fraction(table, rows[0]) for run, rows in found.items()}
    samples |= _with_fractions_named(table, samples, fractions)
    experiments = experiment_names({sample for sample in samples.values() if sample[0]})
    assignments = {
        run: Assignment(experiments.get(sample, run), fractions[run], *sample[1:3])
        for run, sample in samples.items()
    }
    used = {stem_of(names[row]) for rows in found.values() for row in rows}
    notes = note_on_unused_rows(used, names, table.path)
    if split := sorted({sample[0] for sample, name in experiments.items() if name != sample[0]}):
        notes += (
            f"{table.path}: the runs of these experiments differ in condition or replicate, so "
            f"they are split and not summed: {some_of(split)}.",
        )
    return assignments, notes


def _cells(table: Table, names: tuple[str, ...]) -> list[str]:
    cells = table.text(*names).to_pylist() if table.has(*names) else [""] * len(table)
    return [tidy(cell) for cell in cells]


def _filled(samples: dict[str, _Sample]) -> dict[str, _Sample]:
    """It is enough to state a value in one row of an experiment."""
    stated = defaultdict(set)
    for sample in samples.values():
        for at, cell in enumerate(sample):
            if sample[0] and cell:
                stated[sample[0], at].add(cell)
    only = {place: min(cells) for place, cells in stated.items() if len(cells) == 1}
    return {
        run: tuple(only.get((sample[0], at), cell) for at, cell in enumerate(sample))
        for run, sample in samples.items()
    }


def _with_fractions_named(
    table: Table, samples: dict[str, _Sample], fractions: dict[str, int | None]
) -> dict[str, _Sample]:
    """Runs with no experiment get one if they are the fractions of a condition's replicate."""
    alike = defaultdict(list)
    for run, sample in samples.items():
        if not sample[0] and any(sample) and fractions[run] is not None:
            alike[sample].append(run)
    named: dict[str, _Sample] = {}
    for sample, runs in alike.items():
        distinct = len({fractions[run] for run in runs})
        if 1 < distinct < len(runs):
            raise InputError(
                f"{table.path}: the runs {some_of(runs)} have one condition and replicate, and "
                "repeat a fraction. Add a column Experiment that says which of them are summed."
            )
        if distinct > 1:
            named |= dict.fromkeys(runs, ("_".join(filter(None, sample)), *sample[1:]))
    return named


def _fraction(table: Table, row: int) -> int | None:
    position = table.find(*FRACTION)
    if position is None or (text := table.columns[position][row].as_py()).casefold() in _BLANK:
        return None
    number = fraction_number(text)
    if number is None:
        raise table.cell_error(row, position, "is no fraction. Write a whole number, or nothing")
    return None if number == NO_FRACTION else number
