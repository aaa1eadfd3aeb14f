"""From a file in any usual encoding, compressed or not, to UTF-8 with plain line ends."""

from __future__ import annotations

import codecs
import gzip
import locale
import logging
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO, cast

from maxdia_py.errors import InputError

logger = logging.getLogger(__name__)

BLOCK_BYTES = 8 << 20
MAX_LINE_BYTES = 256 << 20
MAX_WHOLE_TEXT_BYTES = 2 << 30
MAX_EXPANSION = 200
"""Times its own size that a compressed file may grow to. Real tables grow about tenfold."""
FREE_EXPANSION_BYTES = 64 << 20
GZIP_MAGIC, ZIP_MAGIC = b"\x1f\x8b", b"PK\x03\x04"

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_XML_CODE_PAGE = re.compile(
    rb"\s*<\?xml[^>]*encoding=.((?:windows|cp|iso|gb|big5|shift|euc|koi8)[\w-]*)", re.IGNORECASE
)
_END_OF_FILE_MARKS = b"\x1a\x00"
# Its five unused bytes stay distinct, so that names in another code page do not become equal.
_WINDOWS_1252 = {
    0xDC00 + n: bytes([n]).decode("cp1252", "ignore") or chr(n) for n in range(128, 256)
}


def read_text(path: Path, limit: int = MAX_WHOLE_TEXT_BYTES) -> str:
    """The whole file as text, with no byte-order mark and with \\n for every line end."""
    blocks, size = [], 0
    for block in text_blocks(path):
        size += len(block)
        if size > limit:
            raise InputError(
                f"{path} holds more than {limit >> 20} MB of text, the limit for this kind of "
                "file. Check that it is the right file."
            )
        blocks.append(block)
    return b"".join(blocks).decode()


def read_start(path: Path, size: int = 1 << 18) -> str:
    """About the first `size` bytes, in whole lines, for telling what a file holds."""
    return next(_utf8_blocks(path, size), (b"", ""))[0].decode()


def text_blocks(path: Path, size: int = BLOCK_BYTES) -> Iterator[bytes]:
    """The file as UTF-8 in blocks of whole lines. Only the last may lack its final \\n."""
    warned = False
    for block, guessed in _utf8_blocks(path, size):
        if guessed and not warned:
            warned = True
            logger.warning(
                "%s is not UTF-8 and is read as %s. If letters come out wrong, save it as UTF-8.",
                path,
                guessed,
            )
        yield block


def _utf8_blocks(path: Path, size: int) -> Iterator[tuple[bytes, str]]:
    pending = b""
    for chunk in _narrow_chunks(path, size):
        # A final \r may be the first half of \r\n, so it waits for the next chunk.
        if cut := (chunk.rfind(b"\n") + 1) or (chunk.rfind(b"\r", 0, -1) + 1):
            yield _clean(b"".join([pending, memoryview(chunk)[:cut]]), path)
            pending = chunk[cut:]
        elif len(pending := pending + chunk) > MAX_LINE_BYTES:
            raise InputError(
                f"{path} has a line of more than {MAX_LINE_BYTES >> 20} MB, which is the limit. "
                "Check that it is the right file."
            )
    if pending := pending.rstrip(_END_OF_FILE_MARKS):
        yield _clean(pending, path)


