"""DIA-NN's .speclib, up to version 3: little-endian records, with a count before each list.

minus the version (absent in version 0), three flags, the library's name, the FASTA names
proteins, protein groups, then the names of precursors, of proteins and of genes
the range of retention times
entries: a spectrum, perhaps its decoy's, two flags, the protein group, the name
elution groups (optional)
"""

from __future__ import annotations

import mmap
import struct
from array import array
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxdia_py.chemistry.masses import AMMONIA, CARBON_MONOXIDE, WATER
from maxdia_py.errors import InputError
from maxdia_py.library import ragged
from maxdia_py.library.formats.binary.files import unpacked
from maxdia_py.library.formats.spectra import Spectra, concatenate_spectra, make_spectra
from maxdia_py.library.ions import UNNAMED
from maxdia_py.library.model import Fragments
from maxdia_py.library.peptides import SPECTRA_AT_ONCE
from maxdia_py.library.sequences.notation import parse_sequences
from maxdia_py.parallel import chunks

LATEST_VERSION = 3

_INTEGER = struct.Struct("<i")
_PRECURSOR = [("index", "<i4"), ("charge", "<i4"), ("length", "<i4")]
_PRECURSOR += [("precursor_mz", "<f4"), ("rt", "<f4"), ("rt_spread", "<f4")]
_SINCE_VERSION_2 = [("q_value", "<f4"), ("mobility", "<f4"), ("mobility_spread", "<f4")]
_FRAGMENT = np.dtype(
    [("mz", "<f4"), ("intensity", "<f4")]
    + [("charge", "u1"), ("type", "u1"), ("cut", "u1"), ("loss", "u1")]
)
_SERIES = np.array([UNNAMED, ord("b"), ord("y"), UNNAMED], np.uint8)  # by the type's low bits
_LOSSES = np.array([0, WATER, AMMONIA, CARBON_MONOXIDE, np.nan], np.float32)


def is_speclib(path: Path, start: bytes) -> bool:
    """The format has no signature. Refuses a version whose layout is not public."""
    first, *flags, name_length = struct.unpack("<4i", start[:16].ljust(16, b"\xff"))
    if -100 < first < -LATEST_VERSION and flags[0] in (0, 1):
        raise InputError(
            f"{path} is in version {-first} of DIA-NN's .speclib format, and only the layouts up "
            f"to version {LATEST_VERSION} are public. Convert it with `diann --lib {path.name} "
            "--gen-spec-lib --out-lib library.parquet`, and give that file."
        )
    if -LATEST_VERSION <= first <= 1 and set(flags) <= {0, 1} and (first < 0 or name_length > 0):
        return True
    return path.suffix.casefold() == ".speclib" and b"\x00" in start


