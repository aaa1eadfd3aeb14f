"""A modification of a residue or a terminus."""

from __future__ import annotations

from dataclasses import dataclass

N_TERM = "n"
C_TERM = "c"


@dataclass(frozen=True)
class Modification:
    name: str
    """As MaxQuant spells it, with its site: `Oxidation (M)`."""
    mass: float
    unimod: int | None = None
    fixed: bool = False
    """MaxQuant's tables leave fixed modifications out of the modified sequence."""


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
