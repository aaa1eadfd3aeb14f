"""`maxdia-py plot`."""

from __future__ import annotations

import argparse
import logging
import re
from pathlib import Path
from typing import TYPE_CHECKING

from maxdia_py.errors import InputError

if TYPE_CHECKING:
    from maxdia_py.output.protein_plot import Protein
    from maxdia_py.output.saved_search import SavedSearch
    from maxdia_py.output.traces import Precursor

log = logging.getLogger(__name__)

FORMATS = ("png", "svg", "pdf")
MOST_RUNS_IN_IMAGE = 48
_LONGEST_STEM = 150


def register(commands: argparse._SubParsersAction) -> None:
    parser = commands.add_parser(
        "plot",
        help="draw the chromatograms (XICs) of a peptide, a protein or a gene",
        description="For a peptide, draw its fragment and MS1 chromatograms (XICs) in each run of "
        "a finished search, with the integration limits and a mirror plot against the library. "
        "For a protein or a gene, draw its quantities and the XICs of its best precursors.",
    )
    parser.add_argument("results", metavar="RESULTS", type=Path, help="the search's output folder")
    parser.add_argument(
        "peptide",
        metavar="NAME",
        help="a protein, a gene, or a plain or modified sequence with or without a charge: "
        "P60709, ACTB, PEPTIDEK/2",
    )
    parser.add_argument(
        "--out",
        metavar="FILE",
        type=Path,
        help="a .png, .svg or .pdf file (default: a PNG file in RESULTS/plots)",
    )
    parser.add_argument(
        "--runs", metavar="NAME", nargs="+", action="extend", help="XICs of these runs only"
    )
    parser.set_defaults(handler=_plot)


def _check_image_name(path: Path | None) -> None:
    if path and path.suffix[1:].lower() not in FORMATS:
        raise InputError(f"{path}: end the name in .png, .svg or .pdf.")


def file_stem(label: str) -> str:
    return re.sub(r"[^A-Za-z0-9]+", "_", label).strip("_")[-_LONGEST_STEM:] or "plot"


def _plot(arguments: argparse.Namespace) -> int:
    _check_image_name(arguments.out)

    from maxdia_py.output.protein_plot import ProteinNames
    from maxdia_py.output.saved_search import SavedSearch
    from maxdia_py.output.traces import find_precursors

    stored, name = SavedSearch.open(arguments.results.expanduser()), arguments.peptide
    runs = list(dict.fromkeys(arguments.runs or [run.name for run in stored.manifest.runs]))
    proteins = ProteinNames(stored)
    if groups := proteins.find(name):
        path = _plot_protein(stored, groups[0], runs, arguments.out)
        labels = [group.label for group in groups]
    else:
        try:
            precursors = find_precursors(stored, name)
        except InputError as error:
            close = " or ".join(proteins.resembling(name))
            hint = f"; did you mean {close}?" if close else "."
            raise InputError(f"{error} No reported protein or gene has that name{hint}") from None
        path = _plot_precursor(stored, precursors[0], runs, arguments.out)
        labels = [precursor.label for precursor in precursors]
    print(f"Wrote {path}")
    if labels[1:]:
        print(f"It shows {labels[0]}. The search also reports {', '.join(labels[1:])}.")
    return 0


def _plot_precursor(
    stored: SavedSearch, precursor: Precursor, runs: list[str], out: Path | None
) -> Path:
    from maxdia_py.output.plot import write_plot
    from maxdia_py.output.traces import in_channels, trace_precursors

    path = out or stored.folder / "plots" / f"{file_stem(precursor.label)}.png"
    _check_room(runs, path)
    channels = in_channels(precursor, stored.manifest)
    write_plot(
        trace_precursors(stored, channels, runs, with_sites=True), precursor.label, runs, path
    )
    return path


def _plot_protein(stored: SavedSearch, protein: Protein, runs: list[str], out: Path | None) -> Path:
    from maxdia_py.output.protein_plot import best_traces, precursors_of, write_protein_plot
    from maxdia_py.output.traces import run_indices

    path = out or stored.folder / "plots" / f"{file_stem(protein.label)}.png"
    run_indices(stored, runs)  # refuses unknown names
    precursors, traces = precursors_of(stored, protein), {}
    try:
        _check_room(runs, path)
        traces = best_traces(stored, precursors, runs)
    except InputError as error:
        log.warning("Only the quantities are drawn. %s", error)
    write_protein_plot(stored, protein, precursors, traces, runs, path)
    return path


def _check_room(runs: list[str], path: Path) -> None:
    if len(runs) > MOST_RUNS_IN_IMAGE and path.suffix.lower() != ".pdf":
        raise InputError(
            f"The XICs of {len(runs)} runs are too many for one image. Choose up to "
            f"{MOST_RUNS_IN_IMAGE} with --runs, or name a .pdf file with --out."
        )
