"""`maxdia-py pseudo-spectra`: DDA-like spectra from a DIA run."""

from __future__ import annotations

import argparse
import logging
import os
from pathlib import Path

from maxdia_py.cli.console import add_quiet_argument, say
from maxdia_py.cli.search import add_set_argument
from maxdia_py.errors import InputError
from maxdia_py.runs.paths import find_runs, run_name

logger = logging.getLogger(__name__)

_SUFFIXES = {"mgf": ".mgf", "mzml": ".mzML"}


def register(commands: argparse._SubParsersAction) -> None:
    parser = commands.add_parser(
        "pseudo-spectra",
        help="turn a DIA run into spectra for a DDA search engine",
        description="Group each precursor of a DIA run with the fragments that co-elute with it, "
        "as DIA-Umpire does, and write the spectra as MGF or mzML.",
    )
    parser.add_argument("runs", metavar="RUN", nargs="+", help="runs, or folders of runs")
    parser.add_argument(
        "--out",
        metavar="PATH",
        type=Path,
        default=Path(),
        help="a .mgf or .mzML file, or a folder for RUN_pseudo.mgf (default: the current folder)",
    )
    parser.add_argument(
        "--format", type=str.lower, choices=_SUFFIXES, help="of files in a folder (default: mgf)"
    )
    parser.add_argument(
        "--split-tiers", action="store_true", help="write one file a tier, ending in _Q1, _Q2, _Q3"
    )
    parser.add_argument("--params", metavar="FILE", type=Path, help="DIA-Umpire's parameter file")
    add_set_argument(parser)
    parser.add_argument("--threads", metavar="N", type=int, help="most cores to use")
    add_quiet_argument(parser)
    parser.set_defaults(handler=_pseudo_spectra)


def _pseudo_spectra(arguments: argparse.Namespace) -> int:
    from maxdia_py.pseudo_spectra.extraction import extract
    from maxdia_py.pseudo_spectra.files import write_spectra
    from maxdia_py.pseudo_spectra.parameters import read_parameters
    from maxdia_py.runs.read import check_run, read_run
    from maxdia_py.settings.machine import usable_cores

    if arguments.threads is not None and arguments.threads < 1:
        raise InputError("--threads must be 1 or more.")
    settings, file_threads = read_parameters(arguments.params, dict(arguments.overrides))
    threads = min(arguments.threads or file_threads or usable_cores(), usable_cores())
    targets = _targets(find_runs(arguments.runs), arguments.out.expanduser(), arguments.format)
    for path in targets:
        check_run(path, settings)
    for path, target in targets.items():
        _check_writable(target)
        run = read_run(path, settings, threads)
        for note in run.notes:
            logger.info("%s: %s", path.name, note)
        spectra = extract(run, settings, threads)
        say(arguments, write_spectra(target, spectra, run_name(path), arguments.split_tiers))
    return 0


def _targets(runs: list[Path], out: Path, form: str | None) -> dict[Path, Path]:
    """The file to write for each run."""
    named_form = out.suffix.lower().removeprefix(".")
    if named_form not in _SUFFIXES or out.is_dir():
        if out.exists() and not out.is_dir():
            raise InputError(f"--out: {out} is neither a folder nor a .mgf or .mzML file.")
        targets = {run: out / f"{run_name(run)}_pseudo{_SUFFIXES[form or 'mgf']}" for run in runs}
    elif len(runs) > 1:
        raise InputError(f"--out names one file for {len(runs)} runs. Give a folder.")
    elif form not in (None, named_form):
        raise InputError(f"--format {form} contradicts --out {out}. Leave --format out.")
    else:
        targets = {runs[0]: out}
    for target in targets.values():
        if target.exists() and any(target.samefile(run) for run in runs):
            raise InputError(f"--out: {target} is a run that is being read. Name another file.")
    return targets


def _check_writable(target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    if not os.access(target.parent, os.W_OK):
        raise InputError(f"{target.parent} cannot be written to. Give another --out.")
