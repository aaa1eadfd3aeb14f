"""`maxdia-py entrapment`."""

from __future__ import annotations

import argparse

from maxdia_py.cli import EXIT_SOME_RUNS_FAILED
from maxdia_py.cli.console import say
from maxdia_py.cli.search import (
    add_execution_arguments,
    add_input_arguments,
    plan_from,
)
from maxdia_py.errors import InputError

DEFAULT_OUT = "maxdia-entrapment"
_READING = (
    "Paired and Combined estimate the false share from above, and should lie near or below the\n"
    "claimed FDR. With n entrapments they are uncertain by about 1 / sqrt(n) of their value."
)
_NEAR_READING = (
    "Lower bound is the share of near twins. For peptidoforms it should lie near or below the\n"
    "claimed FDR. For precursors it will not: Q-value cannot say which of two near twins is there."
)


def register(commands: argparse._SubParsersAction) -> None:
    parser = commands.add_parser(
        "entrapment",
        help="check the error rates on your own data",
        description="Give each library entry a shuffled twin that cannot be in the sample, search, "
        "and compare the twins found with the claimed FDR. The tables of this search hold twins, "
        "so do not publish them as results.",
    )
    add_input_arguments(parser)
    parser.add_argument(
        "--near-twins",
        action="store_true",
        help="twins that differ in one place, to check the peptidoform q-value",
    )
    add_execution_arguments(parser, DEFAULT_OUT)
    parser.set_defaults(handler=_check, out=DEFAULT_OUT)


def _check(arguments: argparse.Namespace) -> int:
    if not arguments.library:
        raise InputError(
            "The check needs a library. Give one with --library; `maxdia-py library predict` "
            "makes one from a FASTA file."
        )
    if arguments.library_out:
        raise InputError("The library of this search would hold twins. Leave out --library-out.")
    plan = plan_from(arguments)
    from maxdia_py.pipeline.entrapment import TABLE_NAME, run_entrapment

    result, table = run_entrapment(plan, arguments.near_twins)
    shares = dict.fromkeys(table.select_dtypes(float), lambda share: f"{100 * share:.2f} %")
    say(arguments, f"{result.summary_text()}\n\n{table.to_string(index=False, formatters=shares)}")
    reading = _NEAR_READING if arguments.near_twins else _READING
    say(arguments, f"\n{reading}\nEstimates: {plan.out / TABLE_NAME}")
    return EXIT_SOME_RUNS_FAILED if result.failed_runs else 0
