"""From what a user gave to the Plan of a search.

Later sources win: the defaults, an SDRF file, the settings file or mqpar.xml, single overrides.
"""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from maxdia_py.chemistry.labels import parse_labels
from maxdia_py.errors import InputError
from maxdia_py.planning.design import fragpipe, sdrf
from maxdia_py.planning.design import table as design_table
from maxdia_py.planning.design.assignment import Assignment, some_of, stem_of
from maxdia_py.planning.mqpar.reader import MAX_BYTES, mqpar_layer, parse_mqpar
from maxdia_py.planning.plan import Design, Plan, PlannedRun
from maxdia_py.runs.paths import find_runs, run_name
from maxdia_py.settings.config import parse_config
from maxdia_py.settings.machine import usable_cores
from maxdia_py.settings.model import Settings
from maxdia_py.settings.overrides import Layer, Overrides, overrides_from, settings_from
from maxdia_py.text_files.decoding import read_text
from maxdia_py.text_files.table import read_table

DEFAULT_OUT = "maxdia-results"

OnePath = str | os.PathLike[str]
Paths = OnePath | Iterable[OnePath] | None


def make_plan(
    library: Paths = None,
    dia: Paths = None,
    fasta: Paths = None,
    design: OnePath | None = None,
    out: OnePath | None = None,
    threads: int | None = None,
    config: OnePath | None = None,
    overrides: Mapping[str, Any] | None = None,
    scheduler: str | None = None,
    library_out: OnePath | None = None,
    predictor: OnePath | None = None,
    predictor_out: OnePath | None = None,
) -> Plan:
    """Check the names and settings, and read the design. No run or library is opened."""
    libraries, fastas = _existing(library), _existing(fasta)
    if not libraries and not fastas:
        raise InputError(
            "There is nothing to search for. Give a library with --library, or a FASTA file with "
            "--fasta to have one predicted."
        )
    paths = {run_name(path): absolute(path) for path in find_runs(_listed(dia))}
    if not paths:
        raise InputError("There are no runs. Give files or folders with --dia.")
    assignments, from_design, sdrf_path = read_design(design, paths, discovery=not libraries)
    layers = [from_design, read_config(config, assignments), override_layer(overrides)]
    settings, runs = plan_runs(paths, assignments, layers)
    return Plan(
        design=Design(runs, sdrf_path),
        libraries=libraries,
        fastas=fastas,
        settings=settings,
        out=output_folder(out),
        threads=thread_count(threads),
        notes=tuple(note for layer in layers for note in layer.notes),
        scheduler=scheduler,
        library_out=None if library_out is None else absolute(library_out),
        predictor=None if predictor is None else absolute(predictor),
        predictor_out=None if predictor_out is None else absolute(predictor_out),
    )


def plan_runs(
    paths: Mapping[str, Path], assignments: Mapping[str, Assignment], layers: Sequence[Layer]
) -> tuple[Settings, tuple[PlannedRun, ...]]:
    """The settings of the search, and the assigned runs, each with its own."""
    resolved: dict[str, Settings] = {}

    def settings_of(run: str | None) -> Settings:
        merged: Overrides = {}
        for layer in layers:
            merged |= layer.shared | (layer.by_run.get(run, {}) if run else {})
        key = repr([(name, given.value) for name, given in merged.items()])
        if key not in resolved:
            resolved[key] = settings_from(merged)
            try:
                parse_labels(resolved[key].labels)
            except InputError as error:
                raise InputError(f"{merged['labels'].origin}: {error}") from None
        return resolved[key]

    return settings_of(None), tuple(
        PlannedRun(
            *(run, paths[run], at.experiment, at.fraction, settings_of(run)),
            *(at.condition, at.replicate, at.channel_samples),
        )
        for run, at in sorted(assignments.items())
    )


def override_layer(overrides: Mapping[str, Any] | None) -> Layer:
    return Layer(overrides_from(overrides or {}, "--set"))


def read_config(config: OnePath | None, runs: Collection[str]) -> Layer:
    """The settings of a TOML file or of an mqpar.xml, whose own runs and files play no part."""
    if config is None:
        return Layer()
    path = absolute(config)
    text = read_text(path, MAX_BYTES)
    if text.lstrip().startswith("<"):
        mqpar = parse_mqpar(text, path)
        groups = {stem_of(listed.path.text): listed.group for listed in mqpar.runs}
        known = {run: groups[stem_of(run)] for run in runs if stem_of(run) in groups}
        return mqpar_layer(mqpar, known)
    layer = parse_config(text, path)
    if absent := [run for run in layer.by_run if run not in runs]:
        note = f"{path} has settings for runs that are not searched: {some_of(absent)}."
        return Layer(layer.shared, layer.by_run, (note,))
    return layer


def output_folder(out: OnePath | None) -> Path:
    folder = absolute(DEFAULT_OUT if out is None else out)
    nearest = next(path for path in (folder, *folder.parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file. Name a folder with --out.")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"{nearest} cannot be written to. Name another folder with --out.")
    return folder


def thread_count(threads: int | None) -> int:
    if threads is None:
        return usable_cores()
    if threads < 1:
        raise InputError(f"--threads is {threads}. Give 1 or more, or leave it out for all cores.")
    return threads


def absolute(path: OnePath) -> Path:
    """Links are kept, since a run is named after its link."""
    return Path(os.path.expanduser(path)).absolute()


def read_design(
    design: OnePath | None, runs: Collection[str], discovery: bool
) -> tuple[dict[str, Assignment], Layer, Path | None]:
    if design is None:
        return {run: Assignment(run) for run in runs}, Layer(), None
    if (manifest := fragpipe.manifest_table(absolute(design))) is not None:
        assignments, notes = fragpipe.read_manifest(manifest, runs)
        return assignments, Layer(notes=notes), None
    table = read_table(absolute(design), (*design_table.COLUMNS, sdrf.SOURCE, sdrf.DATA_FILE))
    if table.has(sdrf.SOURCE, sdrf.DATA_FILE) and not table.has(*design_table.EXPERIMENT):
        return *sdrf.read_sdrf(table, runs, discovery), table.path
    assignments, notes = design_table.read_design_table(table, runs)
    return assignments, Layer(notes=notes), None


def _listed(paths: Paths) -> list[Path]:
    given = [paths] if isinstance(paths, str | os.PathLike) else list(paths or [])
    if not all(map(os.fspath, given)):
        raise InputError("A path is empty. Check the variables in the command.")
    return list(dict.fromkeys(map(absolute, given)))


def _existing(paths: Paths) -> tuple[Path, ...]:
    listed = tuple(_listed(paths))
    for path in listed:
        if not path.exists():
            raise InputError(f"{path} does not exist. Check the path.")
    return listed
