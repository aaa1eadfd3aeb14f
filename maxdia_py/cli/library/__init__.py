"""`maxdia-py library`: working with spectral libraries."""

from __future__ import annotations

import argparse

from maxdia_py.cli.library.convert import add_convert
from maxdia_py.cli.library.predict import add_predict


def register(commands: argparse._SubParsersAction) -> None:
    parser = commands.add_parser("library", help="convert or predict a spectral library")
    subcommands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    add_convert(subcommands)
    add_predict(subcommands)
