"""Thermo's one-line description of a scan, which converters carry into mzML and mzXML."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import NamedTuple

from maxdia_py.runs.scan import Range, Scan

_NUMBER = r"\d+(?:\.\d+)?"
_RANGE = re.compile(rf"({_NUMBER})-({_NUMBER})")
_VOLTAGE = re.compile(rf"\bcv=(-?{_NUMBER})")
_LEVEL = re.compile(r" ms(\d{0,2})(?: |$)")
_PRECURSOR = re.compile(rf" ({_NUMBER})@")


class Filter(NamedTuple):
    dependent: bool
    voltage: float
    ranges: tuple[Range, ...]
    ms_level: int  # 0 if the line does not say
    is_negative: bool
    precursors: tuple[float, ...]
    is_multiplexed: bool  # the precursors are the centres of an MSX scan

    def complete(self, scan: Scan) -> None:
        """Add to `scan` what its file states only here."""
        scan.dependent = scan.dependent or self.dependent
        scan.voltage = scan.voltage or self.voltage
        if len(self.ranges) > len(scan.ranges):
            scan.ranges = self.ranges
        if (
            scan.ms_level == 2
            and self.is_multiplexed
            and len(self.precursors) > len(scan.isolations)
        ):
            half = (scan.isolations[0][1] - scan.isolations[0][0]) / 2 if scan.isolations else 0.0
            scan.isolations = tuple(
                (round(centre - half, 3), round(centre + half, 3)) for centre in self.precursors
            )


@lru_cache(maxsize=4096)
def parse_filter(line: str) -> Filter:
    """Reads a line such as `FTMS + p NSI cv=-45.00 d Full ms2 500.25@hcd30.00 [120.0-1500.0]`."""
    description, _, ranges = line.partition("[")
    words = description.split()
    voltage, level = _VOLTAGE.search(description), _LEVEL.search(description)
    return Filter(
        "d" in words,
        float(voltage[1]) if voltage else 0.0,
        tuple(sorted((float(low), float(high)) for low, high in _RANGE.findall(ranges))),
        int(level[1] or 1) if level else 0,
        "-" in words,
        tuple(map(float, _PRECURSOR.findall(description))),
        "msx" in words,
    )
