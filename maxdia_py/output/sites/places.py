"""The sites of one modification: where the reported precursors have it in their proteins."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from maxdia_py.library import ragged
from maxdia_py.output.search_outcome import SearchOutcome
from maxdia_py.output.tables.annotation import Annotation, sequence_of
from maxdia_py.output.tables.columns import Columns, integers, texts
from maxdia_py.output.tables.links import Links
from maxdia_py.output.tables.peptides import start_in

FLANK = 15
"""Residues on either side of a site in its sequence window."""


@dataclass(frozen=True)
class SitePlaces:
    """A *use* is a residue of a precursor that carries the modification. Uses are sorted.

    A site is a position in a group's leading protein. Where that is unknown, it is a residue of
    a peptide.
    """

    number: int  # of the modification in the library
    name: str
    precursor: np.ndarray  # a use
    place: np.ndarray  # a use
    site: np.ndarray  # a use
    uses: Links  # of each site
    position: np.ndarray  # a site, from 1; 0 if unknown

    def uses_at(self, precursor: np.ndarray, place: np.ndarray) -> np.ndarray:
        keys = self.precursor.astype(np.int64) << 8 | self.place
        return np.searchsorted(keys, precursor.astype(np.int64) << 8 | place)

    def precursor_columns(self, count: int) -> Columns:
        sites = Links.of_counts(np.bincount(self.precursor, minlength=count), self.site)
        return {self.name: integers(sites.counts), f"{self.name} site IDs": sites.joined()}


def place_sites(outcome: SearchOutcome, names: Annotation, number: int) -> SitePlaces:
    name, peptides = outcome.library.peptides.modifications[number].name, names.entries.peptides
    is_wanted = np.array([each.name == name for each in peptides.modifications])
    residue = np.flatnonzero(is_wanted[peptides.residue_mods])
    precursor = np.searchsorted(peptides.offsets, residue, side="right") - 1
    place, peptide = (
        residue - peptides.offsets[precursor],
        outcome.quantified.precursors.peptide[precursor],
    )
    group = outcome.quantified.peptides.razor_group[peptide]
    _, first, same = np.unique(peptide, return_index=True, return_inverse=True)
    sequences = names.columns["Sequence"].take(precursor[first]).to_pylist()
    starts = [
        start_in(names.leading_sequences[own], sequence) if own >= 0 else -1
        for own, sequence in zip(group[first].tolist(), sequences, strict=True)
    ]
    start = np.array(starts, np.int64)[same]
    position = np.where(start >= 0, start + place + 1, 0)
    is_decoy = outcome.quantified.precursors.decoy[precursor]
    keys = [is_decoy, group < 0, group, position, *np.where(position > 0, 0, [peptide, place])]
    _, first, site = np.unique(
        np.column_stack(keys), axis=0, return_index=True, return_inverse=True
    )
    uses = Links.of_owners(site.ravel(), len(first))
    return SitePlaces(number, name, precursor, place, site.ravel(), uses, position[first])


def site_columns(
    outcome: SearchOutcome, names: Annotation, places: SitePlaces, rows: np.ndarray, use: np.ndarray
) -> Columns:
    """What names these sites, each as seen from one of its uses."""
    precursor, place, position = places.precursor[use], places.place[use], places.position[rows]
    own = names.pick(precursor, "Sequence", "Proteins", "Leading proteins", "Leading razor protein")
    peptides = own["Sequence"].to_pylist()
    groups = outcome.quantified.peptides.razor_group[
        outcome.quantified.precursors.peptide[precursor]
    ]
    windows = [
        _window(names.leading_sequences[group], at - 1) if at else _window(peptide, within)
        for group, at, peptide, within in zip(groups, position, peptides, place, strict=True)
    ]

    def positions(proteins: pa.Array) -> pa.Array:
        lists = []
        for listed, peptide, within in zip(
            proteins.to_pylist(), peptides, place.tolist(), strict=True
        ):
            starts = [start_in(sequence_of(outcome.catalog, p), peptide) for p in listed.split(";")]
            found = (str(start + within + 1) if start >= 0 else "" for start in starts)
            lists.append(";".join(found) if max(starts) >= 0 else "")
        return texts(lists)

    letters = names.entries.peptides.residues[names.entries.peptides.offsets[precursor] + place]
    return {
        "Proteins": own["Proteins"],
        "Positions within proteins": positions(own["Proteins"]),
        "Leading proteins": own["Leading proteins"],
        "Positions": positions(own["Leading proteins"]),
        "Protein": own["Leading razor protein"],
        "Position": integers(position, missing=position == 0),
        **names.pick(precursor, "Protein names", "Gene names"),
        "Amino acid": ragged.to_strings(np.arange(len(letters) + 1), letters),
        "Sequence window": texts(windows),
        "Sequence": own["Sequence"],
        "Position in peptide": integers(place + 1),
    }


def _window(sequence: str, at: int) -> str:
    before, after = sequence[max(at - FLANK, 0) : at], sequence[at : at + FLANK + 1]
    return before.rjust(FLANK, "_") + after.ljust(FLANK + 1, "_")
