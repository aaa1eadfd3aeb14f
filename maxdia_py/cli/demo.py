"""`maxdia-py demo`: search a small simulated experiment and compare with the right answer."""

from __future__ import annotations

import argparse
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from maxdia_py.cli import EXIT_SOME_RUNS_FAILED
from maxdia_py.errors import InputError

if TYPE_CHECKING:
    from maxdia_py.simulate import Verdict


def register(commands: argparse._SubParsersAction) -> None:
    parser = commands.add_parser(
        "demo",
        help="search a small simulated experiment",
        description="Simulate four runs of two conditions, search them, and print what was found "
        "beside the right answer.",
    )
    parser.add_argument(
        "--out",
        metavar="DIR",
        type=Path,
        default=Path("maxdia-demo"),
        help="folder for the simulated files and the results (default: maxdia-demo)",
    )
    parser.set_defaults(handler=_demo)


def _demo(arguments: argparse.Namespace) -> int:
    from maxdia_py.pipeline.search import run_search
    from maxdia_py.planning.arguments import make_plan
    from maxdia_py.simulate import SimulationOptions, judge, simulate

    simulated, results = arguments.out / "simulated", arguments.out / "results"
    if results.exists() and not simulated.exists():
        raise InputError(f"{results} is not from an earlier demo. Give another folder as --out.")
    print(f"Simulating an experiment in {simulated}", flush=True)
    experiment = simulate(simulated, SimulationOptions())
    plan = make_plan(
        library=[experiment.msms],
        dia=[experiment.runs],
        fasta=[experiment.fasta],
        design=experiment.design,
        out=results,
    )
    result = run_search(replace(plan, command=arguments.command_line))
    print(result.summary_text(), end="\n\n")
    print(_comparison(judge(experiment.truth, result.evidence, result.protein_groups)))
    return EXIT_SOME_RUNS_FAILED if result.failed_runs else 0


def _comparison(verdict: Verdict) -> str:
    counts = [(f"Precursors in {run}", *numbers) for run, *numbers in verdict.runs.itertuples()]
    counts.append(
        ("Proteins", verdict.present_proteins, verdict.true_proteins, verdict.false_proteins)
    )
    ratios = [
        ("", f"{2**expected:.2f}", f"{2 ** proteins['measured'].median():.2f}", len(proteins))
        for expected, proteins in verdict.ratios.groupby("expected")
    ]
    row = "{:<20}{:>15}{:>12}{:>12}".format
    return "\n".join(
        [
            row("At 1 % FDR", "right answer", "found true", "found false"),
            *(row(*cells) for cells in counts),
            "",
            row("Ratio of A to B", "right answer", "median LFQ", "proteins"),
            *(row(*cells) for cells in ratios),
        ]
    )
