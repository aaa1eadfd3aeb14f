"""Writing a library in our own format, as a DIA-NN table, or as MSP."""

from __future__ import annotations

import gzip
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO, cast

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxdia_py import atomic
from maxdia_py.chemistry.losses import loss_name
from maxdia_py.chemistry.masses import PROTON
from maxdia_py.chemistry.modification import Modification
from maxdia_py.chemistry.modification_names import unimod_title
from maxdia_py.errors import InputError
from maxdia_py.library import ragged
from maxdia_py.library.entries import take_library
from maxdia_py.library.formats.native import save_library
from maxdia_py.library.ions import ion_labels
from maxdia_py.library.model import Library, Peptides
from maxdia_py.library.peptides import SPECTRA_AT_ONCE
from maxdia_py.library.sequences.protein_lists import names_of_set, protein_cell
from maxdia_py.library.sequences.spelling import plain_sequences, unimod_sequences
from maxdia_py.parallel import chunks
from maxdia_py.text_files.inert import inert

_SUFFIXES = (".parquet", ".tsv", ".tsv.gz", ".msp", ".msp.gz")


def library_suffix(path: Path) -> str:
    """The suffix that decides the format. Refuses a path that has none of them."""
    for suffix in _SUFFIXES:
        if path.name.casefold().endswith(suffix):
            return suffix
    raise InputError(
        f"{path}: the name does not say which format to write. End it in .parquet (maxdia-py's "
        "own), .tsv (DIA-NN's) or .msp."
    )


def write_library(library: Library, path: Path) -> None:
    """In the format that the suffix names: .parquet, .tsv or .msp; the last two also with .gz."""
    suffix = library_suffix(path)
    if suffix == ".parquet":
        save_library(library, path)
        return
    with atomic.replacing(path) as scratch, ExitStack() as stack:
        stream: IO[bytes] = stack.enter_context(scratch.open("wb"))
        if suffix.endswith(".gz"):
            stream = cast(IO[bytes], stack.enter_context(gzip.GzipFile("", "wb", 4, stream, 0)))
        for rows in chunks(len(library), SPECTRA_AT_ONCE):
            part = take_library(library, rows)
            if suffix.startswith(".msp"):
                stream.write("".join(_msp_entries(part)).encode())
            else:
                stream.write(_table_text(_transitions(part), with_header=rows.start == 0))


def _transitions(library: Library) -> dict[str, pa.Array]:
    fragments = library.fragments
    modified = unimod_sequences(library.peptides)
    proteins, genes, descriptions = _protein_cells(library)
    has_mobility = np.isfinite(library.mobility)
    entries = {
        "transition_group_id": pc.binary_join_element_wise(modified, _text(library.charge), ""),
        "ModifiedPeptide": modified,
        "PeptideSequence": plain_sequences(library.peptides),
        "PrecursorCharge": _text(library.charge),
        "PrecursorMz": _text(library.mz.round(6)),
        "Tr_recalibrated": _text(library.rt),
        "IonMobility": _text(np.where(has_mobility, library.mobility, 0)),
        "ProteinGroup": proteins,
        "ProteinName": pc.if_else(pc.equal(descriptions, ""), proteins, descriptions),
        "Genes": genes,
        "UniprotID": proteins,
        "decoy": pa.repeat("0", len(library)),
    }
    losses, loss = np.unique(fragments.loss, return_inverse=True)
    # DIA-NN knows single losses by name, and takes the m/z of any other as given.
    names = [loss_name(float(mass)) or "noloss" for mass in losses]
    names = [
        name if name in ("noloss", "H2O", "NH3", "CO", "H3PO4") else "unknown" for name in names
    ]
    row = ragged.row_of_items(fragments.offsets)
    return {name: column.take(row) for name, column in entries.items()} | {
        "ProductMz": _text(fragments.mz),
        "LibraryIntensity": _text(fragments.intensity),
        "FragmentType": ragged.to_strings(np.arange(len(row) + 1), fragments.series),
        "FragmentSeriesNumber": _text(fragments.ordinal),
        "FragmentCharge": _text(fragments.charge),
        "FragmentLossType": pa.array(names, pa.string()).take(loss),
    }


def _protein_cells(library: Library) -> list[pa.Array]:
    """Each entry's proteins, genes and descriptions."""
    used, number = np.unique(library.protein_set, return_inverse=True)
    rows = [
        (protein_cell(joined), *names_of_set(joined.split(";"), library.protein_names))
        for joined in (library.protein_sets[each] for each in used)
    ]
    columns = (pa.array([row[at] for row in rows], pa.string()) for at in range(3))
    return [inert(column).take(number) for column in columns]


def _text(values: np.ndarray) -> pa.Array:
    """The shortest text that reads back as the same number; "" for NaN."""
    return pa.array(values, mask=np.isnan(values)).cast(pa.string()).fill_null("")


def _table_text(columns: dict[str, pa.Array], with_header: bool) -> bytes:
    lines = pc.binary_join_element_wise(*columns.values(), "\t")
    _, characters = ragged.from_strings(pc.binary_join_element_wise(lines, "", "\n"))
    return ("\t".join(columns) + "\n").encode() * with_header + characters.tobytes()


def _msp_entries(library: Library) -> Iterator[str]:
    fragments = library.fragments
    order = np.lexsort((fragments.mz, ragged.row_of_items(fragments.offsets)))
    labels = pc.replace_substring_regex(ion_labels(fragments), r"\((\d+)\+\)", r"^\1")
    labels = pc.binary_join_element_wise('"', labels, '/0.0ppm"', "")
    peaks = pc.binary_join_element_wise(
        _text(fragments.mz), _text(fragments.intensity), labels, "\t"
    )
    lines = peaks.take(order).to_pylist()
    texts = [plain_sequences(library.peptides), _text(library.rt), _text(library.mobility)]
    texts += _protein_cells(library)
    rows = zip(*(column.to_pylist() for column in texts), strict=True)
    for row, (sequence, rt, mobility, *names) in enumerate(rows):
        mz, charge = float(library.mz[row]), int(library.charge[row])
        quoted = zip(("Protein", "Genes", "ProteinNames"), names, strict=True)
        fields = {"iRT": rt, "IonMobility": mobility} | {k: f'"{v}"' for k, v in quoted if v}
        known = "".join(f" {name}={value}" for name, value in fields.items() if value)
        own = lines[fragments.offsets[row] : fragments.offsets[row + 1]]
        yield (
            f"Name: {sequence}/{charge}\nMW: {(mz - PROTON) * charge:.6f}\n"
            f"Comment: Parent={mz:.6f} Mods={_msp_mods(library.peptides, row, sequence)}{known}\n"
            f"Num peaks: {len(own)}\n" + "\n".join(own) + "\n\n"
        )


def _msp_mods(peptides: Peptides, row: int, sequence: str) -> str:
    side_chains = peptides.residue_mods[peptides.offsets[row] : peptides.offsets[row + 1]].tolist()
    sites = [(-1, sequence[0], peptides.nterm_mod[row])]
    sites += zip(range(len(sequence)), sequence, side_chains, strict=True)
    sites.append((-2, sequence[-1], peptides.cterm_mod[row]))
    placed = [
        f"/{position},{residue},{_msp_name(peptides.modifications[number])}"
        for position, residue, number in sites
        if number
    ]
    return f"{len(placed)}{''.join(placed)}"


def _msp_name(modification: Modification) -> str:
    if modification.unimod is None:
        return f"{modification.mass:+.6f}"
    title = unimod_title(modification.unimod)
    return f"UniMod:{modification.unimod}" if set(title) & set(" /(),") else title
