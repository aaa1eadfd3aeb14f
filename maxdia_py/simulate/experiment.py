"""A whole simulated experiment on disk, with its right answers."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from maxdia_py.simulate.bruker import write_bruker
from maxdia_py.simulate.channels import Channel, make_channels
from maxdia_py.simulate.detector import Signals, record
from maxdia_py.simulate.injection import Elution, Injection, elute, plan_injections
from maxdia_py.simulate.library_files import write_fasta, write_libraries, write_table
from maxdia_py.simulate.method import make_method
from maxdia_py.simulate.mzml import write_mzml
from maxdia_py.simulate.options import SimulationOptions
from maxdia_py.simulate.sample import make_sample


@dataclass(frozen=True)
class Truth:
    runs: pd.DataFrame
    """Raw file, Experiment, Condition (A, B or blank), Fraction."""
    proteins: pd.DataFrame
    """Protein, Sequence, Present, Log2 ratio (A over B), Missing in B. With labels also
    `Log2 ratio H/L` and so on, which is -inf where the channel is absent."""
    precursors: pd.DataFrame
    """The library: Sequence, Modified sequence, Charge, m/z, Protein, Present."""
    elution: pd.DataFrame
    """The library's precursors that each run holds, however faint: Raw file, Modified sequence,
    Charge, m/z, Protein, Retention time (the apex, in minutes), 1/K0, Amount."""


@dataclass(frozen=True)
class Experiment:
    runs: Path
    """The folder of the runs."""
    msms: Path
    library_tsv: Path
    fasta: Path
    design: Path
    truth: Truth


def simulate(folder: Path, options: SimulationOptions) -> Experiment:
    """Write runs/, library/, library.tsv, proteins.fasta and design.txt into `folder`."""
    injections = plan_injections(options)
    sample_rng, library_rng, *run_rngs = np.random.default_rng(options.seed).spawn(
        2 + len(injections)
    )
    channels = make_channels(make_sample(options, sample_rng), options, sample_rng)
    sample = channels[0].sample
    elutions = [
        _write_run(folder / "runs", channels, injection, options, rng)
        for injection, rng in zip(injections, run_rngs, strict=True)
    ]
    experiment = Experiment(
        runs=folder / "runs",
        msms=folder / "library" / "msms.txt",
        library_tsv=folder / "library.tsv",
        fasta=folder / "proteins.fasta",
        design=folder / "design.txt",
        truth=_truth(channels, injections, elutions),
    )
    write_libraries(folder, sample, options, library_rng)
    write_fasta(experiment.fasta, experiment.truth.proteins)
    design = experiment.truth.runs.rename(columns={"Raw file": "Name"})
    write_table(experiment.design, design[["Name", "Fraction", "Experiment"]])
    return experiment


def _write_run(
    folder: Path,
    channels: list[Channel],
    injection: Injection,
    options: SimulationOptions,
    rng: np.random.Generator,
) -> Elution:
    sample = channels[0].sample
    elution = elute(sample.precursors, injection, options, rng)
    method = make_method(options, injection.gradient_seconds)
    parts, quiet = [record(sample, elution, method, options, rng)], replace(options, noise_peaks=0)
    for own in channels[1:]:
        parts.append(record(own.sample, own.elution(elution, options), method, quiet, rng))
    signals = Signals(*map(np.concatenate, zip(*parts, strict=True)))
    if options.ion_mobility:
        write_bruker(folder / f"{injection.name}.d", method, signals, rng)
    else:
        write_mzml(folder / f"{injection.name}.mzML", method, signals)
    return elution


def _truth(channels: list[Channel], injections: list[Injection], elutions: list[Elution]) -> Truth:
    sample = channels[0].sample
    ratios = {f"Log2 ratio {own.name}/L": own.log2_ratio.to_numpy() for own in channels[1:]}
    proteins = sample.proteins.assign(**ratios)
    identity = ["Modified sequence", "Charge", "m/z", "Protein"]
    known = sample.precursors["known"]
    eluted = [
        sample.precursors[identity].assign(
            **{
                "Raw file": injection.name,
                "Retention time": elution.seconds / 60,
                "1/K0": elution.mobility,
                "Amount": elution.amount,
            }
        )[known & (elution.amount > 0)]
        for injection, elution in zip(injections, elutions, strict=True)
    ]
    return Truth(
        runs=pd.DataFrame(
            [(run.name, run.experiment, run.condition, run.fraction) for run in injections],
            columns=["Raw file", "Experiment", "Condition", "Fraction"],
        ),
        proteins=proteins[proteins["known"]].drop(columns=["known", "amount"]),
        precursors=sample.precursors.loc[known, ["Sequence", *identity, "Present"]],
        elution=pd.concat(eluted, ignore_index=True),
    )
