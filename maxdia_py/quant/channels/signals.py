"""The integrated ions of each channel of one run's reported matches."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from maxdia_py.channels.evidence import ChannelModel
from maxdia_py.channels.ions import ChannelIons, Isolation, Overlaps
from maxdia_py.channels.libraries import channel_pairs
from maxdia_py.channels.presence import judge_channels
from maxdia_py.library.entries import take_library
from maxdia_py.matching.chromatograms import Positions, Tracer
from maxdia_py.matching.queries import Queries, make_queries
from maxdia_py.quant.model import RunChannelIons, RunIons
from maxdia_py.quant.precursors import ISOTOPES, Ions
from maxdia_py.quant.selection import Selected, Selection
from maxdia_py.quant.signals import IonTable, SignalRules, integrate_run
from maxdia_py.rescoring.identifications import Identifications, ScoredSearch

ENVELOPE_ERROR = 0.25
"""Of an isotope's height, since the envelope is that of a peptide of average composition."""
LEAST_OWN_SHARE = 0.15
"""An ion that is almost all another channel's isotope is missing."""


def channel_queries(search: ScoredSearch, selection: Selection, table: IonTable) -> list[Queries]:
    """An entry for each reported precursor, with the fragments of its table."""
    entry = search.experiment.entry[selection.experiment_row]
    targets, decoys = (take_library(side, entry) for side in (search.library, search.decoys))
    pairs = channel_pairs(targets, decoys, search.plan.labels)
    return [make_queries(*pair, table.expected.shape[1]) for _, pair in pairs]


def measure_channels(
    tracer: Tracer,
    model: ChannelModel,
    channels: Sequence[Queries],
    matches: Identifications,
    selected: Selected,
    rules: SignalRules,
    fdr: float,
    threads: int,
) -> tuple[RunIons, RunChannelIons]:
    """The sums over the channels, and the own ions of each channel where it passes."""
    found = Identifications(*(column[selected.row] for column in matches))
    query = 2 * selected.precursor + found.decoy
    ions = ChannelIons.of(channels, query)
    at = Positions(ions.precursor_mz[0], found.seconds, found.mobility, found.window)
    judged = judge_channels(tracer, model, channels, query, at, threads)
    isolation = Isolation.of(tracer.peaks, tracer.lanes, ions.precursor_mz, found.window)
    overlaps, every = Overlaps.of(ions, isolation), np.arange(len(query))

    def integrate(channel: np.ndarray, is_used: np.ndarray) -> Ions:
        """For each match, these ions of this channel."""
        rows, cell = np.flatnonzero(is_used.any(axis=1)), (channel, every)
        own = found._replace(
            seconds=judged.seconds[cell], pep=np.maximum(found.pep, judged.pep[cell])
        )
        table = IonTable(ions.precursor_mz[cell], ions.mz[cell] * is_used, ions.library)
        whole = Ions(*(np.full(is_used.shape, v, t) for v, t in ((0, "f4"), (1, "f4"), (0, "?"))))
        if len(rows):
            chosen = Selected(rows, rows, selected.transferred[rows])
            parts = integrate_run(tracer, own, chosen, table, rules, threads)
            for column, part in zip(whole, parts[1:], strict=True):
                column[rows] = part
        return whole

    is_used = overlaps.is_own & (judged.q_value <= fdr)[..., None]
    parts = [integrate(np.full_like(every, c), own) for c, own in enumerate(is_used)]
    own = without_foreign_isotopes(Ions(*map(np.array, zip(*parts, strict=True))), overlaps)
    # A window that cuts a channel's envelope lowers its fragments, and not the other channels'.
    own.variance[..., :-ISOTOPES] += np.log(isolation.passed_share(ions))[..., None] ** 2
    clearest = np.where(isolation.lane >= 0, judged.ratio, -np.inf).argmax(axis=0)
    has_channel = own.intensity.sum(axis=(0, 2)) > 0
    is_shared = (ions.mz[clearest, every] > 0) & ~overlaps.is_own[clearest, every]
    needs_all = is_shared.any(axis=1) | ~has_channel
    whole = integrate(clearest, (ions.mz[clearest, every] > 0) & needs_all[:, None])
    total = _total(own, whole, is_shared, has_channel)
    rates = judged.seconds.astype(np.float32), judged.q_value, judged.pep.astype(np.float32)
    return RunIons(selected.precursor, *total), RunChannelIons(selected.precursor, *rates, *own)


def without_foreign_isotopes(ions: Ions, overlaps: Overlaps) -> Ions:
    """For ions (channel, match, ion). What is left of an ion keeps the error of the whole."""
    foreign = overlaps.foreign(ions.intensity)
    left = ions.intensity - foreign
    is_seen = left > LEAST_OWN_SHARE * ions.intensity
    whole, part = (
        np.divide(x, left, out=np.ones_like(x), where=is_seen) for x in (ions.intensity, foreign)
    )
    variance = ions.variance * whole**2 + (ENVELOPE_ERROR * part) ** 2
    return Ions(left * is_seen, variance, ions.usable & is_seen)


def _total(own: Ions, whole: Ions, is_shared: np.ndarray, has_channel: np.ndarray) -> Ions:
    """The sums over the channels. Shared ions are reported, and used only for want of others."""
    intensity = own.intensity.sum(axis=0)
    share = own.intensity / np.where(intensity > 0, intensity, 1)
    variance = np.where(intensity > 0, (share**2 * own.variance).sum(axis=0), 1)
    is_whole = is_shared | ~has_channel[:, None]
    return Ions(
        np.where(is_whole, whole.intensity, intensity),
        np.where(is_whole, whole.variance, variance),
        np.where(has_channel[:, None], own.usable.any(axis=0) & ~is_shared, whole.usable),
    )
