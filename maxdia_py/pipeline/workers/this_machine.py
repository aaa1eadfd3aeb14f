"""Several runs at once on this machine, as far as its cores and its memory allow.

On a few cores the runs are threads of this process, which share the library and start at once.
On more, the threads would queue for the interpreter, so each run gets a worker process,
unless the stage is over before the workers have started.
"""

from __future__ import annotations

import logging
import queue
from functools import partial
from typing import Any

import psutil

from maxdia_py.logs import current_warnings
from maxdia_py.pipeline.tasks import RunFailure, Stage, attempt, replay, side_by_side
from maxdia_py.pipeline.workers.process import WorkerProcess
from maxdia_py.settings.machine import free_memory

log = logging.getLogger(__name__)

MOST_THREADS_A_PROCESS = 4
LEAST_BYTES_FOR_WORKERS = 100_000_000
"""Of all runs of a stage together."""
TASK_BYTES = 100_000_000
"""What a task needs however small its run is."""
WORKER_BYTES = 400_000_000
"""What a worker process holds between tasks: the interpreter, the libraries and the kernels."""
BYTES_A_THREAD = 2_000_000_000
"""A search that was given a part of a machine's cores also keeps to a part of its memory."""
SHARE_OF_FREE_MEMORY = 0.85

_KILLED = "its worker process was killed, most likely for lack of memory."


class ThisMachine:
    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._processes: list[WorkerProcess] = []

    @property
    def cpu_seconds(self) -> float:
        """Of the worker processes."""
        return sum(process.cpu_seconds for process in self._processes)

    def complete(self, stage: Stage) -> None:
        runs = list(stage.arguments)
        at_once = min(len(runs), self._room_for_runs(stage))
        if at_once <= 1:
            self.close()
            side_by_side([partial(self._in_thread, stage, run) for run in runs], 1)
            return
        crowded_out: set[str] = set()

        def report(run: str, outcome: Any) -> None:
            if isinstance(outcome, RunFailure) and outcome.lacked_memory:
                crowded_out.add(run)
            else:
                stage.report(run, outcome)

        self._at_once(stage._replace(report=report), runs, at_once)
        for run in filter(crowded_out.__contains__, runs):
            log.info("Run %s lacked memory beside the others. It is tried again by itself.", run)
            self.close()
            self._at_once(stage, [run], 1)

    def close(self) -> None:
        for process in self._processes:
            process.close()

    def _takes_processes(self, stage: Stage) -> bool:
        is_large = stage.bytes_a_run * len(stage.arguments) >= LEAST_BYTES_FOR_WORKERS
        return self._threads > MOST_THREADS_A_PROCESS and is_large

    def _room_for_runs(self, stage: Stage) -> int:
        if self._threads == 1:
            return 1
        own = psutil.Process().memory_info().rss + sum(p.resident_bytes for p in self._processes)
        room = min(SHARE_OF_FREE_MEMORY * free_memory(own), BYTES_A_THREAD * self._threads - own)
        bytes_a_run = TASK_BYTES + stage.bytes_a_run
        if self._takes_processes(stage):
            room += WORKER_BYTES * sum(process.is_running for process in self._processes)
            bytes_a_run += WORKER_BYTES
        return min(self._threads, int(room // bytes_a_run))

    def _at_once(self, stage: Stage, runs: list[str], at_once: int) -> None:
        if not self._takes_processes(stage):
            side_by_side([partial(self._in_thread, stage, run) for run in runs], at_once)
            return
        # Processes cannot lend each other cores, so the runs of a last, short round get more each.
        rest = len(runs) % at_once
        self._in_processes(stage, runs[: len(runs) - rest], at_once)
        self._in_processes(stage, runs[len(runs) - rest :], rest)

    def _in_thread(self, stage: Stage, run: str) -> None:
        stage.report(run, attempt(stage.task, run, stage.arguments[run], self._threads))

    def _in_processes(self, stage: Stage, runs: list[str], at_once: int) -> None:
        self._processes += [WorkerProcess() for _ in range(at_once - len(self._processes))]
        idle: queue.SimpleQueue[tuple[WorkerProcess, int]] = queue.SimpleQueue()
        for number, process in enumerate(self._processes[:at_once]):
            idle.put((process, (self._threads + number) // at_once))

        def send(run: str) -> None:
            process, threads = idle.get()
            try:
                reply = process.attempt(stage.task, run, stage.arguments[run], threads)
            finally:
                idle.put((process, threads))
            outcome, records = reply or (RunFailure(run, _KILLED, lacked_memory=True), [])
            current_warnings().repeat(replay(records))
            stage.report(run, outcome)

        side_by_side([partial(send, run) for run in runs], at_once)
