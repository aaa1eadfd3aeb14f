"""The files of a results folder, and how one result takes the place of another."""

from __future__ import annotations

import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from maxdia_py.atomic import PARTIAL_PREFIX, write_text
from maxdia_py.errors import InputError
from maxdia_py.library.write import library_suffix
from maxdia_py.output.manifest import MANIFEST_NAME, UNFINISHED, Manifest
from maxdia_py.planning.plan import Plan

TABLES = (
    "evidence",
    "proteinGroups",
    "peptides",
    "modificationSpecificPeptides",
    "summary",
    "parameters",
    "precursorMatrix",
    "proteinMatrix",
    "proteinRunQValues",
    "featureImportance",
    "fragments",
)
REPORT = "report.html"
SETTINGS = "settings.toml"
MQPAR = "mqpar.resolved.xml"
IDENTIFIED_LIBRARY = "spectra/identified.parquet"
EMPIRICAL_LIBRARY = "spectra/empirical.parquet"
MZTAB = "results.mzTab"
MSP = "results.msp"
SDRF = "results.sdrf.tsv"


def text_name(table: str) -> str:
    return f"txt/{table}.txt"


def parquet_name(table: str) -> str:
    return f"parquet/{table}.parquet"


# evidence.txt leads: it is the first to go and the last to arrive, so where it is, the rest is.
_RESULT_FILES = (
    *map(text_name, TABLES),
    *map(parquet_name, TABLES),
    IDENTIFIED_LIBRARY,
    EMPIRICAL_LIBRARY,
    REPORT,
    SETTINGS,
    MQPAR,
    MZTAB,
    MSP,
)


def check_destination(plan: Plan) -> None:
    """Refuse an output folder in which the results would destroy an input or another's files."""
    inputs = [*plan.libraries, *plan.fastas, *filter(None, [plan.design.sdrf])]
    inputs += [path for paths in plan.library_companions.values() for path in paths]
    for path in (*inputs, *(run.path for run in plan.design.runs)):
        _require_text(path)
    read = {path.resolve() for path in inputs}
    if plan.library_out is not None:
        check_library_out(plan.library_out, plan.out, inputs)
    ours = (plan.out / MANIFEST_NAME).is_file()
    for path in (plan.out / name for name in _RESULT_FILES):
        if path.resolve() in read:
            raise InputError(
                f"{path}: the results would replace this input. Move it, or choose another "
                "folder with --out."
            )
        if path.exists() and not ours:
            raise InputError(
                f"{path}: the results would replace this file, and no {MANIFEST_NAME} says that "
                "maxdia-py wrote it. Move it, or choose another folder with --out."
            )


def _require_text(path: Path) -> None:
    try:
        str(path).encode()
    except UnicodeEncodeError:
        raise InputError(
            f"{str(path)!a}: this path is not UTF-8, so the tables cannot name it. Rename it."
        ) from None


def check_library_out(path: Path, out: Path, inputs: Iterable[Path | str]) -> None:
    library_suffix(path)
    taken = {
        Path(other).resolve() for other in (*inputs, *(out / n for n in (*_RESULT_FILES, SDRF)))
    }
    if path.is_dir() or path.resolve() in taken:
        raise InputError(
            f"{path}: this is a folder, an input or a result of the search. Give --library-out "
            "the name of a new file."
        )


class Staging:
    """The files of a result, under scratch names until all of them are written."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._scratch: dict[str, Path] = {}

    def path(self, name: str) -> Path:
        """Where the file of this name is until it is published."""
        if name not in self._scratch:
            final = self._folder / name
            final.parent.mkdir(parents=True, exist_ok=True)
            scratch = f"{PARTIAL_PREFIX}{uuid.uuid4().hex[:12]}{final.suffix}"
            self._scratch[name] = final.with_name(scratch)
        return self._scratch[name]

    def publish(self, manifest: Manifest) -> None:
        """Remove every file of the old result before the first of the new one appears."""
        new_manifest = self.path(MANIFEST_NAME)
        new_manifest.write_text(manifest.text(), encoding="utf-8")
        write_text(self._folder / MANIFEST_NAME, UNFINISHED)
        for name in _RESULT_FILES:
            (self._folder / name).unlink(missing_ok=True)
        for name in (*reversed(_RESULT_FILES), MANIFEST_NAME):
            if name in self._scratch:
                os.replace(self._scratch[name], self._folder / name)

    def discard(self) -> None:
        for path in self._scratch.values():
            path.unlink(missing_ok=True)


@contextmanager
def staging(folder: Path) -> Iterator[Staging]:
    staged = Staging(folder)
    try:
        yield staged
    except OSError as error:
        error.filename = error.filename or str(folder)
        raise
    finally:
        staged.discard()
