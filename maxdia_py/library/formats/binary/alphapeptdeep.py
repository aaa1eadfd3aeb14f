"""The HDF5 libraries of AlphaPeptDeep and AlphaDIA: data frames with one dataset a column.

Fragments are either dense, with a row for each peptide bond and a column for each kind of ion,
or flat, with a row for each ion.
"""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pyarrow as pa

from maxdia_py.chemistry.masses import AMMONIA, WATER
from maxdia_py.errors import InputError
from maxdia_py.library import ragged
from maxdia_py.library.formats.binary.hdf import open_hdf
from maxdia_py.library.formats.spectra import (
    Spectra,
    StatedNames,
    make_spectra,
    tagged_sequence,
)
from maxdia_py.library.fragments import concatenate_fragments, take_fragments
from maxdia_py.library.ions import OTHER_ION, UNNAMED
from maxdia_py.library.model import Fragments
from maxdia_py.library.peptides import SPECTRA_AT_ONCE
from maxdia_py.parallel import chunks
from maxdia_py.text_files.decoding import MAX_EXPANSION, expansion_limit

# The first column that is there is used, in the order of AlphaPeptDeep's own export.
_NUMBERS = {
    "charge": ("charge",),
    "precursor_mz": ("precursor_mz", "mz_library"),
    "rt": ("irt_pred", "rt_pred", "rt", "irt", "rt_norm", "rt_norm_pred", "rt_library"),
    "mobility": ("mobility_pred", "mobility", "mobility_library"),
    "ccs": ("ccs_pred", "ccs"),
}
_ION_COLUMN = re.compile(r"([aby])(?:_(modloss|H2O|NH3))?_z(\d)")
_LOSSES = {None: 0.0, "H2O": WATER, "NH3": AMMONIA, "modloss": np.nan}
_FLAT_LOSSES = {0: 0.0, 18: WATER, 17: AMMONIA}

_Frame = dict[str, Any]
"""Datasets by their names."""


def read_alphapeptdeep(path: Path) -> Spectra:
    with open_hdf(path) as file:
        return _library(path, file)


def _library(path: Path, file: h5py.File) -> Spectra:
    precursors = _frame(path, file, "mod_seq_df", "precursor_df")
    flat, dense = _frame(path, file, "fragment_df"), _frame(path, file, "fragment_intensity_df")
    if "sequence" not in precursors or not (dense or "intensity" in flat):
        raise InputError(
            f"{path} is an HDF file but no library with sequences and fragment intensities. Name "
            "the library that AlphaPeptDeep predicted, such as predict.speclib.hdf."
        )
    is_flat = "intensity" in flat and "flat_frag_start_idx" in precursors
    prefix = "flat_frag" if is_flat else "frag"
    start, stop = (precursors[f"{prefix}_{end}_idx"][:].astype(int) for end in ("start", "stop"))
    rows = len(next(iter((flat if is_flat else dense).values())))
    plain = _text(precursors, "sequence")
    damaged = (start < 0) | (stop < start) | (stop > rows)
    if not is_flat:
        damaged |= stop - start != np.array([len(sequence) - 1 for sequence in plain])
    start, counts = np.where(damaged, 0, start), np.where(damaged, 0, stop - start)
    if is_flat and 8 * counts.sum() > expansion_limit(path):
        raise ValueError("its precursors claim more fragments than it holds")
    # In the order of their fragments, each block of precursors is one stretch of the file.
    order, masses = np.argsort(start, kind="stable"), _frame(path, file, "fragment_mz_df")
    parts = []
    for block in chunks(len(order), SPECTRA_AT_ONCE):
        own = start[order[block]], counts[order[block]]
        parts.append(_flat_peaks(flat, *own) if is_flat else _dense_peaks(dense, masses, *own))
    peaks = take_fragments(concatenate_fragments(parts), np.argsort(order))
    proteins, names = _proteins(precursors, _frame(path, file, "protein_df"))
    stated = zip(plain, _text(precursors, "mods"), _text(precursors, "mod_sites"), strict=True)
    numbers = {
        name: precursors[present[0]][:].astype(np.float64)
        for name, columns in _NUMBERS.items()
        if (present := [column for column in columns if column in precursors])
    }
    if "decoy" in precursors:
        numbers["decoy"] = precursors["decoy"][:].astype(np.float64) > 0
    sequences = pa.array([_sequence(*cells) for cells in stated], pa.string())
    cells = pa.array(proteins, pa.string())
    return make_spectra(sequences, cells, peaks, names, damaged=damaged, **numbers)


