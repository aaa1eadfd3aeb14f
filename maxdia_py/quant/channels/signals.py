"""The integrated ions of each channel of one run's reported matches."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from maxdia_py.channels.evidence import ChannelModel
from maxdia_py.channels.ions import ChannelIons, Isolation, Overlaps
from maxdia_py.channels.libraries import channel_pairs
from maxdia_py.channels.presence import ChannelMatches, judge_channels
from maxdia_py.library.entries import take_library
from maxdia_py.matching.chromatograms import ISOTOPES, Positions, Tracer
from maxdia_py.matching.queries import Queries, make_queries
from maxdia_py.quant.areas.integration import Integrated
from maxdia_py.quant.areas.integration_kernels import IonTraces
from maxdia_py.quant.areas.isomers import remove_other_isomers
from maxdia_py.quant.channels.isotopes import without_foreign_isotopes
from maxdia_py.quant.channels.traces import joint_traces
from maxdia_py.quant.channels.window_edges import with_whole_envelopes
from maxdia_py.quant.model import RunChannelIons, RunIons
from maxdia_py.quant.precursors import Ions
from maxdia_py.quant.selection import Selected, Selection
from maxdia_py.quant.signals import IonTable, SignalRules, fit_run, ion_traces, weighed_ions
from maxdia_py.rescoring import localised
from maxdia_py.rescoring.identifications import Identifications, ScoredSearch

SAME_TIME_SIGMAS = 0.2
DOUBTFUL_VARIANCE = 0.1
NEIGHBOUR_TOLERANCES = 2.0
"""The usual distance of a neighbour that merges with an ion, in mass tolerances."""


def channel_queries(search: ScoredSearch, selection: Selection, table: IonTable) -> list[Queries]:
    """An entry for each reported precursor, with the fragments of its table."""
    entry = search.experiment.entry[selection.experiment_row]
    targets, decoys = (take_library(side, entry) for side in (search.library, search.decoys))
    pairs = channel_pairs(targets, decoys, search.plan.labels)
    return [make_queries(*pair, table.expected.shape[1]) for _, pair in pairs]


@dataclass(frozen=True)
class LabelledRun:
    """Masks of ions are (channel, match, ion)."""

    tracer: Tracer
    model: ChannelModel
    channels: Sequence[Queries]
    matches: Identifications
    selected: Selected
    isomers: localised.Overlaps | None
    rules: SignalRules
    threads: int

    def measure(self, fdr: float) -> tuple[RunIons, RunChannelIons]:
        """The sums over the channels, and the own ions of each channel where it passes."""
        judged, precursor = self._judged, self.selected.precursor
        overlaps = Overlaps.of(self._ions, self._isolation)
        is_own = overlaps.is_own & (judged.q_value <= fdr)[..., None]
        is_clearest = np.zeros_like(is_own)
        is_clearest[self._clearest] = True
        is_shared = is_clearest & ~is_own
        fits = of_clearest = self._joint_fits(is_own | is_shared)
        # The shift in time varies between peptides, so each such channel needs its own profile,
        # and a shared ion is the sum of several.
        is_shifted = np.ptp(judged.seconds, axis=0) > SAME_TIME_SIGMAS * self._sigma
        if is_shifted.any():
            of_clearest = self._joint_fits(is_clearest)
            fits = [
                self._fitted_alone(channel, own & is_shifted[:, None], fits[channel])
                for channel, own in enumerate(is_own)
            ]
        own = without_foreign_isotopes(self._weighed(fits, is_own), overlaps)
        own = with_whole_envelopes(self._wary(own), self._ions, self._isolation)
        whole = self._weighed(of_clearest, is_clearest)
        whole = Ions(*(part[self._clearest] for part in whole))
        total = _total(own, whole, is_shared[self._clearest])
        rates = judged.seconds.astype(np.float32), judged.q_value, judged.pep.astype(np.float32)
        return RunIons(precursor, *total), RunChannelIons(precursor, *rates, *own)

    @property
    def _sigma(self) -> float:
        return self.tracer.limits.peak_sigma

    @cached_property
    def _query(self) -> np.ndarray:
        return 2 * self.selected.precursor + self.matches.decoy[self.selected.row]

    @cached_property
    def _ions(self) -> ChannelIons:
        return ChannelIons.of(self.channels, self._query)

    @cached_property
    def _light(self) -> Positions:
        columns = self.matches.seconds, self.matches.mobility, self.matches.window
        return Positions(self._ions.precursor_mz[0], *(own[self.selected.row] for own in columns))

    @cached_property
    def _judged(self) -> ChannelMatches:
        found = self.channels, self._query, self._light
        return judge_channels(self.tracer, self.model, *found, self.threads)

    @cached_property
    def _isolation(self) -> Isolation:
        peaks, lanes = self.tracer.peaks, self.tracer.lanes
        return Isolation.of(peaks, lanes, self._ions.precursor_mz, self._light.window)

    @cached_property
    def _clearest(self) -> tuple[np.ndarray, np.ndarray]:
        """An index into arrays (channel, match)."""
        ratio = np.where(self._isolation.lane >= 0, self._judged.ratio, -np.inf)
        return ratio.argmax(axis=0), np.arange(ratio.shape[1])

    def _positions(self, channel: int, rows: np.ndarray | slice) -> Positions:
        mz, seconds = self._ions.precursor_mz[channel], self._judged.seconds[channel]
        return Positions(*(own[rows] for own in self._light._replace(mz=mz, seconds=seconds)))

    def _joint_fits(self, is_traced: np.ndarray) -> list[Integrated]:
        """Of each channel, with one elution profile for each match."""

        def traces(rows: np.ndarray, half_width: float) -> IonTraces:
            each = [self._traces(c, own, rows, half_width) for c, own in enumerate(is_traced)]
            return joint_traces(each, self._clearest[0][rows])

        leading = self._light._replace(seconds=self._judged.seconds[self._clearest])
        transferred = self.selected.transferred
        whole = fit_run(traces, leading, transferred, self._sigma, self.rules, self.threads)
        parts = zip(*(np.split(part, len(is_traced), axis=1) for part in whole), strict=True)
        return [Integrated(*own) for own in parts]

    def _fitted_alone(self, channel: int, is_traced: np.ndarray, fit: Integrated) -> Integrated:
        """The `fit`, with the matches that have such ions (match, ion) fitted on those alone."""
        chosen = np.flatnonzero(is_traced.any(axis=1))

        def traces(rows: np.ndarray, half_width: float) -> IonTraces:
            return self._traces(channel, is_traced, chosen[rows], half_width)

        if len(chosen):
            at, transferred = self._positions(channel, chosen), self.selected.transferred[chosen]
            alone = fit_run(traces, at, transferred, self._sigma, self.rules, self.threads)
            for column, own in zip(fit, alone, strict=True):
                column[chosen] = own
        return fit

    def _traces(
        self, channel: int, is_traced: np.ndarray, rows: np.ndarray, half_width: float
    ) -> IonTraces:
        at, mz = self._positions(channel, rows), self._ions.mz[channel, rows] * is_traced[rows]
        traces = ion_traces(self.tracer, at, mz, half_width)
        if self.isomers is not None:
            matches = self.selected.row[rows], self._light.seconds[rows]
            remove_other_isomers(traces, *matches, self.isomers, self._sigma)
        return traces

    def _weighed(self, fits: list[Integrated], counts: np.ndarray) -> Ions:
        peps, library = (
            np.maximum(self.matches.pep[self.selected.row], self._judged.pep),
            self._ions.library,
        )
        each = (
            weighed_ions(fit._replace(intensity=fit.intensity * own), library, pep, self.rules)
            for fit, own, pep in zip(fits, counts, peps, strict=True)
        )
        return Ions(*map(np.array, zip(*each, strict=True)))

    def _wary(self, ions: Ions) -> Ions:
        """Interference cancels between runs, in which it is alike, but not between channels. So
        doubt counts for more here, and so does a centroid that a neighbour has pulled aside."""
        variance = ions.variance.copy()
        distance = NEIGHBOUR_TOLERANCES * self.tracer.limits.masses.tolerance[:, 0]
        for channel, mz in enumerate(self._ions.mz * ions.usable):
            at = self._positions(channel, slice(None))
            for level, own in ((1, slice(-ISOTOPES, None)), (2, slice(-ISOTOPES))):
                ppm = self.tracer.trace(at, level, mz[:, own], self._sigma).ppm
                variance[channel, :, own] += (ppm / distance[level - 1]) ** 2
        return ions._replace(variance=variance * (1 + variance / DOUBTFUL_VARIANCE))


def _total(own: Ions, whole: Ions, is_shared: np.ndarray) -> Ions:
    """The sums over the channels. Shared ions are reported, and used only for want of others."""
    intensity = own.intensity.sum(axis=0)
    has_channel = intensity.sum(axis=1) > 0
    share = own.intensity / np.where(intensity > 0, intensity, 1)
    variance = np.where(intensity > 0, (share**2 * own.variance).sum(axis=0), 1)
    is_whole = is_shared | ~has_channel[:, None]
    return Ions(
        np.where(is_whole, whole.intensity, intensity),
        np.where(is_whole, whole.variance, variance),
        np.where(has_channel[:, None], own.usable.any(axis=0) & ~is_shared, whole.usable),
    )
