"""mzMLb: an mzML document inside HDF5, with its arrays in datasets beside it."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from maxdia_py.runs import limits
from maxdia_py.runs.formats.binary import Encoding, decode_bytes, undo_prediction
from maxdia_py.runs.formats.mzml import terms as term
from maxdia_py.runs.formats.mzml.reader import MzmlSource
from maxdia_py.runs.formats.mzml.spectrum import Array
from maxdia_py.runs.scan import Malformed

_CHUNK_BYTES = 1 << 20
_CACHE_BYTES = 32 << 20  # of each dataset, so that a compressed block is inflated once


class MzmlbSource(MzmlSource):
    format_name = "mzMLb"

    def __init__(self, path: Path) -> None:
        import h5py

        super().__init__(path)
        self._datasets: dict[str, Any] = {}
        try:
            self._file = h5py.File(path, "r", rdcc_nbytes=_CACHE_BYTES, locking=False)
        except OSError as error:
            raise Malformed(f"its HDF5 container is damaged or cut short ({error})") from None

    def check_complete(self) -> None:
        """HDF5 records its own length, so opening the file has shown that it is whole."""
        self._dataset("mzML")

    def close(self) -> None:
        self._file.close()

    def _indexed_ids(self) -> dict[int, str]:
        return {}

    def _chunks(self) -> Iterator[bytes]:
        for start in range(0, len(self._dataset("mzML")), _CHUNK_BYTES):
            yield self._values("mzML", start, _CHUNK_BYTES).tobytes()

    def _decode(self, array: Array, encoding: Encoding, count: int) -> np.ndarray:
        if term.EXTERNAL_DATASET not in array.params or count == 0:
            return super()._decode(array, encoding, count)
        name, start, length = (
            array.params.get(key, {}).get("value", "")
            for key in (term.EXTERNAL_DATASET, term.EXTERNAL_OFFSET, term.EXTERNAL_LENGTH)
        )
        # psims names a numpress coding even for arrays that it stores as plain numbers.
        if encoding.numpress and self._dataset(name).dtype.itemsize == 1:
            # Writers differ on whether the length of such an array counts values or bytes.
            size = max(int(array.attributes.get("encodedLength") or 0), 0) or int(length)
            packed = self._values(name, int(start), limits.checked_count(size)).tobytes()
            zipped = encoding.compression if packed[:1] == b"\x78" else ""
            return decode_bytes(packed, encoding._replace(compression=zipped), count)
        values = self._values(name, int(start), count)
        if len(values) != count or values.dtype.kind not in "fiu":
            raise Malformed(f"the dataset '{name}' does not hold the array")
        return undo_prediction(values, encoding.prediction)

    def _values(self, name: str, start: int, count: int) -> np.ndarray:
        dataset = self._dataset(name)
        try:
            if dataset.dtype.kind == "V":  # opaque bytes, which h5py reads only as their own type
                values = np.empty(max(0, min(count, len(dataset) - start)), np.uint8)
                space = dataset.id.get_space()
                space.select_hyperslab((start,), values.shape)
                target = type(space).copy(space)
                target.set_extent_simple(values.shape)
                target.select_all()
                dataset.id.read(target, space, values, dataset.id.get_type())
                return values
            return np.asarray(dataset[start : start + count])
        except (OSError, RuntimeError) as error:
            raise Malformed(
                f"the dataset '{name}' cannot be read ({error})",
                "Convert the run again, with HDF5's standard zlib compression.",
            ) from None

    def _dataset(self, name: str) -> Any:
        import h5py

        if name not in self._datasets:
            # Links and external storage would lead to other files.
            is_own = "/" not in name and isinstance(
                self._file.get(name or "?", getlink=True), h5py.HardLink
            )
            found = self._file[name] if is_own else None
            if not isinstance(found, h5py.Dataset) or found.external or found.is_virtual:
                raise Malformed(f"this HDF5 file has no mzMLb dataset '{name}'")
            allowed = limits.GZIP_ALLOWANCE_BYTES + limits.MAX_GZIP_RATIO * self.path.stat().st_size
            if found.ndim != 1 or found.dtype.itemsize > 8 or found.nbytes > allowed:
                raise Malformed(
                    f"the dataset '{name}' is not a list of numbers, or is past the limit of "
                    f"{limits.MAX_GZIP_RATIO} times the file's size"
                )
            self._datasets[name] = found
        return self._datasets[name]
