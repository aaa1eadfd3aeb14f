"""From the paths that a user names to the libraries among them, each with its companion tables."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from maxdia_py.errors import InputError
from maxdia_py.library.formats.detect import Format, detect_format
from maxdia_py.library.formats.text import maxquant
from maxdia_py.text_files.table import read_header

_OWNER = {
    Format.EVIDENCE: Format.MAXQUANT,
    Format.PEPTIDES: Format.MAXQUANT,
    Format.DEEPPHOSPHO_RT: Format.DEEPPHOSPHO,
}
_WORD_IN_NAME = {
    Format.MAXQUANT: "msms",
    Format.EVIDENCE: "evidence",
    Format.PEPTIDES: "peptides",
    Format.DEEPPHOSPHO: "inten",
    Format.DEEPPHOSPHO_RT: "rt",
}
_SUFFIXES = re.compile(r"(\.(txt|tsv|csv|tabular|json|gz|zip))+$")
_LIBRARY_SUFFIXES = (".parquet", ".msp", ".dlib", ".elib", ".speclib", ".blib", ".pqp")
_MAXQUANT_FOLDERS = (".", "txt", "combined/txt")


@dataclass(frozen=True)
class Source:
    path: Path
    format: Format
    companions: dict[Format, Path] = field(default_factory=dict)

    @property
    def files(self) -> tuple[Path, ...]:
        return (self.path, *self.companions.values())


def find_sources(
    paths: Sequence[Path], companions: Mapping[Path, Sequence[Path]] | None = None
) -> list[Source]:
    """Sorted by path. Reads only the start of each file.

    Companion tables come from `companions`, else from `paths`, else from beside their library.
    """
    if not paths:
        raise InputError("No spectral library is named. Give one with --library.")
    files = [file for path in paths for file in (_in_folder(path) if path.is_dir() else [path])]
    formats = {file: detect_format(file) for file in {f.resolve(): f for f in files}.values()}
    sources = [Source(file, kind) for file, kind in formats.items() if kind not in _OWNER]
    for source in sources:
        for file in (companions or {}).get(source.path, ()):
            _attach(source, file, detect_format(file))
    for file, kind in formats.items():
        if kind in _OWNER and not any(file in source.files for source in sources):
            _attach(_owner(file, kind, sources), file, kind)
    for source in sources:
        _look_beside(source)
        if source.format is Format.MAXQUANT:
            _require_sequences(source)
    return sorted(sources, key=lambda source: source.path.resolve())


def _in_folder(folder: Path) -> list[Path]:
    """The folder's msms.txt, or else every library in it."""
    for inner in _MAXQUANT_FOLDERS:
        if found := _named(folder / inner, "msms", Format.MAXQUANT):
            return [found]
    libraries = []
    for file in sorted(folder.iterdir()):
        if file.is_file() and not file.name.startswith("."):
            try:
                libraries += [file] if detect_format(file) not in _OWNER else []
            except InputError:
                # A damaged library must not be passed over like a README.
                if file.suffix.casefold() in _LIBRARY_SUFFIXES:
                    raise
    if not libraries:
        raise InputError(f"{folder} holds no spectral library. Name the library file itself.")
    return libraries


def _attach(source: Source, file: Path, kind: Format) -> None:
    if _OWNER.get(kind) is not source.format:
        raise InputError(f"{file} ({kind}) does not go with {source.path}. Check the paths.")
    source.companions[kind] = file


def _owner(file: Path, kind: Format, sources: list[Source]) -> Source:
    """The first library that lacks such a table, in the same folder if there is one."""
    free = [s for s in sources if s.format is _OWNER[kind] and kind not in s.companions]
    if free:
        return next((source for source in free if source.path.parent == file.parent), free[0])
    raise InputError(
        f"{file} ({kind}) holds no spectra. Name the {_OWNER[kind]} that it belongs to."
    )


def _look_beside(source: Source) -> None:
    """For a_msms.txt: a_evidence.txt, or else evidence.txt."""
    for kind, owner in _OWNER.items():
        if owner is source.format and kind not in source.companions:
            word = _WORD_IN_NAME[kind]
            twin = _stem(source.path).replace(_WORD_IN_NAME[owner], word)
            folder = source.path.parent
            found = _named(folder, twin, kind, source.path) or _named(
                folder, word, kind, source.path
            )
            if found:
                source.companions[kind] = found


def _named(folder: Path, stem: str, kind: Format, besides: Path | None = None) -> Path | None:
    files = sorted(folder.iterdir()) if folder.is_dir() else []
    files = [file for file in files if _stem(file) == stem and file.is_file() and file != besides]
    return next((file for file in files if detect_format(file) is kind), None)


def _stem(path: Path) -> str:
    return _SUFFIXES.sub("", path.name.casefold())


def _require_sequences(source: Source) -> None:
    header = read_header(source.path, maxquant.MSMS_COLUMNS)
    if not header.has(*maxquant.SEQUENCE) and Format.EVIDENCE not in source.companions:
        raise InputError(
            f"{source.path} has no column 'Modified sequence'. If it is the msms.txt of a "
            "discovery library, put its evidence.txt beside it."
        )
