"""The files of a results folder, and how one result takes the place of another."""

from __future__ import annotations

import itertools
import logging
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from maxdia_py.atomic import move, scratch_beside, write_text
from maxdia_py.errors import InputError
from maxdia_py.library.write import library_suffix
from maxdia_py.output.manifest import MANIFEST_NAME, UNFINISHED, Manifest
from maxdia_py.planning.plan import Plan

log = logging.getLogger(__name__)

TABLES = (
    "evidence",
    "proteinGroups",
    "peptides",
    "modificationSpecificPeptides",
    "msms",
    "summary",
    "parameters",
    "precursorMatrix",
    "proteinMatrix",
    "proteinRunQValues",
    "featureImportance",
    "fragments",
)
SITE_ERRORS = "siteErrorRates"
_SITE_ENDINGS = ("Sites", "SiteMatrix")
_OF_SITES = (*_SITE_ENDINGS, SITE_ERRORS)
REPORT = "report.html"
SETTINGS = "settings.toml"
MQPAR = "mqpar.resolved.xml"
IDENTIFIED_LIBRARY = "spectra/identified.parquet"
EMPIRICAL_LIBRARY = "spectra/empirical.parquet"
SEQUENCES = "spectra/sequences.parquet"
MZTAB = "results.mzTab"
MSP = "results.msp"
SDRF = "results.sdrf.tsv"
DIANN = ("report.parquet", "report.pr_matrix.tsv", "report.pg_matrix.tsv", "report.gg_matrix.tsv")
MSSTATS = "results.msstats.tsv"
BLIB = "results.blib"
EARLIER = "earlier"
_PIECES = "parquet/pieces"


def text_name(table: str) -> str:
    return f"txt/{table}.txt"


def parquet_name(table: str) -> str:
    return f"parquet/{table}.parquet"


def site_table_names(modification: str) -> list[str]:
    """Without the characters that some systems forbid in a file's name."""
    stem = re.sub(r'[\x00-\x1f\\/:*?"<>|]', "_", modification)
    return [stem + ending for ending in _SITE_ENDINGS]


def site_tables_in(folder: Path) -> list[str]:
    """Their names depend on the modifications of the search that wrote them."""
    tables = sorted(path.stem for path in folder.glob(parquet_name("*")))
    return [name for name in tables if name.endswith(_OF_SITES)]


# evidence.txt leads: it is the first to go and the last to arrive, so where it is, the rest is.
_RESULT_FILES = (
    *map(text_name, TABLES),
    *map(parquet_name, TABLES),
    IDENTIFIED_LIBRARY,
    EMPIRICAL_LIBRARY,
    SEQUENCES,
    REPORT,
    SETTINGS,
    MQPAR,
    MZTAB,
    MSP,
)
# Made from a result by later commands. Users edit or add to these, so they are moved, not deleted.
_EXPORTS = {"write_diann": DIANN, "write_msstats": (MSSTATS,), "write_blib": (BLIB,)}
_EXPORTED = (SDRF, *itertools.chain(*_EXPORTS.values()))
_DERIVED = (*_EXPORTED, "entrapment.txt", "entrapment-library.parquet", "plots")


def _result_files(folder: Path) -> list[str]:
    names = (text_name, parquet_name)
    return [*_RESULT_FILES, *(name(table) for table in site_tables_in(folder) for name in names)]


def check_destination(plan: Plan) -> None:
    """Refuse an output folder in which the results would destroy an input or another's files."""
    inputs = _inputs(plan)
    for path in (*inputs, *(run.path for run in plan.design.runs)):
        _require_text(path)
    if plan.library_out is not None:
        check_library_out(plan.library_out, plan.out, inputs)
    ours = (plan.out / MANIFEST_NAME).is_file()
    exports = (names for setting, names in _EXPORTS.items() if getattr(plan.settings, setting))
    for path in (plan.out / name for name in itertools.chain(_result_files(plan.out), *exports)):
        refuse_input(path, inputs, "Move it, or choose another folder with --out.")
        if path.exists() and not ours:
            raise InputError(
                f"{path}: the results would replace this file, and no {MANIFEST_NAME} says that "
                "maxdia-py wrote it. Move it, or choose another folder with --out."
            )
    replaced = [*(plan.out / name for name in _result_files(plan.out)), *_derived_files(plan)]
    with _closed_files():
        for path in filter(Path.is_file, [*replaced, *filter(None, [plan.library_out])]):
            move(path, path)  # changes nothing, but fails on Windows if the file is open


