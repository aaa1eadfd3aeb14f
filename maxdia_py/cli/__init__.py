"""The `maxdia-py` command.

Each module of this package with a `register(commands)` function adds its subcommands and sets
`handler` to a function from the parsed arguments to an exit code. Those modules import the engine
inside their handlers, so that `--help` answers at once.
"""

from __future__ import annotations

import argparse
import importlib
import io
import pkgutil
import shlex
import sys
from collections.abc import Sequence
from contextlib import nullcontext

from maxdia_py.cli.console import console_log
from maxdia_py.errors import InputError
from maxdia_py.logs import collecting_warnings
from maxdia_py.process_setup import own_process
from maxdia_py.progress import progress_bars
from maxdia_py.version import VERSION

EXIT_SYSTEM_ERROR = 1
EXIT_BAD_INPUT = 2
EXIT_SOME_RUNS_FAILED = 3
EXIT_INTERRUPTED = 130


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="maxdia-py", description="Identify and quantify proteins in DIA runs."
    )
    parser.add_argument("--version", action="version", version=f"maxdia-py {VERSION}")
    parser.set_defaults(quiet=False)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for found in pkgutil.iter_modules(__path__):
        module = importlib.import_module(f"{__name__}.{found.name}")
        if hasattr(module, "register"):
            module.register(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    if argv is None:
        own_process()
    words = list(sys.argv[1:] if argv is None else argv)
    arguments = build_parser().parse_args(words)
    # A name that is not valid Unicode could not be written into the report.
    arguments.command_line = shlex.join(["maxdia-py", *words]).encode(errors="replace").decode()
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.encoding.lower() != "utf-8":
        sys.stdout.reconfigure(errors="backslashreplace")  # users' names may be in any script
    try:
        bars = nullcontext() if arguments.quiet else progress_bars()
        with console_log(arguments.quiet), bars, collecting_warnings():
            return int(arguments.handler(arguments))
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return EXIT_BAD_INPUT
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print(
            f"error: {place}{error.strerror or error}. Check the path, its permissions and the "
            "free disk space, then repeat the command.",
            file=sys.stderr,
        )
        return EXIT_SYSTEM_ERROR
    except KeyboardInterrupt:
        print("Interrupted. The same command carries on from here.", file=sys.stderr)
        return EXIT_INTERRUPTED
