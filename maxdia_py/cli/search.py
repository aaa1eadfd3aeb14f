"""`maxdia-py search`, and the arguments and the ending that other searching commands share."""

from __future__ import annotations

import argparse
import logging
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from maxdia_py.cli import EXIT_SOME_RUNS_FAILED
from maxdia_py.cli.console import add_quiet_argument, say

if TYPE_CHECKING:
    from maxdia_py.planning.plan import Plan

log = logging.getLogger(__name__)


def register(commands: argparse._SubParsersAction) -> None:
    parser = commands.add_parser(
        "search",
        help="search DIA runs with a library or a FASTA file",
        description="Identify and quantify proteins in DIA runs. With --fasta and no --library, "
        "the library is predicted. Repeat a command that was stopped and it carries on.",
    )
    add_input_arguments(parser)
    add_execution_arguments(parser)
    add_dry_run_argument(parser)
    parser.set_defaults(handler=lambda given: carry_out(plan_from(given), given))


def add_input_arguments(parser: argparse.ArgumentParser, dia_required: bool = True) -> None:
    """What to search, and with which settings."""
    several: dict[str, Any] = {"nargs": "+", "action": "extend", "default": []}
    parser.add_argument(
        "--library", metavar="FILE", help="msms.txt or any other spectral library", **several
    )
    parser.add_argument(
        "--dia", metavar="PATH", required=dia_required, help="runs, or folders of runs", **several
    )
    parser.add_argument("--fasta", metavar="FILE", help="protein sequences", **several)
    parser.add_argument(
        "--design",
        metavar="FILE",
        help="design table, MSstats annotation, FragPipe manifest or SDRF file "
        "(default: each run is its own experiment)",
    )
    parser.add_argument("--config", metavar="FILE", help="settings, as TOML or an mqpar.xml")


def add_set_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--set",
        metavar="KEY=VALUE",
        dest="overrides",
        type=_key_and_value,
        action="append",
        default=[],
        help="change one setting, by its own name or that of mqpar.xml; may be repeated",
    )


def add_execution_arguments(parser: argparse.ArgumentParser, out: str = "maxdia-results") -> None:
    """Where and how a search runs, whatever named its input."""
    add_set_argument(parser)
    parser.add_argument("--out", metavar="DIR", help=f"output folder (default: {out})")
    parser.add_argument("--threads", metavar="N", type=int, help="most cores to use")
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="process the runs on this Dask scheduler's workers"
    )
    parser.add_argument(
        "--library-out", metavar="FILE", help="also write what was identified as a library"
    )
    add_predictor_arguments(parser)
    add_quiet_argument(parser)


def add_predictor_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--predictor", metavar="FILE", help="predict the library with this saved predictor"
    )
    parser.add_argument(
        "--predictor-out", metavar="FILE", help="save the learnt predictor, as an .npz file"
    )


def add_dry_run_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--dry-run", action="store_true", help="check all input and show the plan; write nothing"
    )


def input_options(arguments: argparse.Namespace) -> dict[str, Any]:
    names = ("library", "dia", "fasta", "design", "config")
    return {name: getattr(arguments, name) for name in names}


def execution_options(arguments: argparse.Namespace) -> dict[str, Any]:
    names = ("out", "threads", "scheduler", "library_out", "predictor", "predictor_out")
    options = {name: getattr(arguments, name) for name in names}
    return options | {"overrides": dict(arguments.overrides)}


def plan_from(arguments: argparse.Namespace) -> Plan:
    """The plan that the input and execution arguments describe."""
    from maxdia_py.planning.arguments import make_plan

    plan = make_plan(**input_options(arguments), **execution_options(arguments))
    return replace(plan, command=arguments.command_line)


def carry_out(plan: Plan, arguments: argparse.Namespace) -> int:
    """Search, print the summary and give the exit code."""
    from maxdia_py.pipeline.search import check_inputs, run_search, search_space_of
    from maxdia_py.planning.dry_run import describe_plan

    if arguments.dry_run:
        lines = [describe_plan(plan), *search_space_of(plan, check_inputs(plan))]
        say(arguments, "\n".join([*lines, "The input is in order. Nothing was written."]))
        if arguments.quiet:  # the plan would have shown them
            for note in plan.notes:
                log.warning("%s", note)
        return 0
    result = run_search(plan)
    say(arguments, result.summary_text())
    return EXIT_SOME_RUNS_FAILED if result.failed_runs else 0


def _key_and_value(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise argparse.ArgumentTypeError(f"'{text}' is not of the form KEY=VALUE")
    return key.strip(), value
