"""Simulated runs that each hold their own choice of a library's proteins, and their errors."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

import maxdia_py
from maxdia_py.simulate import SimulationOptions
from maxdia_py.simulate.detector import record
from maxdia_py.simulate.injection import Injection, elute
from maxdia_py.simulate.library_files import write_libraries
from maxdia_py.simulate.method import make_method
from maxdia_py.simulate.mzml import write_mzml
from maxdia_py.simulate.sample import make_sample

PRECURSOR = ["Modified sequence", "Charge"]


@dataclass
class Mixtures:
    folder: Path
    options: SimulationOptions
    held: dict[str, pd.DataFrame] = field(default_factory=dict)
    """The library's precursors in each run, however faint."""

    def __post_init__(self) -> None:
        self.rng = np.random.default_rng(self.options.seed)
        self.sample = make_sample(self.options, self.rng)
        proteins = self.sample.proteins
        self.proteins = pd.Index(proteins["Protein"][proteins["known"] & proteins["Present"]])
        write_libraries(self.folder, self.sample, self.options, self.rng)

    def inject(self, name: str, factors: pd.Series) -> None:
        """A run with the unknown proteins, and those of `factors` at that share of their amount."""
        precursors, seconds = self.sample.precursors, self.options.gradient_seconds[0]
        factor = precursors["Protein"].map(factors).fillna(0).where(precursors["known"], 1)
        elution = elute(precursors, Injection(name, name, "A", 1, seconds), self.options, self.rng)
        elution = replace(elution, amount=elution.amount * factor.to_numpy(float))
        method = make_method(self.options, seconds)
        signals = record(self.sample, elution, method, self.options, self.rng)
        write_mzml(self.folder / "runs" / f"{name}.mzML", method, signals)
        self.held[name] = precursors[precursors["known"] & (elution.amount > 0)]

    def search(self, names: list[str], out: str, threads: int = 1) -> maxdia_py.Result:
        runs = [self.folder / "runs" / f"{name}.mzML" for name in names]
        library = self.folder / "library.tsv"
        return maxdia_py.search(library, runs, self.folder / out, threads=threads)

    def count(self, result: maxdia_py.Result, names: list[str]) -> pd.DataFrame:
        """The targets `reported` at 1 % in these runs and the `false` among them, by level."""
        held = pd.concat(self.held[name].assign(**{"Raw file": name}) for name in names)
        rows = result.evidence[result.evidence["Reverse"] != "+"]
        rows = rows[rows["Raw file"].isin(names)]
        is_transferred, in_run = rows["Transferred"] == "+", ["Raw file", *PRECURSOR]
        q_values = result.table("proteinRunQValues")
        q_values = q_values[~q_values["Majority protein IDs"].str.startswith("REV__")]
        groups = q_values.rename(columns={"Majority protein IDs": "Protein"})
        groups_in_runs = pd.concat(
            groups[groups[f"Q-value {name}"] <= 0.01].assign(**{"Raw file": name}) for name in names
        )
        levels = {
            "precursors in a run": rows.loc[~is_transferred, in_run],
            "transfers": rows.loc[is_transferred, in_run],
            "precursors in the experiment": rows[PRECURSOR].drop_duplicates(),
            "protein groups in a run": groups_in_runs[["Raw file", "Protein"]],
            "protein groups": groups[["Protein"]],
        }
        counts = {}
        for level, claims in levels.items():
            truth = pd.MultiIndex.from_frame(held[claims.columns])
            counts[level] = len(claims), (~pd.MultiIndex.from_frame(claims).isin(truth)).sum()
        return pd.DataFrame(counts, index=["reported", "false"]).T
