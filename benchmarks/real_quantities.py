"""Score `maxdia_py.quantify` on two real tables with known ratios, beside directLFQ.

python benchmarks/real_quantities.py FOLDER [--directlfq PYTHON] [--set KEY=VALUE]

FOLDER holds Skyline_HYE124_TTOF5600_64var_it2.tsv.gz (LFQbench, from ftwkoopmans/msdap) and
yeast_1_10_100_ions.tsv.gz (benchmark_subset.tsv.aq_reformat.tsv of MannLabs/alphaquant). PYTHON is
the interpreter of an environment with directLFQ.
"""

from __future__ import annotations

import argparse
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import ttest_ind

import maxdia_py

HYE_LOG2_RATIOS = {"HUMAN": 0.0, "YEAS8": 1.0, "ECOLI": -2.0}
YEAST_LEVELS = {1: "_100_1_", 10: "_10_1_", 100: "_1_1_"}  # files are named human to yeast
DIRECTLFQ = (
    "import sys; from directlfq.lfq_manager import run_lfq; "
    "run_lfq(sys.argv[1], num_cores=1, log_processed_proteins=False)"
)


def lfqbench(folder: Path) -> pd.DataFrame:
    """Precursors of one protein each, with a column for each run. Odd runs are sample A."""
    rows = pd.read_csv(folder / "Skyline_HYE124_TTOF5600_64var_it2.tsv.gz", sep="\t")
    is_target = rows.ProteinName.str.fullmatch(
        f"1/(?!.*(?i:decoy|reverse)).*_({'|'.join(HYE_LOG2_RATIOS)})"
    )
    rows = rows[is_target & (rows.TotalArea > 0)]
    number = rows.FileName.str[-8:-5]
    rows = rows.assign(
        protein=rows.ProteinName.str.split("|").str[-1],
        ion=rows.ModifiedSequence + rows.PrecursorCharge.astype(str),
        run=np.where(number.astype(int) % 2, "A", "B") + number,
    )
    rows = rows.drop_duplicates(["run", "ion"])
    columns = {"TotalArea": "quantity", "BestRetentionTime": "RT"}
    return rows.rename(columns=columns)[["protein", "ion", "run", *columns.values()]]


def yeast(folder: Path, by_precursor: bool = False) -> pd.DataFrame:
    """With `by_precursor` each precursor is scored as a protein, so only its ions help it."""
    wide = pd.read_csv(folder / "yeast_1_10_100_ions.tsv.gz", sep="\t")
    wide["protein"] = wide.protein.str.strip()
    if by_precursor:
        wide["protein"] = wide.ion.str.replace("_(FRGION|MS1).*", "_", regex=True) + wide.protein
    rows = wide.melt(["protein", "ion"], var_name="run", value_name="quantity")
    return rows[rows.quantity > 0]


def ours(rows: pd.DataFrame, scratch: Path, settings: dict[str, str]) -> pd.DataFrame:
    rows.to_parquet(scratch / "rows.parquet")
    matrix = maxdia_py.quantify(scratch / "rows.parquet", scratch, threads=1, settings=settings)
    matrix = matrix.set_index("Majority protein IDs").filter(like="LFQ intensity")
    return matrix.rename(columns=lambda name: name.removeprefix("LFQ intensity "))


def directlfq(rows: pd.DataFrame, scratch: Path, python: str) -> pd.DataFrame:
    path = scratch / "rows.aq_reformat.tsv"
    wide = rows.pivot(index=["protein", "ion"], columns="run", values="quantity")
    wide.fillna(0).to_csv(path, sep="\t")
    subprocess.run([python, "-c", DIRECTLFQ, path], check=True, capture_output=True)
    matrix = pd.read_csv(f"{path}.protein_intensities.tsv", sep="\t", index_col="protein")
    return matrix[wide.columns].replace(0, np.nan)


def _cv_percent(samples: list[pd.DataFrame]) -> float:
    return 100 * pd.concat(own.std(axis=1) / own.mean(axis=1) for own in samples).median()


def score_lfqbench(matrix: pd.DataFrame) -> dict[str, float]:
    """Changes are ranked by a t-test, and counted while at most 5 % of the list is human."""
    samples = [matrix.filter(regex=f"^{side}") for side in "AB"]
    twice = np.all([own.count(axis=1) >= 2 for own in samples], axis=0)
    a, b = (np.log2(own[twice]) for own in samples)
    truth = a.index.str[-5:].map(HYE_LOG2_RATIOS).to_numpy()
    a -= (a.mean(axis=1) - b.mean(axis=1))[truth == 0].median()
    error = (a.mean(axis=1) - b.mean(axis=1) - truth).abs()
    changed = truth[np.argsort(ttest_ind(a, b, axis=1, nan_policy="omit").pvalue)] != 0
    found = changed.cumsum()
    return {
        "ratios": len(a),
        "within 0.2": (error < 0.2).sum(),
        "median error": error.groupby(truth).median().mean(),
        "CV %": _cv_percent([own[twice] for own in samples]),
        "changes": found[found >= 0.95 * np.arange(1, len(found) + 1)].max(initial=0),
    }


def score_yeast(matrix: pd.DataFrame) -> dict[str, float]:
    """Errors are absolute log2, of ratios that are centred on the human proteins."""
    samples = {level: matrix.filter(like=name) for level, name in YEAST_LEVELS.items()}
    means = {at: np.log2(own).mean(axis=1)[own.count(axis=1) >= 2] for at, own in samples.items()}
    errors = {}
    for high, low in ((100, 10), (10, 1), (100, 1)):
        ratio = (means[high] - means[low]).dropna()
        human = ratio.index.str.endswith("Homo")
        errors[high, low] = (ratio - ratio[human].median() - ~human * np.log2(high / low)).abs()
    pooled = pd.concat(errors.values())
    return {
        "ratios": len(pooled),
        "within 0.2": (pooled < 0.2).sum(),
        "human error": pooled.filter(regex="Homo$").median(),
        **{f"yeast {a}:{b}": own.filter(regex="Sacch$").median() for (a, b), own in errors.items()},
        "CV %": _cv_percent([*samples.values()]),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--directlfq", metavar="PYTHON")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    given = parser.parse_args()
    settings = dict(text.split("=", 1) for text in given.set)
    tables: dict[str, tuple[pd.DataFrame, Callable[[pd.DataFrame], dict[str, float]]]] = {
        "LFQbench": (lfqbench(given.folder), score_lfqbench),
        "Yeast, proteins": (yeast(given.folder), score_yeast),
        "Yeast, precursors": (yeast(given.folder, by_precursor=True), score_yeast),
    }
    for name, (rows, score) in tables.items():
        with tempfile.TemporaryDirectory() as scratch:
            scores = {"maxdia-py": score(ours(rows, Path(scratch), settings))}
            if given.directlfq:
                scores["directLFQ"] = score(directlfq(rows, Path(scratch), given.directlfq))
        print(name, pd.DataFrame(scores).T.round(3).to_string(), sep="\n", end="\n\n")


if __name__ == "__main__":
    main()
