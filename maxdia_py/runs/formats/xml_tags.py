"""A streaming XML tokenizer for runs.

`<` can occur in XML only where markup starts, so splitting on it yields one tag and its text at a
time. Nearly all tags of a run repeat byte for byte and are parsed once, which makes this several
times faster than a general parser. Entities are never expanded, and nothing is ever fetched.
"""

from __future__ import annotations

import codecs
import gzip
import html
import re
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path

from maxdia_py.runs import limits
from maxdia_py.runs.scan import CUT_SHORT, Malformed

Attributes = dict[str, str]
Tag = tuple[str, Attributes, bytes]  # name ("/name" closes), attributes, the text that follows

GZIP_MAGIC = b"\x1f\x8b"
_BATCH_BYTES = 1 << 15  # small, since most callers stop after the header
_CHUNK_BYTES = 1 << 20
_TAIL_BYTES = 4096
_LONGEST_REMEMBERED = 400
_MOST_REMEMBERED = 20_000
_TAG = re.compile(rb"""(/?)(?:[\w.-]+:)?([\w.-]+)((?:[^>"']++|"[^"]*+"|'[^']*+')*+)>""")
_ATTRIBUTE = re.compile(r"""([^\s=]++)\s*+=\s*+(?:"([^"]*+)"|'([^']*+)')""")
_ENCODING = re.compile(rb"""<\?xml[^>]*?encoding\s*=\s*["']([\w.-]+)""")
_NO_ATTRIBUTES: Attributes = {}
_IGNORED: Tag = ("", _NO_ATTRIBUTES, b"")
_SECTION_ENDS = {b"<!--": b"-->", b"<![CDATA[": b"]]>"}
_SECTION_START = re.compile(rb"<!(?:--|\[CDATA\[)")


def file_chunks(path: Path) -> Iterator[bytes]:
    """The file's content, gunzipped if need be, in an encoding that is a superset of ASCII."""
    chunks = _gunzipped_chunks(path)
    first = next(chunks, b"")
    encoding = _wide_encoding(first)
    if not encoding:
        yield first
        yield from chunks
        return
    decoder = codecs.getincrementaldecoder(encoding)("replace")
    yield _ENCODING.sub(b'<?xml encoding="utf-8', decoder.decode(first).encode(), 1)
    for chunk in chunks:
        yield decoder.decode(chunk).encode()


def file_tail(path: Path) -> bytes:
    """The end of the file's content. A gzipped file has to be inflated for it."""
    with path.open("rb") as file:
        if file.read(2) != GZIP_MAGIC:
            file.seek(max(0, path.stat().st_size - _TAIL_BYTES))
            return file.read().replace(b"\0", b"")
    tail = b""
    for chunk in file_chunks(path):
        tail = (tail + chunk[-_TAIL_BYTES:])[-_TAIL_BYTES:]
    return tail


def tag_batches(chunks: Iterable[bytes]) -> Iterator[list[Tag]]:
    """The tags of a document in order. An empty element gives no closing tag."""
    tokenizer = None
    for block in whole_tags(chunks):
        tokenizer = tokenizer or Tokenizer(block)
        start = 0
        while start < len(block):
            end = block.find(b"<", start + _BATCH_BYTES) % (len(block) + 1)  # -1 gives its length
            yield tokenizer.tags(block[start:end])
            start = end


class Tokenizer:
    def __init__(self, start_of_document: bytes) -> None:
        self._encoding = _declared_encoding(start_of_document)
        self._known: dict[bytes, Tag] = {}

    def tags(self, block: bytes) -> list[Tag]:
        known = self._known
        if len(known) > _MOST_REMEMBERED:
            known.clear()
        return [
            (len(piece) <= _LONGEST_REMEMBERED and known.get(piece)) or self._parse(piece)
            for piece in block.split(b"<")[1:]
        ]

    def text(self, written: bytes) -> str:
        text = written.decode(self._encoding, "replace")
        return html.unescape(text) if "&" in text else text

    def _parse(self, piece: bytes) -> Tag:
        tag = _parse_tag(piece, self._encoding)
        if len(piece) <= _LONGEST_REMEMBERED:
            self._known[piece] = tag
        return tag


