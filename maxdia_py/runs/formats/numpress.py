"""MS-Numpress (Teleman et al. 2014) and the predictive codings of mzMLb."""

from __future__ import annotations

import numpy as np

from maxdia_py.kernel import allocating_kernel
from maxdia_py.runs.scan import Malformed

_SCALE_BYTES = 8


def decode(packed: bytes | bytearray, scheme: str) -> np.ndarray:
    data = np.frombuffer(packed, np.uint8).copy()
    if scheme == "pic":
        return _half_byte_integers(data).astype(np.uint32).astype(np.float64)
    body = data[_SCALE_BYTES:]
    scale = float(data[:_SCALE_BYTES].view(">f8")[0]) if len(data) >= _SCALE_BYTES else np.nan
    ragged = len(body) % 2 if scheme == "slof" else len(body[:8]) % 4
    if ragged or not 0 < scale < np.inf:
        raise Malformed("a numpress array is damaged")
    if scheme == "slof":
        return np.expm1(body.view("<u2") / scale)
    first = body[:8].view("<u4").astype(np.int64)
    # Each further value is stored as its departure from the line through the two before it.
    steps = np.cumsum(np.concatenate([np.diff(first), _half_byte_integers(body[8:])]))
    return np.cumsum(np.concatenate([first[:1], steps])) / scale


@allocating_kernel
def _half_byte_integers(data: np.ndarray) -> np.ndarray:
    """Each integer is a count of leading 0x0 (or, past 8, 0xf) digits, then its other digits."""
    total = 2 * len(data)
    values = np.empty(total, np.int64)
    count = place = 0
    while place < total:
        head = int(np.int64(data[place >> 1])) >> (4 - 4 * (place & 1)) & 15
        digits = 8 - head if head <= 8 else 16 - head
        if place + digits >= total:
            break  # the padding of the last byte
        value = 0 if head <= 8 else -1 << (4 * digits)
        for digit in range(digits):
            at = place + 1 + digit
            value |= (int(np.int64(data[at >> 1])) >> (4 - 4 * (at & 1)) & 15) << (4 * digit)
        values[count] = value - (1 << 32) if value >= 1 << 31 else value
        count += 1
        place += 1 + digits
    return values[:count]


@allocating_kernel
def add_predictions(values: np.ndarray, order: int) -> np.ndarray:
    """In place and in the array's own precision, since the writer allowed for that rounding."""
    for i in range(2, len(values)):
        if order == 1:
            values[i] = values[i] + values[i - 1] - values[0]
        else:
            values[i] = values[i] + (values[i - 1] + values[i - 1]) - values[i - 2] - values[1]
    return values
