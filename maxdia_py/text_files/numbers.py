"""Numbers as people and spreadsheets write them."""

from __future__ import annotations

from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

_MISSING = r"^(|nan?|n/a|#n/a|#num!|#value!|null|none|-+|\?|–|—|n\.d\.|n\.def\.)$"
_NUMBER = r"^[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf|infinity)$"
_DECIMAL_COMMA = r"^[+-]?(\d*,(\d{0,2}|\d{4,})|(0|\d{4,})?,\d+|\d*,\d+e.*|[\d.]+\.\d{3},\d+)$"
_DECIMAL_POINT = r"^[+-]?(\d*\.(\d{0,2}|\d{4,})|(0|\d{4,})?\.\d+|\d*\.\d+e.*|[\d,]+,\d{3}\.\d+)$"
_GROUPED = r"^[+-]?\d{1,3}(\.\d{3})+(,\d*)?$"


class UnreadableNumber(ValueError):
    def __init__(self, row: int, problem: str):
        super().__init__(problem)
        self.row = row


def parse_numbers(cells: pa.Array, decimal_mark: str | None = None) -> np.ndarray:
    """The cells as float64, NaN where missing.

    `decimal_mark` is what the rest of the file uses; it settles values like 1,234 and 1.234 when
    the cells themselves do not.
    """
    is_empty = pc.equal(cells, "")
    if is_empty.true_count:
        cells = pc.if_else(is_empty, pa.scalar(None, cells.type), cells)
    if decimal_mark != "," or not pc.any(pc.match_substring(cells, ".")).as_py():
        with suppress(pa.ArrowInvalid):
            return _cast(cells)
    text = pc.utf8_lower(cells)
    if not pc.all(pc.string_is_ascii(text)).as_py():
        text = pc.utf8_normalize(text, "NFKC")  # wide digits, and spaces of every kind
    text = pc.replace_substring_regex(text, "[\\s'’=\"]", "")
    text = pc.replace_substring(text, "\u2212", "-")
    text = pc.if_else(pc.match_substring_regex(text, _MISSING), pa.scalar(None, text.type), text)
    text = _with_decimal_points(text, decimal_mark)
    _refuse_first(pc.invert(pc.match_substring_regex(text, _NUMBER)), "is not a number")
    return _cast(text)


def decimal_mark_of(cells: pa.Array) -> str | None:
    """The decimal mark that most of the telling cells use, or None if no cell tells."""
    commas, points = (
        pc.sum(pc.match_substring_regex(cells, pattern, ignore_case=True)).as_py() or 0
        for pattern in (_DECIMAL_COMMA, _DECIMAL_POINT)
    )
    return None if commas == points == 0 else "," if commas > points else "."


def _with_decimal_points(text: pa.Array, file_mark: str | None) -> pa.Array:
    has_comma = pc.match_substring(text, ",")
    if file_mark != "," and not pc.any(has_comma).as_py():
        return text
    mark = decimal_mark_of(text) or file_mark
    if mark is None:
        _refuse_first(has_comma, "may have a decimal comma or a thousands separator")
    is_decimal = pc.match_substring_regex(text, _DECIMAL_COMMA)
    if mark == ",":
        is_decimal = pc.invert(pc.match_substring_regex(text, _DECIMAL_POINT))
    misgrouped = pc.and_not(pc.match_substring(text, "."), pc.match_substring_regex(text, _GROUPED))
    _refuse_first(pc.and_(is_decimal, misgrouped), "is not a number")
    as_decimal = pc.replace_substring(pc.replace_substring(text, ".", ""), ",", ".")
    return pc.if_else(is_decimal, as_decimal, pc.replace_substring(text, ",", ""))


def _refuse_first(flagged: pa.Array, problem: str) -> None:
    row = pc.index(flagged, True).as_py()
    if row >= 0:
        raise UnreadableNumber(row, problem)


def _cast(text: pa.Array) -> np.ndarray:
    return pc.cast(text, pa.float64()).to_numpy(zero_copy_only=False, writable=True)
