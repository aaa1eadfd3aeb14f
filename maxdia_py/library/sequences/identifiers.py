"""What the spelling of a protein identifier says."""

from __future__ import annotations

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

CONTAMINANT_PREFIX = "CON__"

_CONTAMINANT = re.compile(r"(?:^|(?<=\|))(?:CON_+|Cont_|contam_|contaminant_|cRAP[-_]?)", re.I)
_DECOY = re.compile(
    r"(?:^|(?<=\|))(?:rev_|reversed?[_-]|decoy\d*[_-]|XXX_|#+(?:rev|decoy)#+)|_reversed$", re.I
)
_DATABASE_ACCESSION = re.compile(r"\w*?(?:sp|tr)\|([^|]+)", re.IGNORECASE)
_NO_PROTEIN = frozenset({"", "-", "na", "nan", "n/a", "#n/a", "none", "null", "unknown"})


def is_contaminant(identifier: str) -> bool:
    """By its prefix. `read_fasta` gives every contaminant an identifier that has one."""
    return _CONTAMINANT.search(_without_entry_name(identifier)) is not None


def is_decoy(identifier: str) -> bool:
    return _DECOY.search(_without_entry_name(identifier)) is not None


def _without_entry_name(identifier: str) -> str:
    """Real entry names look like prefixes: REV_HV1H2 is a protein of HIV."""
    return "|".join(identifier.split("|")[:2])


def accession(name: str) -> str:
    """The UniProt accession of `sp|P12345|NAME_HUMAN ...`, or else the first word."""
    word = name.split(maxsplit=1)[0] if name.strip() else ""
    found = _DATABASE_ACCESSION.match(word)
    return found[1] if found else word


def without_contaminant_prefix(identifier: str) -> str:
    return _CONTAMINANT.sub("", identifier, count=1) if is_contaminant(identifier) else identifier


def are_plain_targets(cells: pa.Array) -> np.ndarray:
    """Which cells need no closer look: they are `A;B`, with no decoy and no placeholder."""
    is_list = pc.match_substring_regex(cells, r"^[\w|.-]+(;[\w|.-]+)*$")
    suspect = f"rev|decoy|xxx|(^|;)({'|'.join(_NO_PROTEIN)})(;|$)"
    is_suspect = pc.match_substring_regex(cells, suspect, ignore_case=True)
    return pc.and_not(is_list, is_suspect).to_numpy(zero_copy_only=False)


def split_identifiers(cell: str) -> list[str]:
    """The identifiers of `A;B`, or of OpenSWATH's `2/A/B`."""
    parts = cell.split(";")
    if counted := re.fullmatch(r"(DECOY_)?\d+/(.+)", cell):
        parts = [(counted[1] or "") + part for part in re.split("[/;]", counted[2])]
    elif len(parts) == 1 and "," in cell and " " not in cell.replace(", ", ","):
        parts = cell.split(",")
    names = (part.strip().lstrip(">") for part in parts)
    return [name for name in names if name.casefold() not in _NO_PROTEIN]
