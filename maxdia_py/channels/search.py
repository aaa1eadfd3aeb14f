"""The search of a labelled run: each channel by itself, then their candidates as one.

All channels have the entries of the light library, so hints and all later stages know no channels.
A target and its decoy are each searched in every channel.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from maxdia_py.calibration.bootstrap import Bootstrap, calibrate
from maxdia_py.channels.elution import seconds_per_deuterium
from maxdia_py.channels.evidence import ChannelModel, ChannelReader
from maxdia_py.channels.ions import ChannelIons
from maxdia_py.fdr.error_rates import best_of_groups
from maxdia_py.features.ion_learning import fit_to_run
from maxdia_py.features.ion_ratios import damped
from maxdia_py.features.matrix import feature_names
from maxdia_py.features.observation import Hints
from maxdia_py.library.ragged import starts_of_runs
from maxdia_py.matching.chromatograms import Positions, Tracer
from maxdia_py.matching.constraints import Constraints, Expected
from maxdia_py.matching.search import Matcher
from maxdia_py.parallel import chunks, thread_map
from maxdia_py.rescoring.candidates import Candidates, find_candidates
from maxdia_py.settings.identification import MatchSettings

CHANNEL_FEATURES = ("channels_ratio", "other_channels_ratio", "weakest_channel_ratio")
LIGHT_PREFERENCE = 1.5
"""Times are those of the lightest channel, so another must be this much clearer to calibrate."""
MOST_ANCHORS = 2000
SAME_PLACE_SIGMAS, SAME_PLACE_SCATTERS = 1.5, 4.0
CANDIDATES_A_TASK = 8192


def calibrate_channels(
    matchers: Sequence[Matcher], settings: MatchSettings
) -> tuple[Bootstrap, ChannelModel]:
    """On the clearest channel, since any may be absent."""
    states = [calibrate(matcher, settings) for matcher in matchers]
    found = np.array([len(own.anchors.query) / max(own.sample.sum(), 1) for own in states])
    found[0] *= LIGHT_PREFERENCE
    clearest = int(found.argmax())
    state, matcher = states[clearest], matchers[clearest]
    limits = state.calibration.constraints(matcher.peaks, matcher.queries)
    anchors = state.anchors.take(slice(None, None, len(state.anchors.query) // MOST_ANCHORS + 1))
    window = matcher.lanes.first_window(anchors.lane)
    at = Positions(matcher.queries.mz[anchors.entry], anchors.seconds, anchors.mobility, window)
    ions = ChannelIons.of([own.queries for own in matchers], anchors.query)
    delay = seconds_per_deuterium(Tracer(matcher.peaks, limits), ions, at)
    return state, ChannelModel(fit_to_run(matcher, limits, anchors)[1], delay, clearest)


def find_channel_candidates(
    matchers: Sequence[Matcher],
    model: ChannelModel,
    limits: Constraints,
    is_wanted: np.ndarray,
    settings: MatchSettings,
    hints: Hints | None = None,
    is_guide: bool = False,
) -> Candidates:
    """As `find_candidates`, at the time of the lightest channel and with CHANNEL_FEATURES.

    Where several channels are found at one place, the clearest stands for them.
    """
    light = matchers[0].queries
    delays = model.delays(np.array([own.queries.mz for own in matchers]), light.charge)
    parts = []
    for matcher, delay in zip(matchers, delays.astype(np.float32), strict=True):
        own = limits._replace(seconds=_later(limits.seconds, delay))
        hinted = hints and hints._replace(library_seconds=_later(hints.library_seconds, delay))
        found = find_candidates(matcher, own, is_wanted, settings, hinted, is_guide)
        parts.append(found._replace(seconds=found.seconds - delay[found.query >> 1]))
    channel = np.repeat(np.arange(len(parts)), [len(part.query) for part in parts])
    joined = Candidates(*map(np.concatenate, zip(*parts, strict=True)))
    del parts, found
    evidence = joined.features[:, feature_names(settings, hints is not None).index("evidence")]
    rows = best_of_groups(evidence, _places(joined, limits), -channel)
    rows = rows[np.argsort(light.mz[joined.query[rows] >> 1], kind="stable")]
    joined = Candidates(*(column[rows] for column in joined))
    added = _channel_features(matchers, model, limits, joined, channel[rows])
    return joined._replace(features=np.hstack([joined.features, added]))


def _later(expected: Expected, delay: np.ndarray) -> Expected:
    return expected._replace(centre=expected.centre + delay)


def _places(candidates: Candidates, limits: Constraints) -> np.ndarray:
    """A number that the candidates of one query at one time and mobility share."""
    order = np.lexsort((candidates.seconds, candidates.query))
    is_new = starts_of_runs(candidates.query[order])
    is_new[1:] |= np.diff(candidates.seconds[order]) > SAME_PLACE_SIGMAS * limits.peak_sigma
    apart = np.abs(np.diff(candidates.mobility[order]))
    is_new[1:] |= apart > SAME_PLACE_SCATTERS * limits.mobility_scatter
    return np.cumsum(is_new)[np.argsort(order)]


def _channel_features(
    matchers: Sequence[Matcher],
    model: ChannelModel,
    limits: Constraints,
    candidates: Candidates,
    channel: np.ndarray,
) -> np.ndarray:
    light, channels = matchers[0], [own.queries for own in matchers]

    def read(rows: slice) -> np.ndarray:
        ions = ChannelIons.of(channels, candidates.query[rows])
        window = light.peaks.window_of(candidates.scan[rows])
        seconds, mobility = candidates.seconds[rows], candidates.mobility[rows]
        at = Positions(ions.precursor_mz[0], seconds, mobility, window)
        return ChannelReader(light, limits, model, ions, at).ratios()

    ratios = np.hstack(thread_map(read, chunks(len(channel), CANDIDATES_A_TASK), light.threads))
    worth = np.logaddexp(ratios, 0) - np.log(2)  # a channel is as likely to be absent as not
    total = worth.sum(axis=0)
    features = total, total - worth[channel, np.arange(len(channel))], ratios.min(axis=0)
    return damped(np.column_stack(features)).astype(np.float32)