def refuse_input(path: Path, inputs: Iterable[Path | str], remedy: str = "Move it.") -> None:
    if path.exists() and path.resolve() in {Path(other).resolve() for other in inputs}:
        raise InputError(f"{path}: the results would replace this input. {remedy}")


def _inputs(plan: Plan) -> list[Path]:
    companions = (path for paths in plan.library_companions.values() for path in paths)
    return [*plan.libraries, *plan.fastas, *filter(None, [plan.design.sdrf]), *companions]


def _derived_files(plan: Plan) -> list[Path]:
    """What was made from the folder's last result, unless this search reads it."""
    if not (plan.out / MANIFEST_NAME).is_file():
        return []
    read = [path.resolve() for path in (*_inputs(plan), *(run.path for run in plan.design.runs))]
    found = filter(Path.exists, (plan.out / name for name in _DERIVED))
    return [path for path in found if not any(r.is_relative_to(path.resolve()) for r in read)]


@contextmanager
def _closed_files() -> Iterator[None]:
    try:
        yield
    except PermissionError as error:
        raise InputError(
            f"{error.filename}: {error.strerror}. Then repeat the command; finished stages are "
            "reused."
        ) from None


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
        Path(other).resolve()
        for other in (*inputs, *(out / n for n in (*_RESULT_FILES, *_EXPORTED)))
    }
    if path.is_dir() or path.resolve() in taken:
        raise InputError(
            f"{path}: this is a folder, an input or a result of the search. Give --library-out "
            "the name of a new file."
        )


class Staging:
    """The files of a result, under scratch names until all of them are written."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._folder = plan, plan.out
        self._scratch: dict[str, Path] = {}

    def path(self, name: str) -> Path:
        """Where the file of this name is until it is published."""
        if name not in self._scratch:
            final = self._folder / name
            final.parent.mkdir(parents=True, exist_ok=True)
            self._scratch[name] = scratch_beside(final)
        return self._scratch[name]

    def piece_stem(self) -> Path:
        """For scratch files that are never published. Their names must start with this one's."""
        return self.path(_PIECES)

    def publish(self, manifest: Manifest) -> None:
        """Remove every file of the old result before the first of the new one appears.

        If one of them cannot be moved, the old result is put back.
        """
        folder, record = self._folder, self._folder / MANIFEST_NAME
        self.path(MANIFEST_NAME).write_text(manifest.text(), encoding="utf-8")
        of_sites = sorted(name for name in self._scratch if Path(name).stem.endswith(_OF_SITES))
        new = [
            n for n in (*of_sites, *reversed(_RESULT_FILES), MANIFEST_NAME) if n in self._scratch
        ]
        old = [name for name in _result_files(folder) if (folder / name).is_file()]
        derived = _derived_files(self._plan)
        earlier = _unused_subfolder(folder / EARLIER)
        moves = [
            *((folder / name, self.path(f"{name}.old")) for name in old),
            *((path, earlier / path.name) for path in derived),
            *((self.path(name), folder / name) for name in new),
        ]
        old_record = self.path(f"{MANIFEST_NAME}.old")
        if record.is_file():
            old_record.write_bytes(record.read_bytes())
        write_text(record, UNFINISHED)
        with _closed_files():
            _move_all(moves, undone=[(old_record, record)] if old_record.exists() else [])
        if derived:
            names = ", ".join(path.name for path in derived)
            log.info("Moved to %s, as they belong to the earlier result: %s", earlier, names)

    def discard(self) -> None:
        for path in self._scratch.values():
            path.unlink(missing_ok=True)
        if stem := self._scratch.get(_PIECES):
            for piece in list(stem.parent.glob(f"{stem.name}.*")):
                piece.unlink(missing_ok=True)


def _unused_subfolder(parent: Path) -> Path:
    numbered = (parent / str(number) for number in itertools.count(1))
    return next(path for path in numbered if not any(path.glob("*")))


def _move_all(moves: list[tuple[Path, Path]], undone: list[tuple[Path, Path]]) -> None:
    """All moves or none. `undone` are those to make last, once the others have been taken back."""
    way_back = list(undone)
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            move(source, target)
            way_back.append((target, source))
    except OSError:
        for source, target in reversed(way_back):
            move(source, target)
        raise


@contextmanager
def staging(plan: Plan) -> Iterator[Staging]:
    staged = Staging(plan)
    try:
        yield staged
    except OSError as error:
        error.filename = error.filename or str(plan.out)
        raise
    finally:
        staged.discard()
