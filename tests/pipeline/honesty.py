"""Holding the q-values of whole searches against the simulator's right answers."""

import numpy as np
import pandas as pd
from scipy import stats

PRECURSOR = ["Modified sequence", "Charge"]


def claims_of(experiment, result):
    """The targets of each run and of the experiment, with their `q` and whether they are false."""
    rows = result.evidence[result.evidence["Reverse"] != "+"]

    def claims(rows, level, q, key):
        truth = pd.MultiIndex.from_frame(experiment.truth.elution[key])
        false = ~pd.MultiIndex.from_frame(rows[key]).isin(truth)
        return pd.DataFrame({"level": level, "q": rows[q], "false": false})

    in_runs = claims(rows, rows["Raw file"], "Q-value", ["Raw file", *PRECURSOR])
    overall = claims(rows.drop_duplicates(PRECURSOR), "experiment", "Experiment q-value", PRECURSOR)
    return pd.concat([in_runs, overall], ignore_index=True)


def assert_honest(claims, fdr):
    """No level has more false matches than chance allows. Pool seeds to make that a narrow margin.

    Runs repeat each other's false matches, so each is a level of its own. A list ends at its n-th
    decoy, and the false targets before that follow a negative binomial distribution.
    """
    for level, false in claims[claims["q"] <= fdr].groupby("level")["false"]:
        allowed = stats.nbinom.ppf(0.995, np.maximum(fdr * len(false), 0.1), 0.5)
        assert false.sum() <= allowed, f"{level}: {false.sum()} of {len(false)} false at {fdr}"
