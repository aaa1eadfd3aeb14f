"""The name of a match whose ions leave its site in doubt, from the library and the other runs.

Only the name changes. The probabilities stay those of the run's own ions: a library's site may be a
guess for want of the same ions, and interference repeats from run to run.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from maxdia_py.matching.constraints import Expected
from maxdia_py.peptidoforms.sites.model import Localised

CLEAR = 0.95
IMAGINED_RIGHT = 5
LEAST_UNLISTED_WEIGHT, LEAST_ON_TIME = 0.01, 0.05
LEAD = 1.02
"""Less is a tie, which the match's own isomer keeps."""
SETTLED = 0.75
"""A run keeps a name of this probability, and among such names it keeps its own."""
LEAST_SHARE = 0.25
"""Of the probability of a run's likeliest isomer, for another to lend its name."""


class Listed(NamedTuple):
    """The isomers that the search's library has, of the matched families."""

    keys: np.ndarray  # sorted, of a family and a placement
    seconds: Expected  # in one run


def prefer_listed(found: Localised, family: np.ndarray, listed: Listed) -> Localised:
    """An isomer that the library lacks needs as much more evidence as the library deserves trust.

    That is learnt from the matches that the ions settle. Between listed isomers, their times count.
    """
    keys = found.choice_keys(family)
    at = np.searchsorted(listed.keys, keys).clip(0, len(listed.keys) - 1)
    is_listed = listed.keys[at] == keys
    deviation = (found.seconds[:, None] - listed.seconds.centre[at]) / listed.seconds.spread[at]
    on_time = is_listed / (1 + np.nan_to_num(deviation) ** 2 / 3) ** 2
    on_time = np.maximum(on_time / (on_time.max(axis=1, keepdims=True) + 1e-30), LEAST_ON_TIME)
    own = found.choice_confidence
    is_telling = (
        (found.confidence >= CLEAR) & (~is_listed & (own > 0)).any(axis=1) & ~found.is_added
    )
    right, wrong = (np.count_nonzero(is_telling & (is_listed[:, 0] == case)) for case in (1, 0))
    learnt = np.clip((wrong + 1) / (right + IMAGINED_RIGHT), LEAST_UNLISTED_WEIGHT, 1)
    # That the library lists one isomer says nothing against a second beside it.
    unlisted = np.where(found.is_added | (found.other_height > 0), 1, learnt)[:, None]
    weighed = own * np.where(is_listed, on_time, unlisted)
    total = weighed.sum(axis=1) + unlisted[:, 0] * np.maximum(1 - own.sum(axis=1), 0)
    found = found._replace(choice_belief=weighed / total[:, None])
    is_better = is_listed & (weighed > LEAD * weighed[:, :1])
    return found.choosing((weighed * is_better).argmax(axis=1))


class Support(NamedTuple):
    """The highest belief in each isomer, in any run and at any charge.

    With it, chance does not spread the quantities of one precursor over several isomers.
    """

    keys: np.ndarray  # sorted
    belief: np.ndarray

    @staticmethod
    def of(runs: Iterable[tuple[np.ndarray, Localised]]) -> Support:
        """Each run comes with the family of each row."""
        keys, best = np.zeros(0, np.uint64), np.zeros(0)
        for family, found in runs:
            keys = np.r_[keys, found.choice_keys(family).ravel()]
            best = np.r_[best, found.choice_belief.ravel()]
            order = np.argsort(-best)
            keys, first = np.unique(keys[order], return_index=True)
            best = best[order[first]]
        return Support(keys, best)

    def named(self, family: np.ndarray, charge: np.ndarray, found: Localised) -> Localised:
        """No row takes a name that another row of its run has, or may take."""
        if not len(self.keys):
            return found
        own, precursor = found.choice_belief, family << 8 | charge
        support = self.belief[np.searchsorted(self.keys, found.choice_keys(family))]
        keys = found.choice_keys(precursor)
        is_open = (own >= LEAST_SHARE * own[:, :1]) & (own[:, :1] < SETTLED)
        is_open &= ~np.isin(keys, keys[:, 0])
        is_open[:, 0] = True
        rows = np.arange(len(own))
        choice = np.where(is_open, np.minimum(support, SETTLED), -1).argmax(axis=1)
        _, same, takers = np.unique(keys[rows, choice], return_inverse=True, return_counts=True)
        choice *= takers[same] == 1
        return found.choosing(choice)
