"""The classifier's features. Each is declared once, by name, with its formula."""

from __future__ import annotations

import numpy as np

from maxdia_py.features import extended, ion_ratios, other_runs, paper
from maxdia_py.features.observation import Observation
from maxdia_py.features.registry import Formula
from maxdia_py.settings.identification import MatchSettings

EXTENDED_SLOTS = 12


def fragment_slots(settings: MatchSettings) -> int:
    """How many fragments of each entry the features look at."""
    is_extended = settings.feature_set == "extended"
    return max(settings.score_n, EXTENDED_SLOTS) if is_extended else settings.score_n


def feature_names(settings: MatchSettings, second_pass: bool) -> list[str]:
    ranks = range(1, settings.score_n + 1)
    by_fragment = [f"{name}_{rank}" for name in paper.of_fragment.formulas for rank in ranks]
    return [*_match_formulas(settings, second_pass), *by_fragment]


def feature_matrix(seen: Observation, settings: MatchSettings) -> np.ndarray:
    """float32 (match, feature), in the order of `feature_names`."""
    rows = [formula(seen) for formula in _match_formulas(settings, seen.hints is not None).values()]
    for formula in paper.of_fragment.formulas.values():
        rows.extend(formula(seen)[: settings.score_n])
    return np.ascontiguousarray(np.array(rows, np.float32).T)


def _match_formulas(settings: MatchSettings, second_pass: bool) -> dict[str, Formula]:
    if settings.feature_set == "paper":
        return paper.of_match.formulas
    across_runs = other_runs.feature.formulas if second_pass else {}
    return (
        paper.of_match.formulas
        | extended.feature.formulas
        | ion_ratios.feature.formulas
        | across_runs
    )
