"""Depth and false share in samples too small for (decoys + 1) / targets to reach 1 %.

For each seed, a few of a library's proteins are simulated and searched: a control of 12, a complex
of 80 and a blank, each as a single run and some beside other runs.

    python benchmarks/small_samples.py --seeds 30
"""

from __future__ import annotations

import argparse
import tempfile
from pathlib import Path

import pandas as pd
from mixtures import Mixtures

from maxdia_py.simulate import SimulationOptions

PROTEINS = {"blank": 0, "control": 12, "replicate": 12, "complex": 80, "full1": 150, "full2": 150}
SEARCHES = {
    "blank alone": ["blank"],
    "control alone": ["control"],
    "control in duplicate": ["control", "replicate"],
    "complex alone": ["complex"],
    "blank beside full runs": ["blank", "control", "full1", "full2"],
    "control beside full runs": ["control", "blank", "full1", "full2"],
}
"""The first run of each is counted."""
LEVELS = ["precursors in a run", "protein groups in a run", "protein groups"]


def count_seed(folder: Path, seed: int, threads: int) -> pd.DataFrame:
    options = SimulationOptions(
        seed=seed,
        proteins=600,
        peptides_per_protein=4,
        share_present=0.8,
        unknown_proteins=60,
        load=0.5,
        gradient_seconds=(60.0,),
        windows=4,
    )
    mixtures, counts, results = Mixtures(folder, options), {}, {}
    for name, proteins in PROTEINS.items():
        mixtures.inject(name, pd.Series(1.0, mixtures.proteins[:proteins]))
    for label, names in SEARCHES.items():
        if frozenset(names) not in results:
            results[frozenset(names)] = mixtures.search(names, label, threads)
        held = mixtures.held[names[0]]
        counted = mixtures.count(results[frozenset(names)], names[:1]).loc[LEVELS]
        counted["present"] = len(held), *[held["Protein"].nunique()] * 2
        counts[label] = counted if len(names) == 1 else counted[:2]
    return pd.concat(counts, names=["search", "level"])


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--seeds", type=int, default=30, help="how many, from 1 on")
    parser.add_argument("--threads", type=int, default=1)
    arguments, counts = parser.parse_args(), []
    for seed in range(1, arguments.seeds + 1):
        with tempfile.TemporaryDirectory() as folder:
            counts.append(count_seed(Path(folder), seed, arguments.threads))
    table = pd.concat(counts)
    table["false percent"] = 100 * table["false"] / table["reported"].clip(lower=1)
    table["percent empty"] = 100 * (table["reported"] == 0)
    by_level = table.groupby(["search", "level"], sort=False)
    means = by_level.mean().assign(**{"its standard error": by_level["false percent"].sem()})
    print(f"Means over {arguments.seeds} seeds\n{means.round(2).to_string()}")


if __name__ == "__main__":
    main()
