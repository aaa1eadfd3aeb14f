"""Selecting, joining and computing annotated spectra."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import fields

import numpy as np

from maxdia_py.chemistry.masses import CARBON_MONOXIDE, PROTON, WATER
from maxdia_py.library import ragged
from maxdia_py.library.model import Fragments, Peptides
from maxdia_py.library.peptides import NANODALTON, SPECTRA_AT_ONCE, mass_ladder, take_peptides
from maxdia_py.parallel import chunks

MAX_FRAGMENTS = 24
MIN_FRAGMENTS = 3

SERIES_MASS = np.zeros(256)
"""What an ion weighs beyond its residues and protons, by the ASCII code of its series."""
SERIES_MASS[[ord("a"), ord("y")]] = -CARBON_MONOXIDE, WATER

_COLUMNS = tuple(field.name for field in fields(Fragments) if field.name != "offsets")


def take_fragments(fragments: Fragments, rows: ragged.Rows) -> Fragments:
    columns = (getattr(fragments, name) for name in _COLUMNS)
    return Fragments(*ragged.take(fragments.offsets, rows, *columns))


def keep_fragments(fragments: Fragments, keep: np.ndarray) -> Fragments:
    """Every spectrum, with only the fragments of this mask. It may share their arrays."""
    if keep.all():
        return fragments
    return _items(fragments, ragged.offsets_of(keep)[fragments.offsets], np.flatnonzero(keep))


def _items(fragments: Fragments, offsets: np.ndarray, items: np.ndarray) -> Fragments:
    return Fragments(offsets, *(getattr(fragments, name).take(items) for name in _COLUMNS))


def concatenate_fragments(parts: Sequence[Fragments]) -> Fragments:
    if len(parts) == 1:
        return parts[0]
    return Fragments(
        ragged.join_offsets([part.offsets for part in parts]),
        *(np.concatenate([getattr(part, name) for part in parts]) for name in _COLUMNS),
    )


def fragment_mz(peptides: Peptides, fragments: Fragments) -> np.ndarray:
    """float32: the m/z that each fragment's annotation gives for the peptide of its row."""
    parts = [
        exact_fragment_mz(take_peptides(peptides, rows), take_fragments(fragments, rows))
        for rows in chunks(len(peptides), SPECTRA_AT_ONCE)
    ]
    return np.concatenate(parts, dtype=np.float32)


def exact_fragment_mz(peptides: Peptides, fragments: Fragments) -> np.ndarray:
    """The same as float64, in one piece."""
    first, last = fragment_spans(peptides, fragments)
    ladder = mass_ladder(peptides)
    mass = (ladder.take(last) - ladder.take(first)) * NANODALTON
    mass += SERIES_MASS.take(fragments.series)
    return (mass - fragments.loss) / np.maximum(fragments.charge, 1) + PROTON


def fragment_spans(peptides: Peptides, fragments: Fragments) -> tuple[np.ndarray, np.ndarray]:
    """Each fragment consists of peptides.residues[first:last]."""
    counts = np.diff(fragments.offsets)
    start, end = np.repeat(peptides.offsets[:-1], counts), np.repeat(peptides.offsets[1:], counts)
    length = np.minimum(fragments.ordinal, end - start)
    first = start + (fragments.series == ord("y")) * (end - length - start)
    return first, first + length


def strongest_fragments(fragments: Fragments, limit: int = MAX_FRAGMENTS) -> Fragments:
    """Each spectrum's most intense fragments, one for each m/z, as a library holds them."""
    fragments = keep_fragments(
        fragments, np.isfinite(fragments.intensity) & (fragments.intensity > 0)
    )
    row = ragged.row_of_items(fragments.offsets)
    # Positive floats sort like their bits, so one integer holds the row and the value.
    mz_key = row << 32 | fragments.mz.astype(np.float32).view(np.uint32)
    by_mz = np.argsort(mz_key, kind="stable")
    distinct = np.flatnonzero(ragged.starts_of_runs(mz_key[by_mz]))
    intensity = np.maximum.reduceat(fragments.intensity[by_mz].astype(np.float32), distinct)
    order = np.argsort(row[distinct] << 32 | ~intensity.view(np.uint32), kind="stable")
    counts = np.bincount(row[distinct], minlength=len(fragments.offsets) - 1)
    starts, counts = ragged.offsets_of(counts)[:-1], np.minimum(counts, limit)
    chosen = order[ragged.ranges(starts, counts)]
    strongest = _items(fragments, ragged.offsets_of(counts), by_mz[distinct[chosen]])
    strongest.intensity[:] = intensity[chosen] / intensity[order[np.repeat(starts, counts)]]
    return strongest
