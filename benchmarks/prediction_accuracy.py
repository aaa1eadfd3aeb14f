"""How well the prior and the trained models predict peptides that they have not seen.

    python benchmarks/prediction_accuracy.py LIBRARY [--examples N] [--threads N]

A fifth of the sequences is kept out of all training. Those with and without phosphate are judged
apart, the former with their losses of phosphoric acid.
"""

from __future__ import annotations

import argparse
import time
from pathlib import Path

import numpy as np
import pandas as pd

from maxdia_py.library import ragged
from maxdia_py.library.entries import take_library
from maxdia_py.library.model import Library
from maxdia_py.library.peptides import sequence_ids
from maxdia_py.library.prediction.ions import possible_ions
from maxdia_py.library.prediction.predictor import FRAGMENT_RANGE, Predictor, train_predictor
from maxdia_py.library.read import read_library
from maxdia_py.library.sequences.spelling import modified_sequences
from maxdia_py.settings.model import Settings


def median_correlation(ions: pd.DataFrame) -> float:
    """Pearson, over spectra of three or more ions. A constant prediction counts as 0."""
    spectra = ions.groupby("row")
    centred = ions[["measured", "predicted"]] - spectra.transform("mean")
    sums = (centred**2).assign(product=centred.prod(axis=1)).groupby(ions["row"]).sum()
    correlation = sums["product"] / np.sqrt(sums["measured"] * sums["predicted"])
    return float(correlation[spectra.size() >= 3].fillna(0).median())


def accuracy(measured: Library, predicted: Library) -> dict[str, float]:
    ions = possible_ions(measured.peptides, measured.charge, FRAGMENT_RANGE)
    seen, expected = (
        ions.as_fragments(ions.intensities_in(side.fragments)) for side in (measured, predicted)
    )
    table = pd.DataFrame(
        {
            "row": ragged.row_of_items(seen.offsets),
            "measured": seen.intensity,
            "predicted": expected.intensity,
        }
    )
    timed = np.isfinite(measured.rt)
    return {
        "correlation, all b and y ions": median_correlation(table),
        "correlation, measured ions only": median_correlation(table[table["measured"] > 0]),
        "retention R2": np.corrcoef(measured.rt[timed], predicted.rt[timed])[0, 1] ** 2,
    }


def compare(library: Library, examples: int | None, threads: int) -> pd.DataFrame:
    rng = np.random.default_rng(1)
    sequence = sequence_ids(library.peptides)
    held_out = (rng.random(sequence.max() + 1) < 0.2)[sequence]
    plain = np.array(["Phospho" not in s for s in modified_sequences(library.peptides).to_pylist()])
    groups = {"plain": held_out & plain, "phospho": held_out & ~plain}
    judged = {name: take_library(library, rows) for name, rows in groups.items() if rows.any()}
    training = take_library(library, np.sort(rng.permutation(np.flatnonzero(~held_out))[:examples]))
    started = time.process_time()
    trained = train_predictor(training, FRAGMENT_RANGE, threads)
    seconds = time.process_time() - started
    print(f"{len(training)} precursors learnt in {seconds:.0f} s of CPU")
    predictors = {"prior": Predictor(FRAGMENT_RANGE), "trained": trained}
    return pd.DataFrame(
        {
            (f"{len(some)} {group}", name): accuracy(some, used.predict(some, threads))
            for group, some in judged.items()
            for name, used in predictors.items()
        }
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("library", type=Path)
    parser.add_argument("--examples", type=int, help="learn from at most so many precursors")
    parser.add_argument("--threads", type=int, default=1)
    arguments = parser.parse_args()
    library, _ = read_library([arguments.library], Settings())
    print(compare(library, arguments.examples, arguments.threads).round(3))
