"""Depth and false share of an unspecific and a semi-specific search, by truth and by entrapment.

For each seed, an HLA-like and a semi-tryptic sample are simulated and searched from their FASTA
files, with the settings in configs/. Each protein is followed by a shuffled copy of itself.

    python benchmarks/non_tryptic.py --seeds 1 2 3
"""

from __future__ import annotations

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import maxdia_py
from maxdia_py.simulate import Experiment, SimulationOptions, simulate
from maxdia_py.simulate.library_files import write_fasta

CONFIGS = Path(__file__).resolve().parents[1] / "configs"
SAMPLES = {
    "immunopeptidomics": SimulationOptions(
        peptides="hla",
        proteins=48,
        peptides_per_protein=18,
        protein_length=60,
        share_present=0.9,
        unknown_proteins=15,
        load=0.15,
        replicates=1,
        gradient_seconds=(120.0,),
        precursor_range=(330.0, 1230.0),
        windows=18,
    ),
    "semi-specific": SimulationOptions(
        peptides="semi_tryptic",
        proteins=105,
        peptides_per_protein=10,
        protein_length=100,
        share_present=0.9,
        unknown_proteins=30,
        load=0.15,
        replicates=1,
        gradient_seconds=(120.0,),
        windows=12,
    ),
}
PRECURSOR = ["Modified sequence", "Charge"]
RELATED_RESIDUES, RELATED_MINUTES = 5, 0.05


def add_entrapments(experiment: Experiment, seed: int) -> None:
    """In the protein's own entry, since the search favours the peptides of proteins that it finds.

    No peptide spans the X. K and R keep their places, so that the copy gives as many peptides.
    """
    rng, proteins = np.random.default_rng(seed), experiment.truth.proteins

    def with_copy(sequence: str) -> str:
        residues = np.array(list(sequence))
        moves = ~np.isin(residues, list("KR"))
        residues[moves] = rng.permutation(residues[moves])
        return f"{sequence}X{''.join(residues)}"

    write_fasta(experiment.fasta, proteins.assign(Sequence=proteins["Sequence"].map(with_copy)))


def is_related(experiment: Experiment, matches: pd.DataFrame) -> np.ndarray:
    """Whether a peptide of the sample that starts or ends as the match does elutes with it."""
    present = experiment.truth.elution.merge(experiment.truth.precursors[[*PRECURSOR, "Sequence"]])
    related = np.zeros(len(matches), bool)
    for end in slice(RELATED_RESIDUES), slice(-RELATED_RESIDUES, None):
        own, other = (
            rows[["Raw file", "Retention time"]].assign(end=rows["Sequence"].str[end])
            for rows in (matches, present)
        )
        pairs = own.assign(row=range(len(own))).merge(other, on=["Raw file", "end"])
        apart = (pairs["Retention time_x"] - pairs["Retention time_y"]).abs()
        related[pairs["row"][apart < RELATED_MINUTES]] = True
    return related


def count(experiment: Experiment, evidence: pd.DataFrame) -> pd.DataFrame:
    targets = evidence[evidence["Reverse"] != "+"]
    originals = " ".join(experiment.truth.proteins["Sequence"]).replace("I", "L")
    in_runs = ["Raw file", *PRECURSOR]
    levels = {
        "precursors in runs": ("Q-value", in_runs),
        "precursors in the experiment": ("Experiment q-value", PRECURSOR),
        "peptidoforms in runs": ("Peptidoform q-value", in_runs),
    }
    counts = {}
    for level, (q_value, key) in levels.items():
        rows = targets[targets[q_value] <= 0.01].drop_duplicates(key)
        truth = pd.MultiIndex.from_frame(experiment.truth.elution[key]).unique()
        is_false = ~pd.MultiIndex.from_frame(rows[key]).isin(truth)
        counts[level] = {
            "present": len(truth),
            "true": (~is_false).sum(),
            **{f"true {z}+": (~is_false & (rows["Charge"] == z)).sum() for z in (1, 3)},
            "false": is_false.sum(),
            "related": is_related(experiment, rows[is_false]).sum(),
            "entrapments": sum(s.replace("I", "L") not in originals for s in rows["Sequence"]),
        }
    return pd.DataFrame(counts).T


def count_seed(folder: Path, name: str, seed: int, threads: int) -> pd.DataFrame:
    experiment = simulate(folder, replace(SAMPLES[name], seed=seed))
    add_entrapments(experiment, seed)
    result = maxdia_py.search(
        fasta=experiment.fasta,
        dia=experiment.runs,
        out=folder / "out",
        config=CONFIGS / f"{name}.toml",
        settings={"fixed_modifications": ["Carbamidomethyl (C)"]},  # as in every simulated sample
        threads=threads,
    )
    return count(experiment, result.evidence)


def with_shares(counts: pd.DataFrame) -> pd.DataFrame:
    percent = 100 / (counts["true"] + counts["false"]).clip(lower=1)
    shares = {"false %": counts["false"] * percent, "bound %": 2 * counts["entrapments"] * percent}
    return counts.assign(**shares).round(2)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    parser.add_argument("--samples", nargs="+", choices=SAMPLES, default=list(SAMPLES))
    parser.add_argument("--threads", type=int, default=1)
    arguments = parser.parse_args()
    for name in arguments.samples:
        by_seed = {}
        for seed in arguments.seeds:
            with tempfile.TemporaryDirectory() as folder:
                by_seed[f"seed {seed}"] = count_seed(Path(folder), name, seed, arguments.threads)
        by_seed["all"] = sum(by_seed.values())
        print(f"{name}\n{with_shares(pd.concat(by_seed)).to_string()}\n", flush=True)


if __name__ == "__main__":
    main()
