"""Fixed and variable modifications placed on plain peptides."""

from __future__ import annotations

import itertools
import logging
from dataclasses import replace

import numpy as np

from maxdia_py.chemistry.modification import (
    C_TERM,
    N_TERM,
    UNMODIFIED,
    Modification,
    ModificationRule,
)
from maxdia_py.chemistry.modification_names import modification_rule
from maxdia_py.errors import InputError
from maxdia_py.library import ragged
from maxdia_py.library.model import Peptides
from maxdia_py.library.peptides import add_modification, without_unused_modifications
from maxdia_py.settings.digestion import DigestionSettings

logger = logging.getLogger(__name__)


def modification_rules(
    settings: DigestionSettings,
) -> tuple[list[ModificationRule], list[ModificationRule]]:
    """The fixed and the variable ones. Refuses fixed ones that exclude each other."""
    fixed, variable = (
        list(dict.fromkeys(map(modification_rule, names)))
        for names in (settings.fixed_modifications, settings.variable_modifications)
    )
    for first, second in itertools.combinations(fixed, 2):
        if _compete(first, second):
            raise InputError(
                f"fixed_modifications has {first.modification.name} and "
                f"{second.modification.name} on one site, which can carry only one of them. Move "
                "one to variable_modifications, or give their summed mass as one modification."
            )
    return fixed, variable


def _compete(first: ModificationRule, second: ModificationRule) -> bool:
    one, other = first.modification, second.modification
    if first.terminus != second.terminus or one.is_isotope_label != other.is_isotope_label:
        return False
    anywhere = not first.residues or not second.residues
    return one != other and (anywhere or not set(first.residues).isdisjoint(second.residues))


def note_replacements(settings: DigestionSettings) -> None:
    """Some programs have a variable mass added to the fixed one, so a bare mass is in doubt."""
    for old, new in itertools.product(*modification_rules(settings)):
        if _compete(old, new):
            logger.log(
                logging.INFO if new.modification.unimod else logging.WARNING,
                "The variable modification %s replaces the fixed %s. Their masses do not add.",
                new.modification.name,
                old.modification.name,
            )


def modified_forms(
    plain: Peptides,
    starts_protein: np.ndarray,
    ends_protein: np.ndarray,
    settings: DigestionSettings,
) -> tuple[Peptides, np.ndarray]:
    """Every form that the settings allow, and the plain peptide that each comes from.

    A peptide has a slot for its N terminus, each residue and its C terminus, in that order.
    A variable modification replaces a fixed one, and no slot takes two variable ones. Isotope
    labels lie in a layer of their own, under the other modifications.
    """
    fixed, rules = modification_rules(settings)
    offsets = ragged.offsets_of(np.diff(plain.offsets) + 2)
    layers = np.zeros(
        (1 + any(r.modification.is_isotope_label for r in fixed + rules), offsets[-1]), np.uint16
    )
    modifications = [UNMODIFIED]
    for rule in fixed:
        sites = _sites(rule, plain, offsets, starts_protein, ends_protein)
        _put(layers, sites, replace(rule.modification, fixed=True), modifications)

    allowed = np.zeros((offsets[-1], len(rules)), bool)
    for number, rule in enumerate(rules):
        allowed[_sites(rule, plain, offsets, starts_protein, ends_protein), number] = True
    site, site_rule = np.nonzero(allowed)
    origin, form, choice = _combinations(site, offsets, settings.max_variable_modifications)

    form_offsets, *taken = ragged.take(offsets, origin, *layers)
    layers = np.stack(taken)
    place = site[choice] - offsets[origin[form]] + form_offsets[form]
    for number, rule in enumerate(rules):
        variable = replace(rule.modification, fixed=False)
        _put(layers, place[site_rule[choice] == number], variable, modifications)
    slots = layers[0]
    for labels in layers[1:]:
        for number in np.unique(labels[labels > 0]).tolist():
            labelled = np.flatnonzero(labels == number)
            add_modification(slots, labelled, modifications[number], modifications)
    first, last = form_offsets[:-1], form_offsets[1:] - 1
    residue_offsets, residues = ragged.take(plain.offsets, origin, plain.residues)
    forms = Peptides(
        offsets=residue_offsets,
        residues=residues,
        residue_mods=np.delete(slots, np.concatenate([first, last])),
        nterm_mod=slots[first],
        cterm_mod=slots[last],
        modifications=tuple(modifications),
    )
    return without_unused_modifications(forms), origin


def _put(
    layers: np.ndarray, at: np.ndarray, placed: Modification, modifications: list[Modification]
) -> None:
    slots = layers[int(placed.is_isotope_label)]
    slots[at] = 0
    add_modification(slots, at, placed, modifications)


def _sites(
    rule: ModificationRule,
    plain: Peptides,
    slot_offsets: np.ndarray,
    starts_protein: np.ndarray,
    ends_protein: np.ndarray,
) -> np.ndarray:
    fits = np.array([rule.fits(chr(code), rule.terminus) for code in range(256)])[plain.residues]
    anywhere = not rule.protein_terminal
    if rule.terminus == N_TERM:
        return slot_offsets[:-1][fits[plain.offsets[:-1]] & (starts_protein | anywhere)]
    if rule.terminus == C_TERM:
        return slot_offsets[1:][fits[plain.offsets[1:] - 1] & (ends_protein | anywhere)] - 1
    residue = np.flatnonzero(fits)
    return residue + 2 * np.searchsorted(plain.offsets, residue, side="right") - 1


def _combinations(
    site: np.ndarray, slot_offsets: np.ndarray, most: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """All ways to choose up to `most` of a peptide's sorted sites, no two in one slot.

    Returns the peptide of each way, and (way, index into `site`) for each choice in them.
    """
    bounds = np.searchsorted(site, slot_offsets)
    peptide, start = np.arange(len(bounds) - 1), bounds[:-1]
    chosen = np.zeros((len(peptide), 0), np.int64)
    peptides, counts, choices = [peptide], [np.zeros(len(peptide), int)], [chosen.ravel()]
    for count in range(1, most + 1):
        options = bounds[peptide + 1] - start
        added = ragged.ranges(start, options)
        peptide = np.repeat(peptide, options)
        chosen = np.column_stack([np.repeat(chosen, options, axis=0), added])
        start = np.searchsorted(site, site[added], side="right")
        peptides.append(peptide)
        counts.append(np.full(len(peptide), count))
        choices.append(chosen.ravel())
    way = ragged.row_of_items(ragged.offsets_of(np.concatenate(counts)))
    return np.concatenate(peptides), way, np.concatenate(choices)
