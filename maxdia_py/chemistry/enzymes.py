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

# The names and accessions of the PSI-MS vocabulary, which SDRF files use.
_OTHER_NAMES = {
    "glutamylendopeptidase": "GluC",
    "v8e": "GluC",
    "ms:1001251": "Trypsin",
    "ms:1001313": "Trypsin/P",
    "ms:1001309": "LysC",
    "ms:1001310": "LysC/P",
    "ms:1001303": "ArgC",
    "ms:1001304": "AspN",
    "ms:1001306": "Chymotrypsin",
    "ms:1001917": "GluC",
}


def enzyme_named(name: str) -> str:
    """MaxQuant's spelling of a name such as `lys-c`. An unknown enzyme is a ValueError."""
    spelled = {known.lower(): known for known in ENZYMES} | _OTHER_NAMES
    key = name.lower().replace("-", "").replace(" ", "")
    if key not in spelled:
        raise ValueError(f"unknown enzyme {name!r}; choose from {', '.join(ENZYMES)}")
    return spelled[key]
