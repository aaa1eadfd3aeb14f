"""A simulated diaPASEF run as a Bruker `.d` folder."""

from __future__ import annotations

import math
import sqlite3
import struct
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import zstandard

from maxdia_py.atomic import replacing
from maxdia_py.simulate.detector import INTENSITY_PER_ION, Signals
from maxdia_py.simulate.method import Method
from maxdia_py.simulate.options import MOBILITY_RANGE

_MZ_RANGE = (100.0, 1750.0)
_TOF_BINS = 400_000
_ROOT_MZ_PER_BIN = (math.sqrt(_MZ_RANGE[1]) - math.sqrt(_MZ_RANGE[0])) / _TOF_BINS
_SCANS = 800
_SCANS_PER_MOBILITY = _SCANS / (MOBILITY_RANGE[1] - MOBILITY_RANGE[0])
_MOBILITY_WIDTH = 0.007
_EVENT_SCATTER_PPM = 5.0
_DIA_FRAME = 9


def write_bruker(folder: Path, method: Method, signals: Signals, rng: np.random.Generator) -> None:
    frame, scan, tof, intensity = _events(signals, rng)
    offsets = np.searchsorted(frame, np.arange(len(method.seconds) + 1))
    frames = [slice(start, end) for start, end in zip(offsets, offsets[1:], strict=False)]
    blocks = [_block(scan[rows], tof[rows], intensity[rows]) for rows in frames]
    with replacing(folder / "analysis.tdf_bin") as scratch:
        scratch.write_bytes(b"".join(blocks))
    contents = {
        "TimsId": np.cumsum([0] + [len(block) for block in blocks[:-1]]),
        "MaxIntensity": [intensity[rows].max(initial=0) for rows in frames],
        "SummedIntensities": [intensity[rows].sum() for rows in frames],
        "NumPeaks": np.diff(offsets),
    }
    tables = {"Frames": _frames(method).assign(**contents), **_windows(method), **_instrument()}
    with replacing(folder / "analysis.tdf") as scratch, closing(sqlite3.connect(scratch)) as tdf:
        for name, table in tables.items():
            table.to_sql(name, tdf, index=False)


def _scan_of(mobility: np.ndarray) -> np.ndarray:
    return np.rint((MOBILITY_RANGE[1] - mobility) * _SCANS_PER_MOBILITY).astype(np.int64)


