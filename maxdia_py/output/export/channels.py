"""A labelled search for exports that know no channels: each channel of a run as a run."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import PurePath

import pyarrow as pa
import pyarrow.compute as pc

from maxdia_py.output.manifest import Manifest, RunRecord
from maxdia_py.output.saved_search import SavedSearch

_OF_A_CHANNEL = ("Intensity", "Normalized intensity", "Retention time", "Q-value")


def channel_manifest(manifest: Manifest) -> Manifest:
    """Runs and experiments are `<channel> <name>`, as in the columns of the matrices."""
    runs = tuple(
        _channel_run(run, list(manifest.channels), channel)
        for run in manifest.runs
        for channel in range(len(manifest.channels))
    )
    return manifest.model_copy(update={"runs": runs}) if runs else manifest


def _channel_run(run: RunRecord, channels: list[str], channel: int) -> RunRecord:
    name, path = channels[channel], PurePath(run.path)
    condition, replicate = (text and f"{name} {text}" for text in (run.condition, run.replicate))
    if len(run.channel_samples) == len(channels):
        condition, replicate = run.channel_samples[channel]
    changed = {
        "name": f"{name} {run.name}",
        "path": str(path.with_name(f"{name} {path.name}")),
        "experiment": f"{name} {run.experiment}",
        "condition": condition,
        "replicate": replicate,
    }
    return run.model_copy(update=changed)


def by_channel(stored: SavedSearch) -> SavedSearch:
    """A label-free search stays as it is."""
    if not stored.manifest.channels:
        return stored
    return _ByChannel(stored.folder, channel_manifest(stored.manifest), stored)


@dataclass(frozen=True)
class _ByChannel(SavedSearch):
    whole: SavedSearch

    def table(self, name: str, *columns: str) -> pa.Table:
        if name != "proteinRunQValues":
            return self.whole.table(name, *columns)
        table = self.whole.table(name)
        for run in self.whole.manifest.runs:
            for channel in self.manifest.channels:
                own = table[f"Q-value {run.name}"]
                table = table.append_column(f"Q-value {channel} {run.name}", own)
        return table.select(columns) if columns else table

    def evidence_by_run(self, columns: list[str]) -> Iterator[tuple[int, pa.Table]]:
        """The rows in which the channel passes, with the higher of the two q-values."""
        channels = list(self.manifest.channels)
        added = [f"{column} {name}" for column in _OF_A_CHANNEL for name in channels]
        for run, rows in self.whole.evidence_by_run([*columns, *added]):
            for channel, name in enumerate(channels):
                own = rows.filter(pc.greater(rows[f"Intensity {name}"], 0))
                cells = {column: own[column] for column in own.column_names if column not in added}
                for column in cells.keys() & _OF_A_CHANNEL:
                    value = own[f"{column} {name}"]
                    is_rate = column == "Q-value"
                    cells[column] = pc.max_element_wise(value, own[column]) if is_rate else value
                yield run * len(channels) + channel, pa.table(cells)
