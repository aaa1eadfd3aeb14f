"""Any ion at a match, with the log likelihood ratio that it is there."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from maxdia_py.chemistry.isotopes import isotope_envelope
from maxdia_py.features.ion_kernels import Places, Signals, model_ratios, read_ions
from maxdia_py.features.profiles import centred_profile
from maxdia_py.matching.constraints import Constraints
from maxdia_py.matching.extraction import Spots, extract, isotope_mz
from maxdia_py.matching.lanes import MZ_HIGH, MZ_LOW, Axis
from maxdia_py.matching.matches import Matches
from maxdia_py.matching.search import Matcher

TRACE_SIGMAS = 2.5
LISTED_SCATTER, UNLISTED_SCATTER, PRECURSOR_SCATTER = 0.7, 1.5, 0.9
"""Of the log of an ion's height around what is expected."""
UNLISTED_FORMED = 0.2
"""The chance that a fragment which the library does not list is formed at all."""
SECOND_ISOTOPE_WEIGHT = 0.4
"""Chance peaks have isotopes too, so the second adds less than an ion of its own."""
KNOTS = np.array([-3.5, -2.5, -1.5, -0.5, 0, 0.5, 1.5, 3, 5, 7])
"""Modelled ratios. No one ion counts for more than the last: spectra hold ions nobody lists."""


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
        modelled = modelled_ratios(signals, expected, LISTED_SCATTER)
        return _measured(modelled, self.model.fragment_ratios)

    def unlisted_ratios(self, signals: Signals, expected: np.ndarray) -> np.ndarray:
        modelled = modelled_ratios(signals, expected, UNLISTED_SCATTER)
        return np.log1p(UNLISTED_FORMED * np.expm1(_measured(modelled, self.model.fragment_ratios)))

    def precursors(
        self, rows: np.ndarray, mz: np.ndarray, charge: np.ndarray, expected: np.ndarray
    ) -> Precursors:
        is_seen = (mz > 0)[:, None] & (len(self._axes[0].scans) > 0)
        signals = self._read(0, rows, isotope_mz(mz, charge, np.arange(2)) * is_seen)
        envelope = isotope_envelope(mz * charge, 2)
        heights = expected[:, None] * envelope / envelope[:, :1] * is_seen
        first, second = modelled_ratios(signals, heights, PRECURSOR_SCATTER).T
        modelled = first + SECOND_ISOTOPE_WEIGHT * np.where(first > -1, second, 0)
        ratio = _measured(modelled, self.model.precursor_ratios)
        return Precursors(mz, charge, expected, signals.height[:, 0], ratio)

    def _read(self, level: int, rows: np.ndarray, mz: np.ndarray) -> Signals:
        signals, places = Signals(*np.zeros((3, *mz.shape), np.float32)), self._places[level]
        mz, trace = np.ascontiguousarray(mz, np.float64), np.empty(places.scan.shape[1])
        rows, peaks = np.ascontiguousarray(rows, np.int64), self.matcher.peaks
        read_ions(peaks, self._axes[level], self.limits, places, rows, mz, signals, trace)
        return signals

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


def _measured(modelled: np.ndarray, at_knots: np.ndarray) -> np.ndarray:
    ratios, is_read = np.zeros_like(modelled), modelled != 0
    ratios[is_read] = np.interp(modelled[is_read], KNOTS, at_knots)
    return ratios
