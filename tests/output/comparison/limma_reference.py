"""Seeded data, and what limma makes of it. With R and limma installed, this writes limma.tsv:

python -m tests.output.comparison.limma_reference
"""

import io
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd

STORED = Path(__file__).with_name("limma.tsv")
CASES = ("complete", "with gaps", "one variance", "paired")
LIMMA = """
arguments <- commandArgs(TRUE)
y <- as.matrix(read.delim(file("stdin"), header = FALSE))
first <- as.numeric(seq_len(ncol(y)) <= as.numeric(arguments[1]))
design <- if (all(first == 1)) cbind(first) else cbind(1, first)
fit <- limma::eBayes(limma::lmFit(y, design))
found <- limma::topTable(fit, coef = "first", number = Inf, sort.by = "none")
write.csv(found[c("t", "P.Value", "adj.P.Val")], row.names = FALSE)
"""


def data_of(case):
    """Log quantities of 40 proteins in two conditions. RandomState never changes its numbers."""
    rng = np.random.RandomState(CASES.index(case))
    spread = 0.3 * np.sqrt(4 / rng.chisquare(4, (40, 1)))
    values = rng.normal(0, 1, (40, 8))
    if case == "one variance":
        for side in (values[:, :3], values[:, 3:]):
            side /= side.std(axis=1, keepdims=True)
        spread = 0.3
    values = values * spread + rng.normal(20, 2, (40, 1))
    values[:10, :3] += rng.normal(0, 2, (10, 1))
    if case in ("with gaps", "paired"):
        values[rng.random_sample(values.shape) < 0.2] = np.nan
    return (values[:, :4], values[:, 4:]) if case == "paired" else (values[:, :3], values[:, 3:])


def limma(first, second, paired=False):
    """Of the rows that have two values a side, or two pairs. NaN for the others."""
    sides = [first - second] if paired else [first, second]
    tested = np.all([np.isfinite(side).sum(axis=1) >= 2 for side in sides], axis=0)
    given = pd.DataFrame(np.hstack(sides)[tested]).to_csv(sep="\t", header=False, index=False)
    command = ["Rscript", "-e", LIMMA.strip().replace("\n", ";"), str(first.shape[1])]
    printed = subprocess.run(command, input=given, text=True, capture_output=True, check=True)
    found = pd.read_csv(io.StringIO(printed.stdout))
    return found.set_axis(np.flatnonzero(tested)).reindex(range(len(tested)))


if __name__ == "__main__":
    tables = {case: limma(*data_of(case), paired=case == "paired") for case in CASES}
    pd.concat(tables, names=["case", "row"]).to_csv(STORED, sep="\t", float_format="%.10g")
