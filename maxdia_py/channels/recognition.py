"""The channels that a library holds, worked out from its modifications."""

from __future__ import annotations

import logging
from collections import defaultdict
from dataclasses import replace

import numpy as np

from maxdia_py.channels.libraries import fitting_channels, light_library, site_name, site_states
from maxdia_py.chemistry.labels import (
    ISOBARIC,
    NAMED_LABELS,
    SAME_MASS_DA,
    UNLABELLED,
    parse_labels,
    parts_of,
)
from maxdia_py.chemistry.modification import C_TERM, UNMODIFIED, Modification
from maxdia_py.chemistry.modification_names import unimod_title
from maxdia_py.errors import InputError
from maxdia_py.library import ragged
from maxdia_py.library.model import Library, Peptides
from maxdia_py.library.peptides import sequence_ids, take_peptides
from maxdia_py.library.quality import warn_of_channels
from maxdia_py.library.read import read_library
from maxdia_py.library.report import LibraryReport
from maxdia_py.library.sequences.fasta import ProteinCatalog
from maxdia_py.planning.plan import Plan

log = logging.getLogger(__name__)

SAMPLED_PEPTIDES = 2000
LEAST_FITTING_SHARE = 0.5
REAGENT_STEPS_DA, MOST_DEFECT_DA = (1.9, 12.2), 0.08
"""How far the heavier form of a reagent is from the light one, and from a whole number."""

Site = tuple[str, str]
"""A residue and a terminus, either of which may be "" as in a `ModificationRule`."""
States = dict[Site, list[Modification]]
"""The labels that each site has in the library, from the lightest; UNMODIFIED for none."""


def read_light_library(plan: Plan, catalog: ProteinCatalog | None) -> tuple[Library, Plan]:
    """The plan's library in its lightest channel, and the plan with the channels that it holds."""
    library, report = read_library(plan.libraries, plan.settings, catalog, plan.library_companions)
    if not plan.settings.labels and not plan.library_labels:
        plan = replace(plan, library_labels=recognise_labels(library) or _stated_labels(report))
        if plan.labels:
            log.warning(
                "The library holds the label channels '%s', which are searched and quantified "
                "apart. Set `labels` if the samples have others, or to none if they have none.",
                ", ".join(plan.labels.texts),
            )
    if plan.labels:
        library = light_library(library, plan.labels)
    warn_of_channels(library)
    return library, plan


def _stated_labels(report: LibraryReport) -> tuple[str, ...]:
    """Those of MaxQuant's labelling states, which the reader has converted to the lightest."""
    states = max((file.labelling_states for file in report.files), key=len)
    everywhere = set.intersection(*map(set, states)) if states else set()
    texts = tuple(
        "+".join(
            _label_text(r.modification, (r.residues, r.terminus))
            for r in own
            if r not in everywhere
        )
        or UNLABELLED
        for own in states
    )
    try:
        return parse_labels(texts).texts
    except InputError:  # too few spectra showed the labels; the reader's warning stands
        return ()


def recognise_labels(library: Library) -> tuple[str, ...]:
    """As the setting `labels` would spell them. Empty unless some protein is in several channels.

    So heavy peptides that only serve as standards of retention time leave a search label-free.
    """
    states = _label_states(library.peptides)
    if not states:
        return ()
    heavy = _heavy_sample(library.peptides, states)
    # Synthetic standards are labelled on their last residue alone, and some on an odd inner one.
    for site in list(states):
        others = {other: own for other, own in states.items() if other != site}
        choices = [states, others]
        if not site[1]:
            choices.insert(1, others | {(site[0], C_TERM): states[site]})
        states = max(choices, key=lambda choice: _fitting_share(heavy, choice))
    if _fitting_share(heavy, states) < LEAST_FITTING_SHARE:
        return ()
    texts = _texts(states)
    fits = fitting_channels(library.peptides, parse_labels(texts))
    return texts if _shares_proteins(library, fits) else ()


