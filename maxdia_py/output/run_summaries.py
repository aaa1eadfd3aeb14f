"""What a search knows about its runs besides their matches. Tables and report draw on it."""

from __future__ import annotations

from dataclasses import dataclass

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
