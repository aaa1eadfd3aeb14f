"""The size of what a FASTA file gives, from a sample of its peptides, and the limit on it."""

from __future__ import annotations

import logging
from typing import NamedTuple

import numpy as np

from maxdia_py.chemistry.enzymes import MODES_WITH_A_FREE_END
from maxdia_py.errors import InputError
from maxdia_py.library.peptides import peptide_mass
from maxdia_py.library.prediction.candidates import charge_states, digested_forms
from maxdia_py.library.sequences.fasta import ProteinCatalog
from maxdia_py.settings.digestion import DigestionSettings

log = logging.getLogger(__name__)

USUAL_MZ_RANGE = (350.0, 1250.0)
"""Stands in for the range of the runs, which is not known until they have been read."""
MOST_RESIDUES = 10**9
"""Of all precursors together. A library's sequences are compared through 32-bit offsets."""
_FIRST_PLACES = 300
_ENOUGH_OCCURRENCES, _ENOUGH_FORMS = 100_000, 300_000


class SearchSpace(NamedTuple):
    peptides: int
    """Distinct plain sequences, at any m/z."""
    precursors: int
    residues: int
    is_exact: bool


def estimate_search_space(
    catalog: ProteinCatalog, settings: DigestionSettings, mz_range: tuple[float, float]
) -> SearchSpace:
    """Digests a growing share of the sequences until there are enough to scale up, or all."""
    share = min(_FIRST_PLACES / sum(map(len, catalog.sequences)), 1.0)
    while True:
        drawn = digested_forms(catalog, settings, share)
        room = min(
            _ENOUGH_OCCURRENCES / (len(drawn.protein) + 100),
            _ENOUGH_FORMS / (len(drawn.forms) + 100),
        )
        if share == 1 or room < 2:
            break
        share = min(share * room, 1.0)
    form = charge_states(peptide_mass(drawn.forms), settings, mz_range)[0]
    counts = len(drawn.plain), len(form), np.diff(drawn.forms.offsets)[form].sum()
    peptides, precursors, residues = (round(count / share) for count in counts)
    return SearchSpace(peptides, precursors, residues, share == 1)


def check_search_space(
    catalog: ProteinCatalog,
    settings: DigestionSettings,
    mz_range: tuple[float, float] = USUAL_MZ_RANGE,
) -> str:
    """Its size in words. Refuses one that is empty or too large."""
    space = estimate_search_space(catalog, settings, mz_range)
    size = (
        f"{_digestion(settings)} gives {_number(space.peptides, space)} peptides of "
        f"{settings.min_peptide_length} to {settings.max_peptide_length} residues, and "
        f"{_number(space.precursors, space)} precursors between m/z {mz_range[0]:g} and "
        f"{mz_range[1]:g}"
    )
    if settings.enzyme_mode == "none":
        _warn_of_unused_entries(catalog, settings)
    if not space.peptides:
        raise InputError(
            f"The FASTA file gives no precursor: {size}. Check enzyme_mode, enzymes and the "
            "peptide lengths in the settings."
        )
    can_be_held = space.residues <= MOST_RESIDUES
    if can_be_held and space.precursors <= settings.max_precursors:
        return f"Search space: {size}."
    raising = (
        "To raise it, allow up to 2 GB of memory for each million precursors"
        if can_be_held
        else f"Raising it will not help, as a library holds {MOST_RESIDUES:,} residues at most"
    )
    remedies = ["a smaller FASTA file", *_settings_that_shrink(settings)]
    raise InputError(
        f"The search space is too large: {size}. Shrink it with {', '.join(remedies)}. The limit "
        f"max_precursors is {settings.max_precursors:,}. {raising}."
    )


def _digestion(settings: DigestionSettings) -> str:
    enzymes = " and ".join(settings.cutting_enzymes)
    return f"enzyme_mode {settings.enzyme_mode}" + (f" with {enzymes}" if enzymes else "")


def _number(count: int, space: SearchSpace) -> str:
    return f"{count:,}" if space.is_exact else f"about {float(f'{count:.2g}'):,.0f}"


def _settings_that_shrink(settings: DigestionSettings) -> list[str]:
    has_lengths = settings.min_peptide_length < settings.max_peptide_length
    has_charges = settings.min_charge < settings.max_charge
    has_forms = settings.variable_modifications and settings.max_variable_modifications
    helps = {
        "enzyme_mode": settings.enzyme_mode in MODES_WITH_A_FREE_END,
        "min_peptide_length": has_lengths,
        "max_peptide_length": has_lengths,
        "missed_cleavages": settings.cutting_enzymes and settings.missed_cleavages,
        "min_charge": has_charges,
        "max_charge": has_charges,
        "variable_modifications": has_forms,
        "max_variable_modifications": has_forms,
    }
    return [name for name, does in helps.items() if does]


def _warn_of_unused_entries(catalog: ProteinCatalog, settings: DigestionSettings) -> None:
    lengths = range(settings.min_peptide_length, settings.max_peptide_length + 1)
    if unused := sum(len(sequence) not in lengths for sequence in catalog.sequences):
        log.warning(
            "With enzyme_mode none each FASTA entry is one peptide, so %d of the %d are not "
            "searched: their length is outside min_peptide_length and max_peptide_length. To "
            "search every stretch of a protein, set enzyme_mode to unspecific.",
            unused,
            len(catalog),
        )
