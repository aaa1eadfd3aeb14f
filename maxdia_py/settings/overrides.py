"""Values that a user asked for, each with its origin, and the settings that they add up to."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from maxdia_py.chemistry.enzymes import MODES_WITH_A_FREE_END
from maxdia_py.errors import InputError
from maxdia_py.settings.catalog import declared_settings, settings_named
from maxdia_py.settings.model import Settings


@dataclass(frozen=True)
class Override:
    """Kept as written, so that a value that is overridden need not be valid."""

    value: Any
    origin: str = field(compare=False)
    folder: Path = field(default=Path(), compare=False)
    """What a relative path starts from."""
    if_unspecific: Override | None = None
    """Takes its place in a semi-specific or unspecific search, which a later source may ask for."""


Overrides = dict[str, Override]
"""By the setting's own name."""


@dataclass(frozen=True)
class Layer:
    """What one source, such as a file or the command line, says about the settings."""

    shared: Overrides = field(default_factory=dict)
    by_run: Mapping[str, Overrides] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


def overrides_from(values: Mapping[str, Any], origin: str, folder: Path = Path()) -> Overrides:
    """Values under our names or those of mqpar.xml. An unknown name is refused."""
    overrides: Overrides = {}
    for key, value in values.items():
        for declared in settings_named(key, origin):
            override = Override(value, f"{origin}, {key}", folder)
            if overrides.setdefault(declared.name, override) != override:
                raise InputError(
                    f"{origin}: {declared.name} is given twice, under two of its names. Keep one."
                )
    return overrides


def settings_from(overrides: Overrides) -> Settings:
    declared, mode = declared_settings(), overrides.get("enzyme_mode")
    if mode and declared["enzyme_mode"].interpret(mode.value, mode.folder) in MODES_WITH_A_FREE_END:
        overrides = {name: given.if_unspecific or given for name, given in overrides.items()}
    values = {
        name: declared[name].interpret(override.value, override.folder)
        for name, override in overrides.items()
    }
    try:
        return Settings(**values)
    except ValidationError as error:
        problems = dict.fromkeys(_explain(problem, overrides) for problem in error.errors())
        raise InputError("\n".join(problems)) from None


def _explain(problem: Mapping[str, Any], overrides: Overrides) -> str:
    reason = problem["msg"].removeprefix("Value error, ").rstrip(".")
    reason = reason.replace("Input should", "It should")
    name = problem["loc"][0] if problem["loc"] else None
    if name not in overrides:
        return f"The settings do not fit together: {reason}."
    override = overrides[name]
    return f"{override.origin}: '{override.value}' cannot be used for {name}. {reason}."
