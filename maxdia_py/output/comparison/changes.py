"""The table of protein groups that differ between two conditions."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from maxdia_py.errors import InputError
from maxdia_py.output.agreement import log_quantities
from maxdia_py.output.comparison.moderated_test import (
    LEAST_VALUES,
    moments,
    paired_test,
    unpaired_test,
)
from maxdia_py.output.comparison.samples import (
    Sample,
    conditions_are_guessed,
    conditions_of,
    samples_of,
)
from maxdia_py.output.folder import parquet_name
from maxdia_py.output.saved_search import SavedSearch
from maxdia_py.output.tables.files import open_parquet
from maxdia_py.planning.design.assignment import some_of

FDR, MIN_FOLD = 0.05, 1.0
UP, DOWN, ONLY_FIRST, ONLY_SECOND = "up", "down", "only in first", "only in second"
_NAMES = ["Majority protein IDs", "Gene names", "Protein names", "Potential contaminant"]


class Comparison(NamedTuple):
    table: pd.DataFrame  # one row a target group, by rising p-value
    paired: bool
    cautions: tuple[str, ...]  # what could change a conclusion


def compare_conditions(
    saved: SavedSearch, first: str, second: str, fdr: float = FDR, min_fold: float = MIN_FOLD
) -> Comparison:
    """Fold changes are `first` over `second`. Nothing is imputed."""
    if not 0 < fdr <= 1:
        raise InputError(f"The FDR is {fdr}. Give a share above 0 and at most 1, such as {FDR}.")
    if not 1 <= min_fold < np.inf:
        raise InputError(f"The least fold change is {min_fold}. Give a ratio of 1 or more.")
    sides = _sides(saved, first, second)
    columns = [sample.column for side in sides for sample in side]
    with open_parquet(saved.folder / parquet_name("proteinMatrix")) as file:
        matrix = file.read(["Protein group ID", *columns], use_threads=False).to_pandas()
    with open_parquet(saved.folder / parquet_name("proteinGroups")) as file:
        names = file.read(_NAMES, use_threads=False).to_pandas()

    replicates, cautions = _replicates(sides)
    a, b = (_logs(matrix, side) for side in replicates)
    experiments = [[{sample.experiment for sample in own} for own in side] for side in replicates]
    paired = experiments[0] == experiments[1]  # channels of the same runs
    test = paired_test(a, b) if paired else unpaired_test(a, b)
    (in_first, mean_first, _), (in_second, mean_second, _) = moments(a), moments(b)
    fold = moments(a - b)[1] if paired else mean_first - mean_second
    changed = (test.adjusted <= fdr) & (np.abs(fold) >= np.log2(min_fold))
    kinds = {
        UP: changed & (fold > 0),
        DOWN: changed & (fold < 0),
        ONLY_FIRST: (in_first >= LEAST_VALUES) & (in_second == 0),
        ONLY_SECOND: (in_second >= LEAST_VALUES) & (in_first == 0),
    }
    ids = matrix["Protein group ID"].to_numpy()
    table = pd.DataFrame(
        {
            "Protein group ID": ids,
            **{name: names[name].array.take(ids) for name in _NAMES},
            "Change": np.select(list(kinds.values()), list(kinds), ""),
            "log2 fold change": fold,
            "p-value": test.p_value,
            "Adjusted p-value": test.adjusted,
            "Moderated t": test.t,
            "Mean log2 intensity": moments(np.hstack([a, b]))[1],
            "Replicates first": in_first,
            "Replicates second": in_second,
        }
    )
    if conditions_are_guessed(saved.manifest):
        cautions.append(
            "The design states no conditions, so they were guessed from the experiments' names: "
            + "; ".join(f"{s[0].condition} is {some_of([x.name for x in s])}" for s in sides)
            + ". To state them, repeat the search with --design; finished stages are reused."
        )
    if not np.isfinite(test.p_value).any():
        cautions.append(
            f"Nothing could be tested. A protein group needs values in {LEAST_VALUES} replicates "
            f"of each condition, and they must vary. {first} has {a.shape[1]}, and {second} has "
            f"{b.shape[1]}. Conditions and replicates are stated in the search's --design."
        )
    ordered = table.sort_values("p-value", kind="stable", ignore_index=True)
    return Comparison(ordered, paired, tuple(cautions))


def _sides(saved: SavedSearch, *chosen: str) -> list[list[Sample]]:
    samples = samples_of(saved.manifest)
    known = conditions_of(samples)
    for condition in chosen:
        if condition not in known:
            raise InputError(
                f"{saved.folder}: there is no condition '{condition}'. It has {some_of(known)}. "
                "Conditions are stated in the search's --design."
            )
    if chosen[0] == chosen[1]:
        raise InputError(f"Both conditions are '{chosen[0]}'. Choose two different ones.")
    return [[sample for sample in samples if sample.condition == name] for name in chosen]


def _replicates(sides: list[list[Sample]]) -> tuple[list[list[list[Sample]]], list[str]]:
    """Each side's independent replicates, with the samples of each, and a caution if one is due.

    Injections of one biological replicate would pass for further evidence, so they count once.
    """
    biological = [_by_replicate(side) for side in sides]
    if list(map(len, biological)) == list(map(len, sides)):
        return biological, []
    if min(map(len, biological)) >= LEAST_VALUES:
        return biological, [
            "Experiments of one biological replicate were averaged, which leaves "
            f"{len(biological[0])} replicates against {len(biological[1])}."
        ]
    return [[[sample] for sample in side] for side in sides], [
        "By the design, a condition has only one biological replicate, so each experiment was "
        "taken for a replicate. The p-values then compare these samples, and not the conditions."
    ]


def _by_replicate(side: Sequence[Sample]) -> list[list[Sample]]:
    found = defaultdict(list)
    for position, sample in enumerate(side):
        found[sample.replicate or position].append(sample)
    return list(found.values())


def _logs(matrix: pd.DataFrame, replicates: list[list[Sample]]) -> np.ndarray:
    """(group, replicate): the mean log2 over each replicate's samples."""
    columns = [sample.column for samples in replicates for sample in samples]
    logs = log_quantities(matrix[columns].to_numpy(float))
    parts = np.split(logs, np.cumsum([len(samples) for samples in replicates])[:-1], axis=1)
    return np.column_stack([moments(part)[1] if part.shape[1] > 1 else part for part in parts])
