"""Where proteases cut, under MaxQuant's names."""

from __future__ import annotations

from string import ascii_uppercase as ANY
from typing import Literal

EnzymeMode = Literal[
    "specific", "semi_free_n", "semi_free_c", "semi_specific", "unspecific", "none"
]
"""Which ends of a peptide the enzymes must have made. In the order of MaxQuant's `enzymeMode`."""
MODES_WITH_A_FREE_END = ("semi_free_n", "semi_free_c", "semi_specific", "unspecific")
MODES_WITHOUT_ENZYME = {
    "unspecific": ("unspecific cleavage", "MS:1001956"),
    "none": ("no cleavage", "MS:1001955"),
}
"""With their names and accessions in the PSI-MS vocabulary, which lists them among the enzymes."""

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
    if _key(name) not in spelled:
        raise ValueError(
            f"unknown enzyme {name!r}; choose from {', '.join(ENZYMES)}, or set enzyme_mode to "
            f"{' or '.join(MODES_WITHOUT_ENZYME)}"
        )
    return spelled[_key(name)]


def mode_named(name: str) -> str | None:
    """The mode that a name such as `unspecific cleavage` stands for in place of an enzyme."""
    modes = {_key(word): mode for mode, term in MODES_WITHOUT_ENZYME.items() for word in term}
    return modes.get(_key(name))


def _key(name: str) -> str:
    return name.lower().replace("-", "").replace(" ", "")
