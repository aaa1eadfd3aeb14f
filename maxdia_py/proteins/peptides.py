"""The sequences of a library, and the proteins that each occurs in."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow.compute as pc

from maxdia_py.fdr.error_rates import best_of_groups
from maxdia_py.library.model import Library
from maxdia_py.library.ragged import starts_of_runs
from maxdia_py.library.sequences.spelling import plain_sequences
from maxdia_py.proteins.inference import PeptideEvidence


@dataclass(frozen=True)
class PeptideIndex:
    sequence: np.ndarray  # an entry: the number of its plain sequence, rising from 0
    bundle: np.ndarray  # an entry: index into `bundles`, the same for all entries of a sequence
    bundles: list[tuple[str, ...]]

    @classmethod
    def of(cls, library: Library) -> PeptideIndex:
        """A sequence whose entries name different proteins is taken to occur in all of them."""
        sequences = plain_sequences(library.peptides)
        is_new = pc.not_equal(sequences[1:], sequences[:-1]).to_numpy(zero_copy_only=False)
        sequence = np.append(0, np.cumsum(is_new)).astype(np.int32)
        bundles = [tuple(filter(None, names.split(";"))) for names in library.protein_sets]
        bundle = library.protein_set.copy()
        for mixed in np.unique(sequence[1:][~is_new & (np.diff(bundle) != 0)]):
            entries = slice(*np.searchsorted(sequence, [mixed, mixed + 1]))
            bundles.append(tuple(sorted({name for b in bundle[entries] for name in bundles[b]})))
            bundle[entries] = len(bundles) - 1
        return cls(sequence, bundle, bundles)

    @cached_property
    def library_peptides(self) -> dict[str, float]:
        """The sequences of each protein. One that k proteins share counts 1 / k for each."""
        sizes = np.bincount(self.bundle[starts_of_runs(self.sequence)], minlength=len(self.bundles))
        counts: dict[str, float] = defaultdict(float)
        for proteins, size in zip(self.bundles, sizes.tolist(), strict=True):
            for protein in proteins:
                counts[protein] += size / len(proteins)
        return dict(counts)


def peptide_keys(sequence: np.ndarray, entry: np.ndarray, decoy: np.ndarray) -> np.ndarray:
    """Equal for the matches of one sequence; they rise through the targets, then the decoys."""
    return sequence[entry] + decoy * len(sequence)


def peptide_evidence(
    sequence: np.ndarray,
    bundle: np.ndarray,
    entry: np.ndarray,
    decoy: np.ndarray,
    score: np.ndarray,
    passes: np.ndarray,
) -> PeptideEvidence:
    """Only a sequence's best match counts: its charges and forms are not independent.

    `sequence` and `bundle` are those of a PeptideIndex, and the others lie beside the matches.
    """
    keys = peptide_keys(sequence, entry, decoy)
    best = best_of_groups(score, keys, entry)
    passing = np.isin(keys[best], keys[passes])
    return PeptideEvidence(bundle[entry[best]], decoy[best], score[best], passing)
