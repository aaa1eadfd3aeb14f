"""Finding a table's header line and delimiter."""

from __future__ import annotations

import csv
import re
from collections.abc import Collection
from dataclasses import dataclass

import pyarrow as pa

from maxdia_py.text_files.numbers import decimal_mark_of

DELIMITERS = "\t,;|"
MAX_LINES_ABOVE_HEADER = 50
_SAMPLE_ROWS = 50
_NAMES_THAT_SETTLE_IT = 5
_COMMA_IN_NUMBER = re.compile(r"[+-]?\d+,\d+")


def column_key(name: str) -> str:
    """What is left of a column's name without case, spaces and punctuation."""
    return "".join(filter(str.isalnum, name.casefold()))


@dataclass(frozen=True)
class Header:
    names: tuple[str, ...]  # one for each cell of a row; "" for an unnamed index column
    delimiter: str
    line: int  # from 1
    decimal_mark: str | None

    def has(self, *names: str) -> bool:
        """Whether any of these names is a column."""
        return not set(map(column_key, names)).isdisjoint(map(column_key, self.names))


def find_header(start: str, known: Collection[str]) -> Header | None:
    """The first line with most of the `known` names; failing those, with most filled cells."""
    keys = set(map(column_key, known))
    lines = start.split("\n", MAX_LINES_ABOVE_HEADER + _SAMPLE_ROWS)[:-1] or [start]
    best, place = (0, 0), None
    for number, line in enumerate(lines[:MAX_LINES_ABOVE_HEADER]):
        for delimiter in DELIMITERS:
            cells = [cell for cell in _split(line, delimiter) if cell]
            matched = len(keys.intersection(map(column_key, cells)))
            # Without a known name, a later line must not win by the commas in its text.
            is_rival = matched or place is None or place[0] == number or best[1] == 1
            if is_rival and (matched, len(cells)) > best:
                best, place = (matched, len(cells)), (number, delimiter)
        if best[0] >= _NAMES_THAT_SETTLE_IT:
            break
    if place is None:
        return None
    number, delimiter = place
    names = _split(lines[number], delimiter)
    rows = [_split(line, delimiter) for line in lines[number + 1 :] if line.strip()]
    if _has_headless_index(len(names), rows):
        names.insert(0, "")
    cells = [cell for row in rows for cell in row]
    mark = decimal_mark_of(pa.array(cells, pa.string()))
    # Spreadsheets turn to semicolons where the comma is the decimal mark.
    if mark is None and delimiter == ";" and any(map(_COMMA_IN_NUMBER.fullmatch, cells)):
        mark = ","
    return Header(tuple(names), delimiter, number + 1, mark)


def _split(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def _has_headless_index(width: int, rows: list[list[str]]) -> bool:
    """R writes row numbers in front of each row but no header cell above them."""
    if not rows or any(len(row) != width + 1 for row in rows):
        return False
    firsts = [row[0] for row in rows]
    if not all(map(str.isdecimal, firsts)) or len(set(firsts)) < len(rows):
        return False
    return any(row[-1] for row in rows) or firsts == [str(i + 1) for i in range(len(rows))]
