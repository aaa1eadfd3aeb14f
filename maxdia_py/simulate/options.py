"""What a simulated experiment is like."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

FRAGMENT_RANGE = (150.0, 1700.0)
MOBILITY_RANGE = (0.6, 1.4)


@dataclass(frozen=True)
class SimulationOptions:
    """Two conditions, A and B. The runs are A1, A2, ..., or A1_F1, ... with fractions."""

    seed: int = 1
    proteins: int = 200
    peptides_per_protein: int = 6
    """At most; a protein that digests poorly has fewer."""
    peptides: Literal["tryptic", "semi_tryptic", "hla"] = "tryptic"
    """`semi_tryptic` adds truncated forms. `hla` gives 8 to 12 residues at charges 1 to 3."""
    protein_length: int | None = None
    """Unset: as long as its tryptic peptides need."""
    library_fragments: int = 10
    replicates: int = 2
    """Of each condition."""
    share_present: float = 0.7
    """Share of the library in the sample. Both whole proteins and single peptides are absent."""
    unknown_proteins: int = 50
    """In the sample, but in neither the library nor the FASTA file."""
    share_with_twin: float = 0.0
    """Of the library's peptides: it also lists a form that differs in one place, and is absent."""
    share_variant: float = 0.0
    """Of the library's peptides: the sample holds such a form in their place."""
    share_with_by_product: float = 0.0
    """Of the library's peptides: the sample also holds a shorter form, or a longer one."""
    load: float = 1.0
    """Scales every peptide's signal, and not the noise."""
    noise_peaks: int = 40
    """In a scan."""
    ppm_offset: float = 3.0
    """Observed minus true m/z, before a drift of about 2 ppm over time and m/z."""
    gradient_seconds: tuple[float, ...] = (180.0,)
    """The runs take these in turn."""
    cycle_seconds: float = 1.5
    precursor_range: tuple[float, float] = (400.0, 1000.0)
    windows: int = 8
    fractions: int = 1
    blank: bool = False
    """Adds a run named `blank` that holds noise and unknown peptides only."""
    staggered: bool = False
    """Shifts the windows by half their width in every other cycle."""
    ms1: bool = True
    boxcar: bool = False
    ion_mobility: bool = False
    """Writes diaPASEF runs as Bruker `.d` folders."""
    library_mobility: bool = True
    """Whether the library of an `ion_mobility` experiment gives 1/K0."""
    labels: tuple[str, ...] = ()
    """As the setting. The library is light. A protein has a ratio to that in each other channel,
    and is absent from a tenth of them."""
    heavier_load: float = 1.0
    """Scales all channels but the lightest."""
    seconds_per_deuterium: float = -0.2

    def __post_init__(self) -> None:
        if not 0 <= self.share_present <= 1:
            raise ValueError("share_present must lie between 0 and 1")
        if self.boxcar and not self.ms1:
            raise ValueError("boxcar needs ms1")
        if self.ion_mobility and (self.boxcar or self.staggered or self.windows % 2):
            raise ValueError("ion_mobility needs an even number of plain windows and no boxcar")


EXAMPLE = SimulationOptions(
    proteins=150,
    peptides_per_protein=4,
    library_fragments=7,
    share_present=0.8,
    unknown_proteins=5,
    load=0.6,
    noise_peaks=10,
    gradient_seconds=(60.0,),
    cycle_seconds=2.0,
    windows=3,
)
"""The experiment in data/example: as small as can still give protein groups at 1 % FDR."""
