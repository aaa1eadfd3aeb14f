"""`maxdia-py view`."""

from __future__ import annotations

import argparse
import sys
import threading
import webbrowser
from pathlib import Path

from maxdia_py.errors import InputError

_HIGHEST_PORT = 65535


def register(commands: argparse._SubParsersAction) -> None:
    parser = commands.add_parser(
        "view",
        help="browse proteins, chromatograms (XICs) and volcano plots of a finished search",
        description="Open a finished search in the browser. The viewer only reads, needs no "
        "network, and runs until you press Ctrl+C.",
    )
    parser.add_argument("results", metavar="RESULTS", type=Path, help="the search's output folder")
    parser.add_argument(
        "--no-browser", action="store_true", help="only print the address, as for an SSH tunnel"
    )
    parser.add_argument(
        "--port", type=int, default=0, help="the port on 127.0.0.1 (default: any free one)"
    )
    parser.set_defaults(handler=_view)


def _view(arguments: argparse.Namespace) -> int:
    if not 0 <= arguments.port <= _HIGHEST_PORT:
        raise InputError(f"--port is {arguments.port}. Give a number up to {_HIGHEST_PORT}.")

    from maxdia_py.viewer.server import Viewer

    viewer = Viewer(arguments.results.expanduser().resolve(), arguments.port)
    print(viewer.address, flush=True)
    if not arguments.no_browser:
        print("The viewer runs at this address until you press Ctrl+C.", file=sys.stderr)
        # A browser in the terminal would otherwise wait for the server, and the server for it.
        threading.Thread(target=webbrowser.open, args=[viewer.address], daemon=True).start()
    viewer.serve()
    return 0