def _label_states(peptides: Peptides) -> States:
    held: dict[Site, list[list[Modification]]] = defaultdict(list)
    for modification, residue, terminus in site_states(peptides):
        held["" if terminus else residue, terminus].append(parts_of(modification))
    states = {}
    for site, stacks in held.items():
        parts = sorted({part for stack in stacks for part in stack}, key=lambda m: (m.mass, m.name))
        labels = [part for part in parts if part.is_isotope_label]
        if labels and not all(set(stack) & set(labels) for stack in stacks):
            labels.insert(0, UNMODIFIED)
        if len(labels) < 2:
            labels = _reagent_forms(parts, site)
        by_mass = {round(label.mass, 2): label for label in labels}
        if len(by_mass) > 1:
            states[site] = list(by_mass.values())
    return states


def _reagent_forms(parts: list[Modification], site: Site) -> list[Modification]:
    """The first modification that has heavier forms among these, and those forms."""
    heavy = [part for part in parts if part.has_heavy_isotopes or _maxquant_name(part, site)]
    for light in parts:
        steps = {part: part.mass - light.mass for part in heavy}
        forms = [
            part
            for part, step in steps.items()
            if REAGENT_STEPS_DA[0] < step < REAGENT_STEPS_DA[1]
            and abs(step - round(step)) < MOST_DEFECT_DA
        ]
        if forms:
            return [light, *forms]
    return []


def _heavy_sample(peptides: Peptides, states: States) -> Peptides:
    masses = np.array([label.mass for labels in states.values() for label in labels[1:]])
    is_heavy = np.array(
        [
            any(np.abs(masses - part.mass).min() < SAME_MASS_DA for part in parts_of(modification))
            for modification in peptides.modifications
        ]
    )
    inside = ragged.row_sums(peptides.offsets, is_heavy[peptides.residue_mods]) > 0
    rows = np.flatnonzero(inside | is_heavy[peptides.nterm_mod] | is_heavy[peptides.cterm_mod])
    return take_peptides(peptides, rows[:: len(rows) // SAMPLED_PEPTIDES + 1])


def _fitting_share(heavy: Peptides, states: States) -> float:
    if not states:
        return 0.0
    try:
        fits = fitting_channels(heavy, parse_labels(_texts(states)))
    except InputError:
        return 0.0
    return float((fits[1:].any(axis=0) & ~fits[0]).mean())


def _texts(states: States) -> tuple[str, ...]:
    """A site with fewer states than there are channels has its lightest in the first of them."""
    count = max(map(len, states.values()))
    columns = [
        [_label_text(label, site) for label in labels[:1] * (count - len(labels)) + labels]
        for site, labels in sorted(states.items())
    ]
    return tuple("+".join(filter(None, row)) or UNLABELLED for row in zip(*columns, strict=True))


def _label_text(label: Modification, site: Site) -> str:
    if label == UNMODIFIED:
        return ""
    is_titled = label.unimod and not ISOBARIC.match(label.name)
    title = unimod_title(label.unimod or 0) if is_titled else f"{label.mass:+.6f}"
    return _maxquant_name(label, site) or f"{title} ({site_name(*site)})"


def _maxquant_name(label: Modification, site: Site) -> str:
    for name, rule in NAMED_LABELS.items():
        is_there = (rule.residues, rule.terminus) == site
        if is_there and abs(rule.modification.mass - label.mass) < SAME_MASS_DA:
            return name
    return ""


def _shares_proteins(library: Library, fits: np.ndarray) -> bool:
    """A peptide without a protein stands for one of its own."""
    is_nameless = np.array([not names for names in library.protein_sets])[library.protein_set]
    owner = np.where(is_nameless, -1 - sequence_ids(library.peptides), library.protein_set)
    by_channel = [np.unique(owner[own & ~fits.all(axis=0)]) for own in fits]
    return bool((np.unique(np.concatenate(by_channel), return_counts=True)[1] > 1).any())
