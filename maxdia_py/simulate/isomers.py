"""A sample enriched for one modification, in which some peptides have two positional isomers."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from maxdia_py.chemistry.losses import labile_loss
from maxdia_py.chemistry.modification_names import modification_rule
from maxdia_py.simulate import molecules
from maxdia_py.simulate.detector import record
from maxdia_py.simulate.injection import elute, plan_injections
from maxdia_py.simulate.library_files import write_fasta, write_table
from maxdia_py.simulate.method import make_method
from maxdia_py.simulate.mzml import write_mzml
from maxdia_py.simulate.options import SimulationOptions
from maxdia_py.simulate.sample import Sample, make_sample

Listing = Literal["all", "main", "random"]
"""The isomers of a peptide in a library: all, the most abundant one, or any one."""

_FORMED_IONS = 24
_SHARE_DOUBLY_MODIFIED, _SHARE_WITH_SECOND = 0.2, 0.3
_RETENTION_SPREAD = 2.0
_LOST_SHARE, _WATER_LOSS, _WATER = 0.3, 0.1, 18.010565


@dataclass(frozen=True)
class IsomerExperiment:
    runs: Path
    fasta: Path
    libraries: dict[Listing, Path]
    elution: pd.DataFrame
    """Raw file, Sequence, Modified sequence, Charge, Retention time, Width (both in minutes),
    Amount, and Isomers: how many of the peptide's are in the sample."""


def simulate_isomers(
    folder: Path, options: SimulationOptions, modification: str = "Phospho (STY)"
) -> IsomerExperiment:
    """The second isomer of a peptide is halved in B, whatever the first does."""
    rng = np.random.default_rng(options.seed)
    sample, rule = make_sample(options, rng), modification_rule(modification)
    plain = sample.precursors[sample.precursors["form"] == sample.precursors["Sequence"]]
    table = _isomers(plain, rule.residues, rng)
    table["m/z"] += table["sites"].map(len) * rule.modification.mass / table["Charge"]
    table = table[table["m/z"].between(*options.precursor_range)].reset_index(drop=True)
    table["Modified sequence"] = [
        "_" + "".join(r + f"({modification})" * (at in sites) for at, r in enumerate(text)) + "_"
        for text, sites in zip(table["Sequence"], table["sites"], strict=True)
    ]
    intact, spectra = _fragments(table, rule.modification.mass, rng)
    eluted = []
    for injection in plan_injections(options):
        elution = elute(table, injection, options, rng)
        method = make_method(options, injection.gradient_seconds)
        signals = record(Sample(sample.proteins, table, spectra), elution, method, options, rng)
        write_mzml(folder / "runs" / f"{injection.name}.mzML", method, signals)
        found = {"Retention time": elution.seconds / 60, "Width": elution.width / 60}
        found |= {"Raw file": injection.name, "Amount": elution.amount}  # type: ignore[dict-item]
        own = table[["Sequence", "Modified sequence", "Charge", "Isomers"]].assign(**found)
        eluted.append(own[table["known"] & (elution.amount > 0)])
    rows = _transitions(table, intact, options.library_fragments, rng)
    listed: dict[Listing, pd.DataFrame] = {
        "all": rows,
        "main": rows[rows["is_main"]],
        "random": rows[rows["is_drawn"]],
    }
    for name, own in listed.items():
        write_table(folder / f"library_{name}.tsv", own.drop(columns=["is_main", "is_drawn"]))
    write_fasta(folder / "proteins.fasta", sample.proteins[sample.proteins["known"]])
    libraries = {name: folder / f"library_{name}.tsv" for name in listed}
    return IsomerExperiment(
        folder / "runs", folder / "proteins.fasta", libraries, pd.concat(eluted)
    )


