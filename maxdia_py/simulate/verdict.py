"""Result tables held against the right answers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from maxdia_py.simulate.experiment import Truth

_PRECURSOR_IN_RUN = ["Raw file", "Modified sequence", "Charge"]


@dataclass(frozen=True)
class Verdict:
    runs: pd.DataFrame
    """Indexed by run: the precursors `present`, and those reported that are `true` and `false`."""
    present_proteins: int
    true_proteins: int
    false_proteins: int
    ratios: pd.DataFrame
    """Indexed by protein: the `expected` and `measured` log2 ratio of A over B."""

    @property
    def true_precursors(self) -> int:
        """Summed over the runs."""
        return int(self.runs["true"].sum())

    @property
    def false_precursors(self) -> int:
        return int(self.runs["false"].sum())

    @property
    def false_precursor_share(self) -> float:
        return self.false_precursors / max(self.true_precursors + self.false_precursors, 1)

    @property
    def median_ratio_error(self) -> float:
        """Median absolute error of the log2 ratios; NaN if there are none."""
        return float((self.ratios["measured"] - self.ratios["expected"]).abs().median())


def judge(
    truth: Truth, evidence: pd.DataFrame, protein_groups: pd.DataFrame, fdr: float = 0.01
) -> Verdict:
    """Count the targets at `fdr`. A precursor is true in a run if it was injected in that run."""
    reported = _accepted(evidence, fdr)
    injected = pd.MultiIndex.from_frame(truth.elution[_PRECURSOR_IN_RUN])
    is_true = pd.MultiIndex.from_frame(reported[_PRECURSOR_IN_RUN]).isin(injected)
    counted = {"present": truth.elution, "true": reported[is_true], "false": reported[~is_true]}
    runs = pd.DataFrame(
        {
            name: rows["Raw file"].value_counts().reindex(truth.runs["Raw file"], fill_value=0)
            for name, rows in counted.items()
        }
    )
    present = set(truth.proteins["Protein"][truth.proteins["Present"]])
    groups = _accepted(protein_groups, fdr)
    protein = [
        next((name for name in names.split(";") if name in present), None)
        for names in groups["Majority protein IDs"]
    ]
    true_groups = groups.assign(Protein=protein).dropna(subset="Protein").set_index("Protein")
    return Verdict(
        runs=runs,
        present_proteins=len(present),
        true_proteins=len(true_groups),
        false_proteins=len(groups) - len(true_groups),
        ratios=_ratios(truth, true_groups),
    )


def _accepted(table: pd.DataFrame, fdr: float) -> pd.DataFrame:
    return table[(table["Q-value"] <= fdr) & ~table["Reverse"].isin(["+"])]


def _ratios(truth: Truth, groups: pd.DataFrame) -> pd.DataFrame:
    def mean_log2(condition: str) -> pd.Series:
        experiments = truth.runs["Experiment"][truth.runs["Condition"] == condition].unique()
        lfq = groups.reindex(columns=[f"LFQ intensity {name}" for name in experiments])
        return np.log2(lfq.astype(float).replace(0, np.nan)).mean(axis=1)

    in_both = truth.proteins[~truth.proteins["Missing in B"]].set_index("Protein")
    ratios = (mean_log2("A") - mean_log2("B")).to_frame("measured")
    return ratios.assign(expected=in_both["Log2 ratio"].reindex(ratios.index)).dropna()
