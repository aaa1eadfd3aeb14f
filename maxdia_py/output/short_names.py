"""Names of runs and experiments without the parts that they share, so that they fit on an axis."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from typing import NamedTuple

FITTING_LENGTH = 12
"""Names up to this length stay as they are."""
_WORD = re.compile(r"[^\s_-]+[\s_-]*|[\s_-]+")  # with the separators that follow it
_SEPARATORS = " \t_-"
_LONGEST_WORD = 24


class ShortNames(NamedTuple):
    names: list[str]
    shared: str
    """What was left out, with `*` where the names differ. Empty if nothing was."""


def short_names(names: Sequence[str]) -> ShortNames:
    """Names that differ stay different, and none becomes empty."""
    distinct = len(set(names))
    if distinct > 1 and max(map(len, names)) > FITTING_LENGTH:
        for shorten in (_without_shared_words, _without_shared_ends):
            short = shorten(names)
            if short.shared.strip("*") and all(short.names) and len(set(short.names)) == distinct:
                return short
    return ShortNames(list(names), "")


def _without_shared_words(names: Sequence[str]) -> ShortNames:
    split = [_WORD.findall(name) for name in names]
    bare = [[word.rstrip(_SEPARATORS) for word in words] for words in split]
    shared = {word for word in bare[0] if len({words.count(word) for words in bare}) == 1}
    kept = [
        "".join(word for word in words if word.rstrip(_SEPARATORS) not in shared) for words in split
    ]
    pattern = "".join(
        word if stem in shared else "*" + word[len(stem) :]
        for word, stem in zip(split[0], bare[0], strict=True)
    )
    pattern = re.sub(r"\*(?:[\s_-]+\*)+", "*", pattern) if "*" in pattern else f"{pattern}*"
    return ShortNames([name.strip(_SEPARATORS) for name in kept], pattern if shared else "")


def _without_shared_ends(names: Sequence[str]) -> ShortNames:
    """For long names without separators. A number is never cut in two."""
    if max(map(len, names)) <= _LONGEST_WORD:
        return ShortNames(list(names), "")
    start = os.path.commonprefix(list(names)).rstrip("0123456789.")
    rests = [name[len(start) :] for name in names]
    end = os.path.commonprefix([rest[::-1] for rest in rests]).rstrip("0123456789.")[::-1]
    return ShortNames([rest.removesuffix(end) for rest in rests], f"{start}*{end}")
