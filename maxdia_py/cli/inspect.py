"""`maxdia-py inspect`: what runs, libraries and FASTA files hold."""

from __future__ import annotations

import argparse
import json
import logging
from pathlib import Path
from typing import TYPE_CHECKING, Any

from maxdia_py.cli import EXIT_BAD_INPUT
from maxdia_py.cli.search import add_set_argument
from maxdia_py.errors import InputError
from maxdia_py.runs.paths import find_runs, is_bruker_folder, run_suffix

if TYPE_CHECKING:
    from maxdia_py.settings.model import Settings

log = logging.getLogger(__name__)


def register(commands: argparse._SubParsersAction) -> None:
    parser = commands.add_parser(
        "inspect",
        help="say what runs, libraries or FASTA files hold",
        description="Read runs, spectral libraries or FASTA files as a search would, and describe "
        "each.",
    )
    parser.add_argument(
        "path",
        metavar="PATH",
        type=Path,
        nargs="+",
        help="runs, folders of runs, libraries or FASTA files",
    )
    parser.add_argument(
        "--json", action="store_true", help="print a JSON object, or a list of them for several"
    )
    add_set_argument(parser)
    parser.set_defaults(handler=_inspect)


def _inspect(arguments: argparse.Namespace) -> int:
    """A file that cannot be read does not keep the others from being described."""
    from maxdia_py.settings.overrides import overrides_from, settings_from

    settings = settings_from(overrides_from(dict(arguments.overrides), "--set"))
    paths = [file for path in arguments.path for file in _files_at(path.expanduser())]
    described: list[dict[str, Any]] = []
    for path in paths:
        try:
            facts = {"path": str(path)} | _describe(path, settings)
        except InputError as error:
            log.error("%s", error)
            continue
        if not arguments.json:
            print("\n" * bool(described) + _as_text(facts), flush=True)
        described.append(facts)
    if arguments.json and (described or len(paths) > 1):
        print(json.dumps(described if len(paths) > 1 else described[0], indent=2))
    return EXIT_BAD_INPUT if len(described) < len(paths) else 0


def _files_at(path: Path) -> list[Path]:
    return find_runs([path]) if path.exists() and _is_run(path) else [path]


def _describe(path: Path, settings: Settings) -> dict[str, Any]:
    if not path.exists():
        raise InputError(f"{path}: no such run, library or FASTA file. Check the path.")
    if _is_run(path):
        from maxdia_py.runs.describe import describe_run

        return describe_run(path, settings, threads=2)
    from maxdia_py.library.describe import describe_fasta, describe_library, is_fasta

    if is_fasta(path):
        return {"kind": "fasta"} | describe_fasta(path, settings)
    return {"kind": "library"} | describe_library(path)


def _is_run(path: Path) -> bool:
    from maxdia_py.runs.formats.detect import holds_run

    if path.suffix.casefold() in (".hdf", ".hdf5"):  # a library, in the container of mzMLb
        return False
    if run_suffix(path) or is_bruker_folder(path) or path.suffix in (".tdf", ".tdf_bin"):
        return True
    return any(map(run_suffix, path.iterdir())) if path.is_dir() else holds_run(path)


def _as_text(facts: dict[str, Any]) -> str:
    width = max(map(len, facts)) + 2
    lines = []
    for name, value in facts.items():
        for place, text in enumerate(_lines(value)):
            lines.append(f"{'' if place else name.replace('_', ' '):{width}}{text}")
    return "\n".join(lines)


def _lines(value: Any) -> list[str]:
    if value is None or value == "":
        return []
    if isinstance(value, dict):
        return [f"{key}: {', '.join(_lines(item))}" for key, item in value.items()]
    if isinstance(value, list | tuple):
        if value and all(isinstance(item, int | float) for item in value):
            return [", ".join(map(str, value))]
        return ["  ".join(_lines(item)) for item in value]
    if isinstance(value, bool):
        return ["yes" if value else "no"]
    return [f"{value:,}" if isinstance(value, int) else str(value)]