class _Cursor:
    """Every count is checked against what is left of the file before anything is made of it."""

    def __init__(self, path: Path, data: mmap.mmap):
        self.path, self.data, self.size, self.at, self.part = path, data, len(data), 0, "header"

    def damage(self) -> InputError:
        return InputError(
            f"{self.path} is a damaged or cut-off DIA-NN library: reading fails at byte "
            f"{self.at:,}, in its {self.part}. Copy or export it again."
        )

    def skip(self, size: int) -> int:
        """Gives the place where the skipped bytes start."""
        if not 0 <= size <= self.size - self.at:
            raise self.damage()
        self.at += size
        return self.at - size

    def integer(self) -> int:
        return _INTEGER.unpack_from(self.data, self.skip(4))[0]

    def below(self, limit: int) -> int:
        if not 0 <= (value := self.integer()) < limit:
            raise self.damage()
        return value

    def records(self, part: str) -> range:
        self.part = part
        return range(self.below((self.size - self.at) // 4))

    def skip_list(self, item_size: int) -> int:
        return self.skip(item_size * self.integer())

    def text(self) -> str:
        return self.data[self.skip_list(1) : self.at].decode(errors="replace")


def read_speclib(path: Path) -> Spectra:
    with (
        unpacked(path) as plain,
        plain.open("rb") as stream,
        mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as data,
    ):
        cursor = _Cursor(path, data)
        version = _header(cursor)
        groups, names = _proteins(cursor)
        precursor = np.dtype(_PRECURSOR + _SINCE_VERSION_2 * (version >= 2))
        entries = _entries(cursor, version, precursor.itemsize, len(groups))
        cells = pa.array(groups or [""], pa.string())
        blocks = (entries[rows] for rows in chunks(len(entries), SPECTRA_AT_ONCE))
        parts = [_spectra(data, block, precursor, cells) for block in blocks]
    return replace(concatenate_spectra(parts), names=frozenset(names))


def _header(cursor: _Cursor) -> int:
    version = -cursor.integer()
    if not -1 <= version <= LATEST_VERSION:
        raise cursor.damage()
    cursor.skip(12 if version > 0 else 8)
    cursor.skip_list(1)
    cursor.skip_list(1)
    return max(version, 0)


def _proteins(cursor: _Cursor) -> tuple[list[str], set[tuple[str, str, str]]]:
    """Each group's proteins, and the genes and names of proteins and groups."""
    groups, names = [], set()
    for _ in cursor.records("proteins"):
        cursor.below(2)
        precursors = cursor.integer()
        protein, name, gene = cursor.text(), cursor.text(), cursor.text()
        cursor.skip(8)
        cursor.skip(4 * precursors)
        names.add((protein, gene, name))
    for _ in cursor.records("protein groups"):
        members = cursor.integer()
        proteins, name, gene = cursor.text(), cursor.text(), cursor.text()
        for _ in range(3):
            cursor.skip_list(4)
        cursor.skip(4 * members)
        groups.append(proteins)
        names.add((proteins, gene, name))
    return groups, names


def _entries(cursor: _Cursor, version: int, precursor_size: int, groups: int) -> np.ndarray:
    """For each entry, where its precursor, its fragments and its name lie, and its group."""
    listed = []
    for part in ("precursor names", "protein names", "gene names"):
        listed.append(cursor.records(part))
        for _ in listed[-1]:
            cursor.skip_list(1)
    cursor.skip(16)
    places = array("q")
    for _ in (entries := cursor.records("spectra")):
        places.extend((cursor.skip(precursor_size), cursor.skip_list(_FRAGMENT.itemsize)))
        places.append(cursor.at)
        if cursor.below(2):  # the decoy that DIA-NN made of it
            cursor.skip(precursor_size)
            cursor.skip_list(_FRAGMENT.itemsize)
        cursor.skip(8)
        places.extend((cursor.below(max(groups, 1)), cursor.skip_list(1), cursor.at))
        cursor.skip(12 * (version >= 3))
    if cursor.at < cursor.size:
        cursor.part = "elution groups"
        cursor.skip_list(4)
        if len(entries) < len(listed[0]) and cursor.at < cursor.size:
            raise cursor.damage()
    return np.array(places, np.int64).reshape(-1, 6)


def _spectra(data: mmap.mmap, entries: np.ndarray, layout: np.dtype, groups: pa.Array) -> Spectra:
    start, first_peak, last_peak, group, name_start, name_end = entries.T

    def pieces(starts: np.ndarray, ends: np.ndarray) -> list[bytes]:
        return [data[a:b] for a, b in zip(starts.tolist(), ends.tolist(), strict=True)]

    precursors = np.frombuffer(b"".join(pieces(start, start + layout.itemsize)), layout)
    ions = np.frombuffer(b"".join(pieces(first_peak, last_peak)), _FRAGMENT)
    names = [name.decode(errors="replace") for name in pieces(name_start, name_end)]
    sequences = pc.ascii_rtrim(pa.array(names, pa.string()), "0123456789")  # the charge
    counts = (last_peak - first_peak) // _FRAGMENT.itemsize
    # Ions are numbered by the place of the cut, and the stated length is often 0.
    lengths = np.repeat(np.diff(parse_sequences(sequences)[0].offsets), counts)
    series = _SERIES[ions["type"] & 3]
    ordinal = np.where(series == ord("y"), lengths - ions["cut"], ions["cut"]).clip(0, 255)
    peaks = Fragments(
        *(ragged.offsets_of(counts), ions["mz"].copy(), ions["intensity"].copy()),
        np.where(ions["charge"] > 0, series, UNNAMED).astype(np.uint8),
        *(ordinal.astype(np.uint8), ions["charge"].copy(), _LOSSES.take(ions["loss"], mode="clip")),
    )
    wanted = {"charge", "precursor_mz", "rt", "mobility"}.intersection(layout.names or ())
    numbers = {name: precursors[name].astype(np.float64) for name in wanted}
    return make_spectra(sequences, groups.take(group), peaks, **numbers)
