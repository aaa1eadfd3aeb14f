"""`maxdia-py run`: the search that an mqpar.xml describes."""

from __future__ import annotations

import argparse
from dataclasses import replace

from maxdia_py.cli.search import (
    add_dry_run_argument,
    add_execution_arguments,
    carry_out,
    execution_options,
)


def register(commands: argparse._SubParsersAction) -> None:
    parser = commands.add_parser(
        "run",
        help="run the search that an mqpar.xml describes",
        description="Search with the runs, libraries and settings of a MaxDIA mqpar.xml. Files "
        "that are not where it says are looked for under --data-root and beside it.",
    )
    parser.add_argument("mqpar", metavar="MQPAR", help="the mqpar.xml")
    parser.add_argument("--data-root", metavar="DIR", help="folder that holds the input files")
    add_execution_arguments(parser)
    add_dry_run_argument(parser)
    parser.set_defaults(handler=run)


def run(arguments: argparse.Namespace) -> int:
    from maxdia_py.planning.from_mqpar import plan_from_mqpar

    plan = plan_from_mqpar(arguments.mqpar, arguments.data_root, **execution_options(arguments))
    return carry_out(replace(plan, command=arguments.command_line), arguments)
