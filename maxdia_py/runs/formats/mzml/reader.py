"""mzML, plain or gzipped."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import chain

import numpy as np

from maxdia_py.runs import limits
from maxdia_py.runs.formats.binary import Encoding, decode_text
from maxdia_py.runs.formats.mzml import terms as term
from maxdia_py.runs.formats.mzml.layouts import scans_in
from maxdia_py.runs.formats.mzml.spectrum import Array, Params
from maxdia_py.runs.formats.xml_tags import Tag, file_chunks, file_tail, tag_batches, whole_tags
from maxdia_py.runs.scan import CUT_SHORT, NO_ID_FORMAT, Malformed, Scan, Source

_END = re.compile(rb"</(?:[\w.-]+:)?(?:indexedmzML|mzML)\s*>\s*(?:<!--.*-->\s*)?\Z", re.DOTALL)
_INDEX_OFFSET = re.compile(rb"<indexListOffset>\s*(\d{1,15})\s*<")


class MzmlSource(Source):
    format_name = "mzML"

    def scans(self) -> Iterator[Scan]:
        groups = self._read_header(self._tags())
        return scans_in(whole_tags(self._chunks()), groups, self._decode)

    def check_complete(self) -> None:
        if not _END.search(file_tail(self.path)):
            raise Malformed(CUT_SHORT)

    def native_ids(self) -> dict[int, str]:
        self._read_header(self._tags())
        return self._indexed_ids() or super().native_ids()

    def start_time(self) -> str:
        run = next((attributes for name, attributes, _ in self._tags() if name == "run"), {})
        return run.get("startTimeStamp", "")

    def _chunks(self) -> Iterator[bytes]:
        return file_chunks(self.path)

    def _decode(self, array: Array, encoding: Encoding, count: int) -> np.ndarray:
        return decode_text(array.text, encoding, count)

    def _tags(self) -> Iterator[Tag]:
        return chain.from_iterable(tag_batches(self._chunks()))

    def _indexed_ids(self) -> dict[int, str]:
        """From the index at the end of the file; empty if it is absent or out of place."""
        with self.path.open("rb") as file:
            size = self.path.stat().st_size
            file.seek(max(0, size - 1000))
            offset = _INDEX_OFFSET.search(file.read())
            file.seek(min(int(offset[1]), size) if offset else size)
            if not file.peek(40).lstrip().startswith(b"<indexList"):
                return {}
            ids, in_spectra = [], False
            batches = tag_batches(iter(lambda: file.read(1 << 20), b""))
            for name, attributes, _ in chain.from_iterable(batches):
                if name == "index":
                    in_spectra = attributes.get("name") == "spectrum"
                elif name == "offset" and in_spectra:
                    ids.append(attributes.get("idRef", ""))
        return dict(enumerate(ids))

    def _read_header(self, tags: Iterator[Tag]) -> dict[str, Params]:
        """Reads up to the first spectrum, and returns the parameter groups that it may refer to."""
        groups: dict[str, Params] = {}
        instrument: Params = {}
        target: Params = {}
        for name, attributes, _ in tags:
            if name == "cvParam":
                target[attributes.get("accession", "")] = attributes
                if "nativeID format" in attributes.get("name", "") and (
                    self.id_format == NO_ID_FORMAT
                ):
                    self.id_format = attributes.get("accession", ""), attributes["name"]
            elif name == "userParam":
                target[attributes.get("name", "")] = attributes
            elif name == "referenceableParamGroupRef":
                target |= groups.get(attributes.get("ref", ""), {})
            elif name == "referenceableParamGroup":
                target = groups[attributes.get("id", "")] = {}
            elif name == "instrumentConfiguration" and not instrument:
                target = instrument
            elif name in ("spectrumList", "/run"):
                limits.check_spectrum_count(attributes.get("count", ""))
                break
            elif not name.endswith(("Param", "GroupRef")):
                target = {}
        self.instrument = _instrument_name(instrument)
        return groups


def _instrument_name(params: Params) -> str:
    for key, written in params.items():
        if key == term.INSTRUMENT_MODEL:
            return written.get("value", "")
        if key.startswith("MS:") and key not in (term.SERIAL_NUMBER, term.CUSTOMIZATION):
            return written.get("name", "")
    return ""
