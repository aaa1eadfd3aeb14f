"""`maxdia-py clean`: free the disk space of a finished search's checkpoints."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

CONSEQUENCES = """\
Without them:
  - traces can no longer be drawn, by `maxdia-py plot`, `maxdia-py view` or Result.traces;
  - a search into this folder, as with added runs or other settings, starts from the run files.
The tables, the report, the libraries and `maxdia-py export` do not need them.
Repeating the search's command brings them back."""


def register(commands: argparse._SubParsersAction) -> None:
    parser = commands.add_parser(
        "clean",
        help="delete the checkpoints of a finished search",
        description="Free the disk space that a finished search's checkpoints take. It first says "
        "what will then no longer work, and on a terminal it asks before it deletes.",
    )
    parser.add_argument("results", metavar="RESULTS", type=Path, help="the search's output folder")
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--yes", "-y", action="store_true", help="do not ask")
    choice.add_argument("--dry-run", action="store_true", help="delete nothing")
    parser.set_defaults(handler=_clean)


def _clean(arguments: argparse.Namespace) -> int:
    from maxdia_py.output.manifest import read_manifest
    from maxdia_py.storage.checkpoints import Store, locked_store, size_text

    store = Store(arguments.results.expanduser())
    read_manifest(store.out)  # the checkpoints are all that an unfinished search has
    if not (files := store.files()):
        print(f"{store.out} has no checkpoints.")
        return 0
    size = size_text(sum(path.stat().st_size for path in files))
    print(f"The checkpoints in {store.folder} take {size}. {CONSEQUENCES}", flush=True)
    if arguments.dry_run or not (arguments.yes or _is_confirmed()):
        print("Nothing was deleted.")
        return 0
    with locked_store(store.out):
        store.remove()
    print(f"Freed {size}.")
    return 0


def _is_confirmed() -> bool:
    """A script cannot be asked, and has said what it wants."""
    if not (sys.stdin and sys.stdin.isatty()):
        return True
    try:
        return input("Delete them? [y/N] ").strip().lower() in ("y", "yes")
    except EOFError:
        return False
