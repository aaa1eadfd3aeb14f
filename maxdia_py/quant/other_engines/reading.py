"""The rows of another engine's table that may be quantified."""

from __future__ import annotations

import logging
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxdia_py.errors import InputError
from maxdia_py.library.sequences.identifiers import is_decoy
from maxdia_py.planning.design.assignment import some_of
from maxdia_py.quant.other_engines import columns
from maxdia_py.quant.other_engines.layouts import Source
from maxdia_py.settings.quantification import QuantSettings
from maxdia_py.text_files.table import Table

log = logging.getLogger(__name__)

RUN_GROUP_FDR = 0.05
"""Of a group in one run. It has passed `protein_fdr` in the experiment, so this is more lenient."""
LARGEST_LOGARITHM = 50.0
_ION_IN_NAME = r"_(FRGION|MS1ISOTOPES)_.*"  # how directLFQ and AlphaQuant name a precursor's ions
_TEXTS = {"sequence": columns.SEQUENCE, "genes": columns.GENES, "names": columns.ENTRY_NAMES}
_NUMBERS = {
    "minutes": columns.TIME,
    "mz": columns.MZ,
    "pep": columns.PEP,
    "group_q_value": columns.GROUP_Q_VALUES,
}


class Coded(NamedTuple):
    """A column of text."""

    code: np.ndarray  # int32 a row
    names: list[str]  # sorted, so that nothing depends on the order of the rows

    def at(self, rows: np.ndarray) -> list[str]:
        return [self.names[code] for code in self.code[rows].tolist()]


class Rows(NamedTuple):
    """The rows that pass. What the table does not tell has no entry."""

    texts: dict[str, Coded]  # run, group, precursor, ion, and those of _TEXTS
    values: dict[str, np.ndarray]  # quantity, transferred, contaminant, and those of _NUMBERS
    runs: Table  # every run, also one with no row left, with the table's own design


def read_rows(source: Source, settings: QuantSettings) -> Rows:
    texts, values, aside = defaultdict(list), defaultdict(list), Counter[str]()
    placed: dict[tuple[str, ...], int] = {}
    design = [name for name in columns.DESIGN if source.has(name)]
    channels, unjudged = set(), 0
    for block, quantity in source.blocks():
        _note_runs(block, design, placed)
        if block.has(*columns.CHANNEL):
            channels |= set(block.text(*columns.CHANNEL).unique().to_pylist()) - {""}
        transferred, kept = _transferred(block), quantity > 0
        for reason, fails in _failures(block, transferred, settings):
            aside[reason] += int(np.count_nonzero(kept & fails))
            kept &= ~fails
        if block.has(columns.RUN_Q_VALUE):
            unjudged += np.isnan(block.numbers(columns.RUN_Q_VALUE))[kept & ~transferred].sum()
        block = block.take(np.flatnonzero(kept))
        for name, cells in _texts(block).items():
            texts[name].append(cells.dictionary_encode())
        own = _values(block) | {"quantity": quantity[kept], "transferred": transferred[kept]}
        for name, numbers in own.items():
            values[name].append(numbers)
    if len(channels) > 1:
        raise InputError(
            f"{source.path} has several channels: {some_of(sorted(channels))}. Make each channel "
            "a run of its own, and remove that column."
        )
    joined = {name: np.concatenate(parts) for name, parts in values.items()}
    _report(source, joined.get("quantity", np.zeros(0)), +aside, unjudged)
    cells = tuple(pa.array(column) for column in zip(*placed, strict=True))
    runs = Table(source.path, (columns.RUN[0], *design), cells, np.array([*placed.values()]))
    return Rows({name: _coded(parts) for name, parts in texts.items()}, joined, runs)


def _note_runs(block: Table, design: list[str], placed: dict[tuple[str, ...], int]) -> None:
    """Add each run with its cells of the design, and the line on which they first stand."""
    cells = [_filled(block, columns.RUN), *map(block.text, design)]
    joined = pc.binary_join_element_wise(*cells, "\0").dictionary_encode()
    for row in np.unique(joined.indices.to_numpy(), return_index=True)[1].tolist():
        placed.setdefault(tuple(column[row].as_py() for column in cells), block.lines[row])


def _transferred(block: Table) -> np.ndarray:
    if not block.has(*columns.MATCH_TYPE):
        return np.zeros(len(block), bool)
    return _mask(pc.starts_with(block.text(*columns.MATCH_TYPE), "MULTI-MATCH"))


