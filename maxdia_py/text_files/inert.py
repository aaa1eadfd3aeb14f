"""Text that no spreadsheet takes for a formula."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

_BREAKS = r"[\x00-\x1f\x7f\x{85}\x{2028}\x{2029}]"
_FORMULA = r"^[\s\p{Z}\x{feff}]*[=+\-@]"
_HARMLESS = r"^[+-]((\d+\.?\d*|\.\d+)([eE][+-]?\d+)?)?$"
_MAY_START_FORMULA = np.isin(np.arange(256), list(b" =+-@"))


def inert(column: pa.Array) -> pa.Array:
    """Text that stays in its cell and is no formula. Numbers and a lone sign are left alone."""
    if _is_plain(column):
        return column
    column = pc.replace_substring_regex(column, _BREAKS, " ")
    # A reader would strip quotes, and with them uncover a formula or swallow the next cells.
    column = pc.replace_substring(column, '"', "'")
    formula = pc.and_not(
        pc.match_substring_regex(column, _FORMULA), pc.match_substring_regex(column, _HARMLESS)
    )
    return pc.if_else(formula, pc.binary_join_element_wise("'", column, ""), column)


def inert_line(cells: list[str]) -> str:
    return "\t".join(inert(pa.array(cells, pa.string())).to_pylist()) + "\n"


def _is_plain(column: pa.Array) -> bool:
    """A look at the bytes, which spares nearly every column the regular expressions."""
    _, offset_bytes, text_bytes = column.buffers()
    if not len(column) or not text_bytes:
        return True
    offsets = np.frombuffer(offset_bytes, np.int32, len(column) + 1, 4 * column.offset)
    text = np.frombuffer(text_bytes, np.uint8, offsets[-1])
    if ((text < 0x20) | (text > 0x7E) | (text == ord('"'))).any():
        return False
    lengths = np.diff(offsets)
    first = text[offsets[:-1][lengths > 0]]
    lone_sign = (lengths[lengths > 0] == 1) & ((first == ord("+")) | (first == ord("-")))
    return not (_MAY_START_FORMULA[first] & ~lone_sign).any()
