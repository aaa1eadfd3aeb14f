"""`maxdia-py library predict`."""

from __future__ import annotations

import argparse
import logging
from pathlib import Path
from typing import TYPE_CHECKING

from maxdia_py.cli.console import add_quiet_argument, say
from maxdia_py.cli.search import add_predictor_arguments, add_set_argument
from maxdia_py.errors import InputError

if TYPE_CHECKING:
    from maxdia_py.library.model import Library
    from maxdia_py.library.prediction.predictor import Predictor
    from maxdia_py.settings.model import Settings

log = logging.getLogger(__name__)


def add_predict(subcommands: argparse._SubParsersAction) -> None:
    parser = subcommands.add_parser(
        "predict",
        help="predict a library from protein sequences",
        description="Digest proteins and predict spectra, retention times and mobilities, from "
        "the built-in prior, a saved predictor or models trained on a library of yours.",
    )
    several = {"nargs": "+", "action": "extend", "default": [], "type": Path}
    parser.add_argument("--fasta", metavar="FILE", help="proteins", **several)
    parser.add_argument("--train-on", metavar="LIBRARY", help="spectra to learn from", **several)
    parser.add_argument("--out", metavar="FILE", type=Path, help="a .parquet, .tsv or .msp file")
    parser.add_argument(
        "--mz-range",
        metavar=("LOW", "HIGH"),
        nargs=2,
        type=float,
        default=(350.0, 1250.0),
        help="m/z of the precursors (default: 350 1250)",
    )
    add_predictor_arguments(parser)
    parser.add_argument("--config", metavar="FILE", help="settings, as TOML or an mqpar.xml")
    add_set_argument(parser)
    parser.add_argument("--threads", metavar="N", type=int, help="most cores to use")
    add_quiet_argument(parser)
    parser.set_defaults(handler=_predict)


def _predict(arguments: argparse.Namespace) -> int:
    from threadpoolctl import threadpool_limits

    from maxdia_py.library.prediction import predictor_file
    from maxdia_py.library.prediction.predictor import FRAGMENT_RANGE, Predictor
    from maxdia_py.library.write import write_library
    from maxdia_py.planning import arguments as planning

    threads = planning.thread_count(arguments.threads)
    fasta, libraries = (
        [path.expanduser() for path in paths] for paths in (arguments.fasta, arguments.train_on)
    )
    out, given, predictor_out = (
        path and planning.absolute(path)
        for path in (arguments.out, arguments.predictor, arguments.predictor_out)
    )
    _check_choices(arguments)
    predictor_file.check_predictor_files(given, predictor_out)
    if out:
        _check_out(out, fasta, libraries)
    overrides = planning.override_layer(dict(arguments.overrides))
    settings, _ = planning.plan_runs(
        {}, {}, [planning.read_config(arguments.config, ()), overrides]
    )
    entries = _digested(fasta, settings, tuple(arguments.mz_range)) if fasta else None
    with threadpool_limits(1):  # sums that depend on no thread count
        predictor = Predictor(FRAGMENT_RANGE)
        if given:
            predictor = predictor_file.read_predictor(given)
        elif libraries:
            predictor = _trained_on(libraries, settings, threads)
        if predictor_out:
            predictor_file.write_predictor(predictor, predictor_out)
        if entries is not None:
            if given or libraries:
                predictor_file.warn_of_gaps(predictor, entries)
            log.info("Predicting %s precursors.", f"{len(entries):,}")
            write_library(predictor.predict(entries, threads), out)
            say(arguments, f"Wrote {len(entries):,} predicted precursors to {out}")
    return 0


def _check_choices(arguments: argparse.Namespace) -> None:
    low, high = arguments.mz_range
    if not low < high:
        raise InputError(f"--mz-range is {low:g} to {high:g}. Give the lower m/z first.")
    if arguments.predictor and arguments.train_on:
        raise InputError("A saved predictor is used as it is. Give --predictor or --train-on.")
    if arguments.predictor_out and not arguments.train_on:
        raise InputError("--predictor-out saves what is learnt. Give a library with --train-on.")
    wanted = bool(arguments.fasta), bool(arguments.out)
    if not all(wanted) and (any(wanted) or not arguments.predictor_out):
        raise InputError(
            "Give --fasta and --out to predict a library, or just --train-on and --predictor-out "
            "to learn a predictor."
        )


def _check_out(out: Path, fasta: list[Path], libraries: list[Path]) -> None:
    from maxdia_py.library.read import check_library
    from maxdia_py.library.write import library_suffix
    from maxdia_py.planning.arguments import output_folder

    library_suffix(out)
    output_folder(out.parent)
    inputs = fasta + (check_library(libraries) if libraries else [])
    if out.is_dir() or out.resolve() in [path.resolve() for path in inputs]:
        raise InputError(f"{out} is a folder or one of the inputs. Give --out another name.")


def _digested(fasta: list[Path], settings: Settings, mz_range: tuple[float, float]) -> Library:
    from maxdia_py.library.prediction.candidates import candidate_library, check_digestion
    from maxdia_py.library.prediction.search_space import check_search_space
    from maxdia_py.library.sequences.fasta import read_fasta

    check_digestion(settings)
    catalog = read_fasta(fasta, settings)
    log.info("%s", check_search_space(catalog, settings, mz_range))
    return candidate_library(catalog, settings, mz_range)


def _trained_on(libraries: list[Path], settings: Settings, threads: int) -> Predictor:
    from maxdia_py.library.prediction.predictor import FRAGMENT_RANGE, train_predictor
    from maxdia_py.library.read import read_library

    examples, _ = read_library(libraries, settings)
    log.info("Learning from %s entries.", f"{len(examples):,}")
    predictor = train_predictor(examples, FRAGMENT_RANGE, threads)
    if not predictor.spectrum_models:
        raise InputError(
            f"{libraries[0]} has too few spectra of b and y ions to learn from. Give a library of "
            "at least 100 different peptides, or leave --train-on out to use the built-in prior."
        )
    if not predictor.retention_models:
        log.warning("Too few entries have a retention time; the built-in prior predicts it.")
    if not predictor.mobility_models:
        log.info("Too few entries have a mobility; the built-in prior predicts it.")
    return predictor
