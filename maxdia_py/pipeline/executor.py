"""Running one stage for every run, on this machine or on a Dask cluster."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

from maxdia_py.pipeline.tasks import Arguments, Outcome, RunFailure, Stage
from maxdia_py.pipeline.workers.this_machine import ThisMachine
from maxdia_py.progress import progress

if TYPE_CHECKING:
    from maxdia_py.planning.plan import Plan

log = logging.getLogger(__name__)


class Workers(Protocol):
    @property
    def cpu_seconds(self) -> float | None:
        """Spent on tasks outside this process; None if that is not known."""

    def complete(self, stage: Stage) -> None:
        """Do the stage's tasks, and report each as it ends."""


@dataclass
class Executor:
    workers: Workers
    bytes_a_run: int = 0
    """The memory that a task may need from now on. It limits how many runs are taken at once."""

    def map_runs(
        self, task: Callable[..., Outcome], arguments_per_run: Arguments, label: str
    ) -> dict[str, Outcome | RunFailure]:
        """`task(*arguments, threads=...)` for each run. The outcomes are in the order given.

        The task is a module-level function with small arguments and a small result; the bulk goes
        through the store. It may run beside others, and be started twice if a worker dies.
        """
        total, reporting = len(arguments_per_run), threading.Lock()
        outcomes: dict[str, Outcome | RunFailure] = {}

        def report(run: str, outcome: Any) -> None:
            with reporting:
                outcomes[run] = outcome
                work.advance()
                if isinstance(outcome, RunFailure):
                    log.error("%s: run %s failed: %s", label, run, outcome.message)
                else:
                    log.info(
                        "%s: %s (%d of %d, %.1f s)", label, run, work.done, total, work.seconds
                    )

        with progress(label, total) as work:
            self.workers.complete(Stage(task, arguments_per_run, self.bytes_a_run, report))
        return {run: outcomes[run] for run in arguments_per_run}


@contextmanager
def open_executor(plan: Plan, cores: int) -> Iterator[Executor]:
    if plan.scheduler is None:
        with closing(ThisMachine(cores)) as machine:
            yield Executor(machine)
        return
    from maxdia_py.pipeline.workers.cluster import connect

    with connect(plan.scheduler, plan.out, plan.threads) as cluster:
        yield Executor(cluster)
