"""The declared settings by any of their names, and values as users write them."""

from __future__ import annotations

import difflib
import json
import os
import re
import types
import typing
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Literal

from maxdia_py.errors import InputError
from maxdia_py.settings.identification import PeakSettings
from maxdia_py.settings.model import Settings
from maxdia_py.settings.runs import RunSettings
from maxdia_py.settings.section import Section

PER_RUN = frozenset(
    [*RunSettings.model_fields, *PeakSettings.model_fields]
    + ["initial_precursor_ppm", "initial_fragment_ppm"]
    + ["mass_window_factor", "adaptive_mass_accuracy"]
)
"""The settings in which the runs of one search may differ."""

# How mqpar.xml writes a choice, where that is neither our word nor in the setting's `mqpar_codes`.
_MAXQUANT_WORDS: dict[str, dict[str, str]] = {
    "run_type": {
        "MaxDIA": "standard",
        "TIMS-MaxDIA": "tims",
        "BoxCar MaxDIA": "boxcar",
        "FAIMS-MaxDIA": "auto",
    },
    "precursor_filter": {"0": "none", "1": "or", "2": "and"},
    "xgboost_objective": {"Binarylogisticraw": "binary:logitraw"},
}
_UNSET = ("", "none", "null", "unset", "auto")
_LIST_SEPARATOR = re.compile(r"[;,](?![^()]*\))")
_DECIMAL_COMMA = re.compile(r"(?![+-]?[1-9]\d{0,2},\d{3}$)[+-]?\d*,\d+([eE][+-]?\d+)?")


def plain(word: str) -> str:
    """What is left of a word without case, spaces and punctuation."""
    return "".join(filter(str.isalnum, word.casefold()))


@dataclass(frozen=True)
class Declared:
    name: str
    section: type[Section]
    default: Any
    description: str
    tags: tuple[str, ...]
    """Its names in mqpar.xml, the newest first."""
    codes: Mapping[str, Any]
    """Its values by the integers and words that mqpar.xml has for them."""
    kind: Any
    """Its type, apart from None."""
    optional: bool

    @property
    def choices(self) -> tuple[Any, ...]:
        return typing.get_args(self.kind) if typing.get_origin(self.kind) is Literal else ()

    @property
    def is_list(self) -> bool:
        return typing.get_origin(self.kind) is tuple

    @property
    def is_table(self) -> bool:
        """A list of rows, which may also be given as the path of a file."""
        return self.is_list and typing.get_origin(typing.get_args(self.kind)[0]) is tuple

    @property
    def is_parse_rule(self) -> bool:
        """mqpar.xml has these with each FASTA file."""
        return any(tag.endswith("ParseRule") for tag in self.tags)

    @property
    def unspecific_tag(self) -> str | None:
        """Its name in mqpar.xml for semi-specific and unspecific searches, if that is another."""
        return next((tag for tag in self.tags if tag.endswith("ForUnspecificSearch")), None)

    @property
    def usual_tags(self) -> tuple[str, ...]:
        return tuple(tag for tag in self.tags if tag != self.unspecific_tag)

    def choices_text(self, quote: str = "") -> str:
        """Each choice, with what mqpar.xml writes for it in brackets."""
        entries = []
        for value in self.choices or dict.fromkeys(self.codes.values()):
            codes = ", ".join(code for code, meaning in self.codes.items() if meaning == value)
            entries.append(f"{quote}{str(value).lower()}{quote}" + (f" ({codes})" if codes else ""))
        return ", ".join(entries)

    def interpret(self, given: Any, folder: Path) -> Any:
        """The value meant, as far as it can be told. Settings then validates it."""
        if given is None:
            return None
        if isinstance(given, list | tuple):
            return tuple(given)
        text = str(given).strip()
        for word, value in [*((choice, choice) for choice in self.choices), *self.codes.items()]:
            if text == str(word) or plain(text) == plain(str(word)) and text[:1].isalpha():
                return value
        if self.optional and text.casefold() in _UNSET:
            return None
        if self.is_list and text.startswith("["):
            with suppress(ValueError, RecursionError):
                return json.loads(text)
        if self.is_list and (not text or not self.is_table):
            items = (item.strip() for item in _LIST_SEPARATOR.split(text))
            return tuple(item for item in items if item)
        if self.is_table or self.kind is Path:
            return (folder / os.path.expanduser(text)).absolute()
        if self.kind in (int, float) and _DECIMAL_COMMA.fullmatch(text):
            return text.replace(",", ".")
        return text


@cache
def declared_settings() -> dict[str, Declared]:
    """Every setting by its own name, section by section."""
    return {
        declared.name: declared
        for section in reversed(Settings.__mro__[1:])
        if issubclass(section, Section)
        for declared in _declared_in(section)
    }


def _declared_in(section: type[Section]) -> Iterator[Declared]:
    for name, field in section.model_fields.items():
        extra = typing.cast(dict[str, Any], field.json_schema_extra)
        kinds: tuple[Any, ...] = (field.annotation,)
        if typing.get_origin(field.annotation) in (typing.Union, types.UnionType):
            kinds = typing.get_args(field.annotation)
        codes = {str(code): value for code, value in extra["codes"].items()}
        yield Declared(
            name=name,
            section=section,
            default=field.default,
            description=field.description or "",
            tags=tuple(extra["mqpar"]),
            codes=codes | _MAXQUANT_WORDS.get(name, {}),
            kind=kinds[0],
            optional=type(None) in kinds,
        )


def settings_named(key: str, origin: str) -> list[Declared]:
    """The setting with this name, or those that this name of mqpar.xml sets."""
    everything = declared_settings().values()
    found = [each for each in everything if plain(key) == plain(each.name)]
    found = found or [each for each in everything if plain(key) in map(plain, each.tags)]
    if found:
        return found
    names = {plain(name): name for each in everything for name in (*each.tags, each.name)}
    close = difflib.get_close_matches(plain(key), names, n=1, cutoff=0.7)
    hint = f"Did you mean '{names[close[0]]}'? " if close else ""
    raise InputError(
        f"{origin}: there is no setting '{key}'. {hint}`maxdia-py init settings.toml` writes a "
        "file that lists them all."
    )
