"""From the rows of a table to the quantities of its protein groups, by the steps of a search."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from maxdia_py.library.ragged import starts_of_runs
from maxdia_py.library.sequences.identifiers import is_contaminant
from maxdia_py.planning.design.assignment import some_of
from maxdia_py.planning.plan import Design
from maxdia_py.quant.members import Members
from maxdia_py.quant.normalisation.experiment import scale_runs
from maxdia_py.quant.normalisation.named_proteins import named_proteins
from maxdia_py.quant.other_engines.ions import Cells, sum_repeats, table_ions
from maxdia_py.quant.other_engines.reading import Rows
from maxdia_py.quant.rollup import (
    Normalised,
    precursor_matrix,
    present_groups,
    protein_lfq,
    summed_intensities,
)
from maxdia_py.quant.run_order import RunMatches, order_runs
from maxdia_py.quant.selection import TRANSFER_FDR
from maxdia_py.settings.quantification import QuantSettings

log = logging.getLogger(__name__)


class TableGroups(NamedTuple):
    """One row a protein group, sorted by name. NaN where the table does not tell."""

    names: list[str]
    genes: list[str]
    contaminant: np.ndarray
    q_value: np.ndarray
    peptides: np.ndarray
    precursors: np.ndarray
    quantity: np.ndarray  # (group, experiment), 0 if missing: LFQ intensities, or else the sums


def quantify_rows(
    rows: Rows,
    design: Design,
    run_names: Mapping[str, str],
    repeats_expected: bool,
    settings: QuantSettings,
    threads: int,
) -> TableGroups:
    """`run_names` gives the design's name for each run as the table writes it."""
    number = {run.name: at for at, run in enumerate(design.runs)}
    written, groups = rows.texts["run"], len(rows.texts["group"].names)
    run = np.array([number[run_names[name]] for name in written.names], np.int32)[written.code]
    cells = sum_repeats(rows, run, repeats_expected)
    first_rows = cells.row[starts_of_runs(cells.precursor)]
    members = Members(rows.texts["group"].code[first_rows], np.arange(len(first_rows)))
    named = _named(rows, first_rows[starts_of_runs(members.group)], settings)

    seconds = _seconds(rows, cells)
    if seconds is None:
        settings = settings.model_copy(update={"normalise_over_time": False})
    runs = order_runs(design, _run_matches(rows, cells, seconds, design))
    ions = table_ions(rows, cells, np.argsort(runs.design_rows), settings.top_n_for_quant)
    matrix = precursor_matrix(ions, settings, threads)
    if not settings.lfq:
        quantity = summed_intensities(members, groups, matrix, runs)
        return _described(rows, first_rows, quantity)
    named = None if named is None else named[members.group]
    scaling = scale_runs(
        matrix.intensity, matrix.variance, members.group, named, runs, settings, threads
    )
    scaled = Normalised(matrix, scaling, runs)
    mz = np.nan_to_num(rows.values["mz"][first_rows]) if "mz" in rows.values else None
    least = settings.lfq_min_presence if "pep" in rows.values else 0.0
    present = present_groups(members, groups, scaled, mz, least, threads)
    quantity = protein_lfq(members, present, scaled, ions, settings, threads)
    return _described(rows, first_rows, quantity)


def _seconds(rows: Rows, cells: Cells) -> np.ndarray | None:
    """For each cell. One with no time of its own gets its precursor's mean."""
    if "minutes" not in rows.values:
        return None
    seconds = 60 * rows.values["minutes"][cells.row]
    known = np.isfinite(seconds)
    counts = np.bincount(cells.precursor, known)
    if not counts.all():
        log.warning(
            "%s: %d precursors have no retention time, so normalisation does not follow the "
            "gradient.",
            rows.runs.path,
            np.count_nonzero(counts == 0),
        )
        return None
    means = np.bincount(cells.precursor, np.where(known, seconds, 0)) / counts
    return np.where(known, seconds, means[cells.precursor]).astype(np.float32)


def _run_matches(
    rows: Rows, cells: Cells, seconds: np.ndarray | None, design: Design
) -> list[RunMatches]:
    order = np.argsort(cells.run, kind="stable")
    order = order[starts_of_runs(cells.run[order]) | starts_of_runs(cells.precursor[order])]
    ends = np.searchsorted(cells.run[order], np.arange(1, len(design.runs)))
    matches = []
    for own in np.split(order, ends):
        row, zeros = cells.row[own], np.zeros(len(own), np.float32)
        times = zeros if seconds is None else seconds[own]
        # MaxQuant gives its transfers no PEP.
        pep = rows.values["pep"][row] if "pep" in rows.values else zeros
        pep = np.nan_to_num(pep, nan=TRANSFER_FDR)
        transferred = rows.values["transferred"][row]
        matches.append(RunMatches(cells.precursor[own], transferred, times, times, pep))
    pairs = zip(design.runs, matches, strict=True)
    if empty := [run.name for run, own in pairs if not len(own.precursor)]:
        log.warning("No row with a quantity passes the filters in %s.", some_of(empty))
    return matches


def _named(rows: Rows, group_rows: np.ndarray, settings: QuantSettings) -> np.ndarray | None:
    """Whether each group is one to normalise on, if any are named."""
    if not settings.normalisation_proteins:
        return None
    if settings.normalisation == "none":
        log.warning("normalisation_proteins has no effect, since normalisation is none.")
        return None
    columns = [
        rows.texts[key].at(group_rows) for key in ("group", "genes", "names") if key in rows.texts
    ]
    words = [set(";".join(cells).split(";")) - {""} for cells in zip(*columns, strict=True)]
    advice = "Give identifiers, entry names or genes as the table has them; * stands for any text."
    everything, source = set().union(*words), str(rows.runs.path)
    named = named_proteins(settings.normalisation_proteins, everything, None, source, advice)
    return np.array([not named.isdisjoint(own) for own in words])


def _described(rows: Rows, first_rows: np.ndarray, quantity: np.ndarray) -> TableGroups:
    """`first_rows` holds one row of each precursor."""
    (code, names), count = rows.texts["group"], len(quantity)
    group = code[first_rows]
    group_rows = first_rows[starts_of_runs(group)]
    genes = rows.texts["genes"].at(group_rows) if "genes" in rows.texts else [""] * count
    contaminant = np.array([any(map(is_contaminant, name.split(";"))) for name in names])
    if "contaminant" in rows.values:
        # A peptide that a contaminant shares does not make its whole group one.
        flagged = np.bincount(group, rows.values["contaminant"][first_rows])
        contaminant |= 2 * flagged >= np.bincount(group)
    q_value, peptides = np.full((2, count), np.nan)
    if "group_q_value" in rows.values:
        np.fmin.at(q_value, code, rows.values["group_q_value"])
    if "sequence" in rows.texts:
        pairs = np.unique(np.c_[group, rows.texts["sequence"].code[first_rows]], axis=0)
        peptides = np.bincount(pairs[:, 0])
    return TableGroups(names, genes, contaminant, q_value, peptides, np.bincount(group), quantity)
