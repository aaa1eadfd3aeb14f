"""One library in each channel. A search keeps the light one, and derives the others from it."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from maxdia_py.chemistry.labels import SAME_MASS_DA, Labels, parts_of
from maxdia_py.chemistry.modification import C_TERM, N_TERM, UNMODIFIED, Modification
from maxdia_py.chemistry.modification_names import modification_rule
from maxdia_py.errors import InputError
from maxdia_py.library.consolidation import consolidate
from maxdia_py.library.entries import precursor_ids, sort_library
from maxdia_py.library.fragments import fragment_mz
from maxdia_py.library.model import Library, Peptides
from maxdia_py.library.peptides import peptide_ids, peptide_mass, without_unused_modifications
from maxdia_py.library.sequences.protein_mapping import pool_proteins
from maxdia_py.library.sequences.spelling import unimod_sequences
from maxdia_py.settings.model import Settings

log = logging.getLogger(__name__)


def sites_of(peptides: Peptides) -> dict[str, np.ndarray]:
    """By terminus ("" for side chains): 256 times each site's modification, plus its residue."""
    first, last = (
        peptides.residues[at] for at in (peptides.offsets[:-1], peptides.offsets[1:] - 1)
    )
    held = {
        "": (peptides.residue_mods, peptides.residues),
        N_TERM: (peptides.nterm_mod, first),
        C_TERM: (peptides.cterm_mod, last),
    }
    return {end: mods.astype(np.int32) << 8 | letters for end, (mods, letters) in held.items()}


def site_states(peptides: Peptides) -> list[tuple[Modification, str, str]]:
    """Each modification with each residue and terminus at which it occurs."""
    return [
        (peptides.modifications[site >> 8], chr(site & 255), terminus)
        for terminus, sites in sites_of(peptides).items()
        for site in np.flatnonzero(np.bincount(sites)).tolist()
    ]


def relabelled(peptides: Peptides, labels: Labels, channel: int) -> Peptides:
    """The peptides with this channel's labels in place of those of any other."""
    numbers, columns = {UNMODIFIED: 0}, []
    for terminus, sites in sites_of(peptides).items():
        table = np.zeros(len(peptides.modifications) << 8, np.uint16)
        for site in np.flatnonzero(np.bincount(sites)).tolist():
            held = peptides.modifications[site >> 8]
            new = labels.relabelled(held, chr(site & 255), terminus, channel)
            table[site] = numbers.setdefault(new, len(numbers))
        columns.append(table[sites])
    side_chains, nterm, cterm = columns
    return without_unused_modifications(
        Peptides(peptides.offsets, peptides.residues, side_chains, nterm, cterm, tuple(numbers))
    )


def in_channel(library: Library, labels: Labels, channel: int) -> Library:
    """The same rows and ions, with the modifications and the m/z values of one channel."""
    peptides = relabelled(library.peptides, labels, channel)
    shift = peptide_mass(peptides) - peptide_mass(library.peptides)
    fragments = replace(library.fragments, mz=fragment_mz(peptides, library.fragments))
    mz = library.mz + shift / library.charge
    return replace(library, peptides=peptides, fragments=fragments, mz=mz)


def channel_pairs(
    targets: Library, decoys: Library, labels: Labels
) -> Iterator[tuple[str, tuple[Library, Library]]]:
    """The light pair, and that of each heavier channel with its name."""
    yield "", (targets, decoys)
    for channel, name in enumerate(labels.names[1:], start=1):
        heavier = in_channel(targets, labels, channel)
        yield name, (heavier, replace(in_channel(decoys, labels, channel), mz=heavier.mz))


def fitting_channels(peptides: Peptides, labels: Labels) -> np.ndarray:
    """bool (channel, peptide). One without a site for a label is in all, a partly labelled one in
    none."""
    masses = [peptide_mass(relabelled(peptides, labels, each)) for each in range(len(labels))]
    return np.abs(np.array(masses) - peptide_mass(peptides)) < 5 * SAME_MASS_DA


def light_library(library: Library, labels: Labels) -> Library:
    """Each precursor once, in the lightest channel, whichever channels the library holds."""
    _refuse_other_labels(library.peptides, labels)
    _warn_of_misfits(library.peptides, labels)
    light = in_channel(library, labels, 0)
    light = replace(light, precursor=precursor_ids(peptide_ids(light.peptides), light.charge))
    if light.precursor.max() == library.precursor.max():
        return sort_library(light)
    return consolidate(pool_proteins(light), np.zeros(len(light)), np.arange(len(light)))[0]


def _refuse_other_labels(peptides: Peptides, labels: Labels) -> None:
    for held, residue, terminus in site_states(peptides):
        rules = [rule for own in labels.channels for rule in own if rule.fits(residue, terminus)]
        for part in parts_of(held):
            is_rival = any(r.modification.is_isotope_label == part.is_isotope_label for r in rules)
            if (
                is_rival
                and part.has_heavy_isotopes
                and not labels.is_label(part, residue, terminus)
            ):
                raise InputError(
                    f"The library has the label {part.name}, which is in none of the channels "
                    f"'{', '.join(labels.texts)}'. Add its channel to `labels`, or leave `labels` "
                    "empty to search the channels that the library holds."
                )


def _warn_of_misfits(peptides: Peptides, labels: Labels) -> None:
    misfits = np.flatnonzero(~fitting_channels(peptides, labels).any(axis=0))
    if not len(misfits):
        return
    example = unimod_sequences(peptides, misfits[:1])[0]
    if len(misfits) > len(peptides) / 2 and labels.channels[0]:
        log.warning(
            "The library's peptides lack the label %s, which is added to them. A reagent changes "
            "retention times and spectra, so a library of labelled peptides or a search from the "
            "FASTA file may find more.",
            labels.texts[0],
        )
    else:
        log.warning(
            "%s of the library's entries, such as %s, are labelled as none of the channels '%s' "
            "is. They are searched with the labels of those channels, and not as they are written.",
            f"{len(misfits):,}",
            example,
            ", ".join(labels.texts),
        )


def light_digestion(settings: Settings, labels: Labels) -> Settings:
    """With the modifications that digest a FASTA file into the lightest channel."""
    if not labels:
        return settings

    def unlabelled(names: tuple[str, ...]) -> tuple[str, ...]:
        rules = {name: modification_rule(name) for name in names}
        return tuple(
            name
            for name, rule in rules.items()
            if not labels.is_label(rule.modification, rule.residues[:1] or "A", rule.terminus)
        )

    light = tuple(
        f"{rule.modification.mass:+.6f} ({site_name(rule.residues, rule.terminus)})"
        for rule in labels.channels[0]
    )
    return settings.model_copy(
        update={
            "fixed_modifications": unlabelled(settings.fixed_modifications) + light,
            "variable_modifications": unlabelled(settings.variable_modifications),
        }
    )


def site_name(residues: str, terminus: str) -> str:
    """As the name of a modification has it: `K`, `N-term` or `C-term K`."""
    return f"{terminus.upper()}-term {residues}".strip() if terminus else residues
