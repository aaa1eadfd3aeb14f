"""How far the ions that only one channel has speak for it, at the place of a match."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from maxdia_py.channels.ions import ChannelIons, Isolation, Overlaps, deuteriums
from maxdia_py.features.ion_kernels import Signals
from maxdia_py.features.ion_reader import IonModel, IonReader
from maxdia_py.matching.chromatograms import ISOTOPES, Positions
from maxdia_py.matching.constraints import Constraints
from maxdia_py.matching.search import Matcher
from maxdia_py.matching.surroundings import Places

SCALES, FAINTEST_SCALE = 7, 0.3
"""A channel's height is unknown, so its ions are judged at several, down to this many floors."""
FOREIGN_EXCESS = 1.8
"""An ion on another channel's isotope counts once it is this many times that isotope, and noise."""
PATTERN_LIMITS = (0.4, 2.0)


class ChannelModel(NamedTuple):
    """How the channels of one run behave."""

    ions: IonModel
    seconds_per_deuterium: float
    clearest: int  # the channel that calibrated the run

    def delays(self, mz: np.ndarray, charge: np.ndarray) -> np.ndarray:
        """For precursors (channel, match): the seconds from the lightest channel's apex."""
        return self.seconds_per_deuterium * deuteriums(mz, charge)

    def to_json(self) -> dict[str, Any]:
        return self._asdict() | {"ions": [np.asarray(part).tolist() for part in self.ions]}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> ChannelModel:
        parts: list[Any] = [np.array(p) if isinstance(p, list) else p for p in stored["ions"]]
        return cls(IonModel(*parts), stored["seconds_per_deuterium"], stored["clearest"])


@dataclass(frozen=True)
class ChannelReader:
    """Reads each channel in its own windows and at its own time. `at` is the lightest's place."""

    matcher: Matcher
    limits: Constraints
    model: ChannelModel
    ions: ChannelIons
    at: Positions

    @cached_property
    def seconds(self) -> np.ndarray:
        return self.at.seconds + self.model.delays(
            self.ions.precursor_mz, self.ions.precursor_charge
        )

    @cached_property
    def isolation(self) -> Isolation:
        peaks, lanes = self.matcher.peaks, self.matcher.lanes
        return Isolation.of(peaks, lanes, self.ions.precursor_mz, self.at.window)

    @cached_property
    def overlaps(self) -> Overlaps:
        return Overlaps.of(self.ions, self.isolation)

    def ratios(self) -> np.ndarray:
        """(channel, match): the log likelihood ratio for the channel; 0 if no ion tells."""
        heights = np.zeros(self.ions.mz.shape, np.float32)
        heights[..., :-ISOTOPES] = self._signals.height
        if self.overlaps.share.any():
            heights[..., -ISOTOPES] = self._precursors(self.ions.precursor_mz, self._scales[0])[0]
        foreign = self.overlaps.foreign(heights)
        is_foreign = heights < FOREIGN_EXCESS * foreign + np.sqrt(foreign)
        signals = self._signals._replace(fit=self._signals.fit * ~is_foreign[..., :-ISOTOPES])
        return self._judged(signals, self.ions.precursor_mz, is_foreign[..., -ISOTOPES])

    def decoy_ratios(self, shift: np.ndarray) -> np.ndarray:
        """The same for channels that no sample has: the lightest, with `shift` added to each ion.

        Each is read in the place of a real channel, on the same ions and with the same spectrum.
        """
        mz = (self.ions.mz[0] + shift[:, None] / self.ions.charge) * self.overlaps.is_own
        signals = self._fragments(mz[..., :-ISOTOPES])
        return self._judged(signals, mz[..., -ISOTOPES], np.zeros(mz.shape[:2], bool))

    def _judged(self, signals: Signals, mz: np.ndarray, is_foreign: np.ndarray) -> np.ndarray:
        """The mean likelihood ratio over the heights that the channel may have."""
        # All peptides of a channel share their y1 ions, which no shifted mass would imitate.
        pattern = self._patterns * self.overlaps.is_own[..., :-ISOTOPES] * (self.ions.residues > 1)
        pattern *= self.isolation.lane[..., None] >= 0
        mz = mz * self.overlaps.is_own[..., -ISOTOPES]
        totals = np.zeros((SCALES, *mz.shape), np.float32)
        for total, scale in zip(totals, self._scales, strict=True):
            precursor = self._precursors(mz, scale)[1]
            total += np.where(is_foreign, np.minimum(precursor, 0), precursor)
            total += self._reader.listed_ratios(signals, pattern * scale[:, None]).sum(axis=-1)
        return np.logaddexp.reduce(totals - np.float32(np.log(SCALES)), axis=0)

    @cached_property
    def _signals(self) -> Signals:
        return self._fragments(self.ions.mz[..., :-ISOTOPES])

    @cached_property
    def _scales(self) -> np.ndarray:
        """(scale, match), from above the clearest channel down."""
        highest = 2 * _scale_of(self._signals.height, self.ions.library).max(axis=0) + 1
        return np.geomspace(highest, FAINTEST_SCALE, SCALES, dtype=np.float32)

    @cached_property
    def _patterns(self) -> np.ndarray:
        """Each channel's expected spectrum: the library's, drawn to what the others show."""
        library, heights = self.ions.library, self._signals.height
        others = np.maximum(heights.sum(axis=0) - heights, 0)
        expected = _scale_of(others, library)[..., None] * library
        return library * np.sqrt((others + 1) / (expected + 1)).clip(*PATTERN_LIMITS)

    @cached_property
    def _reader(self) -> IonReader:
        """Its places are the matches of one channel after another."""
        lane = self.isolation.lane
        places = Places(lane.ravel(), self.seconds.ravel(), np.tile(self.at.mobility, len(lane)))
        return IonReader(self.matcher, self.limits, places, self.model.ions)

    def _fragments(self, mz: np.ndarray) -> Signals:
        flat = mz.reshape(-1, mz.shape[-1])
        signals = self._reader.fragments(np.arange(len(flat)), flat)
        return Signals(*(column.reshape(mz.shape) for column in signals))

    def _precursors(self, mz: np.ndarray, scale: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        expected, charge = scale * self.model.ions.precursor_yield, self.ions.precursor_charge
        found = self._reader.precursors(
            np.arange(mz.size), mz.ravel(), np.tile(charge, len(mz)), np.tile(expected, len(mz))
        )
        return found.height.reshape(mz.shape), found.ratio.reshape(mz.shape)


def _scale_of(heights: np.ndarray, library: np.ndarray) -> np.ndarray:
    """The factor from the library to the heights. Roots keep an interfered ion from deciding."""
    return (np.sqrt(heights * library).sum(axis=-1) / (library.sum(axis=-1) + 1e-9)) ** 2
