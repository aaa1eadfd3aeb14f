"""How often a site is right, by the probability stated for it, in simulated phosphopeptide samples.

Each seed is searched with libraries that list all isomers of a peptide, its most abundant one or a
random one, and with the FASTA file alone.

    python benchmarks/sites.py --seeds 3
"""

from __future__ import annotations

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import maxdia_py
from maxdia_py.simulate import SimulationOptions
from maxdia_py.simulate.isomers import judge_sites, simulate_isomers

MODES = ["all", "main", "random", "fasta"]
BINS = [0, 0.5, 0.75, 0.9, 0.99, 1.001]
PROBABILITY = "Localization prob"
WITHOUT_LIBRARY = {
    "variable_modifications": ["Phospho (STY)"],
    "max_variable_modifications": 2,
    "missed_cleavages": 0,
}


def search_seed(folder: Path, seed: int, modes: list[str], threads: int) -> list[pd.DataFrame]:
    """The judged rows with isomers, and the tables of false localisation rates."""
    options = SimulationOptions(
        seed, proteins=400, replicates=1, load=0.25, noise_peaks=150, windows=6
    )
    experiment, rows, rates = simulate_isomers(folder, options), [], []
    for mode in modes:
        result = maxdia_py.search(
            experiment.libraries.get(mode),
            experiment.runs,
            folder / mode,
            fasta=experiment.fasta,
            threads=threads,
            settings=WITHOUT_LIBRARY if mode == "fasta" else {},
        )
        judged = judge_sites(result.evidence, experiment.elution)
        sites = judged["Phospho (STY)"]
        has_isomers = (sites > 0) & (judged["Sequence"].str.count("[STY]") > sites)
        rows.append(judged[has_isomers].assign(mode=mode, seed=seed))
        rates.append(result.table("siteErrorRates").assign(mode=mode))
    return [pd.concat(rows), pd.concat(rates)]


def ratio_errors(rows: pd.DataFrame) -> pd.Series:
    """Median absolute error of log2 A over B, for the isomers of peptides that have two."""
    keys = ["mode", "seed", "Modified sequence", "Charge"]
    right = rows[rows["Right"] & (rows["Intensity"] > 0) & (rows["Isomers"] == 2)]
    logs = np.log2(right.set_index([*keys, "Raw file"]).eval("Intensity / Amount")).unstack()
    return (logs["A1"] - logs["B1"]).abs().groupby("mode").median()


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--seeds", type=int, default=3, help="how many, from 1 on")
    parser.add_argument("--modes", nargs="+", choices=MODES, default=MODES)
    parser.add_argument("--threads", type=int, default=1)
    arguments, parts = parser.parse_args(), []
    for seed in range(1, arguments.seeds + 1):
        with tempfile.TemporaryDirectory() as folder:
            parts.append(search_seed(Path(folder), seed, arguments.modes, arguments.threads))
    rows, rates = (pd.concat(tables, ignore_index=True) for tables in zip(*parts, strict=True))
    rows["bin"] = pd.cut(rows[PROBABILITY], BINS, right=False)
    by_bin = rows.groupby(["mode", "bin"], observed=True)
    table = by_bin.agg(
        rows=("Right", "size"), stated=(PROBABILITY, "mean"), right=("Right", "mean")
    )
    by_seed = rows.pivot_table("Right", ["mode", "bin"], "seed", observed=True)
    print(table.join(by_seed.add_prefix("seed ")).round(3).to_string())

    sure = rows[rows[PROBABILITY] >= 0.75]
    by_mode, runs = sure.groupby("mode"), 2 * arguments.seeds
    stated = rates[rates["Least probability"] == 0.75].groupby("mode")
    summary = {
        "right a run": by_mode["Right"].sum() / runs,
        "of peptides with two": sure[sure["Isomers"] == 2].groupby("mode")["Right"].sum() / runs,
        "wrong [%]": 100 - 100 * by_mode["Right"].mean(),
        "FLR by decoys [%]": stated["FLR by decoy residues [%]"].mean(),
        "FLR by probabilities [%]": stated["FLR by probabilities [%]"].mean(),
        "ratio error": ratio_errors(sure),
    }
    print(f"\nAt a probability of 0.75 or more\n{pd.DataFrame(summary).round(3).to_string()}")


if __name__ == "__main__":
    main()
