"""From DIA-Umpire's parameter file and `--set` to the settings."""

from __future__ import annotations

import difflib
import logging
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, cast

from pydantic import ValidationError

from maxdia_py.errors import InputError
from maxdia_py.pseudo_spectra.settings import PseudoSpectraSettings
from maxdia_py.settings.window_table import parse_windows
from maxdia_py.text_files.decoding import read_text

logger = logging.getLogger(__name__)

_LIMIT_BYTES = 4 << 20
_WINDOW_TYPES = ("SWATH", "V_SWATH", "MSX", "MSE", "PSMART")
_BLOCK_MARK = re.compile(r"==\s*(.*?)\s+(begin|end)", re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"\d+,\d+")


class _Given(NamedTuple):
    value: Any
    origin: str


class Parameters(NamedTuple):
    settings: PseudoSpectraSettings
    threads: int | None


def read_parameters(path: Path | None, overrides: Mapping[str, str]) -> Parameters:
    """`overrides`, by our names or DIA-Umpire's, win over the file."""
    given, threads = _read_file(path) if path else ({}, None)
    names = _names()
    for key, value in overrides.items():
        if _plain(key) not in names:
            near = difflib.get_close_matches(key, PseudoSpectraSettings.model_fields, 1)
            hint = f"Did you mean {near[0]}?" if near else "docs/pseudo-spectra.md lists them."
            raise InputError(f"--set: pseudo-spectra has no setting '{key}'. {hint}")
        given[names[_plain(key)]] = _Given(value.strip(), f"--set {key}")
    try:
        settings = PseudoSpectraSettings(**{name: one.value for name, one in given.items()})
    except ValidationError as error:
        problem = error.errors()[0]
        reason = problem["msg"].removeprefix("Value error, ").replace("Input should", "It should")
        if not problem["loc"]:
            raise InputError(f"The settings do not fit together: {reason}.") from None
        value, origin = given[str(problem["loc"][0])]
        raise InputError(f"{origin}: '{value}' cannot be used. {reason}.") from None
    return Parameters(settings, threads)


def _plain(key: str) -> str:
    return "".join(key.split()).lower().removeprefix("para.")


def _names() -> dict[str, str]:
    names: dict[str, str] = {}
    for name, field in PseudoSpectraSettings.model_fields.items():
        aliases = cast(dict[str, list[str]], field.json_schema_extra or {})
        names |= {_plain(key): name for keys in ([name], aliases.get("umpire", [])) for key in keys}
    return names


def _read_file(path: Path) -> tuple[dict[str, _Given], int | None]:
    entries, window_lines = _entries(path)
    names = _names()
    given = {names[key]: one for key, (_, one) in entries.items() if key in names}
    own = {"thread", "windowtype", "windowsize"}
    if not given and not own & set(entries):
        raise InputError(f"{path} holds no DIA-Umpire parameters. Check that it is the right file.")
    unused = [written for key, (written, _) in entries.items() if key not in {*names, *own}]
    if unused:
        logger.info("%s: these parameters have no effect here: %s", path.name, ", ".join(unused))
    kind, origin = entries["windowtype"][1] if "windowtype" in entries else ("SWATH", "")
    if kind.upper() not in _WINDOW_TYPES:
        raise InputError(f"{origin}: '{kind}' is none of {', '.join(_WINDOW_TYPES)}.")
    if kind.upper() == "V_SWATH":
        given["isolation_windows"] = _Given(parse_windows(window_lines, path), str(path))
    elif kind.upper() == "SWATH" and "windowsize" in entries:
        given["isolation_width"] = entries["windowsize"][1]
    threads, origin = entries["thread"][1] if "thread" in entries else ("0", "")
    if not re.fullmatch(r"-?\d{1,6}", threads):
        raise InputError(f"{origin}: '{threads}' is not a whole number.")
    return given, int(threads) if int(threads) > 0 else None


def _entries(path: Path) -> tuple[dict[str, tuple[str, _Given]], list[tuple[int, str]]]:
    """Each key as written with its last value, and the numbered lines of the window table."""
    entries, window_lines, block = {}, [], ""
    for number, written in enumerate(read_text(path, _LIMIT_BYTES).splitlines(), 1):
        line = written.partition("#")[0].strip()
        key, equals, value = (part.strip() for part in line.partition("="))
        if mark := _BLOCK_MARK.fullmatch(line):
            block = mark[1].lower() if mark[2].lower() == "begin" else ""
        elif block == "window setting":
            window_lines.append((number, line))
        elif line and not block and not equals:
            raise InputError(
                f"{path}, line {number}: '{line[:80]}' is not of the form key = value."
            )
        elif value and not block:
            value = value.replace(",", ".") if _DECIMAL_COMMA.fullmatch(value) else value
            entries[_plain(key)] = key, _Given(value, f"{path}, line {number}, {key}")
    if block:
        raise InputError(f"{path}: the block '{block}' has no end. Add the line '=={block} end'.")
    return entries, window_lines
