"""Finding the files that an mqpar.xml names, after they moved to another machine."""

from __future__ import annotations

import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PureWindowsPath

from maxdia_py.errors import InputError
from maxdia_py.planning.design.assignment import some_of, stem_of

_RUN_ENDINGS = (".mzML", ".mzML.gz", ".mzMLb", ".mzXML", ".mzXML.gz", ".d", ".raw")


@dataclass
class Locator:
    beside: Path
    data_root: Path | None

    def find(self, written: str, place: str, is_run: bool = False) -> Path:
        """The file as written, or else by ever shorter ends of its path in the known folders."""
        written = written.strip('"')
        parts = [part for part in re.split(r"[\\/]+", written) if part not in ("", ".")]
        if not parts:
            raise InputError(f"{place}: '{written}' names no file. Mend the path.")
        names = _names(parts[-1], is_run)
        found = next(self._at_known_places(written, parts, names), None)
        found = found or self._anywhere_under_root(parts, names, place)
        if found is None:
            folders = " or under ".join(map(str, self._folders))
            raise InputError(
                f"{place}: {written} does not exist, and {parts[-1]} is not in {folders}. Mend "
                "the path, or name the folder that holds the data with --data-root."
            )
        return Path(os.path.abspath(found))

    @property
    def _folders(self) -> list[Path]:
        return [folder for folder in (self.data_root, self.beside) if folder]

    def _at_known_places(self, written: str, parts: list[str], names: list[str]) -> Iterator[Path]:
        exact = Path(os.path.expanduser(written))
        if exact.is_absolute():
            yield from filter(None, (_existing(exact.parent, [name]) for name in names))
        is_relative = not PureWindowsPath(written).anchor
        for start in range(len(parts)):
            for folder in self._folders:
                for name in names:
                    if found := _existing(folder, [*parts[start:-1], name]):
                        yield found
            if start == 0 and is_relative and (found := _existing(Path(), parts)):
                yield found

    def _anywhere_under_root(self, parts: list[str], names: list[str], place: str) -> Path | None:
        for name in names:
            if len(paths := self._under_root.get(_folded(name), [])) > 1:
                raise InputError(
                    f"{place}: {parts[-1]} could be any of {some_of(sorted(map(str, paths)))}. "
                    "Write the path that is meant."
                )
            if paths:
                return paths[0]
        return None

    @cached_property
    def _under_root(self) -> dict[str, list[Path]]:
        index = defaultdict(list)
        for folder, folders, files in os.walk(self.data_root) if self.data_root else ():
            for name in folders + files:
                index[_folded(name)].append(Path(folder, name))
            folders[:] = [name for name in folders if not name.lower().endswith(".d")]
        return index


def _names(name: str, is_run: bool) -> list[str]:
    """A run may have been converted. One in a format that we cannot read must have been."""
    if not is_run:
        return [name, name + ".gz"]
    converted = [stem_of(name) + ending for ending in _RUN_ENDINGS]
    readable = _folded(name) in map(_folded, converted)
    return [name, *converted] if readable else [*converted, name]


def _existing(folder: Path, parts: list[str]) -> Path | None:
    """Windows tells no case apart, so neither does this."""
    for part in parts:
        if not os.path.exists(folder / part):
            entries = os.listdir(folder) if os.access(folder, os.R_OK) and folder.is_dir() else []
            alike = [entry for entry in entries if _folded(entry) == _folded(part)]
            if len(alike) != 1:
                return None
            part = alike[0]
        folder = folder / part
    return folder


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
