"""Delimited tables, with every cell kept as text until a reader asks for numbers."""

from __future__ import annotations

import csv
import io
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from maxdia_py.errors import InputError
from maxdia_py.text_files.decoding import read_start, text_blocks
from maxdia_py.text_files.header import Header, column_key, find_header
from maxdia_py.text_files.numbers import UnreadableNumber, parse_numbers

_TRUE = ("+", "1", "1.0", "1,0", "true", "t", "yes", "y", "x", "wahr", "vrai", "'+", "decoy")
_FALSE = ("", "-", "0", "0.0", "0,0", "false", "f", "no", "n", "falsch", "faux", "target")
_UNSET = ("na", "nan", "n/a", "#n/a", "null", "none")
_ROWS_THAT_SET_THE_WIDTH = 10
_COMMENT = ("#", "```")


@dataclass(frozen=True)
class Table:
    """Columns are found by any of several names, whatever their case, spaces and punctuation."""

    path: Path
    names: tuple[str, ...]  # as written; they may repeat
    columns: tuple[pa.Array, ...]  # trimmed text, or typed arrays from a binary file
    lines: np.ndarray  # each row's line in the file, from 1
    decimal_mark: str | None = None

    def __len__(self) -> int:
        return len(self.lines)

    def find(self, *names: str) -> int | None:
        """The position of the first of these names that is a column."""
        keys = self._keys
        return next((keys.index(key) for key in map(column_key, names) if key in keys), None)

    @cached_property
    def _keys(self) -> list[str]:
        return [column_key(name) for name in self.names]

    def has(self, *names: str) -> bool:
        return self.find(*names) is not None

    def require(self, *names: str) -> int:
        position = self.find(*names)
        if position is None:
            raise InputError(
                f"{self.path} has no column '{names[0]}'. Add it, or export the table again with "
                "all its columns."
            )
        return position

    def text(self, *names: str) -> pa.Array:
        return pc.fill_null(pc.cast(self.columns[self.require(*names)], pa.string()), "")

    def numbers(self, *names: str) -> np.ndarray:
        """The column as float64, NaN where a cell is empty."""
        position = self.require(*names)
        cells = self.columns[position]
        if not pa.types.is_string(cells.type):
            return pc.cast(cells, pa.float64()).to_numpy(zero_copy_only=False, writable=True)
        try:
            return parse_numbers(cells, self.decimal_mark)
        except UnreadableNumber as error:
            raise self.cell_error(error.row, position, f"{error}. Write it like 1234.5") from None

    def flags(self, *names: str) -> np.ndarray:
        """The column as booleans, from +, 1, true or yes in any case. Empty is false."""
        cells = pc.utf8_lower(self.text(*names))
        understood = pc.is_in(cells, pa.array(_TRUE + _FALSE + _UNSET))
        if (row := pc.index(understood, False).as_py()) >= 0:
            raise self.cell_error(row, self.require(*names), "is neither yes nor no. Write 1 or 0")
        return pc.is_in(cells, pa.array(_TRUE)).to_numpy(zero_copy_only=False)

    def rows(self) -> list[tuple[str, ...]]:
        """Every row as Python text, beside `names` and `lines`. For small tables."""
        return list(zip(*(column.to_pylist() for column in self.columns), strict=True))

    def take(self, rows: np.ndarray) -> Table:
        columns = tuple(column.take(rows) for column in self.columns)
        return replace(self, columns=columns, lines=self.lines[rows])

    def cell_error(self, row: int, position: int, problem: str) -> InputError:
        value = str(self.columns[position][row].as_py())[:60]
        return InputError(
            f"{self.path}, line {self.lines[row]}, column '{self.names[position]}': "
            f"'{value}' {problem}."
        )


def read_header(path: Path, known: Collection[str]) -> Header:
    """The header line, which is recognised by the `known` column names."""
    header = find_header(read_start(path) + "\n", known)
    if header is None:
        raise InputError(f"{path} is empty. Copy or export it again.")
    return header


def read_table(path: Path, known: Collection[str], only_known: bool = False) -> Table:
    """The whole table. `known` are column names by which the header line is recognised."""
    parts = list(read_table_blocks(path, known, only_known))
    columns = zip(*(part.columns for part in parts), strict=True)
    return replace(
        parts[0],
        columns=tuple(pa.concat_arrays(pieces) for pieces in columns),
        lines=np.concatenate([part.lines for part in parts]),
    )


