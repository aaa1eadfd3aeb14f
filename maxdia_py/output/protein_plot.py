"""One protein group as a figure: its quantities, and the XICs of its best precursors."""

from __future__ import annotations

import difflib
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from maxdia_py.output.comparison.samples import samples_of
from maxdia_py.output.folder import parquet_name
from maxdia_py.output.plot import draw_traces, verdict, write_pages
from maxdia_py.output.saved_search import SavedSearch
from maxdia_py.output.short_names import short_names
from maxdia_py.output.tables.files import open_parquet
from maxdia_py.output.traces import find_precursors, in_channels, trace_precursors

PRECURSORS_TRACED, PRECURSORS_NAMED = 3, 8
MOST_TICK_LABELS = 40
_NAMES = ("Majority protein IDs", "Gene names", "Protein IDs", "Fasta headers")
_RUN_PREFIX = "Normalized intensity "


class Protein(NamedTuple):
    group: int  # its id in proteinGroups.txt
    identifier: str  # of its first protein
    gene: str

    @property
    def label(self) -> str:
        return f"{self.identifier} ({self.gene})" if self.gene else self.identifier


class ProteinNames:
    """The identifiers, accessions, entry names and genes of the reported groups."""

    def __init__(self, stored: SavedSearch) -> None:
        with open_parquet(stored.folder / parquet_name("proteinGroups")) as file:
            rows = file.read(["id", "Reverse", *_NAMES], use_threads=False).to_pylist()
        self._groups: dict[str, list[Protein]] = {}
        self._spelling: dict[str, str] = {}
        for column in _NAMES:  # so that a group comes first where it leads under that name
            for row in (row for row in rows if not row["Reverse"]):
                identifier, gene = (row[name].partition(";")[0] for name in _NAMES[:2])
                for name in _names_in(row[column], column == "Fasta headers"):
                    self._spelling[name.casefold()] = name
                    found = self._groups.setdefault(name.casefold(), [])
                    found.append(Protein(row["id"], identifier, gene))

    def find(self, name: str) -> list[Protein]:
        return list(dict.fromkeys(self._groups.get(name.strip().casefold(), [])))

    def resembling(self, name: str) -> list[str]:
        close = difflib.get_close_matches(name.casefold(), self._groups, cutoff=0.75)
        return [self._spelling[found] for found in close]


def _names_in(cell: str, are_headers: bool) -> list[str]:
    words = cell.split(";")
    if are_headers:  # a description may hold a ";" too, but no word of it has a "|"
        words = [word for word in (header.partition(" ")[0] for header in words) if "|" in word]
    return [name for word in words for name in (word, *word.split("|")[1:]) if name]


def precursors_of(stored: SavedSearch, protein: Protein) -> pd.DataFrame:
    """Normalised intensities by precursor and run. Those that count for the group come first, and
    among them the most complete and most intense."""
    group = str(protein.group)
    with open_parquet(stored.folder / parquet_name("precursorMatrix")) as file:
        parts = [file.schema_arrow.empty_table()]
        for block in range(file.num_row_groups):
            rows = file.read_row_group(block, use_threads=False)
            own = [group in ids.split(";") for ids in rows["Protein group IDs"].to_pylist()]
            parts.append(rows.filter(pa.array(own, pa.bool_())))
    table = pa.concat_tables(parts).to_pandas()
    values = table[[name for name in table if name.startswith(_RUN_PREFIX)]].astype(float)
    values.columns = [name.removeprefix(_RUN_PREFIX) for name in values]
    if channels := list(stored.manifest.channels):  # one channel's runs after another's
        values = values[sorted(values, key=lambda name: channels.index(name.partition(" ")[0]))]
    values.index = table["Modified sequence"].str.strip("_") + "/" + table["Charge"].astype(str)
    is_razor = (table["Leading razor protein"] == protein.identifier).to_numpy()
    return values.iloc[np.lexsort([values.sum(axis=1), values.count(axis=1), is_razor])[::-1]]


