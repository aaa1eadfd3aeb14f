"""What the readers of SQLite libraries share."""

from __future__ import annotations

import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from maxdia_py.errors import InputError
from maxdia_py.library.formats.binary.files import unpacked
from maxdia_py.sqlite_files import open_read_only
from maxdia_py.text_files.decoding import MAX_EXPANSION, expansion_limit

SQLITE_MAGIC = b"SQLite format 3\x00"
MAX_PEAKS = 100_000
_ROWS_AT_ONCE = 20_000


@contextmanager
def open_database(path: Path) -> Iterator[sqlite3.Connection]:
    with unpacked(path) as plain:
        try:
            with open_read_only(plain) as database:
                database.text_factory = lambda text: text.decode(errors="replace")
                # SQLite reads the missing end of a last page as zeros.
                if plain.stat().st_size % database.execute("PRAGMA page_size").fetchone()[0]:
                    raise ValueError("it ends inside a page")
                yield database
        except (sqlite3.Error, TypeError, ValueError) as error:
            raise InputError(
                f"{path} is a damaged or cut-off SQLite library ({error}). Copy or export it again."
            ) from error


def table_names(database: sqlite3.Connection) -> set[str]:
    rows = database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
    return {name.casefold() for (name,) in rows}


def column_names(database: sqlite3.Connection, table: str) -> set[str]:
    """In lower case; none if the table is absent."""
    return {row[1].casefold() for row in database.execute(f"PRAGMA table_info({table})")}


def row_blocks(cursor: sqlite3.Cursor) -> Iterator[list[Any]]:
    """At least one block, which may have no rows."""
    yield cursor.fetchmany(_ROWS_AT_ONCE)
    while rows := cursor.fetchmany(_ROWS_AT_ONCE):
        yield rows


class Inflater:
    """Decompresses one file's peak lists, within a limit for each and one for them all."""

    def __init__(self, path: Path):
        self._path, self._room = path, expansion_limit(path)

    def __call__(self, blob: bytes) -> bytes:
        """Empty if the data are damaged or hold more than MAX_PEAKS."""
        inflater = zlib.decompressobj()
        try:
            data = inflater.decompress(blob, 8 * MAX_PEAKS)
        except zlib.error:
            return b""
        self._room -= len(data)
        if self._room < 0:
            raise InputError(
                f"{self._path}: its peaks decompress to more than {MAX_EXPANSION} times its size, "
                "which is the limit. Check that it is the right file."
            )
        return data if inflater.eof else b""
