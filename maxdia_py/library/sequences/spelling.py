"""Peptides as text. Each function gives a pyarrow string array, for all rows or for `rows`."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxdia_py.chemistry.modification import Modification
from maxdia_py.library import ragged
from maxdia_py.library.model import Peptides
from maxdia_py.library.peptides import take_peptides


def plain_sequences(peptides: Peptides, rows: ragged.Rows | None = None) -> pa.Array:
    peptides = _chosen(peptides, rows)
    return ragged.to_strings(peptides.offsets, peptides.residues)


def modified_sequences(peptides: Peptides, rows: ragged.Rows | None = None) -> pa.Array:
    """As MaxQuant writes them, without fixed modifications: `_AM(Oxidation (M))CK_`."""
    tags = [f"({found.name})" if _is_shown(found) else "" for found in peptides.modifications]
    nterm, cterm = [f"_{tag}" for tag in tags], [f"_{tag}" for tag in tags]
    return _spelt(_chosen(peptides, rows), nterm, tags, cterm)


def unimod_sequences(peptides: Peptides, rows: ragged.Rows | None = None) -> pa.Array:
    """As DIA-NN writes them, with every modification: `(UniMod:1)AC(UniMod:4)K`."""
    tags = [
        f"(UniMod:{found.unimod})" if found.unimod else _mass_tag(found)
        for found in peptides.modifications
    ]
    return _spelt(_chosen(peptides, rows), tags, tags, [tag and f".{tag}" for tag in tags])


def proforma_sequences(peptides: Peptides, rows: ragged.Rows | None = None) -> pa.Array:
    """In ProForma, with every modification: `[UNIMOD:1]-AC[UNIMOD:4]K`."""
    tags = [
        f"[UNIMOD:{found.unimod}]" if found.unimod else _mass_tag(found)
        for found in peptides.modifications
    ]
    nterm, cterm = [tag and f"{tag}-" for tag in tags], [tag and f"-{tag}" for tag in tags]
    return _spelt(_chosen(peptides, rows), nterm, tags, cterm)


def modification_summaries(peptides: Peptides, rows: ragged.Rows | None = None) -> pa.Array:
    """MaxQuant's `Modifications`: `Unmodified`, or such as `2 Oxidation (M),Phospho (STY)`."""
    peptides = _chosen(peptides, rows)
    summaries = pa.repeat("", len(peptides))
    for number, found in sorted(enumerate(peptides.modifications), key=lambda m: m[1].name):
        if _is_shown(found):
            count = ragged.row_sums(peptides.offsets, peptides.residue_mods == number)
            count = count + (peptides.nterm_mod == number) + (peptides.cterm_mod == number)
            words = ["", f",{found.name}"]
            words += [f",{n} {found.name}" for n in range(2, count.max(initial=0) + 1)]
            summaries = pc.binary_join_element_wise(summaries, pa.array(words).take(count), "")
    return pc.if_else(pc.equal(summaries, ""), "Unmodified", pc.utf8_slice_codeunits(summaries, 1))


def _chosen(peptides: Peptides, rows: ragged.Rows | None) -> Peptides:
    return peptides if rows is None else take_peptides(peptides, rows)


def _is_shown(modification: Modification) -> bool:
    return bool(modification.name) and not modification.fixed


def _mass_tag(modification: Modification) -> str:
    return f"[{modification.mass:+.6f}]" if modification.name else ""


def _spelt(
    peptides: Peptides, nterm: Sequence[str], side_chain: Sequence[str], cterm: Sequence[str]
) -> pa.Array:
    """Each peptide with the text for each of its modifications, which are given by number."""
    words = pa.array([chr(code) + tag for tag in side_chain for code in range(128)], pa.string())
    residues = words.take(peptides.residue_mods.astype(np.int32) * 128 + peptides.residues)
    offsets, characters = ragged.from_strings(residues)
    return pc.binary_join_element_wise(
        pa.array(nterm, pa.string()).take(peptides.nterm_mod),
        ragged.to_strings(offsets[peptides.offsets], characters),
        pa.array(cterm, pa.string()).take(peptides.cterm_mod),
        "",
    )
