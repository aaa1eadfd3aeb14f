"""What reading the libraries found and left out."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

from maxdia_py.chemistry.modification import ModificationRule

DECOY = "decoy"
MISFIT = "precursor m/z does not fit the sequence"


@dataclass(frozen=True)
class FileReport:
    path: str
    format: str
    spectra: int
    precursors: int
    """Distinct target precursors that the file names, whether or not they are usable."""
    dropped: dict[str, int]
    """Spectra, by the reason for which they are not used."""
    implied_modifications: tuple[str, ...] = ()
    """Those that the sequences do not spell out."""
    misfit_fragments: int = 0
    """Named peaks that are left out because they are not at their ion's m/z."""
    named_fragments: int = 0
    mass_shift: str = ""
    """A sentence on the precursors that misfit, if they are many."""
    remarks: tuple[str, ...] = ()
    """Warnings on where the file is not read as it is written."""
    labelling_states: tuple[tuple[ModificationRule, ...], ...] = ()
    """What the spectra of each of MaxQuant's labelling states carry, from the lightest."""


@dataclass(frozen=True)
class LibraryReport:
    files: tuple[FileReport, ...]
    entries: int
    precursors: int
    peptides: int = 0
    """Plain sequences that were looked up in the FASTA files, with I = L."""
    mapped_by_sequence: int = 0
    """Those that have other proteins there than the library names."""
    not_in_fasta: int = 0
    """Those that are not there, and are no contaminants."""

    @property
    def dropped(self) -> dict[str, int]:
        return dict(sum((Counter(file.dropped) for file in self.files), Counter()))


def describe_dropped(dropped: dict[str, int]) -> str:
    return "; ".join(f"{reason}: {count:,}" for reason, count in dropped.items())