def _failures(
    block: Table, transferred: np.ndarray, settings: QuantSettings
) -> Iterator[tuple[str, np.ndarray]]:
    """Each reason to set rows aside, with those rows."""
    groups = block.text(*columns.GROUP).dictionary_encode()
    names = groups.dictionary.to_pylist()
    decoy = np.array([all(map(is_decoy, name.split(";"))) for name in names])
    yield "decoys", decoy[groups.indices.to_numpy()]
    for name in filter(block.has, columns.DECOY):
        yield "decoys", block.flags(name)
    for cells in filter(lambda cells: block.has(*cells), (columns.GROUP, columns.GROUP_NUMBERS)):
        yield "without a protein group", _mask(pc.equal(block.text(*cells), ""))
    if not settings.transfer_q_value:
        yield "transferred", transferred
    limits = dict.fromkeys(columns.PRECURSOR_Q_VALUES, settings.precursor_fdr)
    limits |= dict.fromkeys(columns.GROUP_Q_VALUES, settings.protein_fdr)
    limits[columns.RUN_GROUP_Q_VALUE] = max(settings.protein_fdr, RUN_GROUP_FDR)
    for name in filter(block.has, limits):
        # As float32, in which Parquet reports hold them: 0.01 must not exceed 0.01.
        q_values = block.numbers(name).astype(np.float32)
        fails = q_values > np.float32(limits[name])
        if name == columns.RUN_Q_VALUE:
            fails &= ~(transferred & (q_values <= np.float32(settings.transfer_q_value)))
        yield f"with {block.names[block.require(name)]} above {limits[name]:g}", fails


def _texts(block: Table) -> dict[str, pa.Array]:
    texts = {name: block.text(*names) for name, names in _TEXTS.items() if block.has(*names)}
    texts |= {"run": block.text(*columns.RUN), "group": block.text(*columns.GROUP)}
    if block.has(*columns.PRECURSOR, *columns.FORM):
        named = (*columns.PRECURSOR, *columns.FORM)
        texts["precursor"] = _with_charge(block, _filled(block, named), columns.CHARGE)
        if block.has(*columns.ION):
            texts["ion"] = _with_charge(block, block.text(*columns.ION), columns.ION_CHARGE)
    else:
        texts["ion"] = _with_charge(block, _filled(block, columns.ION), columns.CHARGE)
        texts["precursor"] = pc.replace_substring_regex(texts["ion"], _ION_IN_NAME, "")
    return texts


def _values(block: Table) -> dict[str, np.ndarray]:
    values = {
        name: block.numbers(*names).astype(np.float32)
        for name, names in _NUMBERS.items()
        if block.has(*names)
    }
    if block.has(*columns.CONTAMINANT):
        values["contaminant"] = block.flags(*columns.CONTAMINANT)
    return values


def _with_charge(block: Table, cells: pa.Array, charge: tuple[str, ...]) -> pa.Array:
    if not block.has(*charge):
        return cells
    return pc.binary_join_element_wise(cells, block.text(*charge), "/")


def _filled(block: Table, names: tuple[str, ...]) -> pa.Array:
    cells = block.text(*names)
    if (row := pc.index(cells, "").as_py()) >= 0:
        raise block.cell_error(row, block.require(*names), "is empty. Fill it, or remove the row")
    return cells


def _mask(flags: pa.Array) -> np.ndarray:
    return flags.to_numpy(zero_copy_only=False)


def _coded(parts: list[pa.Array]) -> Coded:
    whole = pa.chunked_array(parts).unify_dictionaries().combine_chunks()
    order = pc.sort_indices(whole.dictionary).to_numpy()
    code = np.argsort(order).astype(np.int32)[whole.indices.to_numpy()]
    return Coded(code, whole.dictionary.take(order).to_pylist())


def _report(source: Source, quantity: np.ndarray, aside: Counter[str], unjudged: int) -> None:
    reasons = ", ".join(f"{count:,} {reason}" for reason, count in aside.items())
    told = f" Set aside: {reasons}." if reasons else ""
    if not len(quantity):
        raise InputError(
            f"{source.path} has no row with a quantity above 0 that can be used.{told} Check "
            "that it is the right file."
        )
    log.info("%s: %s quantities are used.%s", source.path, f"{len(quantity):,}", told)
    if unjudged:
        log.warning(
            "%s: %d rows have an empty q-value. They are used, at an unknown error rate.",
            source.path,
            unjudged,
        )
    if quantity.max() < LARGEST_LOGARITHM and np.median(quantity) > 1:
        log.warning(
            "%s: no quantity is above %g. If they are logarithms, all ratios are wrong; give "
            "them on a linear scale.",
            source.path,
            LARGEST_LOGARITHM,
        )
