"""Cells that list proteins, whose identifiers may hold the very characters that separate lists."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Container, Iterable, Mapping
from urllib.parse import quote, unquote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxdia_py.library.model import ProteinNames
from maxdia_py.library.sequences.identifiers import is_accession, is_decoy

_NO_PROTEIN = frozenset({"", "-", "na", "nan", "n/a", "#n/a", "none", "null", "unknown"})
_COUNTED = re.compile(r"(DECOY_)?(\d+)/(.+)")
_MISREADABLE = re.compile(r'[,/"\x00-\x1f]|^[=+\-@#`]|(^|;)>|^\w+\|\S+ ')
_UNWRITABLE = re.compile(r'[%"\x00-\x1f\x7f\x85\u2028\u2029]|^[=+\-@#`]')


def target_proteins(
    cells: pa.Array, stated: Iterable[tuple[str, str, str]]
) -> tuple[tuple[str, ...], np.ndarray, dict[str, ProteinNames]]:
    """Each cell's target proteins, the cells that list only decoys, and each protein's names.

    `stated` are cells of proteins with the cells of genes and of descriptions beside them.
    """
    targets, only_decoys = cells.to_pylist(), np.zeros(len(cells), bool)
    known = {name for cell in targets for name in cell.split(";")}

    def listed(cell: str) -> str:
        return ";".join(name for name in split_identifiers(cell, known) if not is_decoy(name))

    for number in np.flatnonzero(~are_plain_targets(cells)):
        cell, targets[number] = targets[number], listed(targets[number])
        only_decoys[number] = not targets[number] and bool(split_identifiers(cell))
    # Where ProteinName holds identifiers, it is no description.
    rows = (
        (cell, genes, "" if text == cell or re.match(r"\d+/|\w+\|", text) else text)
        for cell, genes, text in stated
    )
    names = names_of_proteins((listed(cell), a, b) for cell, a, b in rows if a or b)
    return tuple(targets), only_decoys, names


def are_plain_targets(cells: pa.Array) -> np.ndarray:
    """Which cells need no closer look: they are `A;B`, with no decoy and no placeholder."""
    is_list = pc.match_substring_regex(cells, r"^[\w|.-]+(;[\w|.-]+)*$")
    suspect = f"rev|decoy|xxx|(^|;)({'|'.join(_NO_PROTEIN)})(;|$)"
    is_suspect = pc.match_substring_regex(cells, suspect, ignore_case=True)
    return pc.and_not(is_list, is_suspect).to_numpy(zero_copy_only=False)


def split_identifiers(cell: str, known: Container[str] = ()) -> list[str]:
    """The identifiers of `A;B`, `A,B`, `A/B`, or of OpenSWATH's `2/A/B`.

    A comma or slash separates only accessions and `known` identifiers. A cell that ends in a
    semicolon is one of `protein_cell`, and is taken as it stands.
    """
    if cell.endswith(";"):
        return [unquote(name.strip()) for name in cell.split(";") if name.strip()]
    parts = (piece for part in cell.split(";") for piece in _pieces(part.strip(), known))
    names = (part.strip().lstrip(">") for part in parts)
    return [name for name in names if name.casefold() not in _NO_PROTEIN]


def _pieces(text: str, known: Container[str]) -> list[str]:
    if counted := _COUNTED.fullmatch(text):
        count, pieces = int(counted[2][:9]), counted[3].split("/")
        if count in (1, len(pieces)) or all(map(is_accession, pieces)):
            listed = [counted[3]] if count == 1 else pieces
            return [(counted[1] or "") + piece for piece in listed]
    pieces = [piece.strip() for piece in re.split("[,/]", text)]
    is_list = all(not piece or piece in known or is_accession(piece) for piece in pieces)
    return pieces if is_list else [text]


def protein_cell(joined: str) -> str:
    """A set of proteins as text that `split_identifiers` reads back exactly."""
    is_placeholder = any(name.casefold() in _NO_PROTEIN for name in joined.split(";"))
    if not joined or not (is_placeholder or _MISREADABLE.search(joined)):
        return joined
    return _UNWRITABLE.sub(lambda found: quote(found[0], safe="").replace("-", "%2D"), joined) + ";"


def names_of_proteins(stated: Iterable[tuple[str, str, str]]) -> dict[str, ProteinNames]:
    """From sets of proteins, each with its genes and its descriptions, to those of each protein."""
    rows = sorted(stated)
    genes = _values_of_members((joined, gene) for joined, gene, _ in rows)
    descriptions = _values_of_members((joined, text) for joined, _, text in rows)
    return {
        name: ProteinNames(genes.get(name, ""), descriptions.get(name, ""))
        for name in sorted(genes.keys() | descriptions.keys())
    }


def _values_of_members(lists: Iterable[tuple[str, str]]) -> dict[str, str]:
    """Programs sort and shorten the two lists apart, so a value's position says nothing.

    A protein takes its values from the smallest set that has it, without those that the other
    members are known by.
    """
    by_size = defaultdict(list)
    for joined, text in lists:
        if joined and text:
            by_size[joined.count(";")].append((joined.split(";"), text.split(";")))
    known: dict[str, list[str]] = {}
    for size in sorted(by_size):
        new: dict[str, list[str]] = {}
        for members, values in by_size[size]:
            taken = {value for name in members for value in known.get(name, ())}
            left = [value for value in values if value not in taken] or values
            for name in members:
                if name not in known:
                    earlier = new.get(name, left)
                    new[name] = [value for value in earlier if value in left] or earlier
        known |= new
    return {name: ";".join(values) for name, values in known.items()}


def names_of_set(members: Iterable[str], names: Mapping[str, ProteinNames]) -> ProteinNames:
    """The genes and the descriptions of these proteins, each once."""
    own = [names[member] for member in members if member in names]
    lists = (";".join(texts).split(";") for texts in zip(*own, strict=True))
    return ProteinNames(*(";".join(dict.fromkeys(filter(None, items))) for items in lists))
