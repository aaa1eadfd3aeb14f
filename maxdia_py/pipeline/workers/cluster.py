"""Per-run tasks on the workers of a Dask scheduler, which share a file system with the search."""

from __future__ import annotations

import logging
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from maxdia_py.atomic import scratch_beside
from maxdia_py.code_digest import package_digest
from maxdia_py.errors import InputError
from maxdia_py.logs import current_warnings
from maxdia_py.parallel import stop_if_abandoned
from maxdia_py.pipeline.tasks import Reply, RunFailure, Stage, attempt_elsewhere, replay
from maxdia_py.settings.machine import usable_cores
from maxdia_py.version import VERSION

log = logging.getLogger(__name__)

_Reply = Reply | None
"""A task's outcome and log, or None if its worker died."""
_KILLS_WORKERS = "every worker that took it died. Give the workers more memory."
_POLL_SECONDS = 0.02


@dataclass(frozen=True)
class Cluster:
    client: Any
    out: Path
    threads: int
    cpu_seconds = None

    def complete(self, stage: Stage) -> None:
        if not self.client.nthreads():
            log.info("Waiting for a worker to join the scheduler.")
        jobs = [
            _Job(stage.task, run, values, self.threads, self.out, _build())
            for run, values in stage.arguments.items()
        ]
        warnings: dict[str, list[str]] = {run: [] for run in stage.arguments}
        with closing(self._replies_of_all(jobs)) as replies:
            for job, reply in replies:
                outcome, records = reply or (RunFailure(job.run, _KILLS_WORKERS), [])
                warnings[job.run] = replay(records)
                stage.report(job.run, outcome)
        for messages in warnings.values():  # in the runs' order, whichever finished first
            current_warnings().repeat(messages)

    def _replies_of_all(self, jobs: list[_Job]) -> Generator[tuple[_Job, _Reply], None, None]:
        """Dask blames all tasks that a dying worker held, so those get another try, each alone."""
        suspects = []
        with closing(self._replies(jobs)) as replies:
            for job, reply in replies:
                if reply is None:
                    suspects.append(job)
                else:
                    yield job, reply
        if len(suspects) == 1:
            yield suspects.pop(), None
        for job in suspects:
            log.info("Run %s was on a worker that died. It is tried again by itself.", job.run)
            marker = scratch_beside(self.out / "started")
            try:
                yield from self._replies([replace(job, marker=marker)])
            finally:
                marker.unlink(missing_ok=True)

    def _replies(self, jobs: list[_Job]) -> Generator[tuple[_Job, _Reply], None, None]:
        from distributed import KilledWorker, as_completed

        waiting = {self.client.submit(job, pure=False): job for job in jobs}
        try:
            ready = as_completed(list(waiting), loop=self.client.loop)
            while waiting:
                while not ready.has_ready():
                    stop_if_abandoned()
                    time.sleep(_POLL_SECONDS)
                job = waiting.pop(future := next(ready))
                if future.cancelled():
                    raise ConnectionError("The Dask scheduler is gone")
                try:
                    reply = future.result()
                except KilledWorker:
                    reply = None
                future.release()
                yield job, reply
        finally:
            for future in waiting:
                future.release()


@contextmanager
def connect(address: str, out: Path, threads: int) -> Iterator[Cluster]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask, which is not installed. Install maxdia-py with its `cluster` "
            "extra, or run: pip install distributed"
        ) from None
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler {address}: no Dask scheduler answers there ({error}). Give the address "
            "that `dask scheduler` prints, such as tcp://HOST:8786."
        ) from None
    with client:
        log.info("Runs are processed by the workers of %s.", address)
        yield Cluster(client, out, threads)


@dataclass(frozen=True)
class _Job:
    """One task for one run. Wrapped, so that Dask does not look into its arguments."""

    task: Callable[..., Any]
    run: str
    arguments: tuple[Any, ...]
    threads: int
    out: Path
    build: str
    marker: Path | None = None
    """Made when the job starts. A job that finds it has killed a worker, and spares the next."""

    def __call__(self) -> _Reply:
        from distributed import get_worker

        worker = get_worker()
        if self.build != _build():
            raise InputError(
                f"Worker {worker.address} has maxdia-py {_build()}, but the search has "
                f"{self.build}. Install the same version everywhere."
            )
        if not self.out.is_dir():
            raise InputError(
                f"{self.out}: worker {worker.address} does not see the output folder. Put input "
                "and output on a file system that all workers share, under the same paths."
            )
        if self.marker:
            if self.marker.exists():
                return None
            self.marker.touch()
        threads = max(1, min(self.threads, usable_cores() // worker.state.nthreads))
        return attempt_elsewhere(self.task, self.run, self.arguments, threads)


def _build() -> str:
    """Two installs from git may share a version and differ in their code."""
    return f"{VERSION} (code {package_digest()[:8]})"
