"""Finding runs and naming them. Imports nothing heavy, so that the command line can use it."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path

from maxdia_py.errors import InputError

RUN_SUFFIXES = (".mzml", ".mzml.gz", ".mzmlb", ".mzxml", ".mzxml.gz", ".d", ".raw")
FORMATS_READ = "mzML, mzMLb, mzXML, Thermo .raw and Bruker timsTOF .d"
_BRUKER_FILES = ("analysis.tdf", "analysis.tdf_bin")
_UNREAD_SUFFIXES = (".d.zip", ".wiff", ".wiff2")


def run_suffix(path: Path) -> str:
    """The ending that marks `path` as a run, in lower case, or ""."""
    name = path.name.lower()
    return next((suffix for suffix in RUN_SUFFIXES if name.endswith(suffix)), "")


def run_name(path: Path) -> str:
    """The file's name without its format: `a.centroid.mzML.gz` gives `a.centroid`."""
    name = path.name
    for suffix in RUN_SUFFIXES + _UNREAD_SUFFIXES:
        if name.lower().endswith(suffix):
            return name[: -len(suffix)]
    return path.stem


def is_bruker_folder(path: Path) -> bool:
    return (path / _BRUKER_FILES[0]).is_file()


def find_runs(paths: Iterable[Path | str]) -> list[Path]:
    """The runs that `paths` name or hold, sorted by name. Two runs with one name are refused."""
    by_name: dict[str, Path] = {}
    for given in paths:
        for path in _runs_at(Path(given).expanduser()):
            other = by_name.setdefault(run_name(path).casefold(), path)
            if not os.path.samefile(other, path):
                raise InputError(
                    f"{other} and {path} would both be the run '{run_name(path)}'. "
                    "Rename one, or list only the files to search."
                )
    return sorted(by_name.values(), key=run_name)


def _runs_at(path: Path) -> list[Path]:
    if not path.exists():
        raise InputError(f"{path}: no such run or folder. Check the path.")
    if path.name.lower() in _BRUKER_FILES:
        return [path.absolute().parent]
    if not path.is_dir() or is_bruker_folder(path) or run_suffix(path) == ".d":
        return [path]
    # Names that start with a dot are left by file managers and unfinished copies.
    held = sorted(p for p in path.iterdir() if run_suffix(p) and not p.name.startswith("."))
    if not held:
        raise InputError(
            f"{path}: this folder holds no runs. The formats read are {FORMATS_READ}; "
            "convert others to mzML with msconvert. Subfolders are not searched."
        )
    for run in held:
        if not run.exists():
            raise InputError(f"{run}: this link points to nothing. Mend or remove it.")
    return held
