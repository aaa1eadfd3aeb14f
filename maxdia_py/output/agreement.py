"""How well the quantities of samples agree."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from maxdia_py.parallel import chunks
from maxdia_py.planning.plan import Design

LEAST_SHARED = 10
COMPONENTS, MOST_COMPONENT_VALUES = 3, 2_000_000
LEAST_COMPLETENESS = 0.7
"""A protein enters the PCA if it has a quantity in this share of the experiments."""
_COLUMNS_AT_ONCE = 200
_REPLICATE_NUMBER = re.compile(r"[\s._-]*\d+$")


def log_quantities(quantities: np.ndarray) -> np.ndarray:
    """log2, with NaN for what is missing."""
    logs = np.where(quantities > 0, quantities, np.nan)
    return np.log2(logs, out=logs)


def correlations(logs: np.ndarray) -> np.ndarray:
    """Pearson's r between columns, each pair over the rows it shares; NaN if those are too few."""
    r = np.empty((logs.shape[1],) * 2, np.float32)
    for rows, columns in combinations_with_replacement(chunks(len(r), _COLUMNS_AT_ONCE), 2):
        r[rows, columns] = _correlations_between(logs[:, rows], logs[:, columns])
        r[columns, rows] = r[rows, columns].T
    return r


def _correlations_between(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    in_a, in_b = np.isfinite(a.T).astype(np.float64), np.isfinite(b).astype(np.float64)
    a, b = np.nan_to_num(a.T), np.nan_to_num(b)
    shared, a_sums, b_sums = in_a @ in_b, a @ in_b, in_a @ b
    with np.errstate(all="ignore"):
        spreads = (a**2 @ in_b - a_sums**2 / shared) * (in_a @ b**2 - b_sums**2 / shared)
        r = (a @ b - a_sums * b_sums / shared) / np.sqrt(spreads)
    return np.where((shared >= LEAST_SHARED) & np.isfinite(r), np.clip(r, -1, 1), np.nan)


class Components(NamedTuple):
    experiments: np.ndarray  # those that take part
    proteins: int
    scores: np.ndarray  # (experiment, component)
    explained: np.ndarray  # each component's share of the variance


def principal_components(quantities: np.ndarray) -> Components | None:
    """A PCA of the columns, on centred log2 values. None if there are too few.

    A gap counts as the row's mean, which would put a nearly empty column in the middle of all
    others. Such columns are left out.
    """
    filled = (quantities > 0).sum(axis=0)
    columns = np.flatnonzero(filled >= max(LEAST_SHARED, np.quantile(filled, 0.75) / 3))
    rows = np.flatnonzero(
        (quantities > 0)[:, columns].sum(axis=1) >= LEAST_COMPLETENESS * len(columns)
    )
    if len(columns) < 3 or len(rows) < LEAST_SHARED:
        return None
    rows = rows[:: len(rows) * len(columns) // MOST_COMPONENT_VALUES + 1]
    logs = log_quantities(quantities[np.ix_(rows, columns)])
    centred = np.nan_to_num(logs - np.nanmean(logs, axis=1, keepdims=True))
    _, sizes, directions = np.linalg.svd(centred, full_matrices=False)
    if sizes[0] < 1e-9:
        return None
    kept = min(COMPONENTS, len(columns) - 1, len(rows))
    scores = directions[:kept].T * sizes[:kept]
    scores *= np.where(scores[0] > 0, -1, 1)  # the sign is arbitrary, so fix it
    return Components(columns, len(rows), scores, sizes[:kept] ** 2 / (sizes**2).sum())


def conditions_of(design: Design) -> list[str]:
    """Of each experiment: as stated, or else guessed from the names. Empty where unknown."""
    stated = {run.experiment: run.condition for run in design.runs}
    conditions = [stated[name] for name in design.experiments]
    return conditions if any(conditions) else guessed_conditions(design.experiments) or conditions


def replicate_groups(design: Design) -> tuple[list[list[int]], str]:
    """Sets of experiments that repeat one another, and a sentence on how they were chosen."""
    conditions = conditions_of(design)
    if groups := _repeated(conditions):
        if any(run.condition for run in design.runs):
            return groups, "CVs are taken within each condition of the design."
        return groups, "CVs are taken among experiments whose names differ only in a final number."
    return [list(range(len(conditions)))], (
        "CVs are taken over all experiments, so they include the differences between conditions."
    )


def guessed_conditions(experiments: Sequence[str]) -> list[str]:
    """The names without their final numbers. Empty unless that sorts them into several sets."""
    stems = [_REPLICATE_NUMBER.sub("", name) or name for name in experiments]
    return stems if 1 < len(set(stems)) < len(stems) else []


def _repeated(labels: Sequence[str]) -> list[list[int]]:
    positions = defaultdict(list)
    for position, label in enumerate(labels):
        positions[label].append(position)
    return [group for label, group in positions.items() if label and len(group) > 1]


def variation(quantities: np.ndarray, groups: Sequence[Sequence[int]]) -> np.ndarray:
    """The coefficient of variation of every row in every group in which it has two values."""
    found = [np.zeros(0)]
    for group in groups:
        values = quantities[:, group]
        values = values[(values > 0).sum(axis=1) > 1]
        if len(values):
            seen = values > 0
            found.append(values.std(axis=1, ddof=1, where=seen) / values.mean(axis=1, where=seen))
    return np.concatenate(found)
