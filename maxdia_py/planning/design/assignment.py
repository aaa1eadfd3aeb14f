"""Matching the rows of a design to run files."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from maxdia_py.errors import InputError

_FILE_ENDINGS = re.compile(
    r"(\.(raw|wiff2?|scan|d|mzml|mzmlb|mzxml|dia|gz|zip|tar|7z|rar))+$", re.IGNORECASE
)
_NAMES_SHOWN = 5


@dataclass(frozen=True)
class Assignment:
    """The place of one run in the design."""

    experiment: str
    fraction: int | None = None
    condition: str = ""
    replicate: str = ""
    channel_samples: tuple[tuple[str, str], ...] = field(default=(), kw_only=True)


def stem_of(written: str) -> str:
    """A file's name without the endings that conversion and packing change."""
    name = re.split(r"[\\/]", written.rstrip("\\/"))[-1]
    return unicodedata.normalize("NFC", _FILE_ENDINGS.sub("", name))


def rows_of_runs(runs: Iterable[str], written: Sequence[str], design: Path) -> dict[str, list[int]]:
    """The rows that name each run: by stem, or exactly where stems clash, or else in any case."""
    spellings = (stem_of, str, lambda name: tidy(stem_of(name)).casefold())
    found: dict[str, list[int]] = {run: [] for run in runs}
    for spell in spellings:
        taken = {row for rows in found.values() for row in rows}
        unmatched = defaultdict(list)
        for run, rows in found.items():
            if not rows:
                unmatched[spell(run)].append(run)
        for row, name in enumerate(written):
            if row not in taken and len(candidates := unmatched.get(spell(name), [])) == 1:
                found[candidates[0]].append(row)
    if missing := [run for run, rows in found.items() if not rows]:
        raise InputError(
            f"{design} has no row for the run {some_of(missing)}. It names "
            f"{some_of([*filter(None, written)]) or 'no file'}. Add a row for each run, or leave "
            "the run out."
        )
    return found


def note_on_unused_rows(used: set[str], written: Sequence[str], design: Path) -> tuple[str, ...]:
    """`used` holds the stems of the rows that a run was matched to."""
    unused = [name for name in dict.fromkeys(written) if stem_of(name) not in used]
    if not unused:
        return ()
    return (f"{design} also names files that are not among the runs: {some_of(unused)}.",)


def experiment_names(samples: set[tuple[str, ...]]) -> dict[tuple[str, ...], str]:
    """Each sample's first value, followed by the others that tell it from its namesakes."""
    by_source = defaultdict(list)
    for sample in sorted(samples):
        by_source[sample[0]].append(sample)
    names: dict[tuple[str, ...], str] = {}
    taken = {source for source, siblings in by_source.items() if len(siblings) == 1}
    for source, siblings in by_source.items():
        varying = [
            at
            for at, values in enumerate(zip(*siblings, strict=True))
            if set(values[1:]) - {values[0]}
        ]
        for sample in siblings:
            name = "_".join([source, *(sample[at] or "none" for at in varying)])
            while varying and name in taken:
                name += "_"
            taken.add(name)
            names[sample] = name
    return names


def tidy(name: str) -> str:
    """So that names which look the same are the same, and fit in the header of a table."""
    return " ".join(unicodedata.normalize("NFC", name).split())


def whole_number(text: str) -> int | None:
    """Also as spreadsheets write one: 2.0, 2,0 or 2E+00."""
    try:
        number = float(re.sub(r",(0{1,2})$", r".\1", text))
    except ValueError:
        return None
    return int(number) if number.is_integer() and 0 <= number < 2**31 else None


def fraction_number(text: str) -> int | None:
    """Also from F01 or `Fraction 2`."""
    return whole_number(re.sub(r"(?i)^f(r|rac|raction)?[ ._-]*(?=\d)", "", text))


def some_of(names: Sequence[str]) -> str:
    more = len(names) - _NAMES_SHOWN
    return ", ".join(names[:_NAMES_SHOWN]) + (f" and {more} more" if more > 0 else "")
