"""What a view hands to its template, and tables that are paged, sorted and downloaded."""

from __future__ import annotations

import io
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple
from urllib.parse import urlencode

import pandas as pd
import pyarrow as pa

from maxdia_py.errors import InputError
from maxdia_py.output.tables.files import write_text_rows
from maxdia_py.text_files.inert import inert_line

Query = Mapping[str, str]
Row = Mapping[str, Any]
ROWS_ON_PAGE = 25
COUNT, INTENSITY, PROBABILITY = ",.0f", ".2e", ".2g"


class NotInResult(InputError):
    """The address names something that the search did not report."""


def address(view: str, /, **query: object) -> str:
    """Relative, as all views lie directly below the token."""
    given = {name: value for name, value in query.items() if value is not None}
    return (view or "./") + (f"?{urlencode(given, safe='/()')}" if given else "")


class Column(NamedTuple):
    name: str
    format: str = ""  # of a number; text has none
    title: str = ""  # if it is not the name
    link: Callable[[Row], str | None] | None = None
    style: str = ""  # a class of viewer.css

    def text(self, row: Row) -> str:
        value = row.get(self.name)
        if value is None or pd.isna(value):
            return ""
        if self.style == "flag":
            return "yes" if value else ""
        return format(value, self.format) if self.format else str(value).replace(";", "; ")


class Pager(NamedTuple):
    key: str  # of the query
    number: int  # from 1
    size: int
    total: int

    @classmethod
    def of(cls, query: Query, key: str, size: int, total: int) -> Pager:
        try:
            number = int(query.get(key, 1))
        except ValueError:
            raise InputError(f"The page is '{query[key]}'. Give a whole number.") from None
        return cls(key, max(1, min(number, -(-total // size))), size, total)

    @property
    def pages(self) -> int:
        return max(1, -(-self.total // self.size))

    @property
    def rows(self) -> slice:
        return slice((self.number - 1) * self.size, min(self.number * self.size, self.total))


@dataclass(frozen=True)
class Listing:
    """A table of a page. The query's `<key>_page` and `<key>_sort` choose the rows in sight."""

    key: str
    rows: pd.DataFrame
    columns: Sequence[Column]
    query: Query
    size: int = ROWS_ON_PAGE

    @property
    def shown(self) -> list[Column]:
        return [column for column in self.columns if column.name in self.rows]

    @property
    def sort(self) -> str:
        """A column's name, after a `-` if it falls."""
        return self.query.get(f"{self.key}_sort", "")

    @property
    def pager(self) -> Pager:
        return Pager.of(self.query, f"{self.key}_page", self.size, len(self.rows))

    @property
    def filled(self) -> list[Column]:
        cells = ((column, self.rows[column.name]) for column in self.shown)
        return [column for column, cell in cells if (cell.notna() & cell.ne("")).any()]

    def in_sight(self) -> list[Row]:
        rows, name = self.rows, self.sort.removeprefix("-")
        if name in rows:
            rows = rows.sort_values(name, ascending=name == self.sort, kind="stable")
        return rows.iloc[self.pager.rows].to_dict("records")

    def whole(self) -> pd.DataFrame:
        return self.rows[[column.name for column in self.shown]]


@dataclass(frozen=True)
class Page:
    template: str
    title: str
    context: Mapping[str, Any] = field(default_factory=dict)
    listings: Sequence[Listing] = ()
    downloads: Mapping[str, Callable[[], pd.DataFrame]] = field(default_factory=dict)
    """Tables that hold more than a listing. They take the place of one with the same key."""

    def download(self, key: str) -> bytes:
        """A table as tab-separated text, of which a spreadsheet runs nothing."""
        tables = {listing.key: listing.whole for listing in self.listings} | dict(self.downloads)
        if key not in tables:
            raise NotInResult(f"This view has no table '{key}'.")
        table = pa.Table.from_pandas(tables[key](), preserve_index=False, nthreads=1)
        kinds = [
            column.with_type(pa.string()) if column.type == pa.large_string() else column
            for column in table.schema
        ]
        text = io.BytesIO()
        text.write(inert_line(table.column_names).encode())
        write_text_rows(text, table.cast(pa.schema(kinds)))
        return text.getvalue()


def plain_numbers(values: Any, digits: int = 6) -> list[float | None]:
    """For a figure's JSON, which has no NaN."""
    return [None if pd.isna(value) else float(f"{value:.{digits}g}") for value in values]
