"""Tables of isolation windows, as instrument methods, OpenSWATH and DIA-Umpire write them."""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path

from maxdia_py.errors import InputError
from maxdia_py.text_files.decoding import read_text

_LIMIT_BYTES = 4 << 20
_NUMBER = re.compile(r"\d+(?:[.,]\d*)?")
_COLUMN_WORDS = {
    "low": re.compile(r"start|low|min|begin|from"),
    "high": re.compile(r"end|stop|up|high|max|^to\b"),
    "centre": re.compile(r"cent(er|re)|target|^(isolation ?)?(m/?z|mass)"),
    "width": re.compile(r"width|size|window \(m/z\)"),
}
_OTHER_AXES = re.compile(r"mobility|1/k0|\bim\b|time|\(min\)|\brt\b|energy|\bn?ce\b")


def read_window_table(path: Path) -> tuple[tuple[float, float], ...]:
    return parse_windows(enumerate(read_text(path, _LIMIT_BYTES).splitlines(), 1), path)


def parse_windows(lines: Iterable[tuple[int, str]], path: Path) -> tuple[tuple[float, float], ...]:
    """Rows of lower and upper m/z, or of centre and width under a header that says so."""
    windows: list[tuple[float, float]] = []
    columns: dict[str, int] = {}
    for number, line in lines:
        cells = _cells(line)
        if not any(cells) or (windows and line.lstrip().startswith("#")):
            continue
        if not windows and not any(map(_NUMBER.fullmatch, cells)):
            columns = _columns(cells) or columns
            continue
        places = columns.values() or [i for i, cell in enumerate(cells) if cell][:2]
        pair = [cells[i] for i in places if i < len(cells) and _NUMBER.fullmatch(cells[i])]
        first, second = [float(n.replace(",", ".")) for n in pair] if len(pair) == 2 else (0.0, 0.0)
        if "width" in columns:
            first, second = round(first - second / 2, 4), round(first + second / 2, 4)
        if not 0 <= first < second:
            raise InputError(
                f"{path}, line {number}: '{line.strip()[:80]}' is not a window. Give its lower "
                "and then its upper m/z, or head the columns `center` and `width`."
            )
        windows.append((first, second))
    if not windows:
        raise InputError(f"{path} lists no windows. Give a lower and an upper m/z on each line.")
    return tuple(windows)


def _cells(line: str) -> list[str]:
    # A comma between numbers that white space also separates is a decimal comma.
    spaced = re.fullmatch(r"\s*[\d.,]*\d(\s+[\d.,]+)+\s*", line)
    separator = next((s for s in "\t;," if s in line and not (s == "," and spaced)), None)
    return [cell.strip().strip('"#').strip() for cell in line.split(separator)]


def _columns(header: list[str]) -> dict[str, int]:
    found: dict[str, int] = {}
    for place, name in enumerate(cell.lower() for cell in header):
        roles = [role for role, words in _COLUMN_WORDS.items() if words.search(name)]
        if roles and not _OTHER_AXES.search(name):
            found.setdefault("width" if "width" in roles else roles[0], place)
    for pair in (("low", "high"), ("centre", "width")):
        if all(role in found for role in pair):
            return {role: found[role] for role in pair}
    return {}
