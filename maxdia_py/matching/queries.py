"""The library as matching sees it: each target beside its decoy, cut to the top fragments."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from maxdia_py.library.hashes import sequence_hashes
from maxdia_py.library.model import Fragments, Library, Peptides
from maxdia_py.library.peptides import NANODALTON, mass_ladder, missed_cleavages, peptide_ids
from maxdia_py.parallel import do_jobs, shared_cores, thread_map


class Queries(NamedTuple):
    """Arrays over entries, which a target and its decoy share, and over queries.

    Query 2 e is the target of entry e and query 2 e + 1 its decoy. An unused fragment slot is 0.
    """

    mz: np.ndarray  # float64 an entry
    charge: np.ndarray  # int8
    rt: np.ndarray  # float32
    mobility: np.ndarray  # float32
    length: np.ndarray  # int16
    missed_cleavages: np.ndarray  # int16
    precursor: np.ndarray  # int32, shared by elution clusters; these compete as one
    form: np.ndarray  # int32, shared by the charges of a modified peptide; these may share peaks
    lot: np.ndarray  # uint32, a hash of the plain sequence; it decides folds and samples
    prior: np.ndarray  # float32, log odds of being seen, from the preselection; else 0
    ladder_offsets: np.ndarray  # int64, where each entry starts in `ladders`
    ladders: np.ndarray  # float32 (is_decoy, residue): mass of the residues up to this one
    residues: np.ndarray  # uint8 (is_decoy, residue), ASCII
    states: np.ndarray  # float32 (letter, state): the masses that modifications add; NaN for none
    library_fragments: np.ndarray  # uint8 a query, before the cut
    fragment_mz: np.ndarray  # float32 (query, slot)
    fragment_intensity: np.ndarray  # float32
    fragment_charge: np.ndarray  # uint8
    fragment_ordinal: np.ndarray  # int8; negative for C-terminal ions


def make_queries(
    targets: Library, decoys: Library, slots: int, prior: np.ndarray | None = None
) -> Queries:
    peptides = targets.peptides
    sides = targets, decoys
    form, lot, missed, states, ladders, paired = do_jobs(
        lambda: peptide_ids(peptides),
        lambda: (sequence_hashes(peptides) >> np.uint64(32)).astype(np.uint32),
        lambda: missed_cleavages(peptides),
        lambda: _states(peptides),
        lambda: np.stack(thread_map(_ladders, [side.peptides for side in sides], shared_cores())),
        lambda: _top_fragments(targets.fragments, decoys.fragments, slots),
    )
    return Queries(
        targets.mz,
        targets.charge,
        targets.rt,
        targets.mobility,
        np.diff(peptides.offsets).astype(np.int16),
        missed,
        targets.precursor,
        form,
        lot,
        np.zeros(len(targets), np.float32) if prior is None else prior,
        peptides.offsets,
        ladders,
        np.stack([side.peptides.residues for side in sides]),
        states,
        *paired,
    )


def _ladders(peptides: Peptides) -> np.ndarray:
    running = mass_ladder(peptides)
    before = np.repeat(running[peptides.offsets[:-1]], np.diff(peptides.offsets))
    return ((running[1:] - before) * NANODALTON).astype(np.float32)


def _states(peptides: Peptides) -> np.ndarray:
    """The states in which the library holds each residue. A fixed modification is the only one."""
    is_held = np.zeros((128, len(peptides.modifications)), bool)
    is_held[peptides.residues, peptides.residue_mods] = True
    masses = np.where(is_held, [each.mass for each in peptides.modifications], np.nan)
    return np.sort(masses, axis=1)[:, : max(is_held.sum(axis=1).max(), 1)].astype(np.float32)


def _top_fragments(targets: Fragments, decoys: Fragments, slots: int) -> list[np.ndarray]:
    """The fields of Queries from `library_fragments` on."""
    queries = 2 * (len(targets.offsets) - 1)
    counts = np.empty(queries, np.uint8)
    tables = [np.empty((queries, slots), kind) for kind in ("f4", "f4", "u1", "i1")]

    def fill(side: int) -> None:
        fragments = (targets, decoys)[side]
        count = np.diff(fragments.offsets)
        counts[side::2], is_used = count.clip(0, 255), np.arange(slots) < count[:, None]
        place = (fragments.offsets[:-1, None] + np.arange(slots)) * is_used
        ordinal = np.minimum(fragments.ordinal, 127).astype(np.int8)
        ordinal *= 1 - 2 * (fragments.series == ord("y")).view(np.int8)
        columns = fragments.mz, fragments.intensity, fragments.charge, ordinal
        for table, column in zip(tables, columns, strict=True):
            np.multiply(column.take(place), is_used, out=table[side::2])

    thread_map(fill, range(2), shared_cores())
    return [counts, *tables]
