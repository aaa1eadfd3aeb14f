"""The ions of matches: where each should be, how high, and what was seen there."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from maxdia_py.chemistry.masses import PROTON, WATER
from maxdia_py.features.ion_kernels import Signals
from maxdia_py.features.ion_reader import LISTED_SCATTER, IonReader, Precursors
from maxdia_py.features.ratio_kernels import lower_scales
from maxdia_py.matching.queries import Queries

UNLISTED_HEIGHT = 0.25
"""Of a b or y ion that the library does not list, against the weakest that it does."""
FAINTEST_HEIGHT = 0.03
"""In detection floors. An ion that is expected to be lower is not looked for."""
PROMISING_RATIO = 2.0
"""Of the listed ions together. Below it, reading further ions does not repay the time."""


class Sequences(NamedTuple):
    """Arrays (match, place), with no letter beyond the end of a peptide."""

    letters: np.ndarray
    ladder: np.ndarray  # the mass of the first 0, 1, 2, ... residues; the whole from the length on
    length: np.ndarray  # a match

    @staticmethod
    def of(queries: Queries, query: np.ndarray) -> Sequences:
        entry, side = query >> 1, (query & 1)[:, None]
        length = queries.length[entry].astype(np.int64)
        place = np.arange(length.max(initial=1))
        at = queries.ladder_offsets[entry, None] + np.minimum(place, length[:, None] - 1)
        ladder = np.pad(queries.ladders[side, at], ((0, 0), (1, 0)))
        return Sequences(queries.residues[side, at] * (place < length[:, None]), ladder, length)

    def fragment_masses(self) -> np.ndarray:
        """(match, ion): the b ions by rising bond, then the y ions, without their protons."""
        prefixes, whole = self.ladder[:, 1:], self.ladder[:, -1:]
        return np.hstack([prefixes, whole - prefixes + np.float32(WATER)])


class Fragments(NamedTuple):
    """Arrays (match, ion)."""

    mz: np.ndarray  # 0 for none
    charge: np.ndarray
    bond: np.ndarray  # residues before it
    is_y: np.ndarray
    expected: np.ndarray  # height, in detection floors
    height: np.ndarray
    ratio: np.ndarray  # log likelihood ratio that the ion is there


class Spectra(NamedTuple):
    reader: IonReader
    sequences: Sequences
    precursors: Precursors
    listed: Fragments  # the library's top fragments
    unlisted: Fragments  # singly charged b and y ions, as in `Sequences.fragment_masses`
    is_promising: np.ndarray


def read_spectra(reader: IonReader) -> Spectra:
    listed, precursors = read_listed(reader)
    sequences = Sequences.of(reader.matcher.queries, reader.matches.query)
    is_promising = listed.ratio.sum(axis=1) + precursors.ratio >= PROMISING_RATIO
    unlisted = _read_unlisted(reader, listed, sequences, is_promising)
    return Spectra(reader, sequences, precursors, listed, unlisted, is_promising)


def read_listed(reader: IonReader) -> tuple[Fragments, Precursors]:
    queries, query, entry = reader.matcher.queries, reader.matches.query, reader.matches.entry
    mz, library = queries.fragment_mz[query], queries.fragment_intensity[query]
    rows, ordinal = np.arange(len(query)), queries.fragment_ordinal[query].astype(np.int16)
    signals = reader.fragments(rows, mz)
    scale = _likeliest_scale(signals, library)
    fragments = Fragments(
        mz=mz,
        charge=queries.fragment_charge[query].clip(1),
        bond=np.where(ordinal < 0, queries.length[entry, None] + ordinal, ordinal),
        is_y=ordinal < 0,
        expected=scale[:, None] * library,
        height=signals.height,
        ratio=reader.listed_ratios(signals, scale[:, None] * library),
    )
    expected = scale * np.float32(reader.model.precursor_yield)
    return fragments, reader.precursors(rows, queries.mz[entry], queries.charge[entry], expected)


def _likeliest_scale(signals: Signals, library: np.ndarray) -> np.ndarray:
    """From the ions that were found. Those that were not can only speak for a lower one."""
    logs = np.log((signals.height + 0.1) / (library + 0.01))
    weights = np.sqrt(library) * np.minimum(np.log1p(signals.fit), 4) + 1e-9
    centre = _weighted_means(logs, weights)
    for _ in range(2):
        excess = logs - centre
        centre = _weighted_means(logs, weights / (1 + excess**2 + 3 * excess.clip(0) ** 2))
    scale = np.exp(centre[:, 0])
    with np.errstate(divide="ignore"):
        lower_scales(signals, centre + np.log(library), LISTED_SCATTER, scale)
    return scale


def _weighted_means(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return (np.einsum("ri,ri->r", values, weights) / np.einsum("ri->r", weights))[:, None]


def _read_unlisted(
    reader: IonReader, listed: Fragments, sequences: Sequences, is_wanted: np.ndarray
) -> Fragments:
    mz = sequences.fragment_masses() + np.float32(PROTON)
    bonds = mz.shape[1] // 2
    bond = np.tile(np.arange(1, bonds + 1, dtype=np.int16), (len(mz), 2))
    is_y = np.tile(np.arange(2 * bonds) >= bonds, (len(mz), 1))
    mz *= (bond < sequences.length[:, None]) & is_wanted[:, None]
    match, slot = np.nonzero((listed.mz > 0) & (listed.charge == 1))
    column = (listed.bond + bonds * listed.is_y - 1)[match, slot]
    is_listed = np.abs(mz[match, column] - listed.mz[match, slot]) < 0.1
    mz[match[is_listed], column[is_listed]] = 0
    weakest = np.where(listed.mz > 0, listed.expected, np.inf).min(axis=1, keepdims=True)
    mz *= UNLISTED_HEIGHT * weakest > FAINTEST_HEIGHT
    expected = np.where(mz > 0, UNLISTED_HEIGHT * weakest, np.float32(0))
    signals = reader.fragments(np.arange(len(mz)), mz)
    ratio = reader.unlisted_ratios(signals, expected)
    return Fragments(mz, np.ones(mz.shape, np.uint8), bond, is_y, expected, signals.height, ratio)
