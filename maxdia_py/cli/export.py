"""`maxdia-py export`."""

from __future__ import annotations

import argparse
from pathlib import Path

from maxdia_py.errors import InputError


def register(commands: argparse._SubParsersAction) -> None:
    parser = commands.add_parser(
        "export",
        help="write mzTab, MSP and SDRF files, or a library, from a finished search",
        description="Write the files of a PRIDE submission into the folder of a finished search.",
    )
    parser.add_argument("results", metavar="RESULTS", type=Path, help="the search's output folder")
    parser.add_argument("--mztab", action="store_true", help="proteins, peptides and PSMs")
    parser.add_argument("--msp", action="store_true", help="the identified library spectra")
    parser.add_argument("--sdrf", action="store_true", help="samples and acquisition")
    parser.add_argument(
        "--library-out",
        metavar="FILE",
        type=Path,
        help="what was identified as a library, with observed times and intensities",
    )
    parser.set_defaults(handler=_export)


def _export(arguments: argparse.Namespace) -> int:
    from maxdia_py.output.export.files import export
    from maxdia_py.output.saved_search import SavedSearch

    chosen = {name: getattr(arguments, name) for name in ("mztab", "msp", "sdrf", "library_out")}
    if not any(chosen.values()):
        raise InputError("Say what to export: --mztab, --msp, --sdrf or --library-out FILE.")
    for path in export(SavedSearch.open(arguments.results.expanduser()), **chosen):
        print(f"Wrote {path}")
    return 0
