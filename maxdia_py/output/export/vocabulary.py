"""Our names for enzymes and modifications in the terms of PSI-MS and UniMod."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from maxdia_py.chemistry.enzymes import MODES_WITHOUT_ENZYME
from maxdia_py.chemistry.modification import Modification

_ENZYME_TERMS = {
    "Trypsin": ("Trypsin", "MS:1001251"),
    "Trypsin/P": ("Trypsin/P", "MS:1001313"),
    "LysC": ("Lys-C", "MS:1001309"),
    "LysC/P": ("Lys-C/P", "MS:1001310"),
    "LysN": ("Lys-N", "MS:1003093"),
    "ArgC": ("Arg-C", "MS:1001303"),
    "AspN": ("Asp-N", "MS:1001304"),
    "GluC": ("glutamyl endopeptidase", "MS:1001917"),
    "Chymotrypsin": ("Chymotrypsin", "MS:1001306"),
    "Chymotrypsin+": ("Chymotrypsin", "MS:1001306"),
}

_NAME = re.compile(r"(.+?)(?: \((Protein )?(?:Any )?([NC]-term)? ?([A-Z]*)\))?")


def cleavage_terms(settings: Mapping[str, Any]) -> list[tuple[str, str]]:
    """The name and the accession, or "", of each cleavage agent in a search's stored settings."""
    if (mode := settings.get("enzyme_mode")) in MODES_WITHOUT_ENZYME:
        return [MODES_WITHOUT_ENZYME[mode]]
    return [_ENZYME_TERMS.get(enzyme, (enzyme, "")) for enzyme in settings["enzymes"]]


def modification_sites(modification: Modification) -> tuple[str, str, str]:
    """Title, residues and UniMod position of a name such as `Acetyl (Protein N-term)`."""
    parts = _NAME.fullmatch(modification.name)
    if parts is None:
        return modification.name, "", "Anywhere"
    title, protein, terminus, residues = parts.groups("")
    return title, residues, f"{protein or 'Any '}{terminus}" if terminus else "Anywhere"
