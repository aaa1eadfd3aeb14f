"""Settings as TOML: what `--config` reads, and what a search leaves beside its results."""

from __future__ import annotations

import json
import textwrap
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Protocol

from maxdia_py.atomic import write_text
from maxdia_py.errors import InputError
from maxdia_py.settings.catalog import PER_RUN, Declared, declared_settings
from maxdia_py.settings.model import Settings
from maxdia_py.settings.overrides import Layer, Overrides, overrides_from

FORMAT_VERSION = 1


class NamedSettings(Protocol):
    """A run, with the settings that hold for it."""

    @property
    def name(self) -> str: ...

    @property
    def settings(self) -> Settings: ...


def parse_config(text: str, path: Path) -> Layer:
    try:
        values = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{path} is neither TOML nor an mqpar.xml: {error}. Write one `name = value` a line, "
            "with text in quotes and true or false in lower case."
        ) from None
    version = values.pop("format_version", FORMAT_VERSION)
    if version != FORMAT_VERSION:
        raise InputError(
            f"{path} has format_version {version!r}, but this maxdia-py reads {FORMAT_VERSION}. "
            "Upgrade maxdia-py."
        )
    runs = values.pop("runs", {})
    if not isinstance(runs, dict) or not all(isinstance(each, dict) for each in runs.values()):
        raise InputError(
            f'{path}: `runs` holds tables of settings such as [runs."NAME"]. Give the run files '
            "with --dia."
        )
    for key, value in values.items():
        if isinstance(value, dict):
            raise InputError(f"{path}: settings have no sections. Remove the line [{key}].")
    by_run = {run: _run_overrides(own, path, run) for run, own in runs.items()}
    return Layer(overrides_from(values, str(path), path.parent), by_run)


def _run_overrides(values: dict[str, Any], path: Path, run: str) -> Overrides:
    origin = f"{path}, run {run}"
    overrides = overrides_from(values, origin, path.parent)
    if misplaced := sorted(overrides.keys() - PER_RUN):
        raise InputError(
            f"{origin}: {misplaced[0]} holds for the whole search. Move it above the first "
            "[runs] table."
        )
    return overrides


def write_settings(path: Path, settings: Settings, runs: Iterable[NamedSettings] = ()) -> None:
    write_text(path, settings_text(settings, runs))


def settings_text(settings: Settings, runs: Iterable[NamedSettings] = ()) -> str:
    """Every setting with its explanation, then what single runs have of their own."""
    values = settings.model_dump(mode="json")
    lines = ["# Settings of maxdia-py, for --config.", f"format_version = {FORMAT_VERSION}"]
    for name, declared in declared_settings().items():
        lines += ["", *_comment(declared), f"{name} = {toml_value(values[name])}"]
    for run in runs:
        if own := differences(run.settings, settings):
            lines += ["", f"[runs.{toml_value(run.name)}]"]
            lines += [f"{name} = {value}" for name, value in own.items()]
    return "\n".join(lines) + "\n"


def differences(settings: Settings, base: Settings) -> dict[str, str]:
    """The settings that are not as in `base`, with their values as TOML."""
    if settings is base:
        return {}
    values, base_values = settings.model_dump(mode="json"), base.model_dump(mode="json")
    differing = (name for name in declared_settings() if values[name] != base_values[name])
    return {name: toml_value(values[name]) for name in differing}


def toml_value(value: Any) -> str:
    """JSON's text, numbers, flags and lists are valid TOML. TOML has no null."""
    text = json.dumps("unset" if value is None else value, ensure_ascii=False)
    return text.replace("\x7f", "\\u007f")


def _comment(declared: Declared) -> list[str]:
    text = declared.description
    if declared.choices:
        text += f" One of: {', '.join(map(str, declared.choices))}."
    return textwrap.wrap(text, 100, initial_indent="# ", subsequent_indent="# ")
