"""Protein databases."""

from __future__ import annotations

import logging
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from maxdia_py.errors import InputError
from maxdia_py.library.sequences.identifiers import (
    CONTAMINANT_PREFIX,
    accession,
    is_contaminant,
    is_decoy,
    ncbi_accessions,
    without_contaminant_prefix,
)
from maxdia_py.settings.library import LibrarySettings
from maxdia_py.text_files.decoding import read_text

logger = logging.getLogger(__name__)

_CONTAMINANT_FILES = frozenset({"contaminants", "crap"})
_FIELD = r" [A-Z]{2}="
_GENE = re.compile(r"(?:\bGN=|\bGene_Symbol=|\bgene_symbol:|\[gene=)([^\s\]]+)")
_ORGANISM = re.compile(rf"\bOS=(.+?)(?={_FIELD}|$)|[(\[]([A-Z][a-z]+ [a-z]+)[)\]]")
_COMMENT_LINES = re.compile(r"^[;#].*", re.MULTILINE)
_NOT_RESIDUES = str.maketrans("", "", " \t\n\u00a0\u200b0123456789-.")
_NO_RESIDUE = re.compile(r"[^A-Z*]")
_LONGEST_TITLE = 500
_TELLING_STRETCH = 7
_LONGEST_NUCLEOTIDE_LOOKALIKE = 50


@dataclass(frozen=True)
class ProteinCatalog:
    """Target proteins, sorted by identifier. Text that a header lacks is ""."""

    identifiers: tuple[str, ...]
    headers: tuple[str, ...]  # without ">"
    descriptions: tuple[str, ...]
    genes: tuple[str, ...]
    organisms: tuple[str, ...]
    sequences: tuple[str, ...]
    contaminant: np.ndarray  # bool

    def __len__(self) -> int:
        return len(self.identifiers)

    def find(self, name: str) -> int | None:
        """The row of a protein, by its identifier, accession, entry name or header."""
        if name in self._row_of_identifier:
            return self._row_of_identifier[name]
        rows = self._rows
        candidates = [name, name.partition(" ")[0], accession(name), *ncbi_accessions(name)]
        if is_contaminant(name):
            # A contaminant must not pass for the sample's own protein of that accession.
            candidates = [name, CONTAMINANT_PREFIX + without_contaminant_prefix(accession(name))]
        return next((rows[candidate] for candidate in candidates if candidate in rows), None)

    @cached_property
    def listings(self) -> tuple[str, ...]:
        """Each protein's identifier, joined with those that it has as a contaminant.

        Files of contaminants hold old or shortened sequences, which lack some of its peptides.
        """
        listings = list(self.identifiers)
        for row in np.flatnonzero(self.contaminant).tolist():
            bare = without_contaminant_prefix(accession(self.headers[row]))
            for twin in {self.find(name) for name in (bare, bare.removesuffix("-1"))}:
                if twin is not None and not self.contaminant[twin]:
                    if _overlap(self.sequences[row], self.sequences[twin]):
                        listings[twin] += f";{self.identifiers[row]}"
        return tuple(listings)

    @cached_property
    def _rows(self) -> dict[str, int]:
        words = [header.split(maxsplit=1)[0] for header in self.headers]
        # A field that headers share, such as `ref` or a gene, names none of them.
        uses = Counter(field for word in words for field in set(word.split("|")[1:]))
        rows: dict[str, int] = {}
        for row in np.argsort(self.contaminant, kind="stable").tolist():
            word, fields = words[row], words[row].split("|")[1:]
            bare = without_contaminant_prefix(accession(word))
            if accession(word) == word:
                fields = [field for field in fields if uses[field] == 1 and not field.isdigit()]
            names = [self.headers[row], word, bare, *filter(None, fields)]
            for name in names + [CONTAMINANT_PREFIX + bare] * bool(self.contaminant[row]):
                rows.setdefault(name, row)
        return rows | self._row_of_identifier

    @cached_property
    def _row_of_identifier(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self.identifiers)}


def _overlap(first: str, second: str) -> bool:
    """Whether two sequences are versions of one protein, and do not just share a name."""
    starts = range(max(len(first) - _TELLING_STRETCH, 0) + 1)
    return any(first[start : start + _TELLING_STRETCH] in second for start in starts)


