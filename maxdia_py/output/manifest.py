"""result.json: the record that makes a folder a finished search."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, ValidationError

from maxdia_py.chemistry.labels import Labels, parse_labels
from maxdia_py.errors import InputError
from maxdia_py.version import VERSION

FORMAT_VERSION = 1
"""Of the manifest and of the Parquet files. Added columns and fields do not raise it."""
MANIFEST_NAME = "result.json"
UNFINISHED = json.dumps({"format_version": FORMAT_VERSION, "complete": False}) + "\n"


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)


class RunRecord(_Record):
    name: str
    path: str
    experiment: str
    fraction: int | None
    condition: str
    replicate: str = ""
    channel_samples: tuple[tuple[str, str], ...] = ()  # as in PlannedRun
    precursors: int
    protein_groups: int
    instrument: str
    run_type: str
    windows: int
    window_widths: tuple[float, float]  # narrowest, widest
    precursor_range: tuple[float, float]
    cycle_seconds: float | None
    precursor_ppm: float | None
    fragment_ppm: float | None
    checkpoints: list[list[str]]  # where its peaks and calibration are stored


class Counts(_Record):
    """Without decoys."""

    precursors: int
    peptides: int
    protein_groups: int


class Manifest(_Record):
    format_version: int = FORMAT_VERSION
    complete: Literal[True] = True
    program_version: str = VERSION
    counts: Counts
    runs: tuple[RunRecord, ...]
    failed_runs: dict[str, str]
    warnings: tuple[str, ...]
    classifier: str
    libraries: tuple[str, ...]
    fastas: tuple[str, ...]
    settings: dict[str, Any]
    sdrf: tuple[tuple[str, ...], ...]  # the user's own table, header first
    channels: dict[str, str] = {}  # the labels of each, from the lightest; empty if label-free

    @property
    def experiments(self) -> list[str]:
        return sorted({run.experiment for run in self.runs})

    @property
    def quantity_name(self) -> str:
        """What the columns of the protein matrix start with."""
        return "LFQ intensity" if self.settings["lfq"] else "Intensity"

    @property
    def labels(self) -> Labels:
        return parse_labels(tuple(self.channels.values()))

    def text(self) -> str:
        return self.model_dump_json(indent=1) + "\n"


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST_NAME
    if not path.is_file():
        raise InputError(
            f"{folder}: there is no finished search here ({MANIFEST_NAME} is missing). Give the "
            "folder that was the search's --out."
        )
    try:
        content = json.loads(path.read_bytes())
        refuse_newer(path, content["format_version"])
        if not content["complete"]:
            raise InputError(
                f"{folder}: the search stopped while it wrote its tables. Repeat its command; "
                "finished stages are reused."
            )
        return Manifest.model_validate(content)
    except (ValueError, KeyError, TypeError, ValidationError):
        raise damaged(path) from None


def refuse_newer(path: Path, format_version: int) -> None:
    if format_version > FORMAT_VERSION:
        raise InputError(
            f"{path}: written by a newer maxdia-py (format {format_version}; this one reads up "
            f"to {FORMAT_VERSION}). Upgrade maxdia-py."
        )


def damaged(path: Path) -> InputError:
    return InputError(
        f"{path}: this file is missing or damaged. Repeat the search's command to write it again."
    )
