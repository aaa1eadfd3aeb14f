"""The library's entries for the isomers that were found, with those added that it lacked."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from maxdia_py.library.decoys import make_decoys
from maxdia_py.library.entries import concatenate_libraries, precursor_ids, take_library
from maxdia_py.library.model import Library
from maxdia_py.library.peptides import concatenate_peptides, peptide_ids, take_peptides
from maxdia_py.peptidoforms.sites.model import placement_keys
from maxdia_py.peptidoforms.sites.movable import Movable

SAME_MZ = 1e-4


@dataclass(frozen=True)
class Renaming:
    targets: Library
    decoys: Library
    new_entry: np.ndarray  # for each old one; rising
    keys: np.ndarray  # sorted, of an old entry and a placement of its substances
    key_entry: np.ndarray  # beside `keys`

    def entry_of(self, old: np.ndarray, carried: np.ndarray) -> np.ndarray:
        """A placement that `rename` was not given is taken for the entry's own."""
        keys, entry = placement_keys(old, carried), self.new_entry[old]
        is_moved = np.isin(keys, self.keys)
        entry[is_moved] = self.key_entry[np.searchsorted(self.keys, keys[is_moved])]
        return entry


def rename(
    targets: Library,
    decoys: Library,
    movable: Movable,
    isomers: Iterable[tuple[np.ndarray, np.ndarray]],
) -> Renaming:
    """`isomers` gives, a run at a time, entries and other placements of their substances."""
    keys, source = np.zeros(0, np.uint64), np.zeros(0, np.int32)
    carried = np.zeros((0, np.diff(targets.peptides.offsets).max()), np.int8)
    for entry, placement in isomers:
        padded = np.pad(placement, ((0, 0), (0, carried.shape[1] - placement.shape[1])))
        source, carried = np.r_[source, entry], np.vstack([carried, padded])
        keys, first = np.unique(np.r_[keys, placement_keys(entry, placement)], return_index=True)
        source, carried = source[first], carried[first]
    unchanged = np.arange(len(targets), dtype=np.int32)
    if not len(source):
        return Renaming(targets, decoys, unchanged, keys, source)
    wanted = movable.isomer_entries(targets, source, carried)
    entry, precursor = _look_up(targets, wanted)
    lacking = np.flatnonzero(entry < 0)
    if not len(lacking):
        return Renaming(targets, decoys, unchanged, keys, entry)
    _, first, number = np.unique(precursor[lacking], return_index=True, return_inverse=True)
    entry[lacking], added = len(targets) + number, take_library(wanted, lacking[first])
    targets = concatenate_libraries([targets, added])
    decoys = concatenate_libraries([decoys, make_decoys(added)])
    precursor = precursor_ids(peptide_ids(targets.peptides), targets.charge)
    order = np.argsort(precursor, kind="stable")
    new_entry = np.argsort(order).astype(np.int32)
    targets, decoys = (
        take_library(replace(side, precursor=precursor), order) for side in (targets, decoys)
    )
    return Renaming(targets, decoys, new_entry[: len(unchanged)], keys, new_entry[entry])


def entries_at(library: Library, mz: np.ndarray) -> np.ndarray:
    """Those with one of these m/z values, which include all isomers."""
    mz = np.append(np.sort(mz), np.inf)
    return np.flatnonzero(mz[np.searchsorted(mz, library.mz - SAME_MZ)] <= library.mz + SAME_MZ)


def _look_up(library: Library, wanted: Library) -> tuple[np.ndarray, np.ndarray]:
    """The library's first entry for each, or -1, and a number for its precursor."""
    near = entries_at(library, wanted.mz)[::-1]
    peptides = concatenate_peptides([take_peptides(library.peptides, near), wanted.peptides])
    precursor = precursor_ids(peptide_ids(peptides), np.r_[library.charge[near], wanted.charge])
    entry = np.full(len(precursor), -1, np.int32)
    entry[precursor[: len(near)]] = near
    return entry[precursor[len(near) :]], precursor[len(near) :]
