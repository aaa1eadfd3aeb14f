"""Estimate the time of a search on many cores. `compare.py --project` runs this:

    python benchmarks/projection.py search --library ... --dia ... --out NEW_FOLDER

The search is done on one thread, while the CPU time of every piece that could run beside another is
noted. A timer signal samples whether the interpreter lock is held. The pieces are then laid out on
each number of cores as the search would lay them out. Threads of one process cannot finish sooner
than the sum of their time under the lock. Memory, its bandwidth and the disk are taken to suffice.
Needs Linux.
"""

from __future__ import annotations

import ctypes
import heapq
import signal
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from maxdia_py import parallel, process_setup

CORES = (1, 2, 4, 8, 16, 32, 64)
SAMPLE_SECONDS = 0.004


@dataclass
class Piece:
    """Work for one thread, but for the groups within it. Times include those of the groups."""

    seconds: float = 0.0
    locked: float = 0.0
    groups: list[Group] = field(default_factory=list)


@dataclass
class Group:
    """Pieces that may run side by side: the items of a thread_map, or the runs of a stage."""

    most: int
    is_runs: bool = False
    name: str = ""
    pieces: list[Piece] = field(default_factory=list)


class Recorder:
    def __init__(self) -> None:
        self._samples = (ctypes.c_int64 * 2)()  # without and with the lock
        self.open = [Piece()]

    def start_sampling(self) -> None:
        from numba import carray, cfunc, extending, types

        address = ctypes.cast(ctypes.pythonapi.PyGILState_Check, ctypes.c_void_p).value
        holds_lock, samples = (
            ctypes.CFUNCTYPE(ctypes.c_int)(address),
            ctypes.addressof(self._samples),
        )

        @extending.intrinsic
        def pointer(_, number):
            kind = types.CPointer(types.int64)
            return kind(number), lambda c, build, _, at: build.inttoptr(
                at[0], c.get_value_type(kind)
            )

        def count(_):  # compiled, since a handler in Python would wait for the lock
            carray(pointer(samples), 2)[holds_lock()] += 1

        self._handler = cfunc(types.void(types.intc))(count)
        ctypes.CDLL(None).signal(signal.SIGPROF, ctypes.c_void_p(self._handler.address))
        signal.setitimer(signal.ITIMER_PROF, SAMPLE_SECONDS, SAMPLE_SECONDS)

    @contextmanager
    def piece(self, group: Group) -> Iterator[None]:
        piece, started, locked = Piece(), time.thread_time(), self._samples[1]
        group.pieces.append(piece)
        self.open.append(piece)
        try:
            yield
        finally:
            self.open.pop()
            piece.seconds = time.thread_time() - started
            piece.locked = SAMPLE_SECONDS * (self._samples[1] - locked)

    def in_turn(self, work: Callable[[Any], Any], items: Iterable[Any], group: Group) -> list[Any]:
        self.open[-1].groups.append(group)
        outcomes = []
        for item in items:
            with self.piece(group):
                outcomes.append(work(item))
        return outcomes


def record(arguments: list[str]) -> tuple[Piece, float]:
    """The search as one piece, and the seconds that a process takes to start."""
    recorder, whole = Recorder(), Group(1)
    process_setup.own_process()
    parallel.thread_map = lambda work, items, threads: recorder.in_turn(work, items, Group(threads))
    from maxdia_py.cli import main
    from maxdia_py.pipeline import search, stopwatch, tasks
    from maxdia_py.pipeline.workers.this_machine import ThisMachine

    start_up, most, timed = time.process_time(), max(CORES), stopwatch.Stopwatch.stage

    def complete(_: ThisMachine, stage: tasks.Stage) -> None:
        def do(run: str) -> None:
            stage.report(run, tasks.attempt(stage.task, run, stage.arguments[run], most))

        recorder.in_turn(do, stage.arguments, Group(most, is_runs=True))

    @contextmanager
    def named(watch: stopwatch.Stopwatch, name: str) -> Iterator[None]:
        recorder.open[-1].groups.append(group := Group(1, name=name))
        with timed(watch, name), recorder.piece(group):
            yield

    ThisMachine.complete, stopwatch.Stopwatch.stage = complete, named
    search.usable_cores = lambda: most
    recorder.start_sampling()
    with recorder.piece(whole):
        code = main([*arguments, "--threads", str(most), "--quiet"])
    signal.setitimer(signal.ITIMER_PROF, 0)
    if code:
        sys.exit(code)
    return whole.pieces[0], start_up


class Machine:
    def __init__(self, cores: int) -> None:
        from maxdia_py.pipeline.workers.this_machine import MOST_THREADS_A_PROCESS

        self.cores, self.has_workers = cores, cores > MOST_THREADS_A_PROCESS
        self.stages: dict[str, float] = defaultdict(float)

    def seconds(self, piece: Piece, threads: int) -> float:
        within = sum(part.seconds for group in piece.groups for part in group.pieces)
        return piece.seconds - within + sum(self._group(group, threads) for group in piece.groups)

    def _group(self, group: Group, threads: int) -> float:
        pieces = group.pieces
        if not pieces:
            return 0.0
        if group.is_runs and self.has_workers:
            full = len(pieces) - len(pieces) % min(self.cores, len(pieces))
            return sum(
                self._laid_out(p, self.cores, self.cores) for p in (pieces[:full], pieces[full:])
            )
        if group.name:
            self.stages[group.name] += (seconds := self.seconds(pieces[0], threads))
            return seconds
        if any(piece.groups for piece in pieces) and group.most > 1:  # they lend each other cores
            longest = max(self.seconds(piece, threads) for piece in pieces)
            seconds = max(longest, sum(piece.seconds for piece in pieces) / threads)
        else:
            seconds = self._laid_out(pieces, threads, group.most)
        return max(seconds, sum(map(self._locked_here, pieces)))

    def _laid_out(self, pieces: list[Piece], threads: int, most: int) -> float:
        """Each in turn goes to the first free core. Cores that are left over help within pieces."""
        ends = [0.0] * min(threads, most, len(pieces))
        for piece in pieces:
            heapq.heapreplace(ends, ends[0] + self.seconds(piece, threads // len(ends)))
        return max(ends, default=0.0)

    def _locked_here(self, piece: Piece) -> float:
        """Without what worker processes do."""
        return piece.locked - sum(
            part.locked - (0 if group.is_runs and self.has_workers else self._locked_here(part))
            for group in piece.groups
            for part in group.pieces
        )


def report(search: Piece, start_up: float) -> Iterator[str]:
    machines = [Machine(cores) for cores in CORES]
    totals = [start_up * (1 + m.has_workers) + m.seconds(search, m.cores) for m in machines]

    def row(name: str, values: Iterable[float]) -> str:
        return f"{name:28}" + "".join(f"{value:8.1f}" for value in values)

    yield f"\n{'estimated seconds on cores':28}" + "".join(f"{cores:8}" for cores in CORES)
    for stage in machines[0].stages:
        yield row(stage, (machine.stages[stage] for machine in machines))
    yield row("whole search", totals)
    yield row("speed-up", (totals[0] / total for total in totals))
    yield f"\n{100 * search.locked / search.seconds:.0f} % of the time holds the interpreter lock."


if __name__ == "__main__":
    print("\n".join(report(*record(sys.argv[1:]))))
