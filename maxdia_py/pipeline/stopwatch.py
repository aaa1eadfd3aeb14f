"""The time that a search and its stages take, and how well they use the cores."""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from maxdia_py.progress import progress

FORMAT_VERSION = 1


class Stopwatch:
    def __init__(self) -> None:
        self._started, self._cpu_before = time.perf_counter(), time.process_time()
        self._seconds: dict[str, float] = defaultdict(float)

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Stages may overlap. One that lasts shows that it is at work."""
        started = time.perf_counter()
        with progress(name):
            yield
        self._seconds[name] += time.perf_counter() - started

    def timings(self, threads: int, worker_cpu_seconds: float | None) -> dict[str, Any]:
        """What timings.json holds. The CPU time is unknown if that of the workers is."""
        wall, cpu = time.perf_counter() - self._started, None
        if worker_cpu_seconds is not None:
            cpu = time.process_time() - self._cpu_before + worker_cpu_seconds
        return {
            "format_version": FORMAT_VERSION,
            "seconds": dict(self._seconds),
            "threads": threads,
            "wall_seconds": wall,
            "cpu_seconds": cpu,
            "serial_share": serial_share(wall, cpu, threads) if cpu else None,
        }


def serial_share(wall: float, cpu: float, threads: int) -> float | None:
    """The s of Amdahl's law, wall = cpu × (s + (1 − s) / threads). One thread cannot tell it.

    All idle time counts: waiting for the interpreter, for the disk, or for the last run of a stage.
    """
    if threads == 1:
        return None
    return min(max((threads * wall / cpu - 1) / (threads - 1), 0.0), 1.0)
