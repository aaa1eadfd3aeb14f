"""What the reader of each format hands on: scans whose arrays are decoded only on demand."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

Range = tuple[float, float]
NO_VALUES = np.empty(0, np.float32)
CUT_SHORT = "the file ends early, so it was probably cut short while being copied or written"
CONVERT = "Convert the run to mzML with msconvert, with peak picking, and search that."
NO_ID_FORMAT = ("MS:1000824", "no nativeID format")
_TEXT_BYTES, _BINARY_BYTES = 12, 8  # that a centroid takes in a usual file


class Malformed(Exception):
    """A fault inside a run. Whoever knows the file's name turns it into an InputError."""

    def __init__(
        self, fault: str, remedy: str = "Copy the run again, or convert it afresh with msconvert."
    ) -> None:
        super().__init__(fault)
        self.remedy = remedy


class Signal(NamedTuple):
    mz: np.ndarray
    intensity: np.ndarray
    mobility: np.ndarray = NO_VALUES  # 1/K0 of each value, if the file has it


@dataclass(slots=True)
class Scan:
    index: int
    native_id: str
    ms_level: int
    seconds: float  # NaN if the file does not say
    load: Callable[[], Signal]
    size: int  # number of values, or an estimate
    isolations: tuple[Range, ...] = ()  # low equals high where the file gives no width
    ranges: tuple[Range, ...] = ()  # m/z ranges recorded; several in a box scan
    profile: bool | None = False  # None if the file does not say
    voltage: float = 0.0
    charge: int = 0  # of the selected ion
    dependent: bool = False  # the instrument chose the precursor from the data
    is_frame: bool = False  # holds the ions of many mobility scans
    mobility: float | None = None  # 1/K0 of a single mobility scan; NaN for a drift time
    mobility_range: Range | None = None  # as the file declares it
    mobility_seen: Range | None = None  # spanned by the mobility scans that were joined
    window_group: str = ""
    is_reference: bool = False  # of a calibrant, not of the sample
    spectra: int = 1  # how many of the file's spectra this stands for


class Source:
    """A run on disk. `instrument` and `id_format` are known once the first scan has been read."""

    format_name = ""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.instrument = ""
        self.id_format = NO_ID_FORMAT
        self.notes: list[str] = []

    def scans(self) -> Iterator[Scan]:
        raise NotImplementedError

    def check_complete(self) -> None:
        """Raise Malformed if the file was cut short."""
        raise NotImplementedError

    def expected_centroids(self) -> int:
        is_text = self.path.suffix.lower() in (".mzml", ".mzxml")
        return self.path.stat().st_size // (_TEXT_BYTES if is_text else _BINARY_BYTES)

    def native_ids(self) -> dict[int, str]:
        return {scan.index: scan.native_id for scan in self.scans()}

    def start_time(self) -> str:
        """Of the acquisition, as the file states it."""
        return ""

    def close(self) -> None:
        """Release what the scans need in order to load."""


def sonar_refusal() -> Malformed:
    return Malformed(
        "this looks like a SONAR run, whose quadrupole sweeps across m/z while the spectra state "
        "one wide window. Such runs are not read",
        "Leave it out, or search it with software that reads SONAR.",
    )


def isolation_around(centre: float, below: float, above: float) -> Range:
    """Rounded, so that formats which state one window in different ways agree on it."""
    return round(centre - below, 3), round(centre + above, 3)


def fault_in(native_id: str, error: Malformed | ValueError) -> Malformed:
    """The same fault, with its place."""
    fault = f"spectrum '{native_id[:200]}': {str(error)[:200]}"
    return Malformed(fault, error.remedy) if isinstance(error, Malformed) else Malformed(fault)
