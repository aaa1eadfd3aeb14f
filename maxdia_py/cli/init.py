"""`maxdia-py init`: write an mqpar.xml, or a file of settings, to start from."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from maxdia_py.cli.search import add_input_arguments, add_set_argument, input_options
from maxdia_py.errors import InputError

if TYPE_CHECKING:
    from maxdia_py.planning.plan import Plan


def register(commands: argparse._SubParsersAction) -> None:
    parser = commands.add_parser(
        "init",
        help="write an mqpar.xml or a settings file to start from",
        description="Write a commented mqpar.xml: ready to run if --dia and --library or --fasta "
        "are given, else with those lists empty. A FILE that ends in .toml gets the settings "
        "alone, for --config.",
    )
    parser.add_argument("file", metavar="FILE", nargs="?", help="default: mqpar.xml")
    parser.add_argument("--out", metavar="FILE", help="the same as FILE")
    add_input_arguments(parser, dia_required=False)
    add_set_argument(parser)
    parser.add_argument("--force", action="store_true", help="replace the file if it exists")
    parser.set_defaults(handler=init)


def init(arguments: argparse.Namespace) -> int:
    from maxdia_py.planning.mqpar.writer import write_mqpar
    from maxdia_py.settings.config import write_settings

    path = Path(arguments.file or arguments.out or ".")
    if path.is_dir():
        path /= "mqpar.xml"
    if path.exists() and not arguments.force:
        raise InputError(f"{path} exists. Name another file, or add --force to replace it.")
    plan = _plan(arguments, path.parent)
    for note in plan.notes:
        print(f"Note: {note}")
    if path.suffix.lower() == ".toml":
        write_settings(path, plan.settings, plan.design.runs)
        print(f"Wrote {path}. Use it with: maxdia-py search --config {path} ...")
    else:
        write_mqpar(path, plan)
        step = "Search" if plan.design.runs else "Fill in the runs and the library, then search"
        print(f"Wrote {path}. {step} with: maxdia-py run {path}")
    return 0


def _plan(arguments: argparse.Namespace, folder: Path) -> Plan:
    from maxdia_py.planning import arguments as planning
    from maxdia_py.planning.plan import Design, Plan

    overrides = dict(arguments.overrides)
    if arguments.dia or arguments.library or arguments.fasta or arguments.design:
        return planning.make_plan(**input_options(arguments), out=folder, overrides=overrides)
    layers = [planning.read_config(arguments.config, ()), planning.override_layer(overrides)]
    settings, runs = planning.plan_runs({}, {}, layers)
    return Plan(Design(runs), (), (), settings, folder, threads=1, notes=layers[0].notes)
