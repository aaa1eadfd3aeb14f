"""Running one stage for every run, in this process or on a Dask cluster."""

from __future__ import annotations

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

from maxdia_py.pipeline.tasks import Arguments, Outcome, RunFailure, attempt
from maxdia_py.progress import progress

if TYPE_CHECKING:
    from collections.abc import Generator

    from maxdia_py.planning.plan import Plan

log = logging.getLogger(__name__)


class Workers(Protocol):
    def outcomes(
        self, task: Callable[..., Any], arguments: Arguments
    ) -> Generator[tuple[str, Any], None, None]:
        """Each run's name with its result or RunFailure, as they become ready."""


@dataclass(frozen=True)
class ThisProcess:
    threads: int

    def outcomes(
        self, task: Callable[..., Any], arguments: Arguments
    ) -> Generator[tuple[str, Any], None, None]:
        for run, values in arguments.items():
            yield run, attempt(task, run, values, self.threads)


@dataclass(frozen=True)
class Executor:
    workers: Workers

    def map_runs(
        self, task: Callable[..., Outcome], arguments_per_run: Arguments, label: str
    ) -> dict[str, Outcome | RunFailure]:
        """`task(*arguments, threads=...)` for each run, in the order given.

        The task is a module-level function with small arguments and a small result; the bulk goes
        through the store. It may be started twice for a run, if a worker dies.
        """
        total = len(arguments_per_run)
        outcomes: dict[str, Outcome | RunFailure] = {}
        started = time.perf_counter()
        with (
            progress(label, total) as work,
            closing(self.workers.outcomes(task, arguments_per_run)) as ready,
        ):
            for run, outcome in ready:
                outcomes[run] = outcome
                if isinstance(outcome, RunFailure):
                    log.error("%s: run %s failed: %s", label, run, outcome.message)
                else:
                    elapsed = time.perf_counter() - started
                    log.info("%s: %s (%d of %d, %.1f s)", label, run, len(outcomes), total, elapsed)
                work.advance()
        return {run: outcomes[run] for run in arguments_per_run}


@contextmanager
def open_executor(plan: Plan) -> Iterator[Executor]:
    if plan.scheduler is None:
        yield Executor(ThisProcess(plan.threads))
        return
    from maxdia_py.pipeline.cluster import connect

    with connect(plan.scheduler, plan.out, plan.threads) as cluster:
        yield Executor(cluster)
