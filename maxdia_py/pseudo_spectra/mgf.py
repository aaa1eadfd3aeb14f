"""Pseudo-spectra as Mascot generic format."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np

from maxdia_py.atomic import replacing
from maxdia_py.pseudo_spectra.model import PseudoSpectra


def title_of(spectra: PseudoSpectra, row: int, run: str) -> str:
    """`run_Q1.scan.scan.charge`, the form from which search engines take scan and charge."""
    tier, charge = spectra.precursors.tier[row], spectra.precursors.charge[row]
    name = "".join(letter if letter.isprintable() else "_" for letter in run)
    return f"{name}_Q{tier}.{row + 1}.{row + 1}.{charge}"


def write_mgf(path: Path, spectra: PseudoSpectra, rows: np.ndarray, run: str) -> None:
    precursors = spectra.precursors
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="\n") as file:
        for row in rows.tolist():
            file.write(
                f"BEGIN IONS\nTITLE={title_of(spectra, row, run)}\nSCANS={row + 1}\n"
                f"RTINSECONDS={precursors.seconds[row]:.3f}\n"
                f"PEPMASS={precursors.mz[row]:.5f} {precursors.intensity[row]:.1f}\n"
                f"CHARGE={precursors.charge[row]}+\n"
            )
            if math.isfinite(precursors.mobility[row]):
                file.write(f"ION_MOBILITY={precursors.mobility[row]:.4f}\n")
            values = np.column_stack(spectra.fragments_of(row))
            file.write("%.5f %.6g\n" * len(values) % tuple(values.ravel().tolist()))
            file.write("END IONS\n\n")