def _events(signals: Signals, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """Frame, scan, time-of-flight bin and intensity of the detector events, in that order.

    An intense centroid is spread over fewer events than it has ions, to keep the files small.
    """
    pieces = np.ceil(1.5 * np.sqrt(signals.intensity / INTENSITY_PER_ION)).astype(np.int64)
    source = np.repeat(np.arange(len(pieces)), pieces)
    scan = _scan_of(rng.normal(signals.mobility[source], _MOBILITY_WIDTH)).clip(0, _SCANS - 1)
    mz = signals.mz[source] * rng.normal(1, 1e-6 * _EVENT_SCATTER_PPM, len(source))
    tof = np.rint((np.sqrt(mz) - math.sqrt(_MZ_RANGE[0])) / _ROOT_MZ_PER_BIN).astype(np.int64)
    cells, cell = np.unique(
        (signals.scan[source] * _SCANS + scan) * _TOF_BINS + tof, return_inverse=True
    )
    intensity = np.bincount(cell, (signals.intensity / pieces)[source])
    frame, scan = np.divmod(cells // _TOF_BINS, _SCANS)
    return frame, scan, cells % _TOF_BINS, np.rint(intensity).astype(np.int64)


def _block(scan: np.ndarray, tof: np.ndarray, intensity: np.ndarray) -> bytes:
    """One frame: scan sizes, then (step in time of flight, intensity) pairs, bytes transposed."""
    sizes = 2 * np.bincount(scan, minlength=_SCANS)
    steps = np.where(np.diff(scan, prepend=-1) > 0, tof + 1, np.diff(tof, prepend=0))
    words = np.concatenate([[_SCANS], sizes[:-1], np.column_stack([steps, intensity]).ravel()])
    packed = zstandard.compress(words.astype("<u4").view(np.uint8).reshape(-1, 4).T.tobytes(), 1)
    return struct.pack("<II", len(packed) + 8, _SCANS) + packed


def _frames(method: Method) -> pd.DataFrame:
    levels = np.array([kind.ms_level for kind in method.kinds])[method.kind]
    return pd.DataFrame(
        {
            "Id": np.arange(1, len(levels) + 1),
            "Time": method.seconds,
            "Polarity": "+",
            "ScanMode": _DIA_FRAME,
            "MsMsType": np.where(levels == 1, 0, _DIA_FRAME),
            "NumScans": _SCANS,
            "MzCalibration": 1,
            "T1": 25.0,
            "T2": 25.0,
            "TimsCalibration": 1,
            "AccumulationTime": 100.0,
            "RampTime": 100.0,
        }
    )


def _windows(method: Method) -> dict[str, pd.DataFrame]:
    windows = pd.DataFrame(
        {
            "WindowGroup": number + 1,
            "ScanNumBegin": int(_scan_of(np.array(gate.mobility_high))),
            "ScanNumEnd": int(_scan_of(np.array(gate.mobility_low))),
            "IsolationMz": (gate.mz_low + gate.mz_high) / 2,
            "IsolationWidth": gate.mz_high - gate.mz_low,
            "CollisionEnergy": 30.0,
        }
        for number, kind in enumerate(method.kinds)
        if kind.ms_level == 2
        for gate in kind.gates
    )
    frames = np.flatnonzero(np.isin(method.kind + 1, windows["WindowGroup"]))
    return {
        "DiaFrameMsMsWindows": windows,
        "DiaFrameMsMsWindowGroups": pd.DataFrame({"Id": windows["WindowGroup"].unique()}),
        "DiaFrameMsMsInfo": pd.DataFrame(
            {"Frame": frames + 1, "WindowGroup": method.kind[frames] + 1}
        ),
    }


def _instrument() -> dict[str, pd.DataFrame]:
    """Calibrations that agree with interpolation over the acquisition ranges."""
    metadata = {
        "SchemaType": "TDF",
        "SchemaVersionMajor": 3,
        "SchemaVersionMinor": 1,
        "TimsCompressionType": 2,
        "ClosedProperly": 1,
        "AcquisitionSoftware": "maxdia-py",
        "InstrumentName": "simulated timsTOF",
        "DigitizerNumSamples": _TOF_BINS,
        "MzAcqRangeLower": _MZ_RANGE[0],
        "MzAcqRangeUpper": _MZ_RANGE[1],
        "OneOverK0AcqRangeLower": MOBILITY_RANGE[0],
        "OneOverK0AcqRangeUpper": MOBILITY_RANGE[1],
    }
    timebase = 0.2
    mz = {
        "Id": 1, "ModelType": 1, "DigitizerTimebase": timebase,
        "DigitizerDelay": timebase * math.sqrt(_MZ_RANGE[0]) / _ROOT_MZ_PER_BIN,
        "T1": 25.0, "T2": 25.0, "dC1": 0.0, "dC2": 0.0,
        "C0": 0.0, "C1": (1e6 * _ROOT_MZ_PER_BIN / timebase) ** 2, "C2": 0.0, "C3": 0.0, "C4": 0.0,
    }  # fmt: skip
    mobility = {
        "Id": 1, "ModelType": 2, "C0": 0.0, "C1": _SCANS,
        "C2": 100 * MOBILITY_RANGE[1], "C3": 100 * MOBILITY_RANGE[0],
        "C4": 0.0, "C5": 1.0, "C6": 0.0, "C7": 100.0, "C8": 0.0, "C9": 1000.0,
    }  # fmt: skip
    return {
        "GlobalMetadata": pd.DataFrame(
            {"Key": list(metadata), "Value": [str(value) for value in metadata.values()]}
        ),
        "MzCalibration": pd.DataFrame([mz]),
        "TimsCalibration": pd.DataFrame([mobility]),
    }
