"""The confident matches of a search, as measured entries that a predictor can learn from."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from maxdia_py.library import ragged
from maxdia_py.library.entries import concatenate_libraries, take_library
from maxdia_py.library.fragments import keep_fragments
from maxdia_py.library.model import Library
from maxdia_py.library.prediction.ions import possible_ions
from maxdia_py.matching.chromatograms import Positions, Tracer
from maxdia_py.parallel import chunks, thread_map
from maxdia_py.peaks.elution import elution_profile
from maxdia_py.rescoring.identifications import Identifications

CONFIDENT_Q_VALUE = 0.02
"""The models bear a few false examples better than a lack of true ones."""
_TRACED_SIGMAS = 3.0
_COSINE_RAMP = (0.4, 0.8)
"""Between these likenesses to the elution profile, an ion goes from not counting to counting."""
_MATCHES_AT_ONCE = 2000


class Examples(NamedTuple):
    """The confident targets of one run, each entry at most once."""

    entry: np.ndarray
    score: np.ndarray  # comparable between runs
    seconds: np.ndarray
    rt: np.ndarray  # on the library's scale; NaN if the run is not aligned with it
    mobility: np.ndarray
    window: np.ndarray

    @staticmethod
    def among(matches: Identifications, is_aligned: bool) -> Examples:
        rt = np.where(is_aligned, matches.library_scale_rt, np.float32(np.nan))
        place = matches.seconds, rt, matches.mobility, matches.window
        is_confident = ~matches.decoy & (matches.q_value <= CONFIDENT_Q_VALUE)
        return Examples(matches.entry, matches.ml_score, *place).take(is_confident)

    def take(self, rows: ragged.Rows) -> Examples:
        return Examples(*(column[rows] for column in self))


class Channel(NamedTuple):
    """Where the spectra of a run are read."""

    tracer: Tracer
    labelled: Callable[[Library], Library]
    """Gives the library's entries the masses that they have there."""


def observed_library(
    targets: Library,
    examples: Sequence[Examples],
    channels: Iterable[Channel],
    fragment_range: tuple[float, float],
    threads: int,
) -> Library:
    """Each confident precursor once, from its best match, with all b and y ions that were seen."""

    def observed(chosen: Examples, channel: Channel) -> Library:
        entries = replace(
            take_library(targets, chosen.entry), rt=chosen.rt, mobility=chosen.mobility
        )
        if not len(entries):
            return entries
        return _with_observed_spectra(entries, chosen, channel, fragment_range)

    parts, best = [], _best_matches(examples)
    for found, channel in zip(best, channels, strict=True):
        batches = [found.take(rows) for rows in chunks(len(found.entry), _MATCHES_AT_ONCE)]
        parts += thread_map(partial(observed, channel=channel), batches, threads)
    # In the library's order, so that what is learnt does not depend on that of the runs.
    order = np.argsort(np.concatenate([found.entry for found in best]))
    return take_library(concatenate_libraries(parts), order)


def _best_matches(examples: Sequence[Examples]) -> list[Examples]:
    """For each run, those whose entry no other run matches better."""
    pooled = Examples(*map(np.concatenate, zip(*examples, strict=True)))
    order = np.lexsort((pooled.seconds, -pooled.score))
    is_best = np.zeros(len(order), bool)
    is_best[order[np.unique(pooled.entry[order], return_index=True)[1]]] = True
    by_run = np.split(is_best, np.cumsum([len(run.entry) for run in examples])[:-1])
    return [run.take(best) for run, best in zip(examples, by_run, strict=True)]


def _with_observed_spectra(
    entries: Library, matches: Examples, channel: Channel, fragment_range: tuple[float, float]
) -> Library:
    ions = possible_ions(entries.peptides, entries.charge, fragment_range)
    listed = ions.as_fragments(ions.intensities_in(entries.fragments))
    tracer, labelled = channel.tracer, channel.labelled(replace(entries, fragments=listed))
    row = ragged.row_of_items(listed.offsets)
    places = row, np.arange(len(row)) - listed.offsets[row]
    mz, expected = np.zeros((2, len(entries), places[1].max() + 1), np.float32)
    mz[places], expected[places] = labelled.fragments.mz, listed.intensity
    sigma = tracer.limits.peak_sigma
    at = Positions(labelled.mz, matches.seconds, matches.mobility, matches.window)
    traces = tracer.trace(at, 2, mz, _TRACED_SIGMAS * sigma)
    bell = np.nan_to_num(elution_profile((traces.seconds - matches.seconds[:, None]) / sigma))
    seen = coeluting_intensity(traces.intensity, bell, expected)[places].astype(np.float32)
    return replace(entries, fragments=keep_fragments(replace(listed, intensity=seen), seen > 0))


def coeluting_intensity(traces: np.ndarray, bell: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """How much of each trace (match, ion, scan) follows its match's elution profile.

    The profile is the mean shape of the `expected` ions that look like the `bell` (match, scan).
    """
    shapes = _unit(traces)
    likeness = np.einsum("mis,ms->mi", shapes, _unit(bell))
    profile = _unit(np.einsum("mis,mi->ms", shapes, np.sqrt(expected) * likeness**4))
    cosine = np.einsum("mis,ms->mi", shapes, profile)
    return np.einsum("mis,ms->mi", traces, profile) * np.interp(cosine, _COSINE_RAMP, (0, 1))


def _unit(rows: np.ndarray) -> np.ndarray:
    norm = np.linalg.norm(rows, axis=-1, keepdims=True)
    return rows / np.where(norm > 0, norm, 1)
