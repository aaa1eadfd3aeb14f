"""What a search knows about its runs besides their matches. Tables and report draw on it."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from maxdia_py.runs.model import Window


@dataclass(frozen=True)
class Acquisition:
    instrument: str  # "" if the file does not say
    run_type: str
    ms1_scans: int
    ms2_scans: int
    windows: tuple[Window, ...]  # as Identifications.window counts them, MS1 included
    cycle_seconds: float
    fragment_range: tuple[float, float]
    started: str = ""  # in ISO 8601; "" if the file does not say
    time_range: tuple[float, float] = (0.0, 0.0)  # the seconds of the first and the last scan
    # The total ion current of a cycle, in equal steps over that range. Empty without such scans.
    ms1_current: np.ndarray = field(default_factory=lambda: np.zeros(0))
    ms2_current: np.ndarray = field(default_factory=lambda: np.zeros(0))


@dataclass(frozen=True)
class ScoreRound:
    """The histogram of scores after one round of the bootstrap."""

    name: str
    edges: np.ndarray
    targets: np.ndarray  # counts, one fewer than edges
    decoys: np.ndarray


@dataclass(frozen=True)
class Alignment:
    """A fitted curve from the library's scale to the run's, sampled at rising points."""

    library: np.ndarray
    observed: np.ndarray  # seconds, or 1/K0
    tolerance: np.ndarray  # to either side, in the unit of `observed`


@dataclass(frozen=True)
class RunCalibration:
    calibrated: bool
    precursor_ppm: float  # final tolerances; NaN if there is none
    fragment_ppm: float
    rounds: tuple[ScoreRound, ...]
    retention: Alignment | None
    mobility: Alignment | None
    warnings: tuple[str, ...]
