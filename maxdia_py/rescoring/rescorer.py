"""Cross-validated rescoring.

A peptide's fold follows from its sequence, so its targets and decoys in all runs and charges are
scored by a model that saw none of them. In each fold a linear discriminant picks the winner of
each pair, and the classifier then ranks the winners. All folds give log odds.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from maxdia_py.fdr.error_rates import compete, q_values
from maxdia_py.parallel import chunks, thread_map
from maxdia_py.rescoring.learners import Parts, fit_learner, gains, learner_scores
from maxdia_py.rescoring.linear import Examples, feature_ranges, fit_linear, linear_scores
from maxdia_py.settings.identification import RescoringSettings

LEAST_FOR_LINEAR = 100
LEAST_FOR_NONLINEAR = 400
"""Confident targets by the untrained `evidence`. The choice of model looks at nothing else."""
FOLDS = {20_000: 2, 2000: 4, 0: 8}
"""By the number of confident targets: scarce data cannot spare half for testing."""
UNRIVALLED_LEAD = 10.0
STACKED_FEATURES = ("lead_over_rival", "linear_discriminant")
_ROWS_IN_CACHE = 1024


@dataclass(frozen=True)
class Rescorer:
    kind: str
    """A classifier of the settings, or the name of the one feature to rank by."""
    names: list[str]
    folds: list[Parts]
    reason: str = ""
    """Why the classifier of the settings was not used."""

    def winners(
        self, examples: Examples, threads: int
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The winning row of each pair, its score, and its lead over the pair's next row."""
        if not self.folds:
            scores = examples.features[:, self.names.index(self.kind)]
            rows, lead = _contest(scores, examples.pair, examples.is_decoy)
            return rows, scores[rows], lead

        def score_fold(fold: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
            members = np.flatnonzero(examples.lot % len(self.folds) == fold)
            rows, stacked = _stack(examples, members, self.folds[fold])
            scores = stacked[:, -1]
            if self.kind != "linear" and len(rows):
                scores = learner_scores(self.folds[fold], stacked, self.kind)
            return rows, scores, stacked[:, -2]

        parts = thread_map(score_fold, range(len(self.folds)), threads)
        rows, scores, lead = map(np.concatenate, zip(*parts, strict=True))
        return rows, scores, lead

    def importance(self) -> dict[str, float]:
        """Each feature's share of the trees' gain, or of a linear model's standardised weights."""
        names = [*self.names, *STACKED_FEATURES]
        total = sum((gains(parts, len(names)) for parts in self.folds), np.zeros(len(names)))
        return dict(zip(names, (total / total.sum()).tolist(), strict=True)) if total.any() else {}

    def to_stored(self) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
        arrays = {
            f"{fold}.{name}": array
            for fold, parts in enumerate(self.folds)
            for name, array in parts.items()
        }
        facts = {"kind": self.kind, "names": self.names, "reason": self.reason}
        return arrays, facts | {"folds": len(self.folds), "importance": self.importance()}

    @classmethod
    def from_stored(cls, arrays: dict[str, np.ndarray], facts: dict[str, Any]) -> Rescorer:
        folds: list[Parts] = [{} for _ in range(facts["folds"])]
        for key, array in arrays.items():
            fold, name = key.split(".")
            folds[int(fold)][name] = array
        return cls(facts["kind"], facts["names"], folds, facts["reason"])


def train(
    examples: Examples, names: list[str], settings: RescoringSettings, threads: int
) -> Rescorer:
    if settings.no_ml:
        return Rescorer("score", names, [])
    first_feature = names.index("evidence")
    rows = confident_rows(examples, examples.features[:, first_feature])
    confident = len(rows)
    reason = f"the training sample has {confident} confident matches"
    if len(np.unique(examples.lot[rows])) < LEAST_FOR_LINEAR:
        return Rescorer("evidence", names, [], reason)
    kind = settings.classifier if confident >= LEAST_FOR_NONLINEAR else "linear"
    folds = next(count for least, count in FOLDS.items() if confident >= least)

    def fit_fold(fold: int) -> Parts:
        others = np.flatnonzero(examples.lot % folds != fold)
        known = feature_ranges(examples.features, others)
        parts = {"linear": fit_linear(examples, others, first_feature), "known": known}
        if kind != "linear":
            rows, stacked = _stack(examples, others, parts)
            parts |= fit_learner(stacked, ~examples.is_decoy[rows], settings)
        else:
            parts["influence"] = np.abs(parts["linear"][:-1]) * examples.features[others].std(
                axis=0
            )
        return parts

    models = thread_map(fit_fold, range(folds), threads)
    return Rescorer(kind, names, models, reason if kind != settings.classifier else "")


def confident_rows(examples: Examples, scores: np.ndarray) -> np.ndarray:
    winners = compete(scores, examples.pair, examples.is_decoy)
    is_decoy = examples.is_decoy[winners]
    return winners[~is_decoy & (q_values(scores[winners], is_decoy) <= 0.05)]


def _contest(
    scores: np.ndarray, pair: np.ndarray, is_decoy: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The winning row of each pair, and its lead."""
    order = np.argsort(pair, kind="stable")  # once for both contests
    rivals, pair, is_decoy = scores[order], pair[order], is_decoy[order]
    rows = compete(rivals, pair, is_decoy)
    rivals[rows] = -np.inf
    second = rivals[compete(rivals, pair, is_decoy)]
    return order[rows], np.minimum(scores[order[rows]] - second, UNRIVALLED_LEAD)


def _stack(examples: Examples, rows: np.ndarray, parts: Parts) -> tuple[np.ndarray, np.ndarray]:
    """The linear winners among some rows, and their features with STACKED_FEATURES after them."""
    scores = linear_scores(parts["linear"], parts["known"], examples.features, rows)
    won, lead = _contest(scores, examples.pair[rows], examples.is_decoy[rows])
    stacked = np.empty((len(won), examples.features.shape[1] + len(STACKED_FEATURES)), np.float32)
    for part in chunks(len(won), _ROWS_IN_CACHE):
        stacked[part, :-2] = examples.features[rows[won[part]]]
    stacked[:, -2], stacked[:, -1] = lead, scores[won]
    return rows[won], stacked
