"""One row of an SDRF table, whose headers repeat and whose cells hold `key=value` terms."""

from __future__ import annotations

import re
from dataclasses import dataclass

from maxdia_py.errors import InputError
from maxdia_py.planning.design.assignment import tidy
from maxdia_py.settings.catalog import plain
from maxdia_py.text_files.table import Table

_NO_VALUE = ("", "not available", "not applicable", "n/a", "#n/a", "nan", "null")
# pandas and R number a repeated header: `comment[modification parameters].1`.
_REPEAT_NUMBER = re.compile(r"(?<=[\].])[._ ]*\d+$")


@dataclass(frozen=True)
class SdrfRow:
    table: Table
    index: int
    cells: tuple[tuple[str, str], ...]
    """Each cell's plain header and text."""

    @property
    def line(self) -> int:
        return int(self.table.lines[self.index])

    def texts(self, column: str, prefix: bool = False) -> list[str]:
        """The filled cells under this header, or under every header that starts so."""
        wanted = plain(column)
        return [
            text
            for header, text in self.cells
            if (header.startswith(wanted) if prefix else header == wanted)
            and text.casefold() not in _NO_VALUE
        ]

    def text(self, column: str) -> str:
        return next(iter(self.texts(column)), "")

    def terms(self, column: str) -> list[dict[str, str]]:
        return [_term(text) for text in self.texts(column)]

    def term(self, column: str) -> dict[str, str]:
        return next(iter(self.terms(column)), {})

    def place(self, column: str) -> str:
        return f"{self.table.path}, line {self.line}, {column}"

    def error(self, column: str, problem: str) -> InputError:
        return self.table.cell_error(self.index, self.table.require(column), problem)


def sdrf_rows(table: Table) -> list[SdrfRow]:
    headers = [plain(_REPEAT_NUMBER.sub("", name)) for name in table.names]
    return [
        SdrfRow(table, index, tuple(zip(headers, map(tidy, cells), strict=True)))
        for index, cells in enumerate(table.rows())
    ]


def _term(text: str) -> dict[str, str]:
    """Bare words are the term's name."""
    if "=" not in text:
        return {"NT": text}
    pairs = (part.partition("=") for part in text.split(";"))
    return {key.strip().upper(): value.strip() for key, _, value in pairs if value.strip()}
