"""Reading modified sequences, whichever program wrote them."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxdia_py.chemistry.common_modifications import COMMON
from maxdia_py.chemistry.masses import RESIDUE_MASS
from maxdia_py.chemistry.modification import C_TERM, N_TERM, UNMODIFIED, Modification
from maxdia_py.chemistry.modification_names import common_modification, find_modification
from maxdia_py.errors import InputError
from maxdia_py.library import ragged
from maxdia_py.library.model import Peptides
from maxdia_py.library.peptides import add_modification, take_peptides

MAX_LENGTH = 255
MAX_MODIFICATIONS = 5000
_SUM_TOLERANCE = 0.001

_DEPTH_STEP = np.zeros(256, np.int8)
_DEPTH_STEP[list(b"([{")], _DEPTH_STEP[list(b")]}")] = 1, -1
_IS_MARK = np.zeros(256, bool)
_IS_MARK[list(b"_.-nc ")] = True
_IS_RESIDUE = np.isfinite(RESIDUE_MASS)
_REWRITES = (
    (r"^[A-Z-]\.(.+)\.[A-Z-]$", r"\1"),  # flanking residues
    (r"/\d$", ""),  # a charge
    (r"(^|[A-Z_)])p([STY])", r"\1\2(ph)"),  # MaxQuant 1.6
    (r"(^|[A-Z])([+-]\d+\.\d+)([A-Z]|$)", r"\1[\2]\3"),  # a mass with no brackets
)
_NEEDS_REWRITE = r"^[A-Z-]\.|/\d$|^[^\[({]*[+-]\d|^[^A-Z]*$|p[STY]"

# Where a tag stands: before the first residue, after it, inside, after the last, or beyond it.
_BEFORE, _FIRST, _INSIDE, _LAST, _BEYOND = range(5)


@dataclass(frozen=True)
class _Tags:
    """The bracketed parts of all sequences."""

    text: pa.Array
    row: np.ndarray
    residue: np.ndarray  # index of the nearest residue among all residues
    place: np.ndarray


def peptides_from_strings(sequences: Sequence[str] | pa.Array) -> Peptides:
    """Peptides with the modifications that are written, and no others."""
    text = pa.array(sequences, pa.string())
    peptides, readable = parse_sequences(text)
    if not readable.all():
        raise InputError(f"'{text[int(np.argmin(readable))]}' is not a peptide sequence.")
    for found in peptides.modifications:
        if math.isnan(found.mass):
            raise InputError(f"The modification '{found.name}' is not known. Use a UniMod name.")
    return peptides


def parse_sequences(sequences: pa.Array) -> tuple[Peptides, np.ndarray]:
    """The peptides, and which of them could be read. An unknown modification has the mass NaN."""
    numbers, distinct = ragged.encode(sequences)
    distinct = _rewritten(distinct)
    offsets, characters = ragged.from_strings(distinct)
    step = _DEPTH_STEP.take(characters)
    depth = ragged.offsets_of(step)
    if depth[offsets].any():  # a bracket left open must not spoil the sequences after it
        is_balanced = pa.array(np.diff(depth[offsets]) == 0)
        return parse_sequences(pc.if_else(is_balanced, distinct, "").take(numbers))
    outside = (depth[1:] == 0) & (step == 0)
    is_residue = outside & _IS_RESIDUE.take(characters)
    lengths = ragged.row_sums(offsets, is_residue)
    readable = (lengths >= 2) & (lengths <= MAX_LENGTH)
    strays = _strays(characters, np.flatnonzero(outside & ~is_residue | (depth[1:] < 0)))
    readable[np.searchsorted(offsets, strays, "right") - 1] = False
    if not readable.all():
        peptides, _ = parse_sequences(pc.if_else(pa.array(readable), distinct, "GG"))
    else:
        tags = _find_tags(offsets, characters, depth, is_residue)
        peptides = _modified(ragged.offsets_of(lengths), characters[is_residue], tags)
    return take_peptides(peptides, numbers), readable[numbers]


def _rewritten(sequences: pa.Array) -> pa.Array:
    unusual = pc.match_substring_regex(sequences, _NEEDS_REWRITE)
    if not pc.any(unusual).as_py():
        return sequences
    text = sequences.filter(unusual)
    text = pc.if_else(pc.match_substring_regex(text, "[A-Z]"), text, pc.ascii_upper(text))
    # Twice, because neighbouring modifications share the character between them.
    for pattern, replacement in (*_REWRITES, *_REWRITES[-2:]):
        text = pc.replace_substring_regex(text, pattern, replacement)
    return pc.replace_with_mask(sequences, unusual, text)


def _strays(characters: np.ndarray, suspects: np.ndarray) -> np.ndarray:
    """n and c mark a terminus only in front of a tag; elsewhere they hide a modified residue."""
    found, following = characters[suspects], characters.take(suspects + 1, mode="clip")
    is_letter = (found == ord("n")) | (found == ord("c"))
    return suspects[~_IS_MARK[found] | (is_letter & (_DEPTH_STEP[following] <= 0))]


def _find_tags(
    offsets: np.ndarray, characters: np.ndarray, depth: np.ndarray, is_residue: np.ndarray
) -> _Tags:
    opens = np.flatnonzero((depth[:-1] == 0) & (depth[1:] == 1))
    closes = np.flatnonzero((depth[:-1] == 1) & (depth[1:] == 0))
    lengths = closes - opens - 1
    text = ragged.to_strings(
        ragged.offsets_of(lengths), characters[ragged.ranges(opens + 1, lengths)]
    )
    row = np.searchsorted(offsets, opens, "right") - 1
    residues_before = ragged.offsets_of(is_residue)
    before, first, end = (residues_before[at] for at in (opens, offsets[row], offsets[row + 1]))
    after_mark = _IS_MARK[characters[opens - 1]]
    place = np.select(
        [before == first, (before == end) & after_mark, before == first + 1, before == end],
        [_BEFORE, _BEYOND, _FIRST, _LAST],
        _INSIDE,
    )
    return _Tags(text, row, np.maximum(before - 1, first), place)


def _modified(offsets: np.ndarray, residues: np.ndarray, tags: _Tags) -> Peptides:
    """Each distinct tag is looked up once for each residue and place."""
    rows = len(offsets) - 1
    slots = {terminus: np.zeros(rows, np.uint16) for terminus in (N_TERM, C_TERM)}
    slots[""] = np.zeros(len(residues), np.uint16)
    modifications = [UNMODIFIED]
    tag, texts = ragged.encode(tags.text)
    kind = (tag.astype(np.int64) << 8 | residues[tags.residue]) << 8 | tags.place
    order = np.argsort(kind, kind="stable")
    starts = np.flatnonzero(ragged.starts_of_runs(kind[order]))
    if len(texts) > MAX_MODIFICATIONS:
        raise InputError(
            f"The sequences hold more than {MAX_MODIFICATIONS} different modifications, which is "
            "the limit. Write them as UniMod names or accessions."
        )
    for alike in np.split(order, starts)[1:]:
        text, residue = texts[tag[alike[0]]].as_py(), chr(residues[tags.residue[alike[0]]])
        for terminus, found in _meanings(text, residue, tags.place[alike[0]]):
            at = (tags.row if terminus else tags.residue)[alike]
            add_modification(slots[terminus], at, found, modifications)
    return Peptides(offsets, residues, slots[""], slots[N_TERM], slots[C_TERM], (*modifications,))


def _meanings(text: str, residue: str, place: int) -> list[tuple[str, Modification]]:
    """Skyline and EncyclopeDIA add up the masses of the N terminus and of the first residue."""
    terminus, found = _meaning(text, residue, place)
    if place == _FIRST and text.startswith(("+", "-")) and not found.unimod:
        ends = (
            rule.modification for rule in COMMON if rule.terminus and rule.fits(residue, N_TERM)
        )
        sides = (rule.modification for rule in COMMON if rule.fits(residue, ""))
        for end, side in itertools.product(ends, sides):
            if abs(end.mass + side.mass - found.mass) < _SUM_TOLERANCE:
                return [(N_TERM, end), ("", side)]
    return [(terminus, found)]


def _meaning(text: str, residue: str, place: int) -> tuple[str, Modification]:
    """The modification that a tag stands for, and its terminus ("" for the side chain)."""
    terminus = {_BEFORE: N_TERM, _BEYOND: C_TERM}.get(place, "")
    # Some programs write a terminal modification as if it sat on the terminal residue.
    neighbour = {_FIRST: N_TERM, _LAST: C_TERM}.get(place)
    if neighbour and f"{neighbour}-term" in text.casefold():
        terminus = neighbour
    elif neighbour and not _is_common(text, residue, "") and _is_common(text, residue, neighbour):
        terminus = neighbour
    found = find_modification(text, residue, terminus)
    if found is None:
        site = f"{terminus.upper()}-term" if terminus else residue
        found = Modification(text if text.endswith(")") else f"{text} ({site})", math.nan)
    return terminus, found


def _is_common(text: str, residue: str, terminus: str) -> bool:
    if text.lstrip("+-")[:1].isdigit():
        found = find_modification(text, residue, terminus)
        text = f"UniMod:{found.unimod}" if found else ""
    return common_modification(text, residue, terminus) is not None
