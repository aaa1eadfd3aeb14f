"""Text in which each entry is some lines that describe it, and then one line a peak."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxdia_py.errors import InputError
from maxdia_py.library import ragged
from maxdia_py.library.ions import OTHER_ION, UNNAMED, named_peaks
from maxdia_py.library.model import Fragments
from maxdia_py.text_files.decoding import text_blocks
from maxdia_py.text_files.numbers import UnreadableNumber, decimal_mark_of, parse_numbers

# mzPAF puts `1@` before the ions of the first of several analytes.
_PEAK = r"^(?P<mz>\S+)\s+(?P<intensity>[^\s;]+);?\s*(?:1@)?(?P<name>\S*)"
_PEAKS_THAT_SHOW_THE_MARK = 1000


def whole_entries(path: Path, start: re.Pattern[str]) -> Iterator[tuple[int, str]]:
    """Blocks of text that are cut where an entry starts, each with its first line."""
    line, pending = 1, ""
    for block in text_blocks(path):
        text = block.decode()
        if pending and (name := start.search(text)):
            pending, text = pending + text[: name.start()], text[name.start() :]
            yield line, pending
            line, pending = line + pending.count("\n"), ""
        pending += text
    yield line, pending


def split_lines(text: str) -> tuple[pa.Array, np.ndarray]:
    """The lines, and which of them are peaks."""
    lines = pc.utf8_trim_whitespace(pc.split_pattern(pa.array([text]), "\n").flatten())
    is_peak = pc.match_substring_regex(lines, r"^\d\S*\s+[^\s:]").to_numpy(zero_copy_only=False)
    return lines, is_peak


def read_peaks(
    path: Path, first_line: int, lines: pa.Array, is_peak: np.ndarray, starts: list[int]
) -> Fragments:
    """The peaks of the entries that begin at the lines `starts`."""
    is_peak = is_peak & (np.arange(len(lines)) > min(starts, default=len(lines)))
    offsets = ragged.offsets_of(is_peak)[[*starts, len(lines)]]
    lines, numbers = lines.filter(is_peak), first_line + np.flatnonzero(is_peak)
    cells = pc.extract_regex(lines, _PEAK)
    try:
        mark = decimal_mark_of(cells.field("mz")[:_PEAKS_THAT_SHOW_THE_MARK])
        mz, intensity = (parse_numbers(cells.field(name), mark) for name in ("mz", "intensity"))
    except UnreadableNumber as error:
        raise InputError(
            f"{path}, line {numbers[error.row]}: a value in '{lines[error.row]}' {error}. A peak "
            "is written as m/z, intensity and an optional name."
        ) from None
    peaks = named_peaks(offsets, mz, intensity, cells.field("name"))
    nameless = ragged.row_sums(offsets, peaks.series > OTHER_ION) == 0
    peaks.series[np.repeat(nameless, np.diff(offsets))] = UNNAMED
    return peaks
