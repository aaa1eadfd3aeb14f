"""`maxdia-py inspect`: what a run or a library holds."""

from __future__ import annotations

import argparse
import json
from pathlib import Path
from typing import Any

from maxdia_py.cli.search import add_set_argument
from maxdia_py.errors import InputError
from maxdia_py.runs.paths import find_runs, is_bruker_folder, run_suffix


def register(commands: argparse._SubParsersAction) -> None:
    parser = commands.add_parser(
        "inspect",
        help="say what a run or a library holds",
        description="Read a run or a spectral library as a search would, and describe it.",
    )
    parser.add_argument("path", metavar="PATH", type=Path, help="a run or a library")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    add_set_argument(parser)
    parser.set_defaults(handler=_inspect)


def _inspect(arguments: argparse.Namespace) -> int:
    from maxdia_py.settings.overrides import overrides_from, settings_from

    path = arguments.path.expanduser()
    if not path.exists():
        raise InputError(f"{path}: no such run or library. Check the path.")
    settings = settings_from(overrides_from(dict(arguments.overrides), "--set"))
    if _is_run(path):
        from maxdia_py.runs.describe import describe_run

        facts = describe_run(_one_run(path), settings, threads=2)
    else:
        from maxdia_py.library.describe import describe_library

        facts = {"kind": "library"} | describe_library(path)
    print(json.dumps(facts, indent=2) if arguments.json else _as_text(facts))
    return 0


def _is_run(path: Path) -> bool:
    from maxdia_py.runs.formats.detect import holds_run

    if path.suffix.casefold() in (".hdf", ".hdf5"):  # a library, in the container of mzMLb
        return False
    if run_suffix(path) or is_bruker_folder(path) or path.suffix in (".tdf", ".tdf_bin"):
        return True
    return any(map(run_suffix, path.iterdir())) if path.is_dir() else holds_run(path)


def _one_run(path: Path) -> Path:
    runs = find_runs([path])
    if len(runs) > 1:
        raise InputError(f"{path} holds {len(runs)} runs. Name one of them, such as {runs[0]}.")
    return runs[0]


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
