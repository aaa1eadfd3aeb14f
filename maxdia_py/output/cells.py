"""Arrow columns as the tables hold them, and text that no spreadsheet takes for a formula."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

Columns = dict[str, pa.Array]

_BREAKS = r"[\x00-\x1f\x7f\x{85}\x{2028}\x{2029}]"
_FORMULA = r"^[\s\p{Z}\x{feff}]*[=+\-@]"
_HARMLESS = r"^[+-]((\d+\.?\d*|\.\d+)([eE][+-]?\d+)?)?$"
_MAY_START_FORMULA = np.isin(np.arange(256), list(b" =+-@"))
_FLAG_TEXTS = pa.array(["", "+"])


def texts(values: Iterable[str]) -> pa.Array:
    return pa.array(list(values), pa.string())


def repeated(text: str, count: int) -> pa.Array:
    return pa.repeat(pa.scalar(text, pa.string()), count)


def flags(values: np.ndarray) -> pa.Array:
    """MaxQuant's way to write a truth value: `+` or nothing."""
    return _FLAG_TEXTS.take(np.asarray(values, np.int8))


def integers(values: object, missing: np.ndarray | None = None) -> pa.Array:
    given = np.asarray(values)
    if given.dtype.kind == "f":
        missing = ~np.isfinite(given)
        given = np.where(missing, 0, np.rint(given))
    return pa.array(given.astype(np.int64), mask=missing)


def numbers(values: object, decimals: int | None = None) -> pa.Array:
    """Doubles, empty where they are not finite."""
    doubles = np.asarray(values, np.float64)
    if decimals is not None:
        doubles = doubles.round(decimals) + 0.0  # the sum turns -0 into 0
    return pa.array(doubles, mask=~np.isfinite(doubles))


def significant(values: object, digits: int = 6) -> pa.Array:
    """Doubles cut to a number of significant digits, for values of any magnitude."""
    doubles = np.asarray(values, np.float64)
    with np.errstate(all="ignore"):
        shift = digits - 1 - np.floor(np.log10(np.abs(doubles)))
        # Whole powers of ten are exact and their inverses are not, hence the two branches.
        scale = 10.0 ** np.abs(shift)
        rounded = np.where(
            shift > 0, np.rint(doubles * scale) / scale, np.rint(doubles / scale) * scale
        )
    return numbers(np.where(np.isfinite(rounded), rounded, doubles))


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
    return "\t".join(inert(texts(cells)).to_pylist()) + "\n"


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
