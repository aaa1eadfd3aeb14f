"""A decoy for each target, alike in mass, retention, mobility, length and terminal residues."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from maxdia_py.chemistry.masses import RESIDUE_MASS
from maxdia_py.library import ragged
from maxdia_py.library.entries import take_library
from maxdia_py.library.fragments import fragment_mz
from maxdia_py.library.hashes import scramble, sequence_hashes
from maxdia_py.library.model import Library, Peptides
from maxdia_py.library.peptides import take_peptides
from maxdia_py.parallel import chunks, thread_map
from maxdia_py.progress import progress

SHUFFLES = 8
MOST_SHARED_BONDS = 0.34
"""A decoy may share this part of its inner fragment masses with its own target."""
SUBSTITUTES = np.frombuffer(b"ADEFHLNQSTVWY", np.uint8)
PEPTIDES_AT_ONCE = 30_000
SIMILAR = np.zeros(256, np.uint8)
SIMILAR[list(b"NQAGSTVLIDEFY")] = list(b"DESATSLVVEDYF")


def make_decoys(targets: Library, threads: int = 1) -> Library:
    """Row i is the decoy of target i, with the target's intensities on the same ions.

    The residues between the first and the last are reversed, each with its modification. Where
    that gives a target (I = L) or most of the same fragments, they are shuffled instead; and a
    sequence with no other order, such as AAAAAAK, has two residues replaced.
    """
    return _with_other_sequences(targets, [targets], first_attempt=0, threads=threads)


def make_entrapments(targets: Library) -> Library:
    """Like `make_decoys`, but shuffled, and equal to neither a target nor a target's decoy."""
    return _with_other_sequences(targets, [targets, make_decoys(targets)], first_attempt=1)


def make_near_twins(targets: Library) -> tuple[Library, np.ndarray]:
    """Entries that differ from a target in one place and are no target, with that target's row.

    An inner N or Q becomes its acid, a residue becomes a similar one, or two neighbours change
    places. A hash of the sequence picks the place and the change.
    """
    peptides, draw = targets.peptides, scramble(sequence_hashes(targets.peptides)) >> np.uint64(8)
    inner = np.maximum(np.diff(peptides.offsets) - 3, 1)
    at = peptides.offsets[:-1] + 1 + draw.astype(np.int64) % inner
    at = np.minimum(at, peptides.offsets[1:] - 2)
    residues, mods = peptides.residues.copy(), peptides.residue_mods.copy()
    is_replaced = (SIMILAR[residues[at]] > 0) & (mods[at] == 0) & ((draw >> np.uint64(32)) % 3 > 0)
    residues[at[is_replaced]] = SIMILAR[residues[at[is_replaced]]]
    first = at[~is_replaced]
    for column in (residues, mods):
        column[first], column[first + 1] = column[first + 1], column[first]
    changed = replace(peptides, residues=residues, residue_mods=mods)
    fragments = replace(targets.fragments, mz=fragment_mz(changed, targets.fragments))
    added = (RESIDUE_MASS[residues[at]] - RESIDUE_MASS[peptides.residues[at]]) * is_replaced
    twins = replace(
        targets, peptides=changed, fragments=fragments, mz=targets.mz + added / targets.charge
    )
    hashes, own = sequence_hashes(changed), sequence_hashes(peptides)
    _, first_row, twin = np.unique(hashes, return_index=True, return_inverse=True)
    rows = np.flatnonzero(~np.isin(hashes, own) & (own == own[first_row[twin]]))
    return take_library(twins, rows), rows


