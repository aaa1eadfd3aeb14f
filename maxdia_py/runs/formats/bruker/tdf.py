"""Bruker timsTOF `.d` folders: an SQLite index (analysis.tdf) and compressed frames beside it."""

from __future__ import annotations

import sqlite3
import struct
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from maxdia_py.runs import limits
from maxdia_py.runs.acquisition import dda_refusal
from maxdia_py.runs.formats.binary import inflate_zstd
from maxdia_py.runs.formats.bruker import calibration
from maxdia_py.runs.formats.bruker.calibration import FlightCurve, Row
from maxdia_py.runs.scan import (
    CONVERT,
    CUT_SHORT,
    NO_VALUES,
    Malformed,
    Scan,
    Signal,
    Source,
    isolation_around,
)
from maxdia_py.sqlite_files import open_read_only

_MS1, _DDA_PASEF, _DIA_PASEF = 0, 8, 9
_ZSTD_FRAMES = 2
_MAX_MOBILITY_SCANS = 100_000
_FEWEST_WINDOW_SCANS = 5
_NOMINAL_ACCUMULATION_MS = 100.0
_EVENTS_A_CENTROID = 8
_BLOCK_HEADER = struct.Struct("<II")  # bytes in the block, mobility scans
_TABLES = (
    "GlobalMetadata",
    "Frames",
    "DiaFrameMsMsInfo",
    "DiaFrameMsMsWindows",
    "MzCalibration",
    "TimsCalibration",
)


class BrukerSource(Source):
    format_name = "Bruker TDF"

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.id_format = "MS:1002818", "Bruker TDF nativeID format"
        self._blocks = path / "analysis.tdf_bin"
        if not self._blocks.is_file():
            raise Malformed("analysis.tdf_bin is missing", "Copy the whole .d folder again.")
        with _index_faults():
            tables = _read_tables(path / "analysis.tdf")
            self._metadata = {row["Key"]: row["Value"] for row in tables["GlobalMetadata"]}
            self.frames = sorted(tables["Frames"], key=lambda frame: frame["Id"])
            self._groups = {row["Frame"]: row["WindowGroup"] for row in tables["DiaFrameMsMsInfo"]}
            self._windows: dict[int, list[Row]] = {}
            for row in sorted(tables["DiaFrameMsMsWindows"], key=lambda row: row["ScanNumBegin"]):
                self._windows.setdefault(row["WindowGroup"], []).append(row)
            self._mz_models = {row["Id"]: row for row in tables["MzCalibration"]}
            self._mobility_models = {row["Id"]: row for row in tables["TimsCalibration"]}
            self._refuse_unread_kinds()
        self._mobilities: dict[tuple[Any, int], np.ndarray] = {}
        self.instrument = str(self._metadata.get("InstrumentName", "timsTOF"))

    def scans(self) -> Iterator[Scan]:
        index = 0
        with _index_faults():
            for frame in self.frames:
                for scan in self._scans_of(frame, index):
                    index += 1
                    yield scan

    def start_time(self) -> str:
        return str(self._metadata.get("AcquisitionDateTime", ""))

    def check_complete(self) -> None:
        with _index_faults():
            filled = [frame for frame in self.frames if frame["NumPeaks"]]
            if filled:
                _read_block(self._blocks, max(frame["TimsId"] for frame in filled))

    def expected_centroids(self) -> int:
        with _index_faults():
            return sum(int(frame["NumPeaks"]) for frame in self.frames) // _EVENTS_A_CENTROID

    def _refuse_unread_kinds(self) -> None:
        kinds = {frame["MsMsType"] for frame in self.frames}
        if _DDA_PASEF in kinds and _DIA_PASEF not in kinds:
            raise dda_refusal()
        if int(self._metadata["TimsCompressionType"]) != _ZSTD_FRAMES:
            raise Malformed("its frames use a compression that is not read", CONVERT)
        heights = [w["ScanNumEnd"] - w["ScanNumBegin"] for g in self._windows.values() for w in g]
        if heights and np.median(heights) < _FEWEST_WINDOW_SCANS:
            raise Malformed(
                "its quadrupole moves with every mobility scan (diagonal or synchro PASEF), "
                "which is not searched",
                "Give a diaPASEF run with rectangular windows.",
            )
        if kinds - {_MS1, _DIA_PASEF}:
            self.notes.append("Frames that are neither MS1 nor diaPASEF were left out.")
        if not self._mz_models or not self._mobility_models:
            self.notes.append("The file lacks a calibration; its nominal ranges stand in for it.")

    def _scans_of(self, row: Row, index: int) -> Iterator[Scan]:
        if row["MsMsType"] not in (_MS1, _DIA_PASEF):
            return
        frame = _Frame(self._blocks, row, self._curve(row), self._mobility_axis(row))
        whole: list[Row] = [{"ScanNumBegin": 0, "ScanNumEnd": len(frame.mobility)}]
        windows = whole if row["MsMsType"] == _MS1 else self._windows[self._groups[row["Id"]]]
        span = float(self._metadata["MzAcqRangeLower"]), float(self._metadata["MzAcqRangeUpper"])
        for position, window in enumerate(windows, index):
            begin = min(max(window["ScanNumBegin"], 0), len(frame.mobility) - 1)
            end = min(max(window["ScanNumEnd"], begin + 1), len(frame.mobility))
            low, high = sorted(round(float(frame.mobility[at]), 4) for at in (begin, end - 1))
            scan = Scan(
                position,
                f"frame={row['Id']} scan={begin + 1}",
                1,
                float(row["Time"]),
                partial(frame.events, begin, end),
                frame.size // len(windows),
                ranges=(span,),
                is_frame=True,
                mobility_range=(low, high),
            )
            if windows is not whole:
                half = window["IsolationWidth"] / 2
                scan.ms_level = 2
                scan.isolations = (isolation_around(window["IsolationMz"], half, half),)
            yield scan

    def _curve(self, frame: Row) -> FlightCurve:
        model = self._mz_models.get(frame.get("MzCalibration"))
        if model is None:
            return calibration.nominal_curve(self._metadata)
        return calibration.calibrated_curve(model, frame)

    def _mobility_axis(self, frame: Row) -> np.ndarray:
        key = model_id, scans = frame.get("TimsCalibration"), frame["NumScans"]
        if not 0 < scans <= _MAX_MOBILITY_SCANS:
            raise Malformed(f"frame {frame['Id']} declares {scans:,} mobility scans")
        if key not in self._mobilities:
            model = self._mobility_models.get(model_id)
            if model is None or model["ModelType"] != 2:
                self._mobilities[key] = calibration.nominal_mobilities(self._metadata, scans)
            else:
                self._mobilities[key] = calibration.calibrated_mobilities(model, scans)
        return self._mobilities[key]


