"""An SDRF-Proteomics table as a design: which runs to search, and their experiments."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Collection

from maxdia_py.errors import InputError
from maxdia_py.planning.design.assignment import (
    Assignment,
    experiment_names,
    fraction_number,
    note_on_unused_rows,
    rows_of_runs,
    some_of,
    stem_of,
    whole_number,
)
from maxdia_py.planning.design.sdrf_labels import LABEL, channel_of, channels_of
from maxdia_py.planning.design.sdrf_row import SdrfRow, sdrf_rows
from maxdia_py.planning.design.sdrf_settings import sdrf_layer
from maxdia_py.settings.catalog import plain
from maxdia_py.settings.overrides import Layer, Override
from maxdia_py.text_files.table import Table

SOURCE = "source name"
DATA_FILE = "comment[data file]"
_METHOD = "comment[proteomics data acquisition method]"
_FRACTION = "comment[fraction identifier]"
_REPLICATES = ("characteristics[biological replicate]", "comment[technical replicate]")


def read_sdrf(
    table: Table, runs: Collection[str], discovery: bool
) -> tuple[dict[str, Assignment], Layer]:
    """The places of the DIA runs among `runs`, and the settings that their rows ask for."""
    table.require(SOURCE)
    rows = sdrf_rows(table)
    files = table.text(DATA_FILE).to_pylist()
    dda = [_is_dda(row) for row in rows]
    notes = []
    if aside := [stem_of(file) for file, is_dda in zip(files, dda, strict=True) if is_dda]:
        notes.append(f"{table.path}: DDA rows are set aside: {some_of([*dict.fromkeys(aside)])}.")
    found = rows_of_runs(runs, files, table.path)
    dia = {run: [rows[at] for at in places if not dda[at]] for run, places in found.items()}
    channels = channels_of(row for own in dia.values() for row in own)
    by_channel = {run: _rows_by_channel(own, channels) for run, own in dia.items() if own}
    chosen = {run: dia[run][0] for run in by_channel}
    if not chosen:
        raise InputError(
            f"{table.path}: {_METHOD} calls every run DDA, and maxdia-py searches DIA runs only. "
            "If the runs are DIA, write `NT=Data-independent acquisition;AC=PRIDE:0000450` there."
        )
    searched = {stem_of(files[at]) for places in found.values() for at in places}
    others = [file for file, is_dda in zip(files, dda, strict=True) if not is_dda]
    notes += note_on_unused_rows(searched, others, table.path)
    assignments = _assignments(chosen, by_channel, notes)
    layer = sdrf_layer(chosen, discovery)
    labels = {"labels": Override(channels, f"{table.path}, {LABEL}")} if channels else {}
    return assignments, Layer(layer.shared | labels, layer.by_run, (*notes, *layer.notes))


def _is_dda(row: SdrfRow) -> bool:
    """The name decides, since real files pair it with the wrong accession."""
    term = row.term(_METHOD)
    if name := plain(term.get("NT", "")):
        return "datadependent" in name or name.startswith("dda")
    return plain(term.get("AC", "")) in ("pride0000449", "pride0000627", "ncitc161785")


def _rows_by_channel(rows: list[SdrfRow], channels: tuple[str, ...]) -> list[SdrfRow | None]:
    """One run's row for each channel; None for a channel that only other runs have."""
    firsts: dict[str, SdrfRow] = {}
    for row in rows:
        first = firsts.setdefault(channel_of(row), row)
        if (_sample(row), _fraction(row)) != (_sample(first), _fraction(rows[0])):
            problem = f"is placed differently on line {rows[0].line}. Keep one row for each label"
            raise row.error(DATA_FILE, problem)
    return [firsts.get(channel) for channel in channels] or [rows[0]]


def _mixture(rows: list[SdrfRow | None]) -> tuple[str, ...]:
    """The samples in the channels of one run, as one sample."""
    columns = zip(*(_sample(row) for row in rows if row), strict=True)
    return tuple(own[0] if len(set(own)) == 1 else "+".join(own) for own in columns)


def _channel_samples(rows: list[SdrfRow | None]) -> tuple[tuple[str, str], ...]:
    samples = (_sample(row) if row else ("",) * 3 for row in rows)
    return tuple((own[1], own[2]) for own in samples) if len(rows) > 1 else ()


def _sample(row: SdrfRow) -> tuple[str, ...]:
    """What the fractions of one experiment have in common."""
    replicates = (row.text(column) for column in _REPLICATES)
    numbers = (str(whole_number(text) or text) for text in replicates)
    return row.text(SOURCE), "; ".join(row.texts("factor value", prefix=True)), *numbers


def _fraction(row: SdrfRow) -> int | str:
    text = row.text(_FRACTION) or "1"
    number = fraction_number(text)
    return text if number is None else number


def _fraction_numbers(rows: dict[str, SdrfRow], notes: list[str]) -> dict[str, int]:
    """Published files also name fractions by plate well or organelle."""
    fractions = {run: _fraction(row) for run, row in rows.items()}
    if all(isinstance(fraction, int) for fraction in fractions.values()):
        return {run: int(fraction) for run, fraction in fractions.items()}
    labels = sorted({str(fraction) for fraction in fractions.values()})
    labels.sort(key=lambda label: re.sub(r"\d+", lambda digits: digits[0].zfill(20), label))
    notes.append(f"The SDRF fractions are numbered from 1 in this order: {some_of(labels)}.")
    return {run: labels.index(str(fraction)) + 1 for run, fraction in fractions.items()}


def _assignments(
    rows: dict[str, SdrfRow], by_channel: dict[str, list[SdrfRow | None]], notes: list[str]
) -> dict[str, Assignment]:
    samples = {run: _mixture(own) for run, own in by_channel.items()}
    fractions = _fraction_numbers(rows, notes)
    names = experiment_names(set(samples.values()))
    fractions_of = defaultdict(set)
    for run, sample in samples.items():
        fractions_of[sample].add(fractions[run])
    # Unnumbered replicates are common, and summing them as if they were fractions would hide them.
    sizes = Counter(samples.values())
    alike = [run for run, key in samples.items() if sizes[key] > 1 == len(fractions_of[key])]
    if alike:
        notes.append(
            "The SDRF file gives these runs the same sample, replicate and fraction as another, so "
            f"each is its own experiment: {some_of(alike)}."
        )
    fractionated = len(set(fractions.values())) > 1
    unnamed = {*alike, *(run for run, sample in samples.items() if not sample[0])}
    return {
        run: Assignment(
            run if run in unnamed else names[sample],
            fractions[run] if fractionated else None,
            condition=sample[1],
            replicate=sample[2],
            channel_samples=_channel_samples(by_channel[run]),
        )
        for run, sample in samples.items()
    }