def _frame(path: Path, file: h5py.File, *names: str) -> _Frame:
    """The columns of these data frames, which have the same rows. Empty if they have none."""
    groups = (file.get(f"library/{name}") for name in names)
    items = (item for group in groups if isinstance(group, h5py.Group) for item in group.items())
    frame = {name: data for name, data in items if isinstance(data, h5py.Dataset)}
    frame = {name: data for name, data in frame.items() if data.ndim == 1}
    if len({len(data) for data in frame.values()}) > 1:
        raise ValueError(f"the columns of {names[-1]} differ in length")
    if sum(data.nbytes for data in frame.values()) > expansion_limit(path):
        raise ValueError(f"{names[-1]} declares over {MAX_EXPANSION} times the file's size")
    return {name: data for name, data in frame.items() if len(data)}


def _text(frame: _Frame, *names: str) -> list[str]:
    for name in names:
        if name in frame and h5py.check_string_dtype(frame[name].dtype):
            return frame[name].asstr("utf-8", "replace")[:].tolist()
    return [""] * len(next(iter(frame.values()), ()))


def _sequence(plain: str, mods: str, sites: str) -> str:
    """`Acetyl@Protein_N-term;Oxidation@M` at `0;3`. The C terminus is -1."""
    if not mods:
        return plain
    try:
        places = [len(plain) + 1 if site == "-1" else int(site) for site in sites.split(";")]
        titles = [name.partition("@")[0] for name in mods.split(";")]
        return tagged_sequence(plain, zip(places, titles, strict=True))
    except ValueError:
        return "?"


def _proteins(precursors: _Frame, listed: _Frame) -> tuple[list[str], StatedNames]:
    """A library that was digested from a FASTA file may only point into its list of proteins."""
    cells, identifiers = _text(precursors, "proteins", "uniprot_ids"), _text(listed, "protein_id")
    if not any(cells) and identifiers:
        pointers = (filter(None, cell.split(";")) for cell in _text(precursors, "protein_idxes"))
        cells = [";".join(identifiers[int(at)] for at in places) for places in pointers]
    names = {(*pair, "") for pair in zip(cells, _text(precursors, "genes"), strict=True)}
    names |= {(*pair, "") for pair in zip(identifiers, _text(listed, "gene_name"), strict=True)}
    return cells, frozenset(names)


def _gather(data: Any, items: np.ndarray, missing: float = 0) -> np.ndarray:
    if data is None or len(items) == 0:
        return np.full(len(items), missing, np.float32)
    return data[items.min() : items.max() + 1][items - items.min()].astype(np.float32)


def _dense_peaks(
    intensities: _Frame, masses: _Frame, start: np.ndarray, counts: np.ndarray
) -> Fragments:
    kinds = [kind for name in intensities if (kind := _ION_COLUMN.fullmatch(name))]
    rows = ragged.ranges(start, counts)
    intensity = np.column_stack([_gather(intensities[kind[0]], rows) for kind in kinds])
    mz = np.column_stack([_gather(masses.get(kind[0]), rows, np.nan) for kind in kinds])
    is_peak = (intensity > 0) & (mz != 0)
    row, column = np.nonzero(is_peak)
    series = np.array([ord(kind[1]) for kind in kinds], np.uint8)[column]
    cut, bonds = (rows - np.repeat(start, counts))[row], np.repeat(counts, counts)[row]
    return Fragments(
        ragged.offsets_of(is_peak.sum(axis=1))[ragged.offsets_of(counts)],
        *(mz[is_peak], intensity[is_peak], series),
        np.where(series == ord("y"), bonds - cut, cut + 1).clip(0, 255).astype(np.uint8),
        np.array([int(kind[3]) for kind in kinds], np.uint8)[column],
        np.array([_LOSSES[kind[2]] for kind in kinds], np.float32)[column],
    )


def _flat_peaks(ions: _Frame, start: np.ndarray, counts: np.ndarray) -> Fragments:
    items = ragged.ranges(start, counts)
    series, ordinal, charge, loss = (
        np.nan_to_num(_gather(ions.get(name), items)).clip(0, 255).astype(np.uint8)
        for name in ("type", "number", "charge", "loss_type")
    )
    series[~np.isin(series, list(b"abycxz"))] = UNNAMED
    series[np.isin(series, list(b"cxz"))] = OTHER_ION
    losses = np.array([_FLAT_LOSSES.get(code, np.nan) for code in range(256)], np.float32)
    mz = _gather(ions.get("mz", ions.get("mz_library")), items, np.nan)
    intensity = _gather(ions["intensity"], items)
    return Fragments(
        ragged.offsets_of(counts), mz, intensity, series, ordinal, charge, losses[loss]
    )
