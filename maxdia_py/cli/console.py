"""What commands say on the console, and `--quiet`."""

from __future__ import annotations

import argparse
import logging
import sys
from contextlib import AbstractContextManager

from maxdia_py.logs import logging_to


def add_quiet_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--quiet", "-q", action="store_true", help="show only warnings and errors")


def say(arguments: argparse.Namespace, text: str) -> None:
    """Print what a command has done, unless it was asked to be quiet."""
    if not arguments.quiet:
        print(text, flush=True)


def console_log(quiet: bool = False) -> AbstractContextManager[None]:
    """Show the package's log on standard error."""
    return logging_to(_ConsoleHandler(logging.WARNING if quiet else logging.INFO))


class _ConsoleHandler(logging.Handler):
    """Looks sys.stderr up for each line, since a progress bar replaces it to stay below the log."""

    def __init__(self, level: int) -> None:
        super().__init__(level)
        self._warnings: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno == logging.WARNING:  # a check and the stage that it guards may both warn
            if record.getMessage() in self._warnings:
                return
            self._warnings.add(record.getMessage())
        prefix = f"{record.levelname.lower()}: " if record.levelno >= logging.WARNING else ""
        try:
            print(prefix + record.getMessage(), file=sys.stderr, flush=True)
        except (OSError, ValueError):  # a closed terminal or pipe must not end a long search
            self.setLevel(logging.CRITICAL + 1)
