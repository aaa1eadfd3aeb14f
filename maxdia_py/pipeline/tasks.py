"""One stage of one run as a task: its arguments, and how it may fail."""

from __future__ import annotations

import errno
import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from maxdia_py.errors import InputError

log = logging.getLogger(__name__)

Outcome = TypeVar("Outcome")
Arguments = Mapping[str, tuple[Any, ...]]
"""The positional arguments of a task, by the name of the run."""

# The next run would meet these as well.
_STOPS_THE_SEARCH = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS}


@dataclass(frozen=True)
class RunFailure:
    run: str
    message: str
    bad_input: bool = False
    """The file is at fault, not the program or the machine."""


def attempt(
    task: Callable[..., Outcome], run: str, arguments: tuple[Any, ...], threads: int
) -> Outcome | RunFailure:
    """The task's result, or why this run alone has none."""
    try:
        return task(*arguments, threads=threads)
    except InputError as error:
        return RunFailure(run, str(error), bad_input=True)
    except MemoryError:
        return RunFailure(run, "the memory ran out. Free some, then repeat the command.")
    except OSError as error:
        if error.errno in _STOPS_THE_SEARCH:
            raise
        return RunFailure(run, str(error))
    except Exception as error:
        log.error("A fault of maxdia-py in run %s. Please report it.", run, exc_info=True)
        return RunFailure(run, f"{type(error).__name__}: {error}")