def read_table_blocks(
    path: Path, known: Collection[str], only_known: bool = False
) -> Iterator[Table]:
    """The table a few megabytes at a time; at least one block, which may have no rows."""
    header = read_header(path, known)
    keys = set(map(column_key, known))
    wanted = [
        position
        for position, name in enumerate(header.names)
        if name and (not only_known or column_key(name) in keys)
    ]
    names = tuple(header.names[position] for position in wanted)
    first_line, whole_rows = header.line + 1, 0
    for block in _row_blocks(path, header):
        if parsed := _parse_regular(block, header, wanted):
            lines = len(parsed[1])
            whole_rows += lines
        else:
            parsed = _parse_irregular(block, header, wanted, path, first_line, whole_rows)
            lines = block.count(b"\n")
        columns = tuple(pc.utf8_trim_whitespace(column) for column in parsed[0])
        yield _data_rows(Table(path, names, columns, parsed[1] + first_line, header.decimal_mark))
        first_line += lines


def _row_blocks(path: Path, header: Header) -> Iterator[bytes]:
    """The text below the header in one block or more, never cut inside a quoted cell."""
    pending, to_skip, is_first = b"", header.line, True
    for block in text_blocks(path):
        while to_skip and block:
            block, to_skip = block.partition(b"\n")[2], to_skip - 1
        pending += block
        if pending and not _ends_in_open_quote(pending, header.delimiter):
            yield pending
            pending, is_first = b"", False
    if pending or is_first:
        yield pending


def _ends_in_open_quote(block: bytes, delimiter: str) -> bool:
    last = block.rfind(b'"', -(1 << 16))
    return last > 0 and chr(block[last - 1]) in delimiter + "\n" and block.count(b'"') % 2 == 1


def _parse_regular(
    block: bytes, header: Header, wanted: list[int]
) -> tuple[list[pa.Array], np.ndarray] | None:
    """The fast way, for a block with one full row on each line. None for any other."""
    labels = [str(position) for position in range(len(header.names))]
    has_quotes = b'"' in block
    if has_quotes and f'{header.delimiter} "'.encode() in block:
        return None
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(block),
            arrow_csv.ReadOptions(
                use_threads=False, column_names=labels, block_size=len(block) + 1
            ),
            arrow_csv.ParseOptions(delimiter=header.delimiter, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(
                check_utf8=False,
                column_types=dict.fromkeys(labels, pa.string()),
                include_columns=[labels[position] for position in wanted],
            ),
        )
    except pa.ArrowInvalid:
        return None
    if has_quotes and table.num_rows != block.count(b"\n") + (not block.endswith(b"\n")):
        return None
    columns = (table[labels[at]] for at in wanted)
    joined = [each.chunk(0) if each.num_chunks == 1 else each.combine_chunks() for each in columns]
    return joined, np.arange(table.num_rows)


def _parse_irregular(
    block: bytes, header: Header, wanted: list[int], path: Path, first_line: int, whole_rows: int
) -> tuple[list[pa.Array], np.ndarray]:
    """Rows that lack their empty last cells, run over several lines, or are comments."""
    width = len(header.names)
    rows, lines, short_rows, last_is_short = [], [], 0, False
    for line, cells in _records(block.decode(), header.delimiter, path, first_line):
        if not "".join(cells).strip() or (cells[0].startswith(_COMMENT) and len(cells) != width):
            continue
        if "".join(cells[width:]).strip():
            raise InputError(
                f"{path}, line {first_line + line}: {len(cells)} cells under a header of {width}. "
                f"Put quotes around any cell that holds {header.delimiter!r}, or mend the row."
            )
        last_is_short = len(cells) < width
        short_rows += last_is_short
        cells += [""] * (width - len(cells))
        rows.append([cells[position] for position in wanted])
        lines.append(line)
    stands_out = short_rows == 1 and whole_rows + len(rows) > _ROWS_THAT_SET_THE_WIDTH
    if last_is_short and stands_out and not block.endswith(b"\n"):
        raise InputError(
            f"{path}, line {first_line + lines[-1]}: the file ends in the middle of a row, so it "
            "was cut off. Copy or export it again."
        )
    columns = [pa.array([row[i] for row in rows], pa.string()) for i in range(len(wanted))]
    return columns, np.array(lines, np.int64)


def _records(
    text: str, delimiter: str, path: Path, first_line: int
) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 0
    try:
        for cells in reader:
            # A quote that is never closed swallows the rows below it.
            if any("\n" in cell and cell.count(delimiter) >= len(cells) for cell in cells):
                raise csv.Error
            yield line, cells
            line = reader.line_num
    except csv.Error:
        raise InputError(
            f"{path}, line {first_line + line}: a quote is opened and not closed. Mend the cell."
        ) from None


def _data_rows(table: Table) -> Table:
    """Without empty rows, and without the header lines of files that were joined."""
    if not table.columns:
        return table
    empty = repeated = pa.scalar(True)
    for name, column in zip(table.names, table.columns, strict=True):
        empty = pc.and_(empty, pc.equal(column, ""))
        repeated = pc.and_(repeated, pc.equal(column, name))
        unwanted = pc.or_(empty, repeated)
        if not pc.any(unwanted).as_py():
            return table
    return table.take(np.flatnonzero(~unwanted.to_numpy(zero_copy_only=False)))
