"""From a file's spectra to checked library entries, with a reason for each one that is dropped."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pyarrow.compute as pc

from maxdia_py.chemistry.common_modifications import OFTEN_FIXED
from maxdia_py.chemistry.masses import ISOTOPE_SPACING, PROTON
from maxdia_py.chemistry.mobility import mobility_from_ccs
from maxdia_py.library import ragged
from maxdia_py.library.entries import precursor_ids
from maxdia_py.library.formats.checking import hidden_modifications as hidden
from maxdia_py.library.formats.checking.annotation import annotate, fitting_peaks, peak_tolerance
from maxdia_py.library.formats.checking.misplaced_modifications import (
    carriers,
    find_misplaced,
    with_meant_modifications,
)
from maxdia_py.library.formats.spectra import NO_CHANNEL, Spectra
from maxdia_py.library.fragments import (
    MIN_FRAGMENTS,
    concatenate_fragments,
    fragment_mz,
    strongest_fragments,
    take_fragments,
)
from maxdia_py.library.ions import OTHER_ION
from maxdia_py.library.mass_shifts import describe_shift
from maxdia_py.library.model import Fragments, Library, Peptides
from maxdia_py.library.peptides import (
    SPECTRA_AT_ONCE,
    concatenate_peptides,
    peptide_ids,
    peptide_mass,
    precursor_mz,
    take_peptides,
)
from maxdia_py.library.report import DECOY, MISFIT
from maxdia_py.library.sequences.notation import parse_sequences
from maxdia_py.library.sequences.protein_lists import (
    target_proteins,
)
from maxdia_py.parallel import chunks

MAX_CHARGE = 15
PRECURSOR_TOLERANCE = 0.06
"""In m/z: enough for an observed or rounded value, too little for an overlooked modification."""
_LARGEST_SLIP = 2.1
_VOUCHING_TOLERANCE = 0.05
_VOUCHING_SHARE = 0.95
_SHARE_WORTH_EXPLAINING = 0.05
_MOBILITY_RANGE = (0.2, 3.0)
_CCS_RANGE = (100.0, 5000.0)


@dataclass(frozen=True)
class Interpreted:
    """One row for each spectrum of the file, in its order."""

    spectra: Library
    score: np.ndarray
    usable: np.ndarray
    target_precursors: int
    dropped: dict[str, int]
    implied: hidden.Rules
    misfit_fragments: int
    named_fragments: int
    mass_shift: str
    remarks: tuple[str, ...]
    labelling_states: tuple[hidden.Rules, ...]


class _Sieve:
    """Counts each dropped row under the first reason that applies to it, and notes doubts."""

    def __init__(self, rows: int):
        self.usable = np.ones(rows, bool)
        self.dropped: dict[str, int] = {}
        self.remarks: list[str] = []
        self.mass_shift = ""

    def drop(self, rows: np.ndarray, reason: str) -> None:
        if count := int((rows & self.usable).sum()):
            self.dropped[reason] = count
            self.usable &= ~rows


@dataclass(frozen=True)
class _StatedMass:
    mz: np.ndarray  # of each precursor, by the file; NaN if it gives none
    charge: np.ndarray

    @property
    def tolerance(self) -> np.ndarray:
        return PRECURSOR_TOLERANCE * self.charge

    def missing(self, peptides: Peptides) -> np.ndarray:
        return (self.mz - PROTON) * self.charge - peptide_mass(peptides)

    def rules(
        self,
        peptides: Peptides,
        missing: np.ndarray,
        rows: np.ndarray,
        peaks: Fragments | None = None,
    ) -> hidden.Rules:
        unknown = hidden.count_modifications(peptides, hidden.unknown_modifications(peptides))
        rows = rows & (unknown == 0) & (np.abs(missing) > self.tolerance)
        return hidden.rules_from_precursors(peptides, rows, missing, self.tolerance, peaks)


def interpret(spectra: Spectra, assumed: hidden.Rules) -> Interpreted:
    """`assumed` are the fixed modifications of a file that has no masses to tell them by."""
    sieve = _Sieve(len(spectra))
    protein_set, cells = ragged.encode(spectra.proteins)
    protein_sets, only_decoys, protein_names = target_proteins(cells, spectra.names)
    sieve.drop(spectra.decoy | only_decoys[protein_set], DECOY)
    sieve.drop(pc.equal(spectra.sequences, "").to_numpy(zero_copy_only=False), "no sequence")
    peptides, readable = parse_sequences(spectra.sequences)
    sieve.drop(~readable, "unreadable sequence or ambiguous residue")
    charge = _charges(spectra, peptides, sieve)
    is_target = sieve.usable.copy()

    stated_mz = np.where(
        (spectra.precursor_mz > 0) & np.isfinite(spectra.precursor_mz), spectra.precursor_mz, np.nan
    )
    stated = _StatedMass(stated_mz, charge)
    if (spectra.channel[sieve.usable] != NO_CHANNEL).any():
        peptides, measured, states = _complete_labelled(peptides, spectra, stated, sieve)
        implied = states[0]
    else:
        peptides, implied = _complete_unlabelled(peptides, spectra, stated, sieve, assumed)
        measured, states = peptides, ()
    usual = {rule.modification for rule in OFTEN_FIXED}
    if unusual := [rule.modification.name for rule in implied if rule.modification not in usual]:
        sieve.remarks.append(
            f"its m/z values are not those of its sequences. They fit {', '.join(unusual)}, which "
            "is taken to be there. If that is wrong, write the modifications into the sequences."
        )
    sieve.drop(spectra.damaged, "damaged peak list")
    named = ragged.row_sums(spectra.peaks.offsets, spectra.peaks.series > OTHER_ION)[sieve.usable]
    tolerance = peak_tolerance(measured, spectra.peaks)
    fragments, misfits = annotate(measured, charge * sieve.usable, spectra.peaks, tolerance)
    if measured is not peptides:
        fragments = _moved_to(peptides, fragments)
    sieve.drop(np.diff(fragments.offsets) < MIN_FRAGMENTS, f"fewer than {MIN_FRAGMENTS} fragments")

    peptides = concatenate_peptides([peptides])
    mz = precursor_mz(peptides, charge)
    precursor = precursor_ids(peptide_ids(peptides), charge)
    library = Library(
        *(peptides, fragments, charge, mz, _times(spectra.rt), _mobility(spectra, mz, charge)),
        *(precursor, protein_set.astype(np.int32), protein_sets, protein_names),
    )
    count = np.count_nonzero(np.bincount(precursor[is_target]))
    return Interpreted(
        *(library, spectra.score, sieve.usable, int(count), sieve.dropped, implied),
        *(misfits, int(named.sum()), sieve.mass_shift, tuple(sieve.remarks), states),
    )


def _charges(spectra: Spectra, peptides: Peptides, sieve: _Sieve) -> np.ndarray:
    charge = spectra.charge
    if np.isnan(charge).any():
        by_mass = np.rint(peptide_mass(peptides) / np.maximum(spectra.precursor_mz - PROTON, 1))
        charge = np.where(np.isnan(charge), by_mass, charge)
    is_sound = (charge >= 1) & (charge <= MAX_CHARGE) & (charge == np.rint(charge))
    sieve.drop(~is_sound, f"no charge from 1 to {MAX_CHARGE}")
    return np.where(is_sound, charge, 1).astype(np.int8)


def _complete_unlabelled(
    peptides: Peptides, spectra: Spectra, stated: _StatedMass, sieve: _Sieve, assumed: hidden.Rules
) -> tuple[Peptides, hidden.Rules]:
    """Adds the modifications that the masses show, and drops the rows that still misfit."""
    missing, misplaced = stated.missing(peptides), find_misplaced(peptides, sieve.usable)
    in_doubt = carriers(misplaced, len(peptides))
    if np.isfinite(missing).any():
        rules = stated.rules(peptides, missing, sieve.usable & ~in_doubt, spectra.peaks)
        if not (sieve.usable & ~in_doubt).any():
            rules = tuple(r for r in stated.rules(peptides, missing, in_doubt) if r in OFTEN_FIXED)
    elif np.isfinite(spectra.peaks.mz).any():
        rules = hidden.rules_from_fragments(peptides, sieve.usable, spectra.peaks)
    else:
        written = {found.name for found in peptides.modifications}
        rules = tuple(rule for rule in assumed if rule.modification.name not in written)
    # Rows that fit as they are come from a search without these modifications.
    peptides = hidden.with_rules(peptides, rules, ~(np.abs(missing) <= stated.tolerance))
    if misplaced:
        missing = np.where(sieve.usable, stated.missing(peptides), np.nan)
        misplaced = find_misplaced(peptides, sieve.usable)
        peptides, remarks = with_meant_modifications(peptides, misplaced, missing, stated.tolerance)
        sieve.remarks += remarks
    if hidden.unknown_modifications(peptides):
        peptides = _without_unknowns(peptides, stated.missing(peptides), sieve)
    misfits = _misfits(peptides, spectra, stated, in_doubt) & sieve.usable
    if misfits.sum() > _SHARE_WORTH_EXPLAINING * sieve.usable.sum():
        rows = np.flatnonzero(misfits)
        sieve.mass_shift = describe_shift(peptides, stated.charge, stated.mz, rows)
    sieve.drop(misfits, MISFIT)
    return peptides, rules


def _misfits(
    peptides: Peptides, spectra: Spectra, stated: _StatedMass, in_doubt: np.ndarray
) -> np.ndarray:
    """A precursor may be off by an isotope or a proton if its fragments vouch for it."""
    missing = stated.missing(peptides)
    error = np.abs(missing)
    misfits = error > stated.tolerance
    rows = np.flatnonzero(misfits & (error < _LARGEST_SLIP) & ~in_doubt)
    peaks = take_fragments(spectra.peaks, rows)
    named = ragged.row_sums(peaks.offsets, peaks.series > OTHER_ION)
    fitting = fitting_peaks(take_peptides(peptides, rows), peaks, _VOUCHING_TOLERANCE)
    misfits[rows] = fitting < np.maximum(_VOUCHING_SHARE * named, 1)
    # Nameless peaks are kept only where they fit the sequence, so an isotope does no harm there.
    rows = rows[named == 0]
    isotopes = np.rint(missing[rows] / ISOTOPE_SPACING).clip(1)
    misfits[rows] = np.abs(missing[rows] - isotopes * ISOTOPE_SPACING) > _VOUCHING_TOLERANCE
    return misfits


def _complete_labelled(
    peptides: Peptides, spectra: Spectra, stated: _StatedMass, sieve: _Sieve
) -> tuple[Peptides, Peptides, tuple[hidden.Rules, ...]]:
    """The peptides in the lightest labelling state and as measured, and each state's additions.

    MaxQuant's precursor mass includes the label in some versions and not in others.
    """
    everywhere = np.ones(len(peptides), bool)
    states = np.unique(spectra.channel[sieve.usable & (spectra.channel != NO_CHANNEL)])
    if len(states) > 1:
        sieve.remarks.append(
            f"its spectra are of {len(states)} label channels. All are converted to the lightest."
        )
    additions = []
    for state in states:
        rows = sieve.usable & (spectra.channel == state)
        rules = stated.rules(peptides, stated.missing(peptides), rows)
        form = hidden.with_rules(peptides, rules, everywhere)
        if state == states[0]:
            missing = np.where(rows, stated.missing(form), np.nan)
        additions.append(rules + hidden.rules_from_fragments(form, rows, spectra.peaks))
    peptides = _without_unknowns(peptides, missing, sieve)
    forms = [hidden.with_rules(peptides, rules, everywhere) for rules in additions]
    # Many rows state no labelling state, so each takes the one that fits it best.
    best = np.argmax([fitting_peaks(form, spectra.peaks) for form in forms], axis=0)
    for number, rules in enumerate(additions):
        peptides = hidden.with_rules(peptides, rules, best == number)
    return forms[0], peptides, tuple(additions)


def _moved_to(peptides: Peptides, fragments: Fragments) -> Fragments:
    """The same ions of other peptides. Ions of equal intensity are in order of m/z again."""
    parts = []
    for rows in chunks(len(peptides), SPECTRA_AT_ONCE):
        own = take_fragments(fragments, rows)
        mz = fragment_mz(take_peptides(peptides, rows), own)
        parts.append(strongest_fragments(replace(own, mz=mz)))
    return concatenate_fragments(parts)


def _without_unknowns(peptides: Peptides, missing: np.ndarray, sieve: _Sieve) -> Peptides:
    """Weighs unknown modifications by the missing mass, and drops the rows of any that remain."""
    if hidden.unknown_modifications(peptides):
        peptides = hidden.with_weighed_unknowns(peptides, np.where(sieve.usable, missing, np.nan))
    for number in hidden.unknown_modifications(peptides):
        reason = f"unknown modification {peptides.modifications[number].name}"
        sieve.drop(hidden.count_modifications(peptides, [number]) > 0, reason)
    return peptides


def _times(rt: np.ndarray) -> np.ndarray:
    """Programs that know no retention times write one number, such as 0, for all entries."""
    rt = np.where(np.abs(rt) < 1e9, rt, np.nan).astype(np.float32)
    known = rt[np.isfinite(rt)]
    is_placeholder = len(known) > 0 and known.min() == known.max() and known[0] in (0, -1)
    return np.full_like(rt, np.nan) if is_placeholder else rt


def _mobility(spectra: Spectra, mz: np.ndarray, charge: np.ndarray) -> np.ndarray:
    """Values such as 0 and -1 stand for none."""
    ccs = np.where(_within(spectra.ccs, _CCS_RANGE), spectra.ccs, np.nan)
    stated = _within(spectra.mobility, _MOBILITY_RANGE)
    return np.where(stated, spectra.mobility, mobility_from_ccs(ccs, mz, charge)).astype(np.float32)


def _within(values: np.ndarray, limits: tuple[float, float]) -> np.ndarray:
    return (values >= limits[0]) & (values <= limits[1])