def _isomers(plain: pd.DataFrame, residues: str, rng: np.random.Generator) -> pd.DataFrame:
    """Each of the rule's residues is a third as likely to be modified as the one before."""
    rows = []
    for sequence in plain["Sequence"].unique():
        places = [at for at, residue in enumerate(sequence) if residue in residues]
        copies = 1 + (len(places) > 2 and rng.random() < _SHARE_DOUBLY_MODIFIED)
        isomers = list(itertools.combinations(places, copies)) or [()]
        odds = np.array([3.0 ** -sum(residues.index(sequence[at]) for at in i) for i in isomers])
        count = min(len(isomers), 1 + (rng.random() < _SHARE_WITH_SECOND))
        shares, drawn = np.zeros(len(isomers)), rng.integers(len(isomers))
        chosen = rng.choice(len(isomers), count, replace=False, p=odds / odds.sum())
        shares[chosen] = [1, rng.uniform(0.1, 0.8)][:count]
        for at, (sites, share) in enumerate(zip(isomers, shares, strict=True)):
            rows.append(
                (sequence, sites, share, rng.normal(0, _RETENTION_SPREAD), at == drawn, count)
            )
    columns = ["Sequence", "sites", "share", "shift", "is_drawn", "Isomers"]
    table = plain.merge(pd.DataFrame(rows, columns=columns), on="Sequence")
    table["Log2 ratio"] += (table["share"] < 1) * 1.0
    return table.assign(
        amount=table["amount"] * table["share"],
        library_retention=table["retention"],
        retention=(table["retention"] + table["shift"]).clip(0, 100),
        is_main=table["share"] == 1,
    )


def _fragments(
    table: pd.DataFrame, added: float, rng: np.random.Generator
) -> tuple[molecules.Spectra, molecules.Spectra]:
    """The intact fragments, and those with the losses of water and of the modification."""
    forms, charge = table["Sequence"].tolist(), table["Charge"].to_numpy()
    ions, (loss, labile) = molecules.fragment(forms, charge, _FORMED_IONS, rng), labile_loss(added)
    length = table["Sequence"].str.len().to_numpy()[ions.precursor]
    first = np.where(ions.is_y, length - ions.ordinal, 0)
    held = np.zeros((2, len(table), length.max() + 1), int)
    for row, (form, sites) in enumerate(zip(forms, table["sites"], strict=True)):
        for at in sites:
            held[:, row, at + 1 :] += np.array([[1], [form[at] in labile]])
    copies, can_lose = (
        held[:, ions.precursor, first + ions.ordinal] - held[:, ions.precursor, first]
    )
    lost = _LOST_SHARE * (can_lose > 0) * ions.share
    intact = replace(ions, mz=ions.mz + copies * added / ions.charge, share=ions.share - lost)
    return intact, replace(
        molecules.Spectra(**{name: np.tile(column, 3) for name, column in vars(ions).items()}),
        mz=np.concatenate([intact.mz - mass / ions.charge for mass in (0, loss, _WATER)]),
        share=np.r_[intact.share, lost, _WATER_LOSS * intact.share],
    )


def _transitions(
    table: pd.DataFrame, ions: molecules.Spectra, most: int, rng: np.random.Generator
) -> pd.DataFrame:
    entries = pd.DataFrame(
        {
            "ModifiedPeptide": table["Modified sequence"].str.replace(
                r"C(?![^(]*\))", "C(UniMod:4)", regex=True
            ),
            "PrecursorCharge": table["Charge"],
            "iRT": (table["library_retention"] + rng.normal(0, 0.5, len(table))).round(2),
            "UniprotID": table["Protein"],
            "is_main": table["is_main"],
            "is_drawn": table["is_drawn"],
        }
    )[table["known"]]
    fragments = pd.DataFrame(
        {
            "ProductMz": ions.mz.round(4),
            "LibraryIntensity": (ions.share * rng.lognormal(0, 0.2, len(ions.mz))).round(4),
            "FragmentType": np.where(ions.is_y, "y", "b"),
            "FragmentSeriesNumber": ions.ordinal,
            "FragmentCharge": ions.charge,
        },
        index=ions.precursor,
    )
    return entries.join(fragments[ions.rank < most])


def judge_sites(evidence: pd.DataFrame, elution: pd.DataFrame) -> pd.DataFrame:
    """The accepted targets, each with `Right`: whether that isomer elutes at that time."""
    rows = evidence[(evidence["Reverse"] != "+") & (evidence["Transferred"] != "+")]
    keys = ["Raw file", "Modified sequence", "Charge"]
    rows = rows.merge(elution.drop(columns="Sequence"), "left", keys, suffixes=("", " true"))
    return rows.assign(
        Right=(rows["Retention time"] - rows["Retention time true"]).abs() < 4 * rows["Width"]
    )