def best_traces(
    stored: SavedSearch, precursors: pd.DataFrame, runs: Sequence[str]
) -> dict[str, pd.DataFrame]:
    """Of the first few precursors, by label. With channels, each is traced in its strongest."""
    traces = {}
    for label, values in precursors.head(PRECURSORS_TRACED).iterrows():
        # A plain sequence names its modified forms too.
        named = next(p for p in find_precursors(stored, str(label)) if p.label == label)
        strongest = str(values.fillna(0).idxmax()).partition(" ")[0]
        shown = next(p for p in in_channels(named, stored.manifest) if p.channel in ("", strongest))
        title = f"{label}, channel {shown.channel}" if shown.channel else str(label)
        traces[title] = trace_precursors(stored, [shown], runs)
    return traces


def write_protein_plot(
    stored: SavedSearch,
    protein: Protein,
    precursors: pd.DataFrame,
    traces: dict[str, pd.DataFrame],
    runs: Sequence[str],
    path: Path,
) -> None:
    """`traces` has those of a few precursors in `runs`, by label. Without any, one row is drawn."""
    quantities = _quantities(stored, protein)
    short = dict(zip(runs, short_names(runs).names, strict=True))

    def figure_of(shown: Sequence[str]) -> Figure:
        shown = shown if traces else []
        figure = Figure(figsize=(12, 4 + 2.3 * len(shown)), layout="constrained")
        figure.suptitle(protein.label, fontsize=12, fontweight="bold")
        heights = [4, 2.3 * len(shown)] if shown else [4]
        parts = figure.subfigures(len(heights), squeeze=False, height_ratios=heights)[:, 0]
        left, right = parts[0].subplots(1, 2)
        _draw_quantities(left, quantities)
        left.set_ylabel(stored.manifest.quantity_name)
        _draw_profiles(right, precursors)
        if shown:
            rows = parts[1].subplots(len(shown), len(traces), squeeze=False)
            for run, row in zip(shown, rows, strict=True):
                for (label, frame), axes in zip(traces.items(), row, strict=True):
                    own = frame[frame["Raw file"] == run]
                    axes.set_title(f"{label}\n{short[run]}: {verdict(own)}", fontsize=8)
                    draw_traces(axes, own[own["MS level"] == 2])
                row[0].set_ylabel("Fragment intensity")
            for axes in rows[-1]:
                axes.set_xlabel("Retention time (min)")
        return figure

    write_pages(figure_of, runs if traces else runs[:1], path)


def _quantities(stored: SavedSearch, protein: Protein) -> pd.DataFrame:
    matrix = stored.table("proteinMatrix")
    row = matrix.slice(matrix["Protein group ID"].index(protein.group).as_py(), 1).to_pylist()[0]
    samples = pd.DataFrame(samples_of(stored.manifest))
    samples["value"] = np.array([row[column] for column in samples["column"]], float)
    return samples.iloc[
        np.argsort(samples["condition"].factorize()[0], kind="stable")
    ].reset_index()


def _draw_quantities(axes: Axes, samples: pd.DataFrame) -> None:
    conditions = samples.groupby("condition", sort=False)
    bars = [axes.bar(own.index, own["value"].fillna(0)) for _, own in conditions]
    if 1 < len(bars) <= 10:
        names = short_names([str(name) or "no condition" for name, _ in conditions]).names
        axes.legend(bars, names, loc="upper left", bbox_to_anchor=(1, 1))
    axes.set_title("Protein group by experiment", fontweight="bold")
    _name_ticks(axes, list(samples["name"]))


def _draw_profiles(axes: Axes, precursors: pd.DataFrame) -> None:
    for rank, (label, values) in enumerate(precursors.iterrows()):
        style = {"color": f"C{rank}", "label": label} if rank < PRECURSORS_NAMED else {}
        axes.plot(np.log2(values.to_numpy()), ".-", lw=1, **style or {"color": "0.8", "zorder": 0})
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    axes.set_title(f"Precursors by run ({len(precursors)})", fontweight="bold")
    axes.set_ylabel("log2 normalised intensity")
    _name_ticks(axes, list(precursors.columns))


def _name_ticks(axes: Axes, names: list[str]) -> None:
    short, step = short_names(names).names, len(names) // MOST_TICK_LABELS + 1
    upright = max(map(len, short)) * len(short) > 40
    axes.set_xticks(range(0, len(names), step), short[::step], rotation=90 if upright else 0)
    axes.set_xlim(-0.6, len(names) - 0.4)
