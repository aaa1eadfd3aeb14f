"""A modification of a residue or a terminus."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Modification:
    name: str
    """As MaxQuant spells it, with its site: `Oxidation (M)`."""
    mass: float
    unimod: int | None = None
    fixed: bool = False
    """MaxQuant's tables leave fixed modifications out of the modified sequence."""


UNMODIFIED = Modification("", 0.0)
