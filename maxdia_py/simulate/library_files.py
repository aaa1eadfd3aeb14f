"""The library and the FASTA file of a simulated experiment."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd

from maxdia_py.atomic import write_text
from maxdia_py.simulate.options import SimulationOptions
from maxdia_py.simulate.sample import Sample


def write_table(path: Path, table: pd.DataFrame) -> None:
    write_text(path, table.to_csv(sep="\t", index=False, lineterminator="\n"))


def write_fasta(path: Path, proteins: pd.DataFrame) -> None:
    records = (
        f">sp|{name}|{name}_SIMUL Simulated protein {name} GN=G{name}\n{sequence}\n"
        for name, sequence in zip(proteins["Protein"], proteins["Sequence"], strict=True)
    )
    write_text(path, "".join(records))


def write_libraries(
    folder: Path, sample: Sample, options: SimulationOptions, rng: np.random.Generator
) -> None:
    """The same library as MaxQuant's tables and as a transition list, as measured with error."""
    entries = _entries(sample, options, rng)
    ions = _ions(sample, len(entries), options.library_fragments, rng)
    _write_maxquant_tables(folder / "library", entries, ions)
    write_table(folder / "library.tsv", _transitions(entries, ions))


def _entries(sample: Sample, options: SimulationOptions, rng: np.random.Generator) -> pd.DataFrame:
    known = sample.precursors[sample.precursors["known"]]
    count = len(known)
    entries = known[["Sequence", "Modified sequence", "Charge"]].assign(
        **{
            "Modifications": np.where(
                known["form"] == known["Sequence"], "Unmodified", "Oxidation (M)"
            ),
            "Proteins": known["Protein"],
            "m/z": known["m/z"].round(5),
            "Mass": known["Mass"].round(5),
            "Retention time": (10 + known["retention"] + rng.normal(0, 0.5, count)).round(2),
        }
    )
    if options.ion_mobility and options.library_mobility:
        entries["1/K0"] = (0.03 + 0.98 * known["1/K0"] + rng.normal(0, 0.006, count)).round(4)
    return entries


def _ions(sample: Sample, entries: int, most: int, rng: np.random.Generator) -> pd.DataFrame:
    spectra = sample.spectra
    measured = spectra.share * rng.lognormal(0, 0.2, len(spectra.share))
    ions = pd.DataFrame(
        {
            "entry": spectra.precursor,
            "series": np.where(spectra.is_y, "y", "b"),
            "ordinal": spectra.ordinal,
            "charge": spectra.charge,
            "mz": spectra.mz.round(4),
            "intensity": np.ceil(1000 * measured).astype(int),
        }
    )
    return ions[(spectra.precursor < entries) & (spectra.rank < most)]


def _write_maxquant_tables(folder: Path, entries: pd.DataFrame, ions: pd.DataFrame) -> None:
    suffix = np.where(ions["charge"] == 2, "(2+)", "")
    lists = {
        "Matches": ions["series"] + ions["ordinal"].astype(str) + suffix,
        "Intensities": ions["intensity"].astype(str),
        "Masses": ions["mz"].astype(str),
    }
    joined = {
        name: (cells + ";").groupby(ions["entry"]).sum().str[:-1] for name, cells in lists.items()
    }
    common = {"Raw file": "dda", "Type": "MULTI-MSMS", "PEP": 0.001, "Score": 100, "Reverse": ""}
    rows = entries.assign(**common, id=entries.index)
    msms = {"Fragmentation": "HCD", "Mass analyzer": "FTMS", **joined, "Evidence ID": rows["id"]}
    evidence = {"Calibrated retention time": rows["Retention time"], "MS/MS IDs": rows["id"]}
    write_table(folder / "msms.txt", rows.drop(columns="1/K0", errors="ignore").assign(**msms))
    write_table(folder / "evidence.txt", rows.assign(**evidence))
    write_table(
        folder / "peptides.txt", rows[["Sequence", "Proteins", "Reverse"]].drop_duplicates()
    )


def _transitions(entries: pd.DataFrame, ions: pd.DataFrame) -> pd.DataFrame:
    spelled = entries["Modified sequence"].str.strip("_").str.replace("C", "C(UniMod:4)")
    columns = {
        "ModifiedPeptide": spelled.str.replace("(Oxidation (M))", "(UniMod:35)"),
        "PrecursorCharge": entries["Charge"],
        "PrecursorMz": entries["m/z"],
        "Tr_recalibrated": entries["Retention time"],
        "UniprotID": entries["Proteins"],
    }
    if "1/K0" in entries:
        columns["IonMobility"] = entries["1/K0"]
    names = {
        "mz": "ProductMz",
        "intensity": "LibraryIntensity",
        "series": "FragmentType",
        "ordinal": "FragmentSeriesNumber",
        "charge": "FragmentCharge",
    }
    return pd.DataFrame(columns).join(ions.set_index("entry")[list(names)].rename(columns=names))
