"""The confident matches of a search, as measured entries that a predictor can learn from."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from maxdia_py.library.entries import concatenate_libraries, take_library
from maxdia_py.library.fragments import keep_fragments
from maxdia_py.library.model import Library
from maxdia_py.library.prediction.ions import possible_ions
from maxdia_py.matching.chromatograms import Positions, Tracer
from maxdia_py.parallel import chunks
from maxdia_py.peaks.elution import elution_profile
from maxdia_py.rescoring.identifications import Identifications

CONFIDENT_Q_VALUE = 0.02
"""The models bear a few false examples better than a lack of true ones."""
_TRACED_SIGMAS = 3.0
_COSINE_RAMP = (0.4, 0.8)
"""Between these likenesses to the elution profile, an ion goes from not counting to counting."""
_MATCHES_AT_ONCE = 4000


def observed_library(
    targets: Library,
    matches: Sequence[Identifications],
    tracers: Iterable[Tracer],
    is_aligned: Sequence[bool],
    fragment_range: tuple[float, float],
    threads: int,
) -> Library:
    """Each confident precursor once, from its best match, with all b and y ions that were seen."""
    parts, entry = [], []
    runs = zip(matches, _best_matches(matches), tracers, is_aligned, strict=True)
    for found, rows, tracer, has_times in runs:
        for part in chunks(len(rows), _MATCHES_AT_ONCE):
            chosen = Identifications(*(column[rows[part]] for column in found))
            entries = replace(
                take_library(targets, chosen.entry),
                rt=np.where(has_times, chosen.library_scale_rt, np.float32(np.nan)),
                mobility=chosen.mobility,
            )
            if len(entries):
                entries = _with_observed_spectra(entries, chosen, tracer, fragment_range, threads)
            parts.append(entries)
            entry.append(chosen.entry)
    # In the library's order, so that what is learnt does not depend on that of the runs.
    return take_library(concatenate_libraries(parts), np.argsort(np.concatenate(entry)))


def _best_matches(matches: Sequence[Identifications]) -> list[np.ndarray]:
    """For each run, the confident rows whose entry no other run matches better."""
    confident = [np.flatnonzero(~run.decoy & (run.q_value <= CONFIDENT_Q_VALUE)) for run in matches]
    pairs = list(zip(matches, confident, strict=True))
    entry = np.concatenate([run.entry[rows] for run, rows in pairs])
    seconds = np.concatenate([run.seconds[rows] for run, rows in pairs])
    order = np.lexsort((seconds, -np.concatenate([run.ml_score[rows] for run, rows in pairs])))
    is_best = np.zeros(len(entry), bool)
    is_best[order[np.unique(entry[order], return_index=True)[1]]] = True
    by_run = np.split(is_best, np.cumsum([len(rows) for rows in confident])[:-1])
    return [rows[best] for rows, best in zip(confident, by_run, strict=True)]


def _with_observed_spectra(
    entries: Library,
    matches: Identifications,
    tracer: Tracer,
    fragment_range: tuple[float, float],
    threads: int,
) -> Library:
    ions = possible_ions(entries.peptides, entries.charge, fragment_range)
    places = ions.row, np.arange(len(ions.row)) - ions.offsets[ions.row]
    mz, expected = np.zeros((2, len(entries), places[1].max() + 1), np.float32)
    mz[places], expected[places] = ions.mz, ions.intensities_in(entries.fragments)
    sigma = tracer.limits.peak_sigma
    at = Positions(entries.mz, matches.seconds, matches.mobility, matches.window)
    traces = tracer.trace(at, 2, mz, _TRACED_SIGMAS * sigma, threads)
    bell = np.nan_to_num(elution_profile((traces.seconds - matches.seconds[:, None]) / sigma))
    spectra = ions.as_fragments(coeluting_intensity(traces.intensity, bell, expected)[places])
    return replace(entries, fragments=keep_fragments(spectra, spectra.intensity > 0))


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
