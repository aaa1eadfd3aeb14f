"""mzXML, plain or gzipped."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from maxdia_py.runs import limits
from maxdia_py.runs.formats.binary import Encoding, decode_text
from maxdia_py.runs.formats.thermo.filter_line import parse_filter
from maxdia_py.runs.formats.xml_tags import Attributes, file_chunks, file_tail, tag_batches
from maxdia_py.runs.scan import (
    CUT_SHORT,
    NO_VALUES,
    Malformed,
    Range,
    Scan,
    Signal,
    Source,
    fault_in,
    isolation_around,
)

_END = re.compile(rb"</(?:[\w.-]+:)?(?:mzXML|msRun)\s*>\s*(?:<!--.*-->\s*)?\Z", re.DOTALL)
_NUMBER = r"([\d.]+(?:[eE][+-]?\d+)?)"
_DURATION = re.compile(rf"P(?:{_NUMBER}D)?T?(?:{_NUMBER}H)?(?:{_NUMBER}M)?(?:{_NUMBER}S)?")
_DURATION_SECONDS = (86400, 3600, 60, 1)

Element = tuple[Attributes, bytes]


@dataclass(slots=True)
class _Written:
    index: int
    attributes: Attributes
    precursors: list[Element] = field(default_factory=list)
    peaks: list[Element] = field(default_factory=list)


class MzxmlSource(Source):
    format_name = "mzXML"

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.id_format = "MS:1000776", "scan number only nativeID format"

    def scans(self) -> Iterator[Scan]:
        for written in self._written_scans():
            native_id = f"scan={written.attributes.get('num', written.index + 1)}"
            try:
                scan = _to_scan(written, native_id)
            except (Malformed, ValueError) as error:
                raise fault_in(native_id, error) from None
            yield scan

    def check_complete(self) -> None:
        if not _END.search(file_tail(self.path)):
            raise Malformed(CUT_SHORT)

    def _written_scans(self) -> Iterator[_Written]:
        """MS2 scans may be nested in their MS1 scan, so a scan ends where the next one starts."""
        current = _Written(-1, {})
        for name, attributes, text in chain.from_iterable(tag_batches(file_chunks(self.path))):
            if name in ("scan", "/msRun"):
                if current.index >= 0:
                    yield current
                if name == "/msRun":
                    return
                current = _Written(current.index + 1, attributes)
            elif name == "precursorMz":
                current.precursors.append((attributes, text))
            elif name == "peaks":
                current.peaks.append((attributes, text))
            elif name == "msModel":
                self.instrument = self.instrument or attributes.get("value", "")
            elif name == "msRun":
                limits.check_spectrum_count(attributes.get("scanCount", ""))
        raise Malformed(CUT_SHORT)


def _to_scan(written: _Written, native_id: str) -> Scan:
    attributes = written.attributes
    count = limits.checked_count(int(attributes.get("peaksCount", "")))
    low, high = float(attributes.get("startMz") or 0), float(attributes.get("endMz") or 0)
    centroided = attributes.get("centroided")
    scan = Scan(
        written.index,
        native_id,
        int(attributes.get("msLevel", "")),
        _seconds(attributes.get("retentionTime", "")),
        partial(_load, written.peaks, count),
        count,
        isolations=tuple(filter(None, map(_isolation, written.precursors))),
        ranges=((low, high),) if low < high else (),
        profile=None if centroided is None else centroided in ("0", "false"),
        voltage=float(attributes.get("compensationVoltage") or 0),
    )
    if written.precursors:
        scan.charge = int(written.precursors[0][0].get("precursorCharge") or 0)
    if "filterLine" in attributes:
        parse_filter(attributes["filterLine"]).complete(scan)
    return scan


def _seconds(duration: str) -> float:
    if not duration.strip():
        return np.nan
    found = _DURATION.fullmatch(duration.strip())
    if found is None or not any(found.groups()):
        raise Malformed("it has no retention time")
    parts = zip(found.groups(), _DURATION_SECONDS, strict=True)
    return sum(float(part) * seconds for part, seconds in parts if part)


def _isolation(precursor: Element) -> Range | None:
    attributes, text = precursor
    centre, half = float(text.strip() or 0), abs(float(attributes.get("windowWideness") or 0)) / 2
    return isolation_around(centre, half, half) if 0 < centre + half < np.inf else None


def _load(peaks: list[Element], count: int) -> Signal:
    if count == 0:
        return Signal(NO_VALUES, NO_VALUES)
    columns = {}
    for attributes, text in peaks:
        content = attributes.get("contentType") or attributes.get("pairOrder", "m/z-int")
        encoding = Encoding(
            np.dtype(">f8" if attributes.get("precision") == "64" else ">f4"),
            "zlib" if attributes.get("compressionType") == "zlib" else "",
        )
        if content == "m/z-int":
            pairs = decode_text(text, encoding, 2 * count)
            return Signal(pairs[0::2].astype(np.float64), pairs[1::2].astype(np.float32))
        columns[content] = decode_text(text, encoding, count).astype(np.float64)
    if "m/z" not in columns or "intensity" not in columns:
        raise Malformed("it lacks its m/z or its intensity values")
    return Signal(columns["m/z"], columns["intensity"])
