"""Peptides that Comet finds at 1 % FDR in our pseudo-spectra of a run, and in another tool's.

    python benchmarks/pseudo_spectra.py RUN OTHER.mzML PROTEINS.fasta [--params FILE] [--set K=V]

Both sets reach Comet as MGF and get the same search. Proteins named ENTRAP_... are counted apart.
"""

from __future__ import annotations

import argparse
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from pyteomics import mgf

from maxdia_py.cli import main as maxdia_py
from maxdia_py.runs.formats.detect import open_source

FDR = 0.01
SEARCH = {
    "decoy_search": 1,
    "num_threads": 1,
    "peptide_mass_tolerance": 30,
    "peptide_mass_units": 2,
    "isotope_error": 0,
    "allowed_missed_cleavage": 1,
    "fragment_bin_tol": 0.02,
    "fragment_bin_offset": 0.0,
    "theoretical_fragment_ions": 0,
    "output_txtfile": 1,
    "output_pepxmlfile": 0,
    "num_output_lines": 1,
}


def as_mgf(source: Path, target: Path) -> Path:
    spectra = []
    with open_source(source) as reader:
        for number, scan in enumerate(reader.scans(), 1):
            params = {
                "title": f"other.{number}.{number}.{scan.charge}",
                "scans": number,
                "pepmass": sum(scan.isolations[0]) / 2,
                "charge": scan.charge,
            }
            mz, intensity, _ = scan.load()
            spectra.append({"params": params, "m/z array": mz, "intensity array": intensity})
    mgf.write(spectra, str(target))
    return target


def write_search_parameters(comet: str, folder: Path, fasta: Path) -> Path:
    """Comet's own defaults, changed for high-resolution fragments."""
    subprocess.run([comet, "-p"], cwd=folder, check=True, capture_output=True)
    path = folder / "comet.params.new"
    lines = path.read_text().splitlines()
    values = SEARCH | {"database_name": shutil.copy(fasta, folder / "proteins.fasta")}
    keys = [re.split(r"\s*=", line)[0] for line in lines]
    path.write_text(
        "".join(
            f"{key} = {values[key]}\n" if key in values else f"{line}\n"
            for key, line in zip(keys, lines, strict=True)
        )
    )
    return path


def accepted_peptides(comet: str, parameters: Path, spectra: Path) -> pd.DataFrame:
    """The best match of each target sequence with (decoys + 1) / targets within the FDR."""
    subprocess.run([comet, f"-P{parameters}", str(spectra)], check=True, capture_output=True)
    matches = pd.read_table(spectra.with_suffix(".txt"), skiprows=1, index_col=False)
    best = matches.sort_values("e-value", kind="stable").drop_duplicates("plain_peptide")
    is_decoy = np.array([all_start_with(names, "DECOY_") for names in best["protein"]])
    fdr = (np.cumsum(is_decoy) + 1) / np.maximum(np.cumsum(~is_decoy), 1)
    q_value = np.minimum.accumulate(fdr[::-1])[::-1]
    return best[(q_value <= FDR) & ~is_decoy]


def all_start_with(names: str, prefix: str) -> bool:
    return all(name.startswith(prefix) for name in names.split(","))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("run", type=Path, help="the DIA run")
    parser.add_argument("other", type=Path, help="another tool's pseudo-spectra of it, as mzML")
    parser.add_argument("fasta", type=Path)
    parser.add_argument("--comet", default="comet-ms", help="Comet's executable")
    arguments, passed_on = parser.parse_known_args()
    if shutil.which(arguments.comet) is None:
        parser.error(f"{arguments.comet} was not found. Install Comet, or name it with --comet.")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        ours = folder / "ours.mgf"
        if code := maxdia_py(["pseudo-spectra", str(arguments.run), f"--out={ours}", *passed_on]):
            raise SystemExit(code)
        parameters = write_search_parameters(arguments.comet, folder, arguments.fasta)
        other = as_mgf(arguments.other, folder / "other.mgf")
        print("| Made by | Spectra | Peptides at 1 % | Entrapments among them |\n|---|---|---|---|")
        for name, spectra in (("maxdia-py", ours), (arguments.other.name, other)):
            found = accepted_peptides(arguments.comet, parameters, spectra)
            trapped = sum("ENTRAP_" in names for names in found["protein"])
            count = spectra.read_text().count("BEGIN IONS")
            print(f"| {name} | {count} | {len(found)} | {trapped} |")


if __name__ == "__main__":
    main()
