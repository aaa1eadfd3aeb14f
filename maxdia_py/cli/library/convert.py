"""`maxdia-py library convert`."""

from __future__ import annotations

import argparse
from pathlib import Path

from maxdia_py.cli.console import add_quiet_argument, say
from maxdia_py.cli.search import add_set_argument
from maxdia_py.errors import InputError


def add_convert(subcommands: argparse._SubParsersAction) -> None:
    parser = subcommands.add_parser(
        "convert",
        help="check, merge and rewrite libraries",
        description="Read libraries of any format as a search would, and write them as one.",
    )
    several = {"nargs": "+", "action": "extend", "default": [], "type": Path}
    parser.add_argument("libraries", metavar="LIBRARY", help="libraries, or folders", **several)
    parser.add_argument(
        "--out",
        "-o",
        metavar="FILE",
        type=Path,
        required=True,
        help="ends in .parquet (maxdia-py's own, which loads fastest), .tsv (DIA-NN's) or .msp",
    )
    parser.add_argument(
        "--fasta", metavar="FILE", help="proteins to map the peptides to", **several
    )
    add_set_argument(parser)
    add_quiet_argument(parser)
    parser.set_defaults(handler=_convert)


def _convert(arguments: argparse.Namespace) -> int:
    from maxdia_py.library.read import check_library, read_library
    from maxdia_py.library.sequences.fasta import read_fasta
    from maxdia_py.library.write import library_suffix, write_library
    from maxdia_py.settings.overrides import overrides_from, settings_from

    out = arguments.out.expanduser()
    libraries = [path.expanduser() for path in arguments.libraries]
    fasta = [path.expanduser() for path in arguments.fasta]
    library_suffix(out)
    settings = settings_from(overrides_from(dict(arguments.overrides), "--set"))
    inputs = [*check_library(libraries), *fasta]
    if out.is_dir() or out.resolve() in [path.resolve() for path in inputs]:
        raise InputError(f"{out} is a folder or one of the inputs. Give --out another name.")
    catalog = read_fasta(fasta, settings) if fasta else None
    library, report = read_library(libraries, settings, catalog)
    write_library(library, out)
    say(arguments, f"Wrote {report.precursors:,} precursors in {report.entries:,} entries to {out}")
    return 0
