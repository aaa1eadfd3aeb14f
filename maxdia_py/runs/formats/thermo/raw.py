"""Thermo RAW files, through opentfraw, which needs no .NET.

That reader does not know every instrument's layout and gives no error when it guesses wrong, so
each scan is checked for signs of a misreading. Where its fields and its filter line disagree, the
line counts.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from maxdia_py.runs.formats.thermo.filter_line import Filter, parse_filter
from maxdia_py.runs.scan import CONVERT, Malformed, Scan, Signal, Source, isolation_around

_SAMPLED_SCANS = 100
_PRECURSOR_RANGE = 50.0, 20_000.0  # m/z that a quadrupole can isolate
_NONZERO = re.compile(r"\s*0*\.?0*[1-9]")
_ELECTROSPRAY = re.compile(r" [EN]SI ")
_SEVERAL_FILLS = re.compile(r"IT=\s*[\d.]+\s*[,;]\s*\d")


class ThermoSource(Source):
    format_name = "Thermo RAW"

    def __init__(self, path: Path) -> None:
        import opentfraw

        super().__init__(path)
        with _vendor_faults():
            self._raw = opentfraw.RawFile(str(path))
        self._numbers = range(self._raw.first_scan, self._raw.first_scan + self._raw.num_scans)
        self.instrument = self._raw.instrument_model or ""
        self.id_format = "MS:1000768", "Thermo nativeID format"

    def scans(self) -> Iterator[Scan]:
        return map(self._scan, self._numbers)

    def check_complete(self) -> None:
        step = max(1, len(self._numbers) // _SAMPLED_SCANS)
        for number in (*self._numbers[::step], *self._numbers[-1:]):
            self._scan(number)

    def native_ids(self) -> dict[int, str]:
        return dict(enumerate(map(_native_id, self._numbers)))

    def start_time(self) -> str:
        """By the instrument's clock, whose time zone the file does not give."""
        try:
            return (datetime(1970, 1, 1) + timedelta(seconds=self._raw.created)).isoformat()
        except (TypeError, OverflowError):  # no time, or an absurd one
            return ""

    def _scan(self, number: int) -> Scan:
        with _vendor_faults():
            read = self._raw.scan(number)
            mz, intensity = read["mz"], read["intensity"]
            profile = len(mz) == 0 and read["scan_mode"] == "profile"
            if profile:
                mz, intensity = self._raw.profile(number)
        line = parse_filter(read["filter_string"] or "")
        half = (read["isolation_width"] or 0.0) / 2
        centre = _centre(read["isolation_target_mz"] or read["precursor_mz"], half, line)
        scan = Scan(
            number - self._numbers[0],
            _native_id(number),
            line.ms_level if line.precursors else read["ms_level"],
            read["retention_time"] * 60,
            partial(Signal, mz, intensity),
            len(mz),
            isolations=(isolation_around(centre, half, half),) if centre else (),
            profile=profile,
            charge=read["charge"] or 0,
        )
        line.complete(scan)
        if read["extra"].get("opentfraw.faims_voltage_on", "").lower() != "false":
            scan.voltage = read["faims_cv"] or scan.voltage
        fault = _misreading(read, line, scan, mz)
        if fault:
            raise Malformed(
                f"the RAW reader misreads this file (scan {number} {fault}), as it does with "
                "some runs of the Fusion Lumos, Ascend and Eclipse, and those of the Stellar",
                CONVERT,
            )
        return scan


def _native_id(number: int) -> str:
    return f"controllerType=0 controllerNumber=1 scan={number}"


def _centre(stated: float | None, half_width: float, line: Filter) -> float | None:
    """Some Lumos files give 0.5 as every precursor, and the real one only in the filter line."""
    if stated and any(abs(stated - mz) <= max(half_width, 1.0) for mz in line.precursors):
        return stated
    return line.precursors[0] if line.precursors else stated


def _misreading(read: dict[str, Any], line: Filter, scan: Scan, mz: np.ndarray) -> str:
    text = read["filter_string"] or ""
    if not _ELECTROSPRAY.search(text) or read["analyzer"] in ("SQMS", "TQMS", "Sector"):
        return f"comes out as '{text}'"
    if line.is_negative or (read["polarity"] == "-" and not line.precursors):
        return "comes out in negative mode, which is not searched"
    if not scan.ms_level or scan.ms_level != line.ms_level:
        return f"comes out as MS level {scan.ms_level} and as '{text}'"
    collided = _NONZERO.match(read["extra"].get("opentfraw.hcd_energy", ""))
    if scan.ms_level == 1 and collided:
        return "comes out as MS1, but has the marks of a fragment scan"
    if not _is_isolable(scan):
        return "comes out with a precursor that no instrument isolates"
    if not np.isfinite(mz).all() or not np.isfinite(scan.seconds):
        return "comes out with values that are not numbers"
    windows = len(scan.isolations) if scan.ms_level > 1 else len(scan.ranges)
    multiplexed = _SEVERAL_FILLS.search(read["extra"].get("opentfraw.multi_inject_info", ""))
    if multiplexed and windows == 1 and (scan.ms_level > 1 or " SIM " in text):
        return "has several injections but comes out with one window"
    return ""


def _is_isolable(scan: Scan) -> bool:
    least, most = _PRECURSOR_RANGE
    return all(least <= (low + high) / 2 <= most and low <= high for low, high in scan.isolations)


@contextmanager
def _vendor_faults() -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        # A panic of the reader's Rust code is not an Exception.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise Malformed(
            f"the RAW file is cut short, damaged or of a kind that is not read ({error})",
            f"Copy it again. If that does not help: {CONVERT}",
        ) from None
