"""Which candidates the classifier learns from. No choice here looks at a pair's own label."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from maxdia_py.fdr.error_rates import compete, q_values
from maxdia_py.library.hashes import scramble
from maxdia_py.matching.queries import Queries
from maxdia_py.quick_math import stable_order
from maxdia_py.rescoring.candidates import Candidates
from maxdia_py.rescoring.linear import Examples

LEAST_PAIRS = 10_000
PAIRS_PER_CONFIDENT = 3


def examples_of(candidates: Candidates, queries: Queries) -> Examples:
    entry = candidates.query >> 1
    is_decoy = (candidates.query & 1).astype(bool)
    pair = queries.precursor[entry].astype(np.int64)
    return Examples(candidates.features, is_decoy, pair, queries.lot[entry])


def sample_run(examples: Examples, evidence_column: int, rows: int, run: int) -> Examples:
    """About `rows` rows, in whole pairs, from the part of a run where the threshold will fall.

    With a large library most pairs are plainly absent, and would crowd out the informative ones.
    """
    evidence = examples.features[:, evidence_column]
    winners = compete(evidence, examples.pair, examples.is_decoy)
    confident = int((q_values(evidence[winners], examples.is_decoy[winners]) <= 0.05).sum())
    count = max(PAIRS_PER_CONFIDENT * confident, LEAST_PAIRS)
    pairs = examples.pair[winners[stable_order(-evidence[winners])[:count]]]
    relevant = np.flatnonzero(np.isin(examples.pair, pairs))
    numbered = examples.pair[relevant] + (run << 32)
    is_drawn = scramble(numbered) / 2.0**64 < rows / max(len(relevant), 1)
    return examples.take(relevant[is_drawn])._replace(pair=numbered[is_drawn])


def pool(samples: Sequence[Examples]) -> Examples:
    return Examples(*map(np.concatenate, zip(*samples, strict=True)))
