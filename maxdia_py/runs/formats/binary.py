"""Decoding the arrays of mzML and mzXML."""

from __future__ import annotations

import binascii
from typing import NamedTuple

import deflate
import numpy as np
import pybase64

from maxdia_py.runs.scan import Malformed

_NUMPRESS_HEADER_BYTES = 16
_NUMPRESS_BYTES_A_VALUE = 5


class Encoding(NamedTuple):
    dtype: np.dtype
    compression: str = ""  # "", "zlib" or "zstd"
    numpress: str = ""  # "", "linear", "pic" or "slof"
    shuffled: bool = False  # bytes are grouped by their place within a value
    prediction: int = 0  # values are residuals of a prediction from this many previous ones


def decode_text(text: bytes | memoryview, encoding: Encoding, count: int) -> np.ndarray:
    """The `count` values of a base64 array."""
    try:
        packed = pybase64.b64decode(text, validate=True)
    except binascii.Error:
        packed = _decode_wrapped(bytes(text))
    return decode_bytes(packed, encoding, count)


def decode_bytes(packed: bytes, encoding: Encoding, count: int) -> np.ndarray:
    """Never inflates to more than `count` values can take."""
    if count == 0:
        return np.empty(0, encoding.dtype)
    if encoding.numpress:
        from maxdia_py.runs.formats import numpress

        room = _NUMPRESS_HEADER_BYTES + _NUMPRESS_BYTES_A_VALUE * count
        values = numpress.decode(_inflate(packed, encoding.compression, room), encoding.numpress)
    else:
        width = encoding.dtype.itemsize
        plain = _inflate(packed, encoding.compression, count * width)
        if len(plain) % width:
            raise Malformed("an array does not hold whole numbers of its declared type")
        if encoding.shuffled:
            plain = np.frombuffer(plain, np.uint8).reshape(width, -1).T.tobytes()
        values = undo_prediction(np.frombuffer(plain, encoding.dtype), encoding.prediction)
    if len(values) != count:
        raise Malformed(f"an array holds {len(values):,} values but declares {count:,}")
    return values


def undo_prediction(stored: np.ndarray, order: int) -> np.ndarray:
    """Undo mzMLb's delta (1) or linear (2) prediction, whose residuals are offset by a value."""
    if order == 0 or len(stored) <= order:
        return stored
    from maxdia_py.runs.formats import numpress

    return numpress.add_predictions(stored.astype(f"f{max(stored.itemsize, 4)}"), order)


def inflate_zstd(packed: bytes, room: int) -> bytes:
    import zstandard

    try:
        plain = zstandard.ZstdDecompressor().stream_reader(packed).read(room + 1)
    except zstandard.ZstdError as error:
        raise Malformed(f"a compressed block is damaged ({error})") from None
    if len(plain) > room:
        raise Malformed("a compressed block is larger than declared")
    return plain


def _decode_wrapped(text: bytes) -> bytes:
    for line_end in (b"&#13;", b"&#xD;", b"&#10;", b"&#xA;"):
        text = text.replace(line_end, b"")
    try:
        return pybase64.b64decode(b"".join(text.split()), validate=True)
    except binascii.Error:
        raise Malformed("an array is not valid base64") from None


def _inflate(packed: bytes, compression: str, room: int) -> bytes | bytearray:
    if compression == "zstd":
        return inflate_zstd(packed, room)
    if compression == "zlib":
        try:
            return deflate.zlib_decompress(packed, room)
        except deflate.DeflateError:
            raise Malformed("a compressed array is damaged, or larger than declared") from None
    return packed
