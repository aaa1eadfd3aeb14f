"""From a file's spectra to checked library entries, with a reason for each one that is dropped."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pyarrow.compute as pc

from maxdia_py.chemistry.masses import PROTON
from maxdia_py.chemistry.mobility import mobility_from_ccs
from maxdia_py.library import hidden_modifications as hidden
from maxdia_py.library import ragged
from maxdia_py.library.annotation import annotate, fitting_peaks, peak_tolerance
from maxdia_py.library.entries import precursor_ids
from maxdia_py.library.fragments import MIN_FRAGMENTS, fragment_mz
from maxdia_py.library.identifiers import is_decoy, split_identifiers
from maxdia_py.library.model import Library, Peptides
from maxdia_py.library.notation import parse_sequences
from maxdia_py.library.peptides import (
    concatenate_peptides,
    peptide_ids,
    peptide_mass,
    precursor_mz,
)
from maxdia_py.library.spectra import NO_CHANNEL, Spectra

MAX_CHARGE = 15
PRECURSOR_TOLERANCE = 0.06
"""In m/z: enough for an observed or rounded value, too little for an overlooked modification."""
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


class _Sieve:
    """Counts each dropped row under the first reason that applies to it."""

    def __init__(self, rows: int):
        self.usable = np.ones(rows, bool)
        self.dropped: dict[str, int] = {}

    def drop(self, rows: np.ndarray, reason: str) -> None:
        if count := int((rows & self.usable).sum()):
            self.dropped[reason] = count
            self.usable &= ~rows


def interpret(spectra: Spectra, assumed: hidden.Rules) -> Interpreted:
    """`assumed` are the fixed modifications of a file that has no masses to tell them by."""
    sieve = _Sieve(len(spectra))
    protein_set, cells = ragged.encode(spectra.proteins)
    proteins = [split_identifiers(cell) for cell in cells.to_pylist()]
    targets = [[name for name in names if not is_decoy(name)] for names in proteins]
    only_decoys = np.array(
        [bool(a) and not b for a, b in zip(proteins, targets, strict=True)], bool
    )
    sieve.drop(spectra.decoy | only_decoys[protein_set], "decoy")
    sieve.drop(pc.equal(spectra.sequences, "").to_numpy(zero_copy_only=False), "no sequence")
    peptides, readable = parse_sequences(spectra.sequences)
    sieve.drop(~readable, "unreadable sequence or ambiguous residue")
    charge = _charges(spectra, peptides, sieve)
    is_target = sieve.usable.copy()

    peptides, implied = _fit_precursors(peptides, charge, spectra.precursor_mz, sieve)
    peptides, measured, labels = _fit_fragments(peptides, spectra, sieve.usable, assumed)
    sieve.drop(spectra.damaged, "damaged peak list")
    tolerance = peak_tolerance(measured, spectra.peaks)
    fragments, misfits = annotate(measured, charge * sieve.usable, spectra.peaks, tolerance)
    if measured is not peptides:
        fragments = replace(fragments, mz=fragment_mz(peptides, fragments))
    sieve.drop(np.diff(fragments.offsets) < MIN_FRAGMENTS, f"fewer than {MIN_FRAGMENTS} fragments")

    peptides = concatenate_peptides([peptides])
    mz = precursor_mz(peptides, charge)
    precursor = precursor_ids(peptide_ids(peptides), charge)
    library = Library(
        *(peptides, fragments, charge, mz, _times(spectra.rt), _mobility(spectra, mz, charge)),
        *(precursor, protein_set.astype(np.int32), tuple(";".join(names) for names in targets)),
    )
    count = np.count_nonzero(np.bincount(precursor[is_target]))
    return Interpreted(
        library, spectra.score, sieve.usable, int(count), sieve.dropped, implied + labels, misfits
    )


def _charges(spectra: Spectra, peptides: Peptides, sieve: _Sieve) -> np.ndarray:
    charge = spectra.charge
    if np.isnan(charge).any():
        by_mass = np.rint(peptide_mass(peptides) / np.maximum(spectra.precursor_mz - PROTON, 1))
        charge = np.where(np.isnan(charge), by_mass, charge)
    is_sound = (charge >= 1) & (charge <= MAX_CHARGE) & (charge == np.rint(charge))
    sieve.drop(~is_sound, f"no charge from 1 to {MAX_CHARGE}")
    return np.where(is_sound, charge, 1).astype(np.int8)


def _fit_precursors(
    peptides: Peptides, charge: np.ndarray, stated_mz: np.ndarray, sieve: _Sieve
) -> tuple[Peptides, hidden.Rules]:
    """Completes the modifications by the precursor masses, and drops rows that still misfit."""
    stated_mass = (np.where(stated_mz > 0, stated_mz, np.nan) - PROTON) * charge
    tolerance = PRECURSOR_TOLERANCE * charge
    has_unknown = hidden.count_modifications(peptides, hidden.unknown_modifications(peptides)) > 0
    missing = stated_mass - peptide_mass(peptides)
    misfits = np.abs(missing) > tolerance
    rules = hidden.rules_from_precursors(
        peptides, misfits & sieve.usable & ~has_unknown, missing, tolerance
    )
    if rules:
        peptides = hidden.with_rules(peptides, rules, misfits | np.isnan(missing))
        missing = stated_mass - peptide_mass(peptides)
    if has_unknown.any():
        peptides = hidden.with_weighed_unknowns(peptides, np.where(sieve.usable, missing, np.nan))
        missing = stated_mass - peptide_mass(peptides)
    for number in hidden.unknown_modifications(peptides):
        name = peptides.modifications[number].name
        sieve.drop(
            hidden.count_modifications(peptides, [number]) > 0, f"unknown modification {name}"
        )
    sieve.drop(np.abs(missing) > tolerance, "precursor m/z does not fit the sequence")
    return peptides, rules


def _fit_fragments(
    peptides: Peptides, spectra: Spectra, usable: np.ndarray, assumed: hidden.Rules
) -> tuple[Peptides, Peptides, hidden.Rules]:
    """The peptides in the lightest labelling state and as measured, and that state's labels.

    MaxQuant leaves labels out of the precursor mass too, so that only the fragments show them.
    """
    everywhere = np.ones(len(peptides), bool)
    states = np.unique(spectra.channel[usable & (spectra.channel != NO_CHANNEL)])
    if len(states) == 0:
        if (spectra.precursor_mz > 0).any():
            return peptides, peptides, ()
        if np.isfinite(spectra.peaks.mz).any():
            rules = hidden.rules_from_fragments(peptides, usable, spectra.peaks)
        else:
            written = {found.name for found in peptides.modifications}
            rules = tuple(rule for rule in assumed if rule.modification.name not in written)
        peptides = hidden.with_rules(peptides, rules, everywhere)
        return peptides, peptides, rules
    labels = [
        hidden.rules_from_fragments(peptides, usable & (spectra.channel == state), spectra.peaks)
        for state in (0, *states[states > 0])
    ]
    forms = [hidden.with_rules(peptides, rules, everywhere) for rules in labels]
    # Many rows state no labelling state, so each takes the one that fits it best.
    best = np.argmax([fitting_peaks(form, spectra.peaks) for form in forms], axis=0)
    for state, rules in enumerate(labels):
        peptides = hidden.with_rules(peptides, rules, best == state)
    return forms[0], peptides, labels[0]


def _times(rt: np.ndarray) -> np.ndarray:
    """Programs that know no retention times write one number, such as 0, for all entries."""
    rt = np.where(np.abs(rt) < 1e9, rt, np.nan).astype(np.float32)
    known = rt[np.isfinite(rt)]
    is_placeholder = len(known) > 0 and known.min() == known.max() and known[0] <= 0
    return np.full_like(rt, np.nan) if is_placeholder else rt


def _mobility(spectra: Spectra, mz: np.ndarray, charge: np.ndarray) -> np.ndarray:
    """Values such as 0 and -1 stand for none."""
    ccs = np.where(_within(spectra.ccs, _CCS_RANGE), spectra.ccs, np.nan)
    stated = _within(spectra.mobility, _MOBILITY_RANGE)
    return np.where(stated, spectra.mobility, mobility_from_ccs(ccs, mz, charge)).astype(np.float32)


def _within(values: np.ndarray, limits: tuple[float, float]) -> np.ndarray:
    return (values >= limits[0]) & (values <= limits[1])
