"""What the spelling of a protein identifier says."""

from __future__ import annotations

import re

CONTAMINANT_PREFIX = "CON__"

_CONTAMINANT = re.compile(r"(?:^|(?<=\|))(?:CON_+|Cont_|contam_|contaminant_|cRAP[-_]?)", re.I)
_DECOY = re.compile(
    r"(?:^|(?<=\|))(?:rev_|reversed?[_-]|decoy\d*[_-]|XXX_|#+(?:rev|decoy)#+)|_reversed$", re.I
)
_DATABASE_ACCESSION = re.compile(r"\w*?(?:sp|tr)\|([^|]+)", re.IGNORECASE)
_NCBI_ACCESSION = re.compile(r"(?:^|\|)(?:ref|gb|emb|dbj)\|([^|]+)")
_ACCESSION = re.compile(
    r"""\w*(sp|tr|gi|ref|gb|emb|dbj)\|\S+
    | (\w+_)?(
        [A-Z]\d[A-Z\d]{3}\d([A-Z][A-Z\d]{2}\d)?  # UniProt
        | [A-Z\d]{1,10}_[A-Z][A-Z\d]{2,4}  # its entry names
        | ([A-Z]P_|[A-Z]{3}|ENS[A-Z]+|FBpp)\d{5,}  # RefSeq, GenBank, IPI, Ensembl, FlyBase
        | AT[1-5CM]G\d{5} | Y[A-P][LR]\d{3}[WC]  # Arabidopsis, yeast
    )([.-]\w{1,2})?""",
    re.VERBOSE,
)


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


def ncbi_accessions(word: str) -> list[str]:
    """`NP_1.1` of `gi|7|ref|NP_1.1|`."""
    return _NCBI_ACCESSION.findall(word)


def is_accession(text: str) -> bool:
    """Whether it is spelt like an identifier of one of the large databases."""
    return _ACCESSION.fullmatch(text) is not None


def without_contaminant_prefix(identifier: str) -> str:
    return _CONTAMINANT.sub("", identifier, count=1) if is_contaminant(identifier) else identifier
