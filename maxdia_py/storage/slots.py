"""Handles on stored stage results. They are small enough to send to a worker."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from maxdia_py.calibration.model import Calibration
from maxdia_py.channels.evidence import ChannelModel
from maxdia_py.logs import current_warnings
from maxdia_py.matching.chromatograms import Tracer
from maxdia_py.peaks.model import Peaks
from maxdia_py.storage.checkpoints import Checkpoint, Record, Store
from maxdia_py.storage.file_format import Packing
from maxdia_py.storage.kept_peaks import kept_peaks
from maxdia_py.storage.keys import key_of
from maxdia_py.storage.partial_tracer import PartialTracer
from maxdia_py.storage.peaks import peaks_from, scans_from


@dataclass(frozen=True)
class Slot:
    """The place of one result. Its key stands for all the input and settings behind it."""

    store: Store
    owner: str
    stage: str
    key: str

    def is_stored(self) -> bool:
        return self.store.has(self.owner, self.stage, self.key)

    def is_filled(self) -> bool:
        """If so, the stage's warnings are repeated. If not, `fill` stores those from here on."""
        if not self.is_stored():
            current_warnings().start_stage(self)
            return False
        current_warnings().repeat(self.store.warnings_of(self.owner, self.stage, self.key))
        return True

    def fill(
        self,
        arrays: Mapping[str, np.ndarray],
        metadata: Mapping[str, Any] | None = None,
        packing: Packing | None = None,
    ) -> None:
        warnings = current_warnings().end_stage(self)
        self.store.save(self.owner, self.stage, self.key, arrays, metadata, warnings, packing)
        self.store.remove_stale(self.owner, self.stage, self.key)

    def load(self, is_shared: bool = False) -> Checkpoint:
        """Tasks that hold a shared one at the same time get the same memory, and must not write."""
        return self.store.load(self.owner, self.stage, self.key, is_shared)

    def next(self, stage: str, *inputs: Any) -> Slot:
        """The slot of a result that is made from this one and from these JSON values."""
        return Slot(self.store, self.owner, stage, key_of(self.key, *inputs))


@dataclass(frozen=True)
class StoredRecords(Sequence[Record]):
    """One record a slot, read when asked for."""

    slots: tuple[Slot, ...]
    kind: type[Record]

    def __len__(self) -> int:
        return len(self.slots)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return StoredRecords(self.slots[index], self.kind)
        return self.slots[index].load().record(self.kind)


@dataclass(frozen=True)
class StoredRun:
    """A run whose peaks are detected and calibrated."""

    peaks_slot: Slot
    calibration_slot: Slot

    def peaks(self) -> Peaks:
        peaks = kept_peaks().get(self.peaks_slot) or peaks_from(self.peaks_slot.load().arrays)
        kept_peaks().offer(self.peaks_slot, peaks)
        return peaks

    def scans(self) -> Peaks:
        """Without the peaks themselves, which take a while to unpack."""
        return scans_from(self.peaks_slot.load().arrays)

    def calibration(self) -> Calibration:
        return Calibration.from_json(self.calibration_slot.load().metadata["calibration"])

    def channel_model(self) -> ChannelModel:
        """Of a labelled search."""
        return ChannelModel.from_json(self.calibration_slot.load().metadata["channels"])

    def tracer(self) -> Tracer:
        peaks = self.peaks()
        return Tracer(peaks, self.calibration().constraints(peaks))

    def partial_tracer(self) -> Tracer:
        """For a few precursors. It opens at once, and gives the same chromatograms."""
        stored = self.peaks_slot.load().arrays
        scans = scans_from(stored)
        return PartialTracer(scans, self.calibration().constraints(scans), stored)

    def to_json(self) -> list[list[str]]:
        """Without the output folder, which may be moved."""
        return [[s.owner, s.stage, s.key] for s in (self.peaks_slot, self.calibration_slot)]

    @classmethod
    def from_json(cls, out: Path, slots: list[list[str]]) -> StoredRun:
        return cls(*(Slot(Store(out), *names) for names in slots))
