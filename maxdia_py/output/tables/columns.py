"""Arrow columns as the tables hold them."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pyarrow as pa

Columns = dict[str, pa.Array]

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


def quantities(values: np.ndarray) -> pa.Array:
    """Intensities, empty where they are 0."""
    return significant(np.where(values > 0, values, np.nan))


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
