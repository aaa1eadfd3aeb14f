"""From an mqpar.xml to the Plan of a search."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from maxdia_py.errors import InputError
from maxdia_py.planning.arguments import (
    OnePath,
    absolute,
    output_folder,
    override_layer,
    plan_runs,
    thread_count,
)
from maxdia_py.planning.design.assignment import Assignment, tidy, whole_number
from maxdia_py.planning.mqpar.locating import Locator
from maxdia_py.planning.mqpar.reader import (
    MAX_BYTES,
    PARSE_RULE,
    ListedRun,
    Mqpar,
    mqpar_layer,
    parse_mqpar,
)
from maxdia_py.planning.mqpar.xml_file import Element
from maxdia_py.planning.plan import Design, Plan
from maxdia_py.runs.paths import find_runs, run_name
from maxdia_py.settings.machine import usable_cores
from maxdia_py.text_files.decoding import read_text


def plan_from_mqpar(
    path: OnePath,
    data_root: OnePath | None = None,
    out: OnePath | None = None,
    threads: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    scheduler: str | None = None,
    library_out: OnePath | None = None,
    predictor: OnePath | None = None,
    predictor_out: OnePath | None = None,
) -> Plan:
    file = absolute(path)
    mqpar = parse_mqpar(read_text(file, MAX_BYTES), file)
    root = None if data_root is None else absolute(data_root)
    if root and not root.is_dir():
        raise InputError(f"--data-root {root} is not a folder. Check the path.")
    files = _Files(mqpar, Locator(file.parent, root))
    listed, paths = files.runs()
    libraries, companions = files.libraries()
    rules = files.fastas()
    if not libraries and not rules:
        raise InputError(
            f"{mqpar.path} names nothing to search for. Fill diaMsmsPaths or diaLibraryPaths with "
            "a library, or fastaFiles with a FASTA file to have one predicted."
        )
    overriding = override_layer(overrides)
    layers = [mqpar_layer(mqpar, {run: at.group for run, at in listed.items()}), overriding]
    assignments = {
        run: Assignment(tidy(at.experiment) or run, at.fraction) for run, at in listed.items()
    }
    settings, runs = plan_runs(paths, assignments, layers)
    rules_differ = len(set(rules.values())) > 1 and "identifier_rule" not in overriding.shared
    wanted = whole_number(mqpar.root.text_of("numThreads")) or usable_cores()
    return Plan(
        design=Design(runs),
        libraries=libraries,
        fastas=tuple(rules),
        settings=settings,
        out=output_folder(out),
        threads=thread_count(min(wanted, usable_cores()) if threads is None else threads),
        notes=(*layers[0].notes, *files.notes),
        scheduler=scheduler,
        library_out=None if library_out is None else absolute(library_out),
        predictor=None if predictor is None else absolute(predictor),
        predictor_out=None if predictor_out is None else absolute(predictor_out),
        library_companions=companions,
        identifier_rules={fasta: rule for fasta, rule in rules.items() if rule and rules_differ},
    )


class _Files:
    """The files that an mqpar.xml names, as they are found on this machine."""

    def __init__(self, mqpar: Mqpar, locator: Locator) -> None:
        self.mqpar = mqpar
        self.locator = locator
        self.notes: list[str] = []
        self.written_as: dict[Path, str] = {}

    def runs(self) -> tuple[dict[str, ListedRun], dict[str, Path]]:
        if not self.mqpar.runs:
            raise InputError(f"{self.mqpar.path} names no runs. List them in <filePaths>.")
        listed: dict[str, ListedRun] = {}
        paths = {}
        for entry in self.mqpar.runs:
            for path in find_runs([self._find(entry.path, is_run=True)]):
                name = run_name(path)
                if name in listed:
                    raise InputError(
                        f"{self.mqpar.place(entry.path)}: line {listed[name].path.line} has a run "
                        f"named '{name}' too. Remove one, or rename its file."
                    )
                listed[name], paths[name] = entry, path
        find_runs(paths.values())  # refuses names that differ in case alone
        return listed, paths

    def libraries(self) -> tuple[tuple[Path, ...], dict[Path, tuple[Path, ...]]]:
        """The filled lists decide, since the meaning of diaLibraryType changed between versions."""
        companions: dict[Path, tuple[Path, ...]] = {}
        by_group = []
        for group in self.mqpar.groups.values():
            msms = self._list(group, "diaMsmsPaths")
            lists = [
                self._paired(group, tag, msms) for tag in ("diaEvidencePaths", "diaPeptidePaths")
            ]
            for table, *others in zip(msms, *filter(None, lists), strict=True):
                if others:
                    companions[table] = tuple(others)
            by_group.append((*msms, *self._list(group, "diaLibraryPaths")))
        if len(set(map(frozenset, by_group))) > 1:
            self.notes.append(
                f"{self.mqpar.path}: the parameter groups name different libraries. Every run is "
                "searched with all of them."
            )
        return tuple(dict.fromkeys(path for paths in by_group for path in paths)), companions

    def fastas(self) -> dict[Path, str]:
        """Each with its parse rule."""
        rules = {}
        for entry in self.mqpar.root.items_of("fastaFiles"):
            if (written := entry.first("fastaFilePath") or entry).text:
                rules[self._find(written)] = entry.text_of(PARSE_RULE)
        entries = self.mqpar.root.items_of("fastaFiles")
        if len({entry.text_of("descriptionParseRule") for entry in entries}) > 1:
            self.notes.append(
                f"{self.mqpar.path}: the FASTA files differ in descriptionParseRule, so protein "
                "names follow the default rule."
            )
        return rules

    def _paired(self, group: Element, tag: str, msms: list[Path]) -> list[Path]:
        paths = self._list(group, tag)
        if paths and len(paths) != len(msms):
            raise InputError(
                f"{self.mqpar.place(group.items_of(tag)[0])}: <{tag}> has {len(paths)} files for "
                f"{len(msms)} in <diaMsmsPaths>. Give one for each, in the same order, or none."
            )
        return paths

    def _list(self, group: Element, tag: str) -> list[Path]:
        entries: Iterable[Element] = group.items_of(tag) or self.mqpar.root.items_of(tag)
        return [self._find(entry) for entry in entries if entry.text]

    def _find(self, entry: Element, is_run: bool = False) -> Path:
        place = self.mqpar.place(entry)
        path = self.locator.find(entry.text, place, is_run)
        other = self.written_as.setdefault(path, entry.text)
        if other.casefold() != entry.text.casefold():
            raise InputError(
                f"{place}: {entry.text} and {other} are both found as {path}. Write the paths "
                "that they have on this machine."
            )
        return path