class _Frame:
    """Decoded once, by whichever of its windows asks first."""

    def __init__(self, blocks: Path, row: Row, curve: FlightCurve, mobility: np.ndarray) -> None:
        self.size = limits.checked_count(int(row["NumPeaks"]))
        self.mobility = mobility
        self._blocks, self._offset, self._curve = blocks, int(row["TimsId"]), curve
        accumulation = row.get("AccumulationTime") or _NOMINAL_ACCUMULATION_MS
        self._gain = _NOMINAL_ACCUMULATION_MS / accumulation
        self._words: np.ndarray | None = None
        self._lock = threading.Lock()

    def events(self, begin: int, end: int) -> Signal:
        """The events of the mobility scans from `begin` up to `end`."""
        if self.size == 0:
            return Signal(NO_VALUES, NO_VALUES)
        with self._lock:
            if self._words is None:
                self._words = self._decode()
        # The words are: the number of scans, twice the events in each scan but the last, then
        # for each event its step in flight time index and its intensity.
        scans = len(self.mobility)
        starts = np.r_[0, np.cumsum(self._words[1:scans] // 2, dtype=np.int64), self.size]
        if starts[-2] > self.size:
            raise Malformed("the frame's scans hold more events than the frame")
        starts = starts[begin : end + 1]
        pairs = self._words[scans + 2 * starts[0] : scans + 2 * starts[-1]]
        running, counts = np.r_[0, np.cumsum(pairs[0::2], dtype=np.int64)], np.diff(starts)
        index = running[1:] - np.repeat(running[starts[:-1] - starts[0]] + 1, counts)
        return Signal(
            self._curve.mz(index),
            pairs[1::2] * self._gain,
            np.repeat(self.mobility[begin:end], counts),
        )

    def _decode(self) -> np.ndarray:
        size = 4 * (len(self.mobility) + 2 * self.size)
        plain = inflate_zstd(_read_block(self._blocks, self._offset), size)
        if len(plain) != size:
            raise Malformed("the frame does not hold the events that analysis.tdf declares")
        planes = np.frombuffer(plain, np.uint8).reshape(4, -1)
        return np.stack(tuple(planes), axis=1).view("<u4").ravel()


def _read_block(blocks: Path, offset: int) -> bytes:
    room = blocks.stat().st_size - offset
    if offset < 0 or room < _BLOCK_HEADER.size:
        raise Malformed(f"{blocks.name}: {CUT_SHORT}")
    with blocks.open("rb") as file:
        file.seek(offset)
        length, _ = _BLOCK_HEADER.unpack(file.read(_BLOCK_HEADER.size))
        if not _BLOCK_HEADER.size <= length <= min(room, limits.MAX_ELEMENT_BYTES):
            raise Malformed(f"{blocks.name}: {CUT_SHORT}")
        return file.read(length - _BLOCK_HEADER.size)


def _read_tables(index: Path) -> dict[str, list[Row]]:
    """A table that the file lacks comes back empty. Nothing is written beside the run."""
    with open_read_only(index) as database:
        database.row_factory = sqlite3.Row
        names = database.execute("SELECT lower(name) FROM sqlite_master WHERE type = 'table'")
        held = {row[0] for row in names}
        return {
            table: list(map(dict, database.execute(f"SELECT * FROM {table}")))
            if table.lower() in held
            else []
            for table in _TABLES
        }


@contextmanager
def _index_faults() -> Iterator[None]:
    try:
        yield
    except KeyError as error:
        raise Malformed(f"analysis.tdf lacks the entry {error}") from None
    except (sqlite3.Error, TypeError, ValueError, ZeroDivisionError) as error:
        raise Malformed(f"analysis.tdf is damaged or cut short ({error})") from None
