"""Search simulated experiments whose right answer is known, and print how close the results come.

It needs only this package. Each case has two conditions with three runs each.
"""

from __future__ import annotations

import argparse
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import pandas as pd

import maxdia_py
from maxdia_py.simulate import Experiment, SimulationOptions, Verdict, judge, simulate

TIDY = SimulationOptions(
    proteins=800,
    unknown_proteins=300,
    replicates=3,
    share_present=0.6,
    load=0.3,
    noise_peaks=150,
    gradient_seconds=(240.0,),
)
UNTIDY = replace(TIDY, share_with_twin=0.1, share_variant=0.02, share_with_by_product=0.1)
CASES = {"tidy": TIDY, "untidy": UNTIDY, "library-free": TIDY}


def false_share(verdict: Verdict) -> str:
    return f"{100 * verdict.false_precursor_share:.2f} %"


def measure(case: str, experiment: Experiment, out: Path, threads: int | None) -> dict[str, str]:
    started = time.process_time()
    library = None if case == "library-free" else experiment.msms
    result = maxdia_py.search(
        library, experiment.runs, out, fasta=experiment.fasta, threads=threads
    )
    evidence, groups = result.evidence, result.protein_groups
    verdict = judge(experiment.truth, evidence, groups)
    sure = judge(experiment.truth, evidence[evidence["Peptidoform q-value"] <= 0.01], groups)
    errors = (verdict.ratios["measured"] - verdict.ratios["expected"]).abs()
    print(f"{case}: searched in {time.process_time() - started:.0f} CPU seconds", flush=True)
    return {
        "Precursors in a run, however faint": f"{verdict.runs['present'].mean():,.0f}",
        "True precursors found in a run": f"{verdict.runs['true'].mean():,.0f}",
        "False precursors": false_share(verdict),
        "True at a peptidoform q-value of 0.01": f"{sure.runs['true'].mean():,.0f}",
        "False at a peptidoform q-value of 0.01": false_share(sure),
        "True protein groups": f"{verdict.true_proteins:,}",
        "False protein groups": f"{verdict.false_proteins:,}",
        "Protein ratios within 0.2 log2": f"{(errors <= 0.2).sum():,} of {len(errors):,}",
        "Median error of a ratio (log2)": f"{verdict.median_ratio_error:.3f}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--threads", type=int)
    parser.add_argument("--out", type=Path, help="keep the runs and the results in this folder")
    arguments = parser.parse_args()
    figures = {}
    with tempfile.TemporaryDirectory() as scratch:
        for case in arguments.cases:
            folder = (arguments.out or Path(scratch)) / case
            experiment = simulate(folder, replace(CASES[case], seed=arguments.seed))
            figures[case] = measure(case, experiment, folder / "results", arguments.threads)
    print("\nAt a claimed FDR of 1 %:", pd.DataFrame(figures).to_string(), sep="\n")


if __name__ == "__main__":
    main()