def _gunzipped_chunks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        if file.peek(2)[:2] != GZIP_MAGIC:
            yield from iter(lambda: file.read(_CHUNK_BYTES), b"")
            return
        inflated = gzip.GzipFile(fileobj=file)
        try:
            while chunk := inflated.read(_CHUNK_BYTES):
                allowed = limits.GZIP_ALLOWANCE_BYTES + limits.MAX_GZIP_RATIO * file.tell()
                if inflated.tell() > allowed:
                    raise Malformed(
                        f"it inflates past the limit of {limits.MAX_GZIP_RATIO} times its size"
                    )
                yield chunk
        except EOFError:
            raise Malformed(CUT_SHORT) from None
        except (gzip.BadGzipFile, zlib.error) as error:
            raise Malformed(f"its gzip stream is damaged ({error})") from None


def _wide_encoding(start: bytes) -> str:
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    return {b"<\0": "utf-16-le", b"\0<": "utf-16-be"}.get(start[:2], "")


def _declared_encoding(start: bytes) -> str:
    declared = _ENCODING.search(start, 0, 200)
    try:
        name = declared[1].decode() if declared else "utf-8"
        return name if b"<a>".decode(name, "replace") == "<a>" else "utf-8"
    except (LookupError, UnicodeError):
        return "utf-8"


def whole_tags(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """Blocks that end just before a tag, free of comments and of CDATA markers."""
    waiting: list[bytes] = []
    for chunk in chunks:
        waiting.append(chunk)
        limits.check_element_size(sum(map(len, waiting)))
        if b"<" not in chunk:
            continue
        text = b"".join(waiting)
        unclosed = b""
        if b"!" in text:
            text, unclosed = _without_sections(text)
        cut = max(text.rfind(b"<"), 0)
        waiting = [text[cut:], unclosed]
        if cut:
            yield text[:cut]
    text, unclosed = _without_sections(b"".join(waiting))
    if unclosed or (b"<" in text and b">" not in text[text.rfind(b"<") :]):
        raise Malformed(CUT_SHORT)
    yield text


def _without_sections(text: bytes) -> tuple[bytes, bytes]:
    """The text less comments and CDATA markers, and a last section that has not closed yet."""
    kept, position = [], 0
    while start := _SECTION_START.search(text, position):
        kept.append(text[position : start.start()])
        end = text.find(_SECTION_ENDS[start[0]], start.end())
        if end < 0:
            return b"".join(kept), text[start.start() :]
        if start[0] != b"<!--":
            kept.append(text[start.end() : end].replace(b"<", b"&lt;"))
        position = end + 3
    rest = text[position:]
    # The marker of a section may itself be split between two chunks.
    cut = rest.rfind(b"<")
    if cut >= 0 and any(marker.startswith(rest[cut:]) for marker in _SECTION_ENDS):
        return b"".join([*kept, rest[:cut]]), rest[cut:]
    return b"".join([*kept, rest]), b""


def _parse_tag(piece: bytes, encoding: str) -> Tag:
    if piece.startswith(b"binary>"):
        return "binary", _NO_ATTRIBUTES, piece[7:]
    found = _TAG.match(piece)
    if found is None:
        if piece.startswith(b"!ENTITY"):
            raise Malformed("it declares XML entities, which are never expanded")
        if piece.startswith((b"?", b"!")):
            return _IGNORED
        raise Malformed(f"its XML is damaged at {(b'<' + piece[:40])!r}")
    written = found[3].decode(encoding, "replace")
    attributes = {key: double or single for key, double, single in _ATTRIBUTE.findall(written)}
    if "&" in written:
        attributes = {key: html.unescape(value) for key, value in attributes.items()}
    return (found[1] + found[2]).decode(), attributes, piece[found.end() :]
