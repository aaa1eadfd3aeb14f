"""`maxdia-py plot`."""

from __future__ import annotations

import argparse
import re
from pathlib import Path

from maxdia_py.errors import InputError

FORMATS = ("png", "svg", "pdf")
MOST_RUNS_IN_IMAGE = 48
_LONGEST_STEM = 150


def register(commands: argparse._SubParsersAction) -> None:
    parser = commands.add_parser(
        "plot",
        help="draw the traces and the spectrum of a precursor in each run",
        description="Draw a precursor's fragment and MS1 traces in each run of a finished search, "
        "with the integration limits and a mirror plot against the library.",
    )
    parser.add_argument("results", metavar="RESULTS", type=Path, help="the search's output folder")
    parser.add_argument(
        "peptide",
        metavar="PEPTIDE",
        help="a plain or modified sequence, optionally with a charge: PEPTIDEK/2",
    )
    parser.add_argument(
        "--out",
        metavar="FILE",
        type=Path,
        help="a .png, .svg or .pdf file (default: a PNG file in RESULTS/plots)",
    )
    parser.add_argument(
        "--runs", metavar="NAME", nargs="+", action="extend", help="only these runs"
    )
    parser.set_defaults(handler=_plot)


def _plot(arguments: argparse.Namespace) -> int:
    suffix = arguments.out.suffix[1:].lower() if arguments.out else "png"
    if suffix not in FORMATS:
        raise InputError(f"{arguments.out}: end the name in .png, .svg or .pdf.")

    from maxdia_py.output.plot import write_plot
    from maxdia_py.output.saved_search import SavedSearch
    from maxdia_py.output.traces import find_precursors, trace_precursors

    stored = SavedSearch.open(arguments.results.expanduser())
    precursor, *others = find_precursors(stored, arguments.peptide)
    runs = list(dict.fromkeys(arguments.runs or [run.name for run in stored.manifest.runs]))
    if len(runs) > MOST_RUNS_IN_IMAGE and suffix != "pdf":
        raise InputError(
            f"{len(runs)} runs are too many for one image. Choose up to {MOST_RUNS_IN_IMAGE} with "
            "--runs, or name a .pdf file with --out."
        )
    stem = re.sub(r"[^A-Za-z0-9]+", "_", precursor.label).strip("_")[-_LONGEST_STEM:]
    path = arguments.out or stored.folder / "plots" / f"{stem}.png"
    write_plot(trace_precursors(stored, [precursor], runs), precursor.label, runs, path)
    print(f"Wrote {path}")
    if others:
        labels = ", ".join(other.label for other in others)
        print(f"It shows {precursor.label}. The search also reports {labels}.")
    return 0
