"""Where proteases cut, under MaxQuant's names."""

from __future__ import annotations

from string import ascii_uppercase as ANY

_NOT_PROLINE = ANY.replace("P", "")

ENZYMES = {
    "Trypsin": ("KR", _NOT_PROLINE),
    "Trypsin/P": ("KR", ANY),
    "LysC": ("K", _NOT_PROLINE),
    "LysC/P": ("K", ANY),
    "LysN": (ANY, "K"),
    "ArgC": ("R", ANY),
    "AspC": ("D", ANY),
    "AspN": (ANY, "D"),
    "GluC": ("E", ANY),
    "GluN": (ANY, "E"),
    "D.P": ("D", "P"),
    "Chymotrypsin": ("FWY", ANY),
    "Chymotrypsin+": ("FLMWY", ANY),
}
"""The residues before and after a bond that the enzyme cuts."""


def enzyme_named(name: str) -> str:
    """MaxQuant's spelling of a name such as `lys-c`. An unknown enzyme is a ValueError."""
    spelled = {known.lower(): known for known in ENZYMES}
    key = name.lower().replace("-", "").replace(" ", "")
    if key not in spelled:
        raise ValueError(f"unknown enzyme {name!r}; choose from {', '.join(ENZYMES)}")
    return spelled[key]