def _with_other_sequences(
    targets: Library, avoided: list[Library], first_attempt: int, threads: int = 1
) -> Library:
    peptides, blocks = targets.peptides, chunks(len(targets), PEPTIDES_AT_ONCE)

    def hashes(rows: slice) -> np.ndarray:
        own = (take_peptides(side.peptides, rows) for side in avoided)
        return np.concatenate([sequence_hashes(side) for side in own])

    def other_sequences(rows: slice) -> Peptides:
        return _decoy_peptides(take_peptides(peptides, rows), forbidden, first_attempt)

    with progress("Making decoys", 2 * len(blocks)) as work:
        forbidden = np.sort(np.concatenate(thread_map(work.counting(hashes), blocks, threads)))
        parts = thread_map(work.counting(other_sequences), blocks, threads)
    decoys = replace(
        peptides,
        residues=np.concatenate([part.residues for part in parts]),
        residue_mods=np.concatenate([part.residue_mods for part in parts]),
    )
    fragments = replace(targets.fragments, mz=fragment_mz(decoys, targets.fragments))
    return replace(targets, peptides=decoys, fragments=fragments)


def _decoy_peptides(targets: Peptides, forbidden: np.ndarray, attempt: int) -> Peptides:
    decoys = replace(
        targets, residues=targets.residues.copy(), residue_mods=targets.residue_mods.copy()
    )
    pending = np.arange(len(targets))
    while len(pending):
        originals = take_peptides(targets, pending)
        trial = _rearranged(originals, attempt)
        if attempt > 2 * SHUFFLES:
            trial = _substituted(trial, attempt)
        places = ragged.select(targets.offsets, pending)[1]
        decoys.residues[places], decoys.residue_mods[places] = trial.residues, trial.residue_mods
        hashes = sequence_hashes(trial)
        fails = forbidden[np.searchsorted(forbidden, hashes) % len(forbidden)] == hashes
        if attempt <= SHUFFLES:
            fails |= _shared_bonds(originals, trial) > MOST_SHARED_BONDS
        pending, attempt = pending[fails], attempt + 1
        if attempt > 100 * SHUFFLES:
            break  # the library holds every sequence of so short a length
    return decoys


def _rearranged(peptides: Peptides, attempt: int) -> Peptides:
    """Reversed at attempt 0, and else shuffled by a hash of the sequence and the attempt."""
    row = ragged.row_of_items(peptides.offsets)
    first, last = peptides.offsets[row], peptides.offsets[row + 1] - 1
    place = np.arange(len(row))
    is_inner = (place > first) & (place < last)
    if attempt == 0:
        source = np.where(is_inner, first + last - place, place)
    else:
        salt = ((place - first) << 16 | attempt).astype(np.uint64)
        draw = (scramble(sequence_hashes(peptides)[row] + salt) >> np.uint64(40)).astype(np.int64)
        rank = np.where(is_inner, draw + 1, (place == last) << 25)
        source = np.argsort(row << 26 | rank, kind="stable")
    return replace(
        peptides, residues=peptides.residues[source], residue_mods=peptides.residue_mods[source]
    )


def _substituted(peptides: Peptides, attempt: int) -> Peptides:
    draws = scramble(sequence_hashes(peptides) + np.uint64(attempt))
    starts, ends = peptides.offsets[:-1], peptides.offsets[1:]
    for places in (np.minimum(starts + 1, ends - 1), np.maximum(ends - 2, starts)):
        draws = scramble(draws)
        peptides.residues[places] = SUBSTITUTES[draws % np.uint64(len(SUBSTITUTES))]
        peptides.residue_mods[places] = 0
    return peptides


def _shared_bonds(targets: Peptides, decoys: Peptides) -> np.ndarray:
    """The share of the inner bonds at which target and decoy break into the same masses."""
    change = np.rint(100 * (RESIDUE_MASS[targets.residues] - RESIDUE_MASS[decoys.residues]))
    drift = ragged.offsets_of(np.nan_to_num(change).astype(np.int64))
    row = ragged.row_of_items(targets.offsets)
    is_same = np.abs(drift[1:] - drift[targets.offsets[row]]) <= 2
    lengths = np.diff(targets.offsets)
    # The first residue, all but the last, and the whole always agree.
    return (ragged.row_sums(targets.offsets, is_same) - 3) / np.maximum(lengths - 3, 1)
