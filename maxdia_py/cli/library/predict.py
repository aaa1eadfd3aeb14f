"""`maxdia-py library predict`."""

from __future__ import annotations

import argparse
import logging
from pathlib import Path
from typing import TYPE_CHECKING

from maxdia_py.cli.console import add_quiet_argument, say
from maxdia_py.cli.search import add_set_argument
from maxdia_py.errors import InputError
from maxdia_py.process_setup import check_xgboost

if TYPE_CHECKING:
    from maxdia_py.library.prediction.predictor import Predictor
    from maxdia_py.settings.model import Settings

log = logging.getLogger(__name__)


def add_predict(subcommands: argparse._SubParsersAction) -> None:
    parser = subcommands.add_parser(
        "predict",
        help="predict a library from protein sequences",
        description="Digest proteins and predict spectra, retention times and mobilities, from "
        "the built-in prior or from models trained on a library of yours.",
    )
    several = {"nargs": "+", "action": "extend", "default": [], "type": Path}
    parser.add_argument("--fasta", metavar="FILE", required=True, help="proteins", **several)
    parser.add_argument("--train-on", metavar="LIBRARY", help="spectra to learn from", **several)
    parser.add_argument(
        "--out", metavar="FILE", type=Path, required=True, help="a .parquet, .tsv or .msp file"
    )
    parser.add_argument(
        "--mz-range",
        metavar=("LOW", "HIGH"),
        nargs=2,
        type=float,
        default=(350.0, 1250.0),
        help="m/z of the precursors (default: 350 1250)",
    )
    parser.add_argument("--config", metavar="FILE", help="settings, as TOML or an mqpar.xml")
    add_set_argument(parser)
    parser.add_argument("--threads", metavar="N", type=int, help="most cores to use")
    add_quiet_argument(parser)
    parser.set_defaults(handler=_predict)


def _predict(arguments: argparse.Namespace) -> int:
    from maxdia_py.library.prediction.candidates import candidate_library, check_digestion
    from maxdia_py.library.prediction.predictor import FRAGMENT_RANGE, Predictor
    from maxdia_py.library.prediction.search_space import check_search_space
    from maxdia_py.library.read import check_library
    from maxdia_py.library.sequences.fasta import read_fasta
    from maxdia_py.library.write import library_suffix, write_library
    from maxdia_py.planning import arguments as planning

    out, threads = arguments.out.expanduser(), planning.thread_count(arguments.threads)
    fasta = [path.expanduser() for path in arguments.fasta]
    libraries = [path.expanduser() for path in arguments.train_on]
    low, high = arguments.mz_range
    if not low < high:
        raise InputError(f"--mz-range is {low:g} to {high:g}. Give the lower m/z first.")
    library_suffix(out)
    planning.output_folder(out.parent)
    inputs = fasta + (check_library(libraries) if libraries else [])
    if out.is_dir() or out.resolve() in [path.resolve() for path in inputs]:
        raise InputError(f"{out} is a folder or one of the inputs. Give --out another name.")
    if libraries:
        check_xgboost()
    overrides = planning.override_layer(dict(arguments.overrides))
    settings, _ = planning.plan_runs(
        {}, {}, [planning.read_config(arguments.config, ()), overrides]
    )
    check_digestion(settings)
    catalog = read_fasta(fasta, settings)
    log.info("%s", check_search_space(catalog, settings, (low, high)))
    entries = candidate_library(catalog, settings, (low, high))
    predictor = Predictor(FRAGMENT_RANGE)
    if libraries:
        predictor = _trained_on(libraries, settings, threads)
    log.info("Predicting %s precursors.", f"{len(entries):,}")
    write_library(predictor.predict(entries, threads), out)
    say(arguments, f"Wrote {len(entries):,} predicted precursors to {out}")
    return 0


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
