"""Parquet files of one schema as a single file, without decoding their rows.

pyarrow can only write the rows again, which takes one thread as long as all workers together, and
it holds 1 kB for each column of each row group until the end. Here the pages are copied, and only
their places in the footer change. The footer is a struct in Thrift's compact protocol.
"""

from __future__ import annotations

import io
from collections.abc import Iterable
from typing import Any, BinaryIO

_MAGIC = b"PAR1"
_TRUE, _FALSE, _BYTE, _I16, _I32, _I64, _DOUBLE, _BINARY, _LIST, _SET, _MAP, _STRUCT = range(1, 13)

# The numbers of fields in parquet.thrift
_FILE_ROWS, _FILE_ROW_GROUPS = 3, 4
_GROUP_COLUMNS, _GROUP_PLACES, _GROUP_ORDINAL = 1, (5,), 7
_COLUMN_PAGES, _COLUMN_PLACES = 3, (2, 4, 6)
_PAGE_PLACES = (9, 10, 11, 14)

Struct = dict[int, list[Any]]
"""The type and the value of each field, by its number. A list's value is a type and its items."""


def join_parquet(files: Iterable[bytes], out: BinaryIO) -> None:
    """There must be a file, and none may have a page index, which holds places of its own."""
    out.write(_MAGIC)
    rows, groups = 0, []
    for content in files:
        end = len(content) - 8 - int.from_bytes(content[-8:-4], "little")
        footer: Struct = _read(io.BytesIO(content[end:]), _STRUCT)
        rows += footer[_FILE_ROWS][1]
        for group in footer[_FILE_ROW_GROUPS][1][1]:
            _move_group(group, out.tell() - len(_MAGIC))
            groups.append(_encoded(group, _STRUCT))
        out.write(memoryview(content)[len(_MAGIC) : end])
    footer[_FILE_ROWS][1], footer[_FILE_ROW_GROUPS][1] = rows, (_STRUCT, groups)
    encoded = _encoded(footer, _STRUCT)
    out.writelines([encoded, len(encoded).to_bytes(4, "little"), _MAGIC])


def _move_group(group: Struct, distance: int) -> None:
    def move(struct: Struct, places: tuple[int, ...]) -> None:
        for number in places:
            if number in struct and struct[number][1]:  # 0 stands for no place
                struct[number][1] += distance

    group.pop(_GROUP_ORDINAL, None)  # only encrypted files need it
    move(group, _GROUP_PLACES)
    for column in group[_GROUP_COLUMNS][1][1]:
        move(column, _COLUMN_PLACES)
        move(column[_COLUMN_PAGES][1], _PAGE_PLACES)


def _read(source: BinaryIO, kind: int) -> Any:
    if kind in (_I16, _I32, _I64):
        zigzag = _read_varint(source)
        return (zigzag >> 1) ^ -(zigzag & 1)
    if kind == _STRUCT:
        struct, number = {}, 0
        while head := source.read(1)[0]:
            step, kind = divmod(head, 16)
            number = number + step if step else _read(source, _I16)
            struct[number] = [kind, b"" if kind in (_TRUE, _FALSE) else _read(source, kind)]
        return struct
    if kind in (_LIST, _SET):
        count, kind = divmod(source.read(1)[0], 16)
        count = _read_varint(source) if count == 15 else count
        return kind, [_read(source, kind) for _ in range(count)]
    if kind == _BINARY:
        text = source.read(_read_varint(source))
        return _varint(len(text)) + text
    return source.read({_TRUE: 1, _FALSE: 1, _BYTE: 1, _DOUBLE: 8}[kind])  # Parquet has no maps


def _encoded(value: Any, kind: int) -> bytes:
    if isinstance(value, bytes):  # whatever stays as it was read
        return value
    if kind == _STRUCT:
        parts, last = [], 0
        for number, (kind, field) in value.items():
            is_near = 0 < number - last < 16
            parts.append(bytes([(number - last) * is_near << 4 | kind]))
            parts += [b"" if is_near else _encoded(number, _I16), _encoded(field, kind)]
            last = number
        return b"".join([*parts, b"\0"])
    if kind in (_LIST, _SET):
        kind, items = value
        head = bytes([min(len(items), 15) << 4 | kind]) + _varint(len(items)) * (len(items) >= 15)
        return b"".join([head, *(_encoded(item, kind) for item in items)])
    return _varint((value << 1) ^ (value >> 63))


def _read_varint(source: BinaryIO) -> int:
    value = shift = 0
    while (byte := source.read(1)[0]) > 127:
        value |= (byte - 128) << shift
        shift += 7
    return value | byte << shift


def _varint(value: int) -> bytes:
    digits = bytearray()
    while value > 127:
        digits.append(value & 127 | 128)
        value >>= 7
    digits.append(value)
    return bytes(digits)
