"""The ions of matches: where each should be, how high, and what was seen there."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from maxdia_py.chemistry.masses import PROTON, WATER
from maxdia_py.features.ion_kernels import Signals
from maxdia_py.features.ion_reader import LISTED_SCATTER, IonReader, Precursors, modelled_ratios
from maxdia_py.kernel import kernel
from maxdia_py.matching.queries import Queries

SCALE_STEPS = np.array([1.0, 0.6, 0.3], np.float32)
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
        length = queries.length[query >> 1].astype(np.int64)
        count, places = len(query), length.max(initial=1)
        letters, ladder = np.zeros((count, places), np.uint8), np.zeros((count, places + 1), "f4")
        sequences = Sequences(letters, ladder, length)
        _spell(queries, query.astype(np.int64), sequences)
        return sequences

    def fragment_masses(self) -> np.ndarray:
        """(match, ion): the b ions by rising bond, then the y ions, without their protons."""
        prefixes, whole = self.ladder[:, 1:], self.ladder[:, -1:]
        return np.hstack([prefixes, whole - prefixes + np.float32(WATER)])


@kernel
def _spell(queries: Queries, query: np.ndarray, sequences: Sequences) -> None:
    for match in range(len(query)):
        start, side = queries.ladder_offsets[query[match] >> 1], query[match] & 1
        ladder, letters = queries.ladders[side, start:], queries.residues[side, start:]
        for place in range(sequences.length[match]):
            sequences.letters[match, place] = letters[place]
            sequences.ladder[match, place + 1] = ladder[place]
        sequences.ladder[match, sequences.length[match] :] = ladder[sequences.length[match] - 1]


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
    query: np.ndarray
    sequences: Sequences
    precursors: Precursors
    listed: Fragments  # the library's top fragments
    unlisted: Fragments  # singly charged b and y ions, as in `Sequences.fragment_masses`
    is_promising: np.ndarray


def read_spectra(reader: IonReader, query: np.ndarray) -> Spectra:
    """Of one query at each of the reader's places."""
    listed, precursors = read_listed(reader, query)
    sequences = Sequences.of(reader.matcher.queries, query)
    is_promising = listed.ratio.sum(axis=1) + precursors.ratio >= PROMISING_RATIO
    unlisted = _read_unlisted(reader, listed, sequences, is_promising)
    return Spectra(reader, query, sequences, precursors, listed, unlisted, is_promising)


def read_listed(reader: IonReader, query: np.ndarray) -> tuple[Fragments, Precursors]:
    queries, entry = reader.matcher.queries, query >> 1
    tables = queries.fragment_mz, queries.fragment_intensity, queries.fragment_charge
    mz, library, charge = (table.take(query, axis=0) for table in tables)
    rows, ordinal = np.arange(len(query)), queries.fragment_ordinal.take(query, 0).astype(np.int16)
    signals = reader.fragments(rows, mz)
    scale = _likeliest_scale(signals, library)
    fragments = Fragments(
        mz=mz,
        charge=charge.clip(1),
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
    scale = np.exp(centre)
    ratios = [
        np.einsum("ri->r", modelled_ratios(signals, step * scale * library, LISTED_SCATTER))
        for step in SCALE_STEPS
    ]
    return scale[:, 0] * SCALE_STEPS[np.argmax(ratios, axis=0)]


def _weighted_means(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return (np.einsum("ri,ri->r", values, weights) / np.einsum("ri->r", weights))[:, None]


def _read_unlisted(
    reader: IonReader, listed: Fragments, sequences: Sequences, is_wanted: np.ndarray
) -> Fragments:
    shape = len(is_wanted), 2 * sequences.letters.shape[1]
    (mz, expected), bonds = np.zeros((2, *shape), np.float32), np.arange(1, shape[1] // 2 + 1)
    _list_unlisted(listed, sequences, np.flatnonzero(is_wanted), mz, expected)
    signals = reader.fragments(np.arange(len(mz)), mz)
    return Fragments(
        mz=mz,
        charge=np.ones(shape, np.uint8),
        bond=np.tile(bonds.astype(np.int16), (len(mz), 2)),
        is_y=np.tile(np.arange(shape[1]) >= len(bonds), (len(mz), 1)),
        expected=expected,
        height=signals.height,
        ratio=reader.unlisted_ratios(signals, expected),
    )


@kernel
def _list_unlisted(
    listed: Fragments,
    sequences: Sequences,
    wanted: np.ndarray,
    mz: np.ndarray,
    expected: np.ndarray,
) -> None:
    bonds = mz.shape[1] // 2
    for match in wanted:
        height, ladder = np.inf, sequences.ladder[match]
        for slot in range(listed.mz.shape[1]):
            if listed.mz[match, slot] > 0:
                height = min(height, UNLISTED_HEIGHT * listed.expected[match, slot])
        if not height > FAINTEST_HEIGHT:
            continue
        for bond in range(sequences.length[match] - 1):
            mz[match, bond] = ladder[bond + 1] + PROTON
            mz[match, bonds + bond] = ladder[-1] - ladder[bond + 1] + (WATER + PROTON)
            expected[match, bond] = expected[match, bonds + bond] = height
        for slot in range(listed.mz.shape[1]):
            at = match, slot
            ion = min(max(listed.bond[at], 1), bonds) - 1 + bonds * listed.is_y[at]
            if listed.charge[at] == 1 and abs(mz[match, ion] - listed.mz[at]) < 0.1:
                mz[match, ion] = expected[match, ion] = 0