def _clean(block: bytes, path: Path) -> tuple[bytes, str]:
    """The block as UTF-8, and the code page that had to be assumed, if any."""
    if b"\x00" in block:
        raise InputError(
            f"{path} holds binary data where text is expected. Check that it is the right file, "
            "or save it again as plain text."
        )
    if b"\r" in block:
        block = block.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if block.isascii():
        return block, ""
    block = block.replace(codecs.BOM_UTF8, b"")  # joined files carry marks in the middle too
    if _is_utf8(block):
        return block, ""
    # Programs on this machine save text in its own code page.
    if (own := codecs.lookup(locale.getencoding()).name) != "cp1252":
        with suppress(UnicodeDecodeError):
            return block.decode(own).encode(), own
    # Byte by byte, since a file that was edited on two systems holds both encodings.
    return block.decode(errors="surrogateescape").translate(_WINDOWS_1252).encode(), "Windows-1252"


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def _narrow_chunks(path: Path, size: int) -> Iterator[bytes]:
    """The file's bytes, with any encoding that the file itself shows turned into UTF-8."""
    decoder = None
    for number, chunk in enumerate(raw_chunks(path, size)):
        if number == 0 and (encoding := _wide_encoding(chunk) or _declared_encoding(chunk)):
            decoder = codecs.getincrementaldecoder(encoding)("replace")
        yield decoder.decode(chunk).encode() if decoder else chunk


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[0:400:2], start[1:400:2]
    if odd.count(0) > 0.7 * len(odd) and even.count(0) < 0.05 * len(even):
        return "utf-16-le"
    if even.count(0) > 0.7 * len(even) and odd.count(0) < 0.05 * len(odd):
        return "utf-16-be"
    return None


def _declared_encoding(start: bytes) -> str | None:
    """An XML file's code page, unless an editor has since saved the file as UTF-8."""
    declared = _XML_CODE_PAGE.match(start)
    if declared is None or _is_utf8(start[: start.rfind(b">")]):
        return None
    try:
        return codecs.lookup(declared[1].decode()).name
    except LookupError:
        return None


def raw_chunks(path: Path, size: int = BLOCK_BYTES) -> Iterator[bytes]:
    """The file's bytes, unpacked if it is gzipped or the only member of a zip archive."""
    require_file(path)
    limit = expansion_limit(path)
    total = 0
    try:
        with ExitStack() as stack:
            stream = _decompressed(path, stack)
            while chunk := stream.read(size):
                total += len(chunk)
                if total > limit:
                    raise InputError(
                        f"{path} decompresses to more than {MAX_EXPANSION} times its size, which "
                        "is the limit. If the file is sound, decompress it first."
                    )
                yield chunk
    except (EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile) as error:
        raise InputError(
            f"{path} is a damaged or cut-off compressed file ({error}). Copy or download it again."
        ) from error


def expansion_limit(path: Path) -> int:
    """The bytes that a file's compressed content may grow to."""
    return max(FREE_EXPANSION_BYTES, MAX_EXPANSION * path.stat().st_size)


def require_file(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file in it.")
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the path.")
    if path.stat().st_size == 0:
        raise InputError(f"{path} is empty. Copy or export it again.")


def _decompressed(path: Path, stack: ExitStack) -> IO[bytes]:
    stream = stack.enter_context(path.open("rb"))
    magic = stream.read(4)
    stream.seek(0)
    if magic.startswith(GZIP_MAGIC):
        return cast(IO[bytes], stack.enter_context(gzip.GzipFile(fileobj=stream)))
    if magic == ZIP_MAGIC:
        return stack.enter_context(_only_member(path, stack.enter_context(zipfile.ZipFile(stream))))
    if magic == b"\xd0\xcf\x11\xe0":
        raise _workbook_error(path)
    return stream


def _only_member(path: Path, archive: zipfile.ZipFile) -> IO[bytes]:
    names = [name for name in archive.namelist() if not name.endswith("/")]
    names = [name for name in names if not name.startswith("__MACOSX/")]
    if "[Content_Types].xml" in names or "content.xml" in names:
        raise _workbook_error(path)
    if len(names) != 1:
        raise InputError(f"{path} is an archive of {len(names)} files. Unpack it and name one.")
    try:
        return archive.open(names[0])
    except (RuntimeError, NotImplementedError) as error:
        raise InputError(f"{path} cannot be unpacked here ({error}). Unpack it first.") from error


def _workbook_error(path: Path) -> InputError:
    return InputError(f"{path} is a spreadsheet workbook. Save it as tab-separated text.")
