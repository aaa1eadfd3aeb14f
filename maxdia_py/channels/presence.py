"""Whether each channel of a match is there, with an error rate from decoy channels."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from maxdia_py.channels.evidence import ChannelModel, ChannelReader
from maxdia_py.channels.ions import ChannelIons
from maxdia_py.fdr.error_rates import posterior_errors
from maxdia_py.matching.chromatograms import Positions, Tracer
from maxdia_py.matching.queries import Queries
from maxdia_py.matching.search import Matcher
from maxdia_py.parallel import chunks, thread_map
from maxdia_py.rescoring.identifications import precursor_q_values

DECOY_SHIFTS = np.array([-14.01565, -26.01565, -12.03638, -30.01056])
"""One residue for another (L to V, P to A, L to T, T to A), so that decoy ions are as crowded as
real ones. They lie below all channels, where no isotope falls, and on no usual neutral loss."""
MATCHES_A_TASK = 4096
LEAST_RATIO = 0.01
"""A channel whose ions say nothing for it is absent, however few decoys stand beside it."""


class ChannelMatches(NamedTuple):
    """Arrays (channel, match)."""

    seconds: np.ndarray
    ratio: np.ndarray  # the log likelihood ratio of its own ions
    q_value: np.ndarray
    pep: np.ndarray


def judge_channels(
    tracer: Tracer,
    model: ChannelModel,
    channels: Sequence[Queries],
    query: np.ndarray,
    at: Positions,
    threads: int,
) -> ChannelMatches:
    """For the reported matches of one run, the decoys among them."""
    matcher, order = Matcher(tracer.peaks, channels[0], threads), np.argsort(at.mz, kind="stable")

    def read(part: slice) -> np.ndarray:
        rows = order[part]
        places = Positions(*(column[rows] for column in at))
        ions = ChannelIons.of(channels, query[rows])
        reader = ChannelReader(matcher, tracer.limits, model, ions, places)
        shift = DECOY_SHIFTS[channels[0].lot[query[rows] >> 1] % len(DECOY_SHIFTS)]
        return np.array([reader.seconds, reader.ratios(), reader.decoy_ratios(shift)])

    parts = thread_map(read, chunks(len(order), MATCHES_A_TASK), threads)
    seconds, real, decoy = np.concatenate(parts, axis=2)[..., np.argsort(order)]
    rates = [channel_error_rates(*sides, query & 1 == 1) for sides in zip(real, decoy, strict=True)]
    return ChannelMatches(seconds, real, *np.array(rates).transpose(1, 0, 2))


def channel_error_rates(
    real: np.ndarray, decoy: np.ndarray, is_decoy_match: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The q-values and PEPs of one channel, from its scores and those of its decoy channel.

    A value is false if the channel is absent, which the decoy channel models, or if the whole match
    is, which the decoy matches do. Each channel has its own list, since one may be wholly absent.
    """
    score, loses = np.maximum(real, decoy), decoy >= real
    rows = np.flatnonzero(score > LEAST_RATIO)
    is_decoy = (loses | is_decoy_match)[rows]
    q_value, pep = np.ones((2, len(score)))
    q_value[rows] = precursor_q_values(score[rows], is_decoy)
    pep[rows] = posterior_errors(score[rows], is_decoy)
    q_value[loses] = pep[loses] = 1
    return q_value, pep
