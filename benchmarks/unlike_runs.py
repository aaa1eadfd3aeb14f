"""The false share at each level, as an experiment of unlike samples grows.

Each simulated run holds about a quarter of the library's proteins. Some are in most runs and many
in few, as in a study of tissues.

    python benchmarks/unlike_runs.py --runs 6 25 100 --seeds 1
"""

from __future__ import annotations

import argparse
import tempfile
from pathlib import Path

import pandas as pd
from mixtures import Mixtures

from maxdia_py.simulate import SimulationOptions


def unlike_samples(folder: Path, seed: int, runs: int) -> Mixtures:
    options = SimulationOptions(
        seed=seed,
        proteins=900,
        peptides_per_protein=4,
        share_present=0.6,
        unknown_proteins=60,
        load=0.3,
        gradient_seconds=(60.0,),
        windows=4,
    )
    mixtures = Mixtures(folder, options)
    rng, count = mixtures.rng, len(mixtures.proteins)
    frequency = rng.beta(0.5, 1.2, count)
    for run in range(runs):
        factors = (rng.random(count) < frequency) * rng.lognormal(0, 0.5, count)
        mixtures.inject(f"run{run:03d}", pd.Series(factors, mixtures.proteins))
    return mixtures


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--runs", type=int, nargs="+", default=[6, 25, 100])
    parser.add_argument("--seeds", type=int, nargs="+", default=[1])
    parser.add_argument("--threads", type=int, default=1)
    arguments, counts = parser.parse_args(), {}
    for seed in arguments.seeds:
        with tempfile.TemporaryDirectory() as folder:
            mixtures = unlike_samples(Path(folder), seed, max(arguments.runs))
            for runs in arguments.runs:
                names = list(mixtures.held)[:runs]
                result = mixtures.search(names, "out", arguments.threads)
                counts[seed, runs] = mixtures.count(result, names)
    table = pd.concat(counts, names=["seed", "runs", "level"])
    table = table.groupby(["runs", "level"], sort=False).sum()
    print(table.assign(percent=(100 * table["false"] / table["reported"]).round(2)).to_string())


if __name__ == "__main__":
    main()
