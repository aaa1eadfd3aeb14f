"""Any ion at a match, with the log likelihood ratio that it is there."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from maxdia_py.chemistry.isotopes import isotope_envelope
from maxdia_py.features.ion_kernels import Places, Scratch, Signals, read_ions
from maxdia_py.features.profiles import centred_profile
from maxdia_py.features.ratio_kernels import FINE_KNOTS, KNOTS, look_up_worth, model_ratios
from maxdia_py.matching.constraints import Constraints
from maxdia_py.matching.extraction import Spots, extract, isotope_mz
from maxdia_py.matching.lanes import MZ_HIGH, MZ_LOW, Axis
from maxdia_py.matching.matches import Matches
from maxdia_py.matching.search import Matcher

TRACE_SIGMAS = 2.5
EDGE_LEAK = 0.5
"""Th beyond its stated edges from which a quadrupole still passes ions."""
LISTED_SCATTER, UNLISTED_SCATTER, PRECURSOR_SCATTER = 0.7, 1.5, 0.9
"""Of the log of an ion's height around what is expected."""
UNLISTED_FORMED = 0.2
"""The chance that a fragment which the library does not list is formed at all."""
SECOND_ISOTOPE_WEIGHT = 0.4
"""Chance peaks have isotopes too, so the second adds less than an ion of its own."""


class IonModel(NamedTuple):
    """How a run's ions behave."""

    precursor_yield: float = 1.0
    """The usual height of the MS1 peak over that of the top fragment, both in detection floors."""
    fragment_ratios: np.ndarray = KNOTS
    """What the modelled ratios of KNOTS are worth in this run."""
    precursor_ratios: np.ndarray = KNOTS


class Precursors(NamedTuple):
    mz: np.ndarray  # 0 for none
    charge: np.ndarray
    expected: np.ndarray  # height, in detection floors
    height: np.ndarray
    ratio: np.ndarray


def modelled_ratios(signals: Signals, expected: np.ndarray, scatter: float) -> np.ndarray:
    """0 for an ion that is not expected."""
    ratios = np.zeros(expected.shape, np.float32)
    signals = Signals(*map(np.ascontiguousarray, signals))
    model_ratios(signals, np.ascontiguousarray(expected, np.float32), scatter, ratios)
    return ratios


@dataclass(frozen=True)
class IonReader:
    """For matches that lie in one lane. `rows` say which match each row of m/z values is for."""

    matcher: Matcher
    limits: Constraints
    matches: Matches
    model: IonModel

    @cached_property
    def isolation(self) -> tuple[float, float]:
        windows = self.matcher.peaks.window_fields[self._axes[1].windows]
        return windows[:, MZ_LOW].min(), windows[:, MZ_HIGH].max()

    def fragments(self, rows: np.ndarray, mz: np.ndarray) -> Signals:
        return self._read(1, rows, mz)

    def listed_ratios(self, signals: Signals, expected: np.ndarray) -> np.ndarray:
        return _measured(modelled_ratios(signals, expected, LISTED_SCATTER), self._worth[0])

    def unlisted_ratios(self, signals: Signals, expected: np.ndarray) -> np.ndarray:
        return _measured(modelled_ratios(signals, expected, UNLISTED_SCATTER), self._worth[1])

    def precursors(
        self, rows: np.ndarray, mz: np.ndarray, charge: np.ndarray, expected: np.ndarray
    ) -> Precursors:
        is_seen = (mz > 0)[:, None] & (len(self._axes[0].scans) > 0)
        signals = self._read(0, rows, isotope_mz(mz, charge, np.arange(2)) * is_seen)
        envelope = isotope_envelope(mz * charge, 2)
        heights = expected[:, None] * envelope / envelope[:, :1] * is_seen
        first, second = modelled_ratios(signals, heights, PRECURSOR_SCATTER).T
        modelled = first + SECOND_ISOTOPE_WEIGHT * np.where(first > -1, second, 0)
        ratio = _measured(modelled, self._worth[2])
        return Precursors(mz, charge, expected, signals.height[:, 0], ratio)

    def _read(self, level: int, rows: np.ndarray, mz: np.ndarray) -> Signals:
        signals, places = Signals(*np.zeros((3, *mz.shape), np.float32)), self._places[level]
        rows, mz = np.ascontiguousarray(rows, np.int64), np.ascontiguousarray(mz, np.float64)
        axis, columns = self._axes[level], places.scan.shape[1]
        scratch = Scratch(np.zeros(columns), np.empty((len(axis.windows), 3), np.int64))
        read_ions(self.matcher.peaks, axis, self.limits, places, rows, mz, signals, scratch)
        return signals

    @cached_property
    def _worth(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """At FINE_KNOTS: of a listed fragment, of an unlisted one, and of a precursor."""
        listed = np.interp(FINE_KNOTS, KNOTS, self.model.fragment_ratios)
        unlisted = np.log1p(UNLISTED_FORMED * np.expm1(listed))
        return listed, unlisted, np.interp(FINE_KNOTS, KNOTS, self.model.precursor_ratios)

    @cached_property
    def _axes(self) -> tuple[Axis, Axis]:
        lane = self.matcher.lanes[self.matches.lane[0]]
        return lane.ms1, lane.ms2

    @cached_property
    def _places(self) -> list[Places]:
        peaks, sigma = self.matcher.peaks, self.limits.peak_sigma
        spots = Spots.at(self.matches.seconds, self.matches.mobility)
        places, no_ions = [], np.zeros((len(spots.seconds), 0))
        for axis in self._axes:
            scan = extract(peaks, axis, self.limits, no_ions, spots, TRACE_SIGMAS * sigma).scan
            offsets = (peaks.scan_seconds[scan] - spots.seconds[:, None]) / sigma
            profile = (centred_profile(offsets) * (scan >= 0)).astype(np.float32)
            places.append(Places(spots.seconds, spots.mobility, scan, profile))
        return places


def _measured(modelled: np.ndarray, worth: np.ndarray) -> np.ndarray:
    look_up_worth(modelled.reshape(-1), worth)
    return modelled
