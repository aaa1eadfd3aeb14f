"""Searches of simulated samples with each kind of label, judged by their truth.

python benchmarks/labels.py [--seed N] [--fasta] [--heavier-load X] [SCHEME ...]
"""

from __future__ import annotations

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import maxdia_py
from maxdia_py.simulate import Experiment, SimulationOptions, simulate

KEY = ["Raw file", "Modified sequence", "Charge"]


def judge(result: maxdia_py.Result, experiment: Experiment) -> dict[str, float]:
    known = experiment.truth.proteins.set_index("Protein").filter(like="/L")
    evidence = result.evidence.query("Reverse != '+'")
    evidence = evidence.merge(experiment.truth.elution[[*KEY, "Protein"]], on=KEY, how="left")
    groups = result.protein_groups.query("Reverse != '+'").set_index("Majority protein IDs")
    is_false, errors, for_absent = [], [], []
    for column, true in known.items():
        pair = column.split()[-1]
        of_rows, of_groups = true.reindex(evidence["Protein"]), true.reindex(groups.index)
        is_false += list(~np.isfinite(of_rows[evidence[f"Intensity {pair[0]}"].to_numpy() > 0]))
        for name in experiment.truth.runs["Experiment"]:
            error = np.log2(groups[f"Ratio {pair} {name}"]) - of_groups
            errors += list(error[np.isfinite(error)].abs())
            for_absent += list(groups[f"LFQ intensity {pair[0]} {name}"][np.isinf(of_groups)] > 0)
    return {
        "True precursors": evidence["Protein"].count(),
        "False [%]": 100 * evidence["Protein"].isna().mean(),
        "Heavier values": len(is_false),
        "Of those false [%]": 100 * np.sum(is_false) / max(len(is_false), 1),
        "Protein ratios": len(errors),
        "Median log2 error": np.median(errors) if errors else np.nan,
        "LFQ for absent channels [%]": 100 * np.mean(for_absent),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("schemes", nargs="*", default=["silac3", "dimethyl", "mtraq", "15n"])
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--heavier-load", type=float, default=1.0)
    parser.add_argument("--fasta", action="store_true", help="search without a library")
    arguments, rows = parser.parse_args(), {}
    for scheme in arguments.schemes:
        options = SimulationOptions(
            seed=arguments.seed,
            replicates=1,
            load=0.3,
            windows=24,
            labels=(scheme,),
            heavier_load=arguments.heavier_load,
        )
        with tempfile.TemporaryDirectory() as folder:
            experiment = simulate(Path(folder), options)
            result = maxdia_py.search(
                None if arguments.fasta else experiment.msms,
                experiment.runs,
                Path(folder, "results"),
                fasta=experiment.fasta,
                threads=1,
                settings={"labels": scheme},
            )
            rows[scheme] = judge(result, experiment)
            print(*(f"{scheme}: {warning}\n" for warning in result.warnings), sep="", end="")
    print(pd.DataFrame(rows).round(3).to_string())


if __name__ == "__main__":
    main()
