"""`maxdia-py compare`: the proteins that differ between two conditions."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from maxdia_py.cli.console import add_quiet_argument, say
from maxdia_py.cli.plot import file_stem
from maxdia_py.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

PROTEINS_SHOWN = 10
_SHOWN = ["Majority protein IDs", "Gene names", "Change", "log2 fold change", "Adjusted p-value"]


def register(commands: argparse._SubParsersAction) -> None:
    parser = commands.add_parser(
        "compare",
        help="list the proteins that differ between two conditions",
        description="Test each protein group of a finished search for differential abundance, "
        "with a moderated t-test, and write the table that the viewer's volcano plot shows.",
    )
    parser.add_argument("results", metavar="RESULTS", type=Path, help="the search's output folder")
    parser.add_argument("first", metavar="FIRST", help="a condition of the design")
    parser.add_argument("second", metavar="SECOND", help="another; ratios are FIRST over SECOND")
    parser.add_argument(
        "--out", metavar="FILE", type=Path, help="the table (default: FIRST_vs_SECOND.tsv)"
    )
    parser.add_argument(
        "--fdr",
        metavar="X",
        type=float,
        default=0.05,
        help="highest adjusted p-value of a change (default: 0.05)",
    )
    parser.add_argument(
        "--min-fold",
        metavar="X",
        type=float,
        default=1.0,
        help="least ratio of a change, in either direction (default: 1)",
    )
    add_quiet_argument(parser)
    parser.set_defaults(handler=_compare)


def _compare(arguments: argparse.Namespace) -> int:
    import pyarrow as pa

    from maxdia_py.output.tables.files import write_text_table
    from maxdia_py.results import load

    first, second = arguments.first, arguments.second
    path = (arguments.out or Path(f"{file_stem(f'{first} vs {second}')}.tsv")).expanduser()
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give --out the name of a file.")
    result = load(arguments.results)
    table = result.compare(first, second, fdr=arguments.fdr, min_fold=arguments.min_fold)
    columns = {
        name: pa.array(column, None if column.dtype.kind in "fi" else pa.string())
        for name, column in table.items()
    }
    write_text_table(path, [columns])
    say(arguments, f"{_summary(table, first, second)}\nWrote {path}")
    return 0


def _summary(table: pd.DataFrame, first: str, second: str) -> str:
    changes = table["Change"].value_counts()
    counts = {
        "Protein groups tested": table["p-value"].count(),
        f"Higher in {first}": changes.get("up", 0),
        f"Higher in {second}": changes.get("down", 0),
        f"Only in {first}": changes.get("only in first", 0),
        f"Only in {second}": changes.get("only in second", 0),
    }
    width = max(map(len, counts))
    lines = [f"{name:{width}}{count:>8,}" for name, count in counts.items()]
    best = table[table["Change"].isin(["up", "down"])].head(PROTEINS_SHOWN)[_SHOWN]
    if len(best):
        lines += [
            "",
            best.to_string(index=False, float_format="{:.3g}".format, max_colwidth=30),
            "",
        ]
    return "\n".join(lines)
