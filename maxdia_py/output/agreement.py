"""How well the quantities of samples agree."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from maxdia_py.planning.plan import Design

LEAST_SHARED = 10
_REPLICATE_NUMBER = re.compile(r"[\s._-]*\d+$")


def log_quantities(quantities: np.ndarray) -> np.ndarray:
    """log2, with NaN for what is missing."""
    return np.log2(np.where(quantities > 0, quantities, np.nan))


def correlations(logs: np.ndarray) -> np.ndarray:
    """Pearson's r between columns, each pair over the rows it shares; NaN if those are too few."""
    present = np.isfinite(logs).astype(np.float64)
    values = np.nan_to_num(logs)
    shared, sums, squares = present.T @ present, values.T @ present, (values**2).T @ present
    with np.errstate(all="ignore"):
        spread = squares - sums**2 / shared
        r = (values.T @ values - sums * sums.T / shared) / np.sqrt(spread * spread.T)
    return np.where((shared >= LEAST_SHARED) & np.isfinite(r), np.clip(r, -1, 1), np.nan)


def replicate_groups(design: Design) -> tuple[list[list[int]], str]:
    """Sets of experiments that repeat one another, and a sentence on how they were chosen."""
    condition_of = {run.experiment: run.condition for run in design.runs}
    conditions = [condition_of[name] for name in design.experiments]
    if groups := _repeated(conditions):
        return groups, "CVs are taken within each condition of the design."
    if not any(conditions) and (groups := _repeated(guessed_conditions(design.experiments))):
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
