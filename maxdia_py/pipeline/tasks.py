"""One stage of one run as a task: its arguments, how it may fail, and what it logs."""

from __future__ import annotations

import errno
import logging
import logging.handlers
import queue
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

from maxdia_py.errors import InputError
from maxdia_py.logs import collecting_warnings, current_warnings, logging_to
from maxdia_py.parallel import sharing_cores, thread_map
from maxdia_py.process_setup import release_freed_memory

log = logging.getLogger(__name__)

Outcome = TypeVar("Outcome")
Arguments = Mapping[str, tuple[Any, ...]]
"""The positional arguments of a task, by the name of the run."""
Reply = tuple[Any, list[logging.LogRecord]]
"""The outcome and the log of a task that was done in another process."""

# The next run would meet these as well.
_STOPS_THE_SEARCH = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS}


class Stage(NamedTuple):
    """One task for each of some runs."""

    task: Callable[..., Any]
    arguments: Arguments
    bytes_a_run: int
    report: Callable[[str, Any], None]
    """Takes each run's name with its result or RunFailure, from any thread."""


@dataclass(frozen=True)
class RunFailure:
    run: str
    message: str
    bad_input: bool = False
    """The file is at fault, not the program or the machine."""
    lacked_memory: bool = False


def attempt(
    task: Callable[..., Outcome], run: str, arguments: tuple[Any, ...], threads: int
) -> Outcome | RunFailure:
    """The task's result, or why this run alone has none."""
    try:
        return task(*arguments, threads=threads)
    except InputError as error:
        return RunFailure(run, str(error), bad_input=True)
    except MemoryError:
        message = "the memory ran out. Free some, then repeat the command."
        return RunFailure(run, message, lacked_memory=True)
    except OSError as error:
        if error.errno in _STOPS_THE_SEARCH:
            raise
        return RunFailure(run, str(error))
    except Exception as error:
        log.error("A fault of maxdia-py in run %s. Please report it.", run, exc_info=True)
        return RunFailure(run, f"{type(error).__name__}: {error}")
    finally:
        release_freed_memory()


def attempt_elsewhere(
    task: Callable[..., Any], run: str, arguments: tuple[Any, ...], threads: int
) -> Reply:
    """For a worker, which may be running other tasks beside this one."""
    pending: queue.SimpleQueue[logging.LogRecord] = queue.SimpleQueue()
    handler = logging.handlers.QueueHandler(pending)
    with collecting_warnings() as warnings:
        handler.addFilter(lambda _: warnings.is_calling)
        with logging_to(handler), sharing_cores(threads):
            outcome = attempt(task, run, arguments, threads)
    return outcome, [pending.get() for _ in range(pending.qsize())]


def replay(records: list[logging.LogRecord]) -> list[str]:
    """Log a worker's records here, but for the warnings, which are returned."""
    for record in records:
        logger = logging.getLogger(record.name)
        if record.levelno != logging.WARNING and logger.isEnabledFor(record.levelno):
            logger.handle(record)
    return [record.getMessage() for record in records if record.levelno == logging.WARNING]


def side_by_side(jobs: Sequence[Callable[[], Any]], threads: int) -> list[Any]:
    """The jobs' results. Their warnings are listed as if the jobs had been done in turn."""
    warnings = current_warnings()
    branches = [warnings.branch() for _ in jobs]
    try:
        return thread_map(lambda at: branches[at].during(jobs[at]), range(len(jobs)), threads)
    finally:
        warnings.join(branches)
