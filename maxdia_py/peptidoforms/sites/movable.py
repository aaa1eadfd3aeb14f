"""The modifications of a library that could sit on another residue, and peptides seen by them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from maxdia_py.chemistry.losses import labile_loss
from maxdia_py.chemistry.modification import Modification
from maxdia_py.library import ragged
from maxdia_py.library.entries import take_library
from maxdia_py.library.fragments import fragment_mz, fragment_spans, strongest_fragments
from maxdia_py.library.model import Library, Peptides
from maxdia_py.library.peptides import NANODALTON, mass_ladder, peptide_ids

LETTERS = 128
SAME_MASS_DA = 0.001
LEAST_DISTINCT_DA = 3.5
BLOCKED = -1
"""What a place carries if nothing can move there: a label, or the padding beyond a peptide."""

_RESIDUES_IN_NAME = re.compile(r".* \(([A-Z]+)\)")


class Placed(NamedTuple):
    """Peptides as arrays (peptide, place)."""

    letters: np.ndarray  # 0 beyond the end
    carried: np.ndarray  # int8: a substance, 0 for none, or BLOCKED
    ladder: np.ndarray  # the mass up to and with each residue, without the substances

    @property
    def length(self) -> np.ndarray:
        return np.count_nonzero(self.letters, axis=1)

    def take(self, rows: np.ndarray) -> Placed:
        """No wider than the longest of these."""
        width = np.count_nonzero(self.letters[rows].any(axis=0))
        return Placed(*(column[rows, :width] for column in self))


@dataclass(frozen=True)
class Movable:
    """A *substance* is a mass that variable modifications add to side chains.

    Modifications of one mass are one substance, since Oxidation (M) and Oxidation (P) make
    isomers. Substance 0 is a residue at rest: bare, or with its fixed modification.
    """

    mass: np.ndarray  # a substance
    modification: np.ndarray  # (substance, letter): its number in the library; -1 if it cannot sit

    @classmethod
    def of(cls, peptides: Peptides) -> Movable:
        known, modified = peptides.modifications, np.flatnonzero(peptides.residue_mods)
        is_held = np.zeros((len(known), LETTERS), bool)
        is_held[peptides.residue_mods[modified], peptides.residues[modified]] = True
        at_rest = (is_held & np.array([[each.fixed] for each in known])).argmax(axis=0)
        masses, table = [0.0], [at_rest]
        for number in np.flatnonzero(is_held.any(axis=1)).tolist():
            named = _RESIDUES_IN_NAME.fullmatch(known[number].name)
            is_held[number, list(named[1].encode()) if named else []] = True
            for letter in np.flatnonzero(is_held[number]):
                own, rest = known[number], known[at_rest[letter]]
                if own.fixed or own.has_heavy_isotopes > rest.has_heavy_isotopes:
                    continue
                gaps = np.abs(np.array([np.inf, *masses[1:]]) - (own.mass - rest.mass))
                if gaps.min() > SAME_MASS_DA:
                    masses.append(own.mass - rest.mass)
                    table.append(np.full(LETTERS, -1))
                table[-1 if gaps.min() > SAME_MASS_DA else gaps.argmin()][letter] = number
        return cls(np.array(masses), np.array(table))

    @property
    def substances(self) -> range:
        return range(1, len(self.mass))

    @property
    def fits(self) -> np.ndarray:
        """(substance, letter)."""
        return self.modification >= 0

    @property
    def is_like_isotope(self) -> np.ndarray:
        """For each substance: the bare peptide's isotopes would pass for a further isomer."""
        return np.abs(self.mass) < LEAST_DISTINCT_DA

    @property
    def numbers(self) -> list[int]:
        """Of the library's modifications that have sites."""
        return np.unique(self.modification[1:][self.fits[1:]]).tolist()

    def name_of(self, substance: int, known: Sequence[Modification]) -> str:
        numbers = np.unique(self.modification[substance][self.fits[substance]])
        return ";".join(known[number].name for number in numbers)

    def losses(self) -> tuple[np.ndarray, np.ndarray]:
        """The neutral loss of each substance, and (substance, letter) where it is lost from."""
        found = [labile_loss(mass) for mass in self.mass]
        is_labile = [np.isin(np.arange(LETTERS), list(on.encode())) for _, on in found]
        return np.array([loss for loss, _ in found]), np.array(is_labile)

    def carried(self, peptides: Peptides) -> np.ndarray:
        """Beside the residues."""
        table = np.full((len(peptides.modifications), LETTERS), BLOCKED, np.int8)
        substance, letter = np.nonzero(self.fits)
        table[self.modification[substance, letter], letter] = substance
        return table[peptides.residue_mods, peptides.residues]

    def has_isomers(self, peptides: Peptides) -> np.ndarray:
        """Whether a substance of each peptide fits another of its residues."""
        carried, found = self.carried(peptides), np.zeros(len(peptides), bool)
        for substance in self.substances:
            is_other = (carried != substance) & (carried != BLOCKED)
            own, others = (
                ragged.row_sums(peptides.offsets, places) > 0
                for places in (
                    carried == substance,
                    is_other & self.fits[substance][peptides.residues],
                )
            )
            found |= own & others
        return found

    def placed(self, peptides: Peptides, labelled: Peptides | None = None) -> Placed:
        """With the masses of the `labelled` peptides, if the same are given in another channel."""
        inside, running = _inside(peptides), mass_ladder(labelled or peptides)
        letters, carried = np.zeros(inside.shape, np.uint8), np.full(inside.shape, BLOCKED, np.int8)
        letters[inside], carried[inside] = peptides.residues, self.carried(peptides)
        masses = np.zeros(inside.shape)
        masses[inside] = np.diff(running) * NANODALTON
        return Placed(letters, carried, (masses - self.mass[carried.clip(0)]).cumsum(axis=1))

    def moved(self, peptides: Peptides, carried: np.ndarray) -> Peptides:
        """With the substances where `carried` (peptide, place) has them."""
        inside = _inside(peptides)
        own = carried[:, : inside.shape[1]][inside]
        numbers = self.modification[own, peptides.residues]
        mods = np.where(own == BLOCKED, peptides.residue_mods, numbers).astype(np.uint16)
        return replace(peptides, residue_mods=mods)

    def families(self, peptides: Peptides) -> np.ndarray:
        """A number that each peptide shares with its isomers."""
        carried = self.placed(peptides).carried
        family = peptide_ids(self.moved(peptides, np.minimum(carried, 0))).astype(np.int64)
        for substance in self.substances:
            keys = family << 8 | (carried == substance).sum(axis=1)
            family = np.unique(keys, return_inverse=True)[1]
        return family

    def isomer_entries(self, library: Library, rows: np.ndarray, carried: np.ndarray) -> Library:
        """Isomers of these entries, with their times and their intensities on the same ions."""
        entries = take_library(library, rows)
        peptides, fragments = self.moved(entries.peptides, carried), entries.fragments
        (first, last), own = fragment_spans(peptides, fragments), self.carried(peptides)
        loss = fragments.loss
        for substance, (mass, is_labile) in enumerate(zip(*self.losses(), strict=True)):
            labile = ragged.offsets_of((own == substance) & is_labile[peptides.residues])
            cannot = (np.abs(loss - mass) < SAME_MASS_DA) & (labile[last] == labile[first])
            loss = np.where(cannot, np.float32(0), loss)
        fragments = replace(fragments, loss=loss)
        fragments = strongest_fragments(replace(fragments, mz=fragment_mz(peptides, fragments)))
        precursor = np.arange(len(rows), dtype=np.int32)
        return replace(entries, peptides=peptides, fragments=fragments, precursor=precursor)


def _inside(peptides: Peptides) -> np.ndarray:
    lengths = np.diff(peptides.offsets)
    return np.arange(lengths.max(initial=0)) < lengths[:, None]
