"""The ions of matches in every channel, and where those of different channels coincide."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from maxdia_py.chemistry.isotopes import isotope_envelope
from maxdia_py.chemistry.masses import ISOTOPE_SPACING
from maxdia_py.features.ion_reader import EDGE_LEAK
from maxdia_py.matching.chromatograms import ISOTOPES
from maxdia_py.matching.extraction import isotope_mz
from maxdia_py.matching.lanes import VOLTAGE, Lanes
from maxdia_py.matching.queries import Queries
from maxdia_py.peaks.model import Peaks

FARTHEST_ISOTOPE = 10
ISOLATED_ISOTOPES = 4
"""Beyond so many, a precursor's isotopes add no fragments that matter."""
UNRESOLVED_DA = 0.06
DEUTERIUM_EXCESS = 1.006276746 - ISOTOPE_SPACING


class ChannelIons(NamedTuple):
    mz: np.ndarray  # (channel, match, ion); 0 for none
    charge: np.ndarray  # (match, ion)
    library: np.ndarray  # (match, fragment): the intensity
    residues: np.ndarray  # (match, fragment)

    @staticmethod
    def of(channels: Sequence[Queries], query: np.ndarray) -> ChannelIons:
        light, entry = channels[0], query >> 1
        charge = np.repeat(light.charge[entry, None], ISOTOPES, axis=1)
        isotopes = light.charge[entry], np.arange(ISOTOPES)
        return ChannelIons(
            np.array(
                [
                    np.c_[own.fragment_mz[query], isotope_mz(own.mz[entry], *isotopes)]
                    for own in channels
                ]
            ),
            np.c_[light.fragment_charge[query].clip(1), charge],
            light.fragment_intensity[query],
            np.abs(light.fragment_ordinal[query]),
        )

    @property
    def precursor_mz(self) -> np.ndarray:
        return self.mz[:, :, -ISOTOPES]

    @property
    def precursor_charge(self) -> np.ndarray:
        return self.charge[:, -1]


def deuteriums(mz: np.ndarray, charge: np.ndarray) -> np.ndarray:
    """For precursors (channel, match): how many more than in the lightest channel.

    Only deuterium adds more to a mass than 13C does, so labels need no formula.
    """
    shift = (mz - mz[0]) * charge
    return np.rint((shift - np.rint(shift) * ISOTOPE_SPACING) / DEUTERIUM_EXCESS).clip(0)


class Isolation(NamedTuple):
    """Where each precursor (channel, match) is fragmented."""

    lane: np.ndarray  # -1 if no window holds it
    low: np.ndarray  # the m/z range of the lane's windows; NaN without a lane
    high: np.ndarray

    @staticmethod
    def of(peaks: Peaks, lanes: Lanes, mz: np.ndarray, window: np.ndarray) -> Isolation:
        """`window` is one of each match, which tells its FAIMS voltage."""
        lane = np.array([lanes.holding(own, peaks.window_fields[window, VOLTAGE]) for own in mz])
        return Isolation(lane, lanes.isolated_low[lane], lanes.isolated_high[lane])

    def passed_share(self, ions: ChannelIons, beyond: float) -> np.ndarray:
        """Of each precursor's first isotopes, the share up to `beyond` Th above its windows."""
        mz, charge = ions.precursor_mz, ions.precursor_charge
        envelope = isotope_envelope(mz * charge, ISOLATED_ISOTOPES)
        isotopes = mz[..., None] + np.arange(ISOLATED_ISOTOPES) * ISOTOPE_SPACING / charge[:, None]
        is_cut = (isotopes > self.high[..., None] + beyond) & (np.arange(ISOLATED_ISOTOPES) > 0)
        return 1 - (envelope * is_cut).sum(axis=-1) / envelope.sum(axis=-1)


class Overlaps(NamedTuple):
    is_own: np.ndarray  # (channel, match, ion): it is recorded, and no other channel shares it
    share: np.ndarray  # (channel, other, match, ion): the other's isotope there, over its first

    @staticmethod
    def of(ions: ChannelIons, isolation: Isolation) -> Overlaps:
        """A fragment meets those of another channel only if a window isolates both precursors."""
        is_own = (ions.mz > 0) & (isolation.lane >= 0)[..., None]
        share = np.zeros((len(ions.mz), *ions.mz.shape), np.float32)
        is_ms1 = np.arange(ions.mz.shape[2]) >= ions.library.shape[1]
        spacing = ISOTOPE_SPACING / ions.precursor_charge[:, None]
        for own, other in np.argwhere(~np.eye(len(ions.mz), dtype=bool)):
            first = _first_isotopes(ions.mz[other])
            apart = (ions.mz[own] - first) * ions.charge
            steps = np.rint(apart / ISOTOPE_SPACING).astype(int)
            meets = (np.abs(apart - steps * ISOTOPE_SPACING) < UNRESOLVED_DA) & (first > 0)
            # A fragment's isotope k comes from the precursor's isotopes k and above.
            lightest = ions.precursor_mz[other][:, None] + steps * spacing
            heaviest = lightest + (ISOLATED_ISOTOPES - 1) * spacing
            is_isolated = heaviest > isolation.low[own][:, None] - EDGE_LEAK
            is_isolated &= lightest < isolation.high[own][:, None] + EDGE_LEAK
            meets &= (is_isolated | is_ms1) & (steps >= 0) & (steps <= FARTHEST_ISOTOPE)
            is_same = np.abs(ions.mz[own] - ions.mz[other]) * ions.charge < UNRESOLVED_DA
            is_own[own] &= ~(meets & is_same)
            at = np.nonzero(meets & ~is_same)
            envelope = isotope_envelope(first[at] * ions.charge[at], FARTHEST_ISOTOPE + 1)
            share[own, other][at] = envelope[np.arange(len(envelope)), steps[at]] / envelope[:, 0]
        return Overlaps(is_own, share)

    def foreign(self, signal: np.ndarray) -> np.ndarray:
        """The part of each signal (channel, match, ion) that other channels' isotopes make."""
        foreign = np.zeros_like(signal)
        for _ in range(len(signal)):  # each turn frees one more channel of the lighter ones
            first = _first_isotopes(np.maximum(signal - foreign, 0))
            foreign = np.einsum("comi,omi->cmi", self.share, first)
        return foreign


def _first_isotopes(values: np.ndarray) -> np.ndarray:
    """Along an axis of ions: with the precursor's monoisotopic value for all its isotopes."""
    first = values.copy()
    first[..., -ISOTOPES:] = values[..., -ISOTOPES, None]
    return first
