"""The fragments that decide the sites of a reported precursor."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from maxdia_py.library.fragments import fragment_mz
from maxdia_py.library.ions import ion_labels
from maxdia_py.library.model import Fragments, Library, Peptides
from maxdia_py.peptidoforms.sites.movable import Movable

COLUMNS = {"Ion": str, "Ion m/z": float, "Site": str, "Reported": bool}


def deciding_ions(entry: Library, movable: Movable | None = None) -> pd.DataFrame:
    """The ions between each site of one entry and the nearest free residue on either side.

    They tell it from all farther residues too. Each is listed for the reported site and for the
    other. `movable` is that of the whole library, which may know further residues.
    """
    movable, peptides = movable or Movable.of(entry.peptides), entry.peptides
    carried, (losses, is_labile) = movable.carried(peptides), movable.losses()
    rows = []
    for site in np.flatnonzero(carried > 0).tolist():
        substance = carried[site]
        free = np.flatnonzero((carried == 0) & movable.fits[substance][peptides.residues])
        for other in (*free[free < site][-1:], *free[free > site][:1]):
            bonds = np.arange(min(site, other), max(site, other)) + 1
            for place in (site, other):
                own = carried.copy()
                own[site], own[place] = 0, substance
                labile = (own == substance) & is_labile[substance][peptides.residues]
                form = movable.moved(peptides, own[None])
                ions = _ions(form, bonds, int(entry.charge[0]), labile, losses[substance])
                name = f"{chr(peptides.residues[place])}{place + 1}"
                labelled = zip(ion_labels(ions).to_pylist(), ions.mz.tolist(), strict=True)
                rows += [(label, round(mz, 4), name, place == site) for label, mz in labelled]
    return (
        pd.DataFrame(rows, columns=list(COLUMNS))
        .astype(COLUMNS)
        .drop_duplicates(["Ion", "Ion m/z"])
    )


def _ions(
    form: Peptides, bonds: np.ndarray, charge: int, labile: np.ndarray, loss: float
) -> Fragments:
    kinds = [
        (ord(series), len(part), fragment_charge, lost)
        for bond in bonds
        for series, part in (("b", labile[:bond]), ("y", labile[bond:]))
        for fragment_charge in range(1, 2 + (charge > 2))
        for lost in ((0.0, loss) if part.any() else (0.0,))
    ]
    *codes, lost = np.array(kinds).T
    nothing = np.zeros(len(kinds), np.float32)
    series, ordinal, charges = (column.astype(np.uint8) for column in codes)
    ions = Fragments(np.array([0, len(kinds)]), nothing, nothing, series, ordinal, charges, lost)
    return replace(ions, mz=fragment_mz(form, ions))