def read_fasta(
    paths: Sequence[Path],
    settings: LibrarySettings,
    identifier_rules: Mapping[Path, str] | None = None,
) -> ProteinCatalog:
    """The target proteins of all files. Decoys that the files hold are set aside.

    `identifier_rules` take the place of the settings' rule for single files.
    """
    proteins: dict[str, tuple[str, str]] = {}
    for path in sorted(set(paths)):
        _add_proteins(proteins, path, (identifier_rules or {}).get(path, settings.identifier_rule))
    identifiers = tuple(sorted(proteins))
    headers = tuple(proteins[name][0] for name in identifiers)
    return ProteinCatalog(
        identifiers,
        headers,
        tuple(_description(header, settings.description_rule) for header in headers),
        tuple(_captured(_GENE.search(header)) for header in headers),
        tuple(_captured(_ORGANISM.search(header)) for header in headers),
        tuple(proteins[name][1] for name in identifiers),
        np.array([is_contaminant(name) for name in identifiers], bool),
    )


def _add_proteins(proteins: dict[str, tuple[str, str]], path: Path, rule: str | None) -> None:
    all_contaminants = path.name.split(".")[0].casefold() in _CONTAMINANT_FILES
    records = list(_records(path))
    targets = [record for record in records if not is_decoy(record[0].split()[0])]
    if len(targets) < len(records):
        logger.info("%s: %d decoy proteins are set aside.", path, len(records) - len(targets))
    _require_proteins(path, [sequence for _, sequence in targets])
    clashes = []
    for header, sequence in targets:
        name = _by_rule(header, rule).replace(";", "_") or accession(header).replace(";", "_")
        if (all_contaminants or is_contaminant(header.split()[0])) and not is_contaminant(name):
            name = CONTAMINANT_PREFIX + name
        if sequence and proteins.setdefault(name, (header, sequence))[1] != sequence:
            clashes.append(name)
    if len(clashes) > max(1, len(targets) // 10):
        raise InputError(
            f"{path}: {len(clashes)} proteins have the identifier of another, such as "
            f"'{clashes[0]}'. Set identifier_rule to a pattern that tells the headers apart."
        )
    if clashes:
        logger.warning(
            "%s: %d identifiers, such as '%s', come again with another sequence. The first "
            "sequence of each is used.",
            path,
            len(clashes),
            clashes[0],
        )


def _records(path: Path) -> Iterator[tuple[str, str]]:
    text = "\n" + read_text(path)
    preamble, *records = re.split(r"\n[ \t]*>", text)
    # A title may stand above the first header, but no part of a protein may be lost there.
    title = _COMMENT_LINES.sub("", preamble)
    if not records or len(title) > _LONGEST_TITLE or re.search(r">|[A-Z]{20}", title):
        raise InputError(
            f"{path} is not a FASTA file: it does not start with a '>' header line. Name the "
            "protein database."
        )
    line = preamble.count("\n") + 1
    for record in records:
        header, _, body = record.partition("\n")
        if ";" in body or "#" in body:
            body = _COMMENT_LINES.sub("", body)
        sequence = body.translate(_NOT_RESIDUES).upper().rstrip("*")
        header = " ".join(header.split())
        if not header:
            raise InputError(f"{path}, line {line}: the header is empty. Give it an identifier.")
        if stray := _NO_RESIDUE.search(sequence):
            place = line + 1 + body.upper().partition(stray[0])[0].count("\n")
            raise InputError(
                f"{path}, line {place}: '{stray[0]}' in the sequence of {header.split()[0]} is "
                "not an amino acid. Mend the line; a header must start a line with '>'."
            )
        yield header, sequence
        line += record.count("\n") + 1


def _require_proteins(path: Path, sequences: list[str]) -> None:
    if not any(sequences):
        raise InputError(f"{path} holds no target protein sequence. Name the protein database.")
    sample = "".join(sequences[:100])
    if len(sample) > _LONGEST_NUCLEOTIDE_LOOKALIKE and set(sample) <= set("ACGTUN"):
        raise InputError(f"{path} holds nucleotide sequences. Name a FASTA file of proteins.")
    if empty := sequences.count(""):
        logger.warning("%s: %d headers have no sequence and are left out.", path, empty)


def names_in_header(header: str) -> tuple[str, str]:
    """The gene and the description."""
    return _captured(_GENE.search(header)), _description(header, None)


def _by_rule(header: str, rule: str | None) -> str:
    return _captured(re.search(rule, f">{header}")).strip() if rule else ""


def _description(header: str, rule: str | None) -> str:
    """The protein's name: the header without its first word and UniProt's fields."""
    text = _by_rule(header, rule) or header
    if text == header:
        text = header.partition(" ")[2]
    return re.split(_FIELD, f" {text}", maxsplit=1)[0].strip()


def _captured(match: re.Match[str] | None) -> str:
    return next((group for group in match.groups() if group), "") if match else ""
