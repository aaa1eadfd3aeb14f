"""Time, memory, depth and error rates of a library-free search of a tryptic digest.

    python benchmarks/library_free.py FASTA RUNS... --out FOLDER [--threads N] [--as-it-is]

Each protein gets a shuffled twin of each of its peptides appended, which tests the precursor FDR
under the protein's own prior. Each also gets a shuffled twin protein, which tests the protein FDR.
That makes the search space four times as large. --as-it-is adds nothing, for a timing.
"""

from __future__ import annotations

import argparse
import json
import random
import re
import resource
from pathlib import Path

import pandas as pd

import maxdia_py
from maxdia_py.library.sequences.fasta import read_fasta
from maxdia_py.settings.model import Settings

TWIN = "SHUFFLED_"


def shuffled(protein: str, rng: random.Random) -> str:
    """Each tryptic peptide keeps its last residue."""
    peptides = re.findall("[^KR]*[KR]", protein)
    return "".join("".join(rng.sample(own[:-1], len(own) - 1)) + own[-1] for own in peptides)


def with_entrapments(proteins: dict[str, str]) -> str:
    rng, records = random.Random(0), []
    for name, protein in proteins.items():
        first, second, third = (shuffled(protein, rng) for _ in range(3))
        records += [f">{name}\n{first}{protein}\n", f">{TWIN}{name}\n{second}{third}\n"]
    return "".join(records)


def error_rates(result: maxdia_py.Result, proteins: dict[str, str]) -> dict[str, float]:
    """A false match is as likely to be a twin as not, so twice the twins bound the false ones."""
    evidence = result.evidence.query("Reverse != '+' and `Q-value` <= 0.01")
    groups = result.protein_groups.query("Reverse != '+' and `Q-value` <= 0.01")
    plain = {name: protein.replace("I", "L") for name, protein in proteins.items()}

    def is_real(sequence: str, names: str) -> bool:
        return any(sequence.replace("I", "L") in plain.get(name, "") for name in names.split(";"))

    def are_twins(names: pd.Series) -> pd.Series:
        return names.map(lambda joined: all(n.startswith(TWIN) for n in joined.split(";")))

    real = pd.Series(map(is_real, evidence["Sequence"], evidence["Proteins"]), evidence.index)
    of_twins, twin_groups = are_twins(evidence["Proteins"]), are_twins(groups["Protein IDs"])
    return {
        "real precursors a run": real.sum() / evidence["Raw file"].nunique(),
        "false precursors, at most [%]": 100 * (2 * (~real & ~of_twins).mean() + of_twins.mean()),
        "real protein groups": (~twin_groups).sum(),
        "false protein groups, at most [%]": 200 * twin_groups.mean(),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fasta", type=Path)
    parser.add_argument("runs", nargs="+")
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--as-it-is", action="store_true")
    given = parser.parse_args()
    catalog, fasta = read_fasta([given.fasta], Settings()), given.fasta
    known = dict(zip(catalog.identifiers, catalog.sequences, strict=True))
    if not given.as_it_is:
        given.out.mkdir(parents=True, exist_ok=True)
        fasta = given.out / "with-entrapments.fasta"
        fasta.write_text(with_entrapments(known))
    found = maxdia_py.search(fasta=fasta, dia=given.runs, out=given.out, threads=given.threads)
    timings = json.loads((given.out / "timings.json").read_text())
    figures = {f"{stage} [s]": seconds for stage, seconds in timings["seconds"].items()}
    figures |= {"wall time [s]": timings["wall_seconds"], "CPU time [s]": timings["cpu_seconds"]}
    figures["memory of this process [GB]"] = (
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    )
    if not given.as_it_is:
        figures |= error_rates(found, known)
    print(found.summary_text(), pd.Series(figures).round(2).to_string(), sep="\n")
