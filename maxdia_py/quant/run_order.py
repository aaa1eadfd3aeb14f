"""The runs of a search in an order that their data decide.

Sums are rounded and ties are broken in the order of the runs. In this one, no quantity depends on
what the runs and experiments are called, to the last digit.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from maxdia_py.parallel import Outcome, thread_map
from maxdia_py.planning.plan import Design, PlannedRun
from maxdia_py.quant.fractions import Layout


class RunMatches(NamedTuple):
    """What quantification needs of one run's reported matches."""

    precursor: np.ndarray
    transferred: np.ndarray
    seconds: np.ndarray
    library_scale_rt: np.ndarray
    pep: np.ndarray  # float32


class OrderedRuns(NamedTuple):
    """Samples are the experiments, numbered as they first occur among these runs."""

    planned: list[PlannedRun]
    layout: Layout
    design_rows: np.ndarray  # of these runs, in Design.runs
    experiment_samples: np.ndarray  # the sample of each of Design.experiments
    design_matches: Sequence[RunMatches]  # beside Design.runs; each may be read when asked for

    @property
    def samples(self) -> int:
        return len(self.experiment_samples)

    def matches(self) -> Iterator[RunMatches]:
        return (self.design_matches[row] for row in self.design_rows)

    def map(self, work: Callable[[int, RunMatches], Outcome], threads: int) -> list[Outcome]:
        """`work` for the number and the matches of each run."""
        rows, matches = self.design_rows, self.design_matches
        return thread_map(lambda run: work(run, matches[rows[run]]), range(len(rows)), threads)


def order_runs(design: Design, matches: Sequence[RunMatches]) -> OrderedRuns:
    """`matches` lies beside the runs of the design."""
    fractions = np.array([-1 if run.fraction is None else run.fraction for run in design.runs])
    keys = [
        (-len(own.precursor), int(own.precursor.sum()), float(own.seconds.sum()), fraction)
        for own, fraction in zip(matches, fractions.tolist(), strict=True)
    ]
    rows = sorted(range(len(keys)), key=keys.__getitem__)
    planned, number = [design.runs[row] for row in rows], dict[str, int]()
    sample = np.array([number.setdefault(run.experiment, len(number)) for run in planned])
    return OrderedRuns(
        planned,
        Layout(sample, fractions[rows]),
        np.array(rows),
        np.array([number[name] for name in design.experiments]),
        matches,
    )
