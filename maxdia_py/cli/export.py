"""`maxdia-py export`."""

from __future__ import annotations

import argparse
from pathlib import Path

from maxdia_py.errors import InputError

FORMATS = {
    "mztab": "proteins, peptides and PSMs",
    "msp": "the identified library spectra",
    "sdrf": "samples and acquisition",
    "diann": "report.parquet and the matrices, as DIA-NN writes them",
    "msstats": "the long table of MSstats, with conditions and replicates",
    "blib": "a library with each run's peak boundaries, for Skyline",
}


def register(commands: argparse._SubParsersAction) -> None:
    parser = commands.add_parser(
        "export",
        help="write files for PRIDE, DIA-NN's tools, MSstats or Skyline from a finished search",
        description="Write files for PRIDE and other tools into the folder of a finished search.",
    )
    parser.add_argument("results", metavar="RESULTS", type=Path, help="the search's output folder")
    for name, content in FORMATS.items():
        parser.add_argument(f"--{name}", action="store_true", help=content)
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

    chosen = {name: getattr(arguments, name) for name in (*FORMATS, "library_out")}
    if not any(chosen.values()):
        flags = ", ".join(f"--{name}" for name in FORMATS)
        raise InputError(f"Say what to export: {flags} or --library-out FILE.")
    for path in export(SavedSearch.open(arguments.results.expanduser()), **chosen):
        print(f"Wrote {path}")
    return 0
