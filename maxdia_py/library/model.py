"""The spectral library in memory."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from maxdia_py.chemistry.modification import Modification


@dataclass(frozen=True)
class Peptides:
    """Modified sequences, one a row. Row i has residues[offsets[i]:offsets[i + 1]]."""

    offsets: np.ndarray  # int64
    residues: np.ndarray  # uint8, ASCII
    residue_mods: np.ndarray  # uint16 beside `residues`, index into `modifications`
    nterm_mod: np.ndarray  # uint16 a row
    cterm_mod: np.ndarray  # uint16 a row
    modifications: tuple[Modification, ...]  # starts with UNMODIFIED

    def __len__(self) -> int:
        return len(self.offsets) - 1


@dataclass(frozen=True)
class Fragments:
    """Annotated spectra, one a row, each sorted by falling intensity with the first at 1."""

    offsets: np.ndarray  # int64
    mz: np.ndarray  # float32, theoretical
    intensity: np.ndarray  # float32
    series: np.ndarray  # uint8, ASCII of "a", "b" or "y"
    ordinal: np.ndarray  # uint8
    charge: np.ndarray  # uint8
    loss: np.ndarray  # float32, neutral mass lost


class ProteinNames(NamedTuple):
    gene: str = ""
    description: str = ""


@dataclass(frozen=True)
class Library:
    """Target entries: one for each peptide, charge, modification state and elution cluster.

    Entries are sorted by sequence, modifications, charge and retention time, so a search does
    not depend on the order of the library's rows.
    """

    peptides: Peptides
    fragments: Fragments
    charge: np.ndarray  # int8
    mz: np.ndarray  # float64, theoretical
    rt: np.ndarray  # float32, in the library's own unit; NaN if unknown
    mobility: np.ndarray  # float32, 1/K0; NaN if unknown
    precursor: np.ndarray  # int32, from 0 and rising; shared by a precursor's elution clusters
    protein_set: np.ndarray  # int32, index into `protein_sets`
    protein_sets: tuple[str, ...]  # identifiers joined by ";"; "" if there is none
    protein_names: Mapping[str, ProteinNames] = field(default_factory=dict)  # by identifier

    def __len__(self) -> int:
        return len(self.charge)
