"""The scans of an mzML document. A spectrum is parsed only if its layout is new."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import fields
from functools import partial
from typing import Any, NamedTuple

from maxdia_py.runs import limits
from maxdia_py.runs.formats.mzml import outline as at
from maxdia_py.runs.formats.mzml.spectrum import (
    Array,
    Decoder,
    Params,
    Spectrum,
    load_arrays,
    parse_spectrum,
    role_of,
    seconds_a_unit,
    to_scan,
)
from maxdia_py.runs.formats.xml_tags import Attributes, Tokenizer
from maxdia_py.runs.scan import CUT_SHORT, Malformed, Scan, fault_in

_MOST_LAYOUTS = 5000
_SHARED_FIELDS = [field.name for field in fields(Scan)][6:]  # those after `size`


class _Layout(NamedTuple):
    ms_level: int
    seconds_a_unit: float
    arrays: list[tuple[str, int, Attributes, Params]]  # role, column of the outline, and its own
    shared: list[Any]  # the values of _SHARED_FIELDS


def scans_in(blocks: Iterable[bytes], groups: dict[str, Params], decode: Decoder) -> Iterator[Scan]:
    """`blocks` end just before a tag."""
    reader, index = None, 0
    waiting: list[bytes] = []
    for block in blocks:
        reader = reader or _Reader(Tokenizer(block), groups, decode)
        waiting.append(block)
        limits.check_element_size(sum(map(len, waiting)))
        if waiting[0] and len(waiting) > 2 and block.rfind(b"spectrum") < 0:
            continue  # still within one long spectrum
        text = b"".join(waiting)
        rows, rest, ended = at.outline_spectra(text)
        for row in rows.tolist():
            if scan := reader.scan(text, row, index):
                yield scan
            index += 1
        if ended:
            return
        waiting = [text[rest:]]
    raise Malformed(CUT_SHORT)


class _Reader:
    def __init__(self, tokenizer: Tokenizer, groups: dict[str, Params], decode: Decoder) -> None:
        self._tokenizer, self._groups, self._decode = tokenizer, groups, decode
        self._layouts: dict[int, _Layout] = {}

    def scan(self, text: bytes, row: list[int], index: int) -> Scan | None:
        native_id = self._tokenizer.text(text[row[at.ID] : row[at.ID + 1]])
        try:
            layout = self._layouts.get(row[at.LAYOUT])
            if layout and (scan := self._filled(layout, text, row, index, native_id)):
                return scan
            tags = self._tokenizer.tags(text[row[at.SPECTRUM] : row[at.SPECTRUM + 1]])
            spectrum = parse_spectrum(tags, self._groups)
            scan = to_scan(spectrum, index, self._decode)
        except (Malformed, ValueError) as error:
            raise fault_in(native_id, error) from None
        is_outlined = len(spectrum.arrays) == row[at.ARRAYS] <= at.MOST_ARRAYS
        if scan and is_outlined and not math.isnan(scan.seconds):
            self._learn(spectrum, scan, text, row)
        return scan

    def _learn(self, spectrum: Spectrum, scan: Scan, text: bytes, row: list[int]) -> None:
        """Keep the layout, if filling it in gives what parsing gave."""
        arrays = [
            (role_of(array.params), at.FIRST_ARRAY + 2 * place, array.attributes, array.params)
            for place, array in enumerate(spectrum.arrays)
        ]
        shared = [getattr(scan, name) for name in _SHARED_FIELDS]
        layout = _Layout(scan.ms_level, seconds_a_unit(spectrum.params), arrays, shared)
        again = self._filled(layout, text, row, scan.index, scan.native_id)
        if again and again.seconds == scan.seconds and str(again.mobility) == str(scan.mobility):
            if len(self._layouts) >= _MOST_LAYOUTS:
                self._layouts.clear()
            self._layouts[row[at.LAYOUT]] = layout

    def _filled(
        self, layout: _Layout, text: bytes, row: list[int], index: int, native_id: str
    ) -> Scan | None:
        """None if a value is not a plain number, which leaves the spectrum to the parser."""
        view = memoryview(text)
        arrays = {
            role: Array(attributes, params, view[row[column] : row[column + 1]])
            for role, column, attributes, params in layout.arrays
        }
        try:
            count = limits.checked_count(int(text[row[at.LENGTH] : row[at.LENGTH + 1]]))
            seconds = float(text[row[at.TIME] : row[at.TIME + 1]]) * layout.seconds_a_unit
            load = partial(load_arrays, arrays, count, self._decode)
            scan = Scan(index, native_id, layout.ms_level, seconds, load, count, *layout.shared)
            if scan.mobility is not None and not math.isnan(scan.mobility):
                scan.mobility = float(text[row[at.MOBILITY] : row[at.MOBILITY + 1]])
        except ValueError:
            return None
        return scan if math.isfinite(seconds) else None
