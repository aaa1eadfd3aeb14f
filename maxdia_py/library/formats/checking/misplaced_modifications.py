"""Modifications written on a residue that cannot carry them, and what their masses show instead."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from maxdia_py.chemistry.common_modifications import COMMON
from maxdia_py.chemistry.modification import C_TERM, N_TERM, Modification
from maxdia_py.chemistry.modification_names import listed_modification
from maxdia_py.chemistry.unimod import unimod_records
from maxdia_py.library import ragged
from maxdia_py.library.model import Peptides
from maxdia_py.library.peptides import add_modification

_MASS_TOLERANCES = (0.005, 0.03)  # for computed and for rounded m/z


@dataclass(frozen=True)
class Misplaced:
    """All sites of one kind at which UniMod does not list the modification that they have."""

    written: Modification
    residue: str
    terminus: str  # of the slots; "" for side chains
    end: str  # the terminus that the residue stands at, if any
    slots: np.ndarray
    rows: np.ndarray  # beside `slots`


def find_misplaced(peptides: Peptides, usable: np.ndarray) -> list[Misplaced]:
    """Those that a usable row has. Decoys often keep a modification where its residue was."""
    common = {rule.modification for rule in COMMON}
    return [
        misplaced
        for number, found in enumerate(peptides.modifications)
        if found.unimod and found not in common
        for misplaced in _misplaced_sites(peptides, number, found.unimod)
        if usable[misplaced.rows].any()
    ]


def _misplaced_sites(peptides: Peptides, number: int, unimod: int) -> Iterator[Misplaced]:
    record, written = unimod_records()[unimod], peptides.modifications[number]
    ends = {N_TERM: peptides.offsets[:-1], C_TERM: peptides.offsets[1:] - 1}
    for terminus, held in _slots(peptides).items():
        slots = np.flatnonzero(held == number)
        rows = slots if terminus else np.searchsorted(peptides.offsets, slots, "right") - 1
        at = ends[terminus][rows] if terminus else slots
        end = np.select([at == places[rows] for places in ends.values()], list(ends), "")
        codes = peptides.residues[at]
        for code, side in sorted(set(zip(codes.tolist(), end.tolist(), strict=True))):
            # Programs differ in whether they write on a terminus or on its residue.
            if not (record.fits(chr(code)) or record.fits(chr(code), side)):
                alike = (codes == code) & (end == side)
                yield Misplaced(written, chr(code), terminus, side, slots[alike], rows[alike])


def _slots(peptides: Peptides) -> dict[str, np.ndarray]:
    return {"": peptides.residue_mods, N_TERM: peptides.nterm_mod, C_TERM: peptides.cterm_mod}


def carriers(misplaced: list[Misplaced], count: int) -> np.ndarray:
    """A mask of the rows that have any of them."""
    mask = np.zeros(count, bool)
    for kind in misplaced:
        mask[kind.rows] = True
    return mask


def with_meant_modifications(
    peptides: Peptides, misplaced: list[Misplaced], missing: np.ndarray, tolerance: np.ndarray
) -> tuple[Peptides, list[str]]:
    """With each replaced by the one that makes up the `missing` mass, and a remark on each kind.

    One whose mass fits stays as it is written: UniMod does not know every site.
    """
    if not misplaced:
        return peptides, []
    slots = {terminus: held.copy() for terminus, held in _slots(peptides).items()}
    modifications, remarks = list(peptides.modifications), []
    for kind in misplaced:
        sites = np.bincount(kind.rows)[kind.rows]
        off, limit = missing[kind.rows], tolerance[kind.rows]
        said = f"UniMod:{kind.written.unimod} is not known on {kind.residue}"
        if np.isnan(off).all():
            remarks.append(f"{said}, and no precursor m/z says what is meant. Check the library.")
        shifts = np.sort((off / sites)[np.abs(off) > limit])
        if len(shifts) and (meant := _meant(kind, kind.written.mass + shifts[len(shifts) // 2])):
            terminus, found = meant
            fits = np.abs(off - sites * (found.mass - kind.written.mass)) <= limit
            fits &= np.abs(off) > limit
            at = kind.rows if terminus else _residues(peptides, kind)
            slots[kind.terminus][kind.slots[fits]] = 0
            add_modification(slots[terminus], at[fits], found, modifications)
            count = ragged.starts_of_runs(kind.rows[fits]).sum()
            remarks.append(f"{said}. In {count:,} spectra it is read as {found.name}, by the m/z.")
    mended = replace(
        peptides,
        residue_mods=slots[""],
        nterm_mod=slots[N_TERM],
        cterm_mod=slots[C_TERM],
        modifications=tuple(modifications),
    )
    return mended, remarks


def _residues(peptides: Peptides, kind: Misplaced) -> np.ndarray:
    if not kind.terminus:
        return kind.slots
    return (
        peptides.offsets[kind.rows] if kind.end == N_TERM else peptides.offsets[kind.rows + 1] - 1
    )


def _meant(kind: Misplaced, mass: float) -> tuple[str, Modification] | None:
    """A modification of this mass with its terminus; a common one before any other."""
    common = {rule.modification for rule in COMMON}
    options = [
        (terminus, found)
        for tolerance in _MASS_TOLERANCES
        for terminus in (kind.terminus, kind.end, "")
        if (found := listed_modification(mass, tolerance, kind.residue, terminus))
    ]
    return min(options, key=lambda option: option[1] not in common, default=None)
