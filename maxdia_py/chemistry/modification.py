"""A modification of a residue or a terminus."""

from __future__ import annotations

import re
from dataclasses import dataclass

N_TERM = "n"
C_TERM = "c"

_ONLY_ISOTOPES = re.compile(r"(Label:[^+]*|(Lys|Arg)\d+)")
_HEAVY_ISOTOPES = re.compile(
    r"\b(Lys|Arg)\d|(?<!\d)(2H|13C|15N|18O)(?![a-z])|Label:|SILAC|heavy|medium|-[A-Z]-[1-9]", re.I
)


@dataclass(frozen=True)
class Modification:
    name: str
    """As MaxQuant spells it, with its site: `Oxidation (M)`."""
    mass: float
    unimod: int | None = None
    fixed: bool = False
    """MaxQuant's tables leave fixed modifications out of the modified sequence."""

    @property
    def is_isotope_label(self) -> bool:
        """It only exchanges atoms for their isotopes, so its site can carry another as well."""
        return _ONLY_ISOTOPES.fullmatch(self.name) is not None

    @property
    def has_heavy_isotopes(self) -> bool:
        """By its name: an isotope label, or the heavier form of a reagent."""
        return _HEAVY_ISOTOPES.search(self.name) is not None


UNMODIFIED = Modification("", 0.0)


@dataclass(frozen=True)
class ModificationRule:
    """A modification and where it may sit."""

    modification: Modification
    residues: str
    """The residues that carry it. At a terminus: those that may stand there, or "" for any."""
    terminus: str = ""
    """N_TERM, C_TERM, or "" for a side chain."""
    protein_terminal: bool = False

    def fits(self, residue: str, terminus: str) -> bool:
        return terminus == self.terminus and (not self.residues or residue in self.residues)


def stacked(first: Modification, second: Modification) -> Modification:
    """Two modifications of one site, as one."""
    if first == UNMODIFIED:
        return second
    return Modification(" + ".join(sorted((first.name, second.name))), first.mass + second.mass)
