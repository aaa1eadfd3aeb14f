"""Any ion at a match, with the log likelihood ratio that it is there."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from maxdia_py.chemistry.isotopes import second_isotope
from maxdia_py.chemistry.masses import ISOTOPE_SPACING
from maxdia_py.features.ion_kernels import MERGING_TOLERANCES, Signals, read_ions
from maxdia_py.features.ratio_kernels import FINE_KNOTS, KNOTS, look_up_worth, model_ratios
from maxdia_py.matching.constraints import Constraints
from maxdia_py.matching.nearby import find_nearby
from maxdia_py.matching.search import Matcher
from maxdia_py.matching.surroundings import Places, Surroundings, surround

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
    ratios = np.empty(expected.shape, np.float32)
    flat, heights = Signals(*(c.ravel() for c in signals)), np.asarray(expected, np.float32).ravel()
    model_ratios(flat, heights, np.float32(scatter), ratios.ravel())
    return ratios


@dataclass(frozen=True)
class IonReader:
    """`rows` say which of the places each row of m/z values is for."""

    matcher: Matcher
    limits: Constraints
    places: Places
    model: IonModel = IonModel()

    @cached_property
    def isolation(self) -> tuple[np.ndarray, np.ndarray]:
        """The lowest and the highest m/z that is isolated at each place."""
        lanes, lane = self.matcher.lanes, self.places.lane
        return lanes.isolated_low[lane], lanes.isolated_high[lane]

    @cached_property
    def has_ms1(self) -> np.ndarray:
        return self.matcher.lanes.ms1.has_scans(self.places.lane)

    def fragments(self, rows: np.ndarray, mz: np.ndarray) -> Signals:
        return self._read(2, rows, mz)

    def listed_ratios(self, signals: Signals, expected: np.ndarray) -> np.ndarray:
        return _measured(modelled_ratios(signals, expected, LISTED_SCATTER), self._worth[0])

    def unlisted_ratios(self, signals: Signals, expected: np.ndarray) -> np.ndarray:
        return _measured(modelled_ratios(signals, expected, UNLISTED_SCATTER), self._worth[1])

    def precursors(
        self, rows: np.ndarray, mz: np.ndarray, charge: np.ndarray, expected: np.ndarray
    ) -> Precursors:
        is_seen = (mz > 0) & self.has_ms1[rows]
        isotope_mz, heights = np.empty((2, len(mz), 2), np.float32)
        isotope_mz[:, 0], isotope_mz[:, 1] = mz * is_seen, (mz + ISOTOPE_SPACING / charge) * is_seen
        heights[:, 0] = expected * is_seen
        heights[:, 1] = heights[:, 0] * second_isotope(mz * charge)
        signals = self._read(1, rows, isotope_mz)
        first, second = modelled_ratios(signals, heights, PRECURSOR_SCATTER).T
        ratio = _measured(first + SECOND_ISOTOPE_WEIGHT * second * (first > -1), self._worth[2])
        return Precursors(mz, charge, expected, signals.height[:, 0], ratio)

    def _read(self, ms_level: int, rows: np.ndarray, mz: np.ndarray) -> Signals:
        run = self.matcher.peaks, self.matcher.lanes.of_level(ms_level), self.limits
        around, flat = self._around[ms_level - 1], Signals(*np.zeros((3, mz.size), np.float32))
        nearby = find_nearby(*run, around, rows, mz, MERGING_TOLERANCES)
        read_ions(*run, around, nearby, flat, np.zeros(around.scan.shape[1], np.float32))
        return Signals(*(column.reshape(mz.shape) for column in flat))

    @cached_property
    def _worth(self) -> np.ndarray:
        """At FINE_KNOTS: of a listed fragment, of an unlisted one, and of a precursor."""
        listed = np.interp(FINE_KNOTS, KNOTS, self.model.fragment_ratios)
        unlisted = np.log1p(UNLISTED_FORMED * np.expm1(listed))
        precursor = np.interp(FINE_KNOTS, KNOTS, self.model.precursor_ratios)
        return np.array([listed, unlisted, precursor], np.float32)

    @cached_property
    def _around(self) -> list[Surroundings]:
        lanes, sigma = self.matcher.lanes, self.limits.peak_sigma
        return [
            surround(self.matcher.peaks, axes, self.places, TRACE_SIGMAS * sigma, sigma)
            for axes in (lanes.ms1, lanes.ms2)
        ]


def _measured(modelled: np.ndarray, worth: np.ndarray) -> np.ndarray:
    look_up_worth(modelled.reshape(-1), worth)
    return modelled
