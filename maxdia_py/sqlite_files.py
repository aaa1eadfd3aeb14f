"""Opening users' SQLite files without writing beside them."""

from __future__ import annotations

import os
import sqlite3
from contextlib import closing
from pathlib import Path, PurePath
from urllib.parse import quote

from maxdia_py.errors import InputError


def open_read_only(path: Path) -> closing[sqlite3.Connection]:
    """With no journal and no lock, so that it works on a read-only share."""
    try:
        path.open("rb").close()  # SQLite does not say why it cannot open a file
    except OSError as error:
        raise InputError(
            f"{path} cannot be opened ({error.strerror}). Check the path and its permissions."
        ) from error
    return closing(sqlite3.connect(read_only_address(path.resolve()), uri=True))


def read_only_address(absolute: PurePath) -> str:
    """SQLite refuses an address with a host, so the server of a Windows share goes in the path."""
    text = absolute.as_posix()
    if text.startswith("//?/"):  # Windows' prefix for long paths
        text = f"//{text[8:]}" if text[4:8].upper() == "UNC/" else text[4:]
    rooted = text if text.startswith("/") else f"/{text}"
    return f"file://{quote(os.fsencode(rooted), safe='/:')}?mode=ro&immutable=1"
