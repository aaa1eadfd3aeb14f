"""The log on the console."""

from __future__ import annotations

import logging
import sys
from contextlib import AbstractContextManager

from maxdia_py.logs import logging_to


def console_log() -> AbstractContextManager[None]:
    """Show the package's log on standard error."""
    return logging_to(_ConsoleHandler(logging.INFO))


class _ConsoleHandler(logging.Handler):
    """Looks sys.stderr up for each line, since a progress bar replaces it to stay below the log."""

    def emit(self, record: logging.LogRecord) -> None:
        prefix = f"{record.levelname.lower()}: " if record.levelno >= logging.WARNING else ""
        try:
            print(prefix + record.getMessage(), file=sys.stderr, flush=True)
        except (OSError, ValueError):  # a closed terminal or pipe must not end a long search
            self.setLevel(logging.CRITICAL + 1)
