"""The proteins that a user names to normalise on."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterable, Sequence

import numpy as np

from maxdia_py.errors import InputError
from maxdia_py.library import ragged
from maxdia_py.library.sequences.fasta import ProteinCatalog
from maxdia_py.planning.design.assignment import some_of
from maxdia_py.proteins.model import PeptideGroups, ProteinGroups

log = logging.getLogger(__name__)

SEARCH_ADVICE = (
    "Give identifiers as in proteinGroups.txt or, with a FASTA file, entry names, genes or an "
    "organism; * stands for any text. The same command then reuses the stored search."
)


def named_proteins(
    names: Sequence[str],
    proteins: Iterable[str],
    catalog: ProteinCatalog | None,
    source: str = "the library",
    advice: str = SEARCH_ADVICE,
) -> set[str]:
    """Those of `proteins` that a name fits, in any case and with * for any text."""
    called: dict[str, set[str]] = {}
    for protein in proteins:
        for alias in _aliases(protein, catalog):
            called.setdefault(alias.casefold(), set()).add(protein)
    found, unknown = set(), []
    for name in names:
        if "*" in name:
            pattern = re.compile(".*".join(map(re.escape, name.casefold().split("*"))))
            own = set().union(*(called[alias] for alias in called if pattern.fullmatch(alias)))
        else:
            own = called.get(name.casefold(), set())
        found |= own
        unknown += [] if own else [name]
    if not found:
        raise InputError(
            f"normalisation_proteins: {source} has no protein called {some_of(unknown)}. {advice}"
        )
    if unknown:
        log.warning(
            "normalisation_proteins: %s has no protein called %s, so normalisation "
            "rests on the other names.",
            source,
            some_of(unknown),
        )
    return found


def _aliases(protein: str, catalog: ProteinCatalog | None) -> list[str]:
    aliases = [protein, *protein.split("|")[1:]]
    row = catalog.find(protein) if catalog else None
    if catalog and row is not None:
        word = catalog.headers[row].partition(" ")[0]
        aliases += [word, *word.split("|")[1:], catalog.genes[row], catalog.organisms[row]]
    return [alias for alias in aliases if alias]


def named_peptides(named: set[str], groups: ProteinGroups, peptides: PeptideGroups) -> np.ndarray:
    """Whether each peptide is in groups with a named protein, and in no other."""
    is_named = np.array(
        [not named.isdisjoint(groups.majority_members(group)) for group in range(len(groups))], bool
    )
    count = ragged.row_sums(peptides.offsets, is_named[peptides.groups])
    return (count > 0) & (count == np.diff(peptides.offsets))
