"""`maxdia-py quantify`."""

from __future__ import annotations

import argparse

from maxdia_py.cli.console import add_quiet_argument, say
from maxdia_py.cli.search import add_set_argument


def register(commands: argparse._SubParsersAction) -> None:
    parser = commands.add_parser(
        "quantify",
        help="normalise another engine's table and run MaxLFQ on it",
        description="Write txt/proteinMatrix.txt from the precursors or ions that another engine "
        "reported, with the normalisation and MaxLFQ of a search.",
    )
    parser.add_argument(
        "table",
        metavar="TABLE",
        help="DIA-NN report, MaxQuant evidence.txt, or a table with the columns Run, Protein "
        "group, Precursor and Quantity",
    )
    parser.add_argument("--out", metavar="DIR", help="output folder (default: maxdia-results)")
    parser.add_argument(
        "--design",
        metavar="FILE",
        help="design table, MSstats annotation, FragPipe manifest or SDRF file "
        "(default: the table's own experiments, or else one for each run)",
    )
    add_set_argument(parser)
    parser.add_argument("--threads", metavar="N", type=int, help="most cores to use")
    add_quiet_argument(parser)
    parser.set_defaults(handler=_quantify)


def _quantify(given: argparse.Namespace) -> int:
    from maxdia_py.pipeline.other_engines import quantify_table

    overrides = dict(given.overrides)
    say(
        given,
        quantify_table(given.table, given.out, given.design, given.threads, overrides).summary,
    )
    return 0
