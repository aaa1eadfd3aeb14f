"""What reading the libraries found and left out."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass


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


@dataclass(frozen=True)
class LibraryReport:
    files: tuple[FileReport, ...]
    entries: int
    precursors: int
    mapped_by_sequence: int
    """Peptides whose proteins were looked up in the FASTA files by sequence."""
    not_in_fasta: int
    """Peptides of which neither the proteins nor the sequence are in the FASTA files."""

    @property
    def dropped(self) -> dict[str, int]:
        return dict(sum((Counter(file.dropped) for file in self.files), Counter()))


def describe_dropped(dropped: dict[str, int]) -> str:
    return "; ".join(f"{reason}: {count:,}" for reason, count in dropped.items())
