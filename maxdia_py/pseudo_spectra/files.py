"""Writing the pseudo-spectra of a run to one file, or to one for each tier."""

from __future__ import annotations

import logging
from pathlib import Path

import numpy as np

from maxdia_py.pseudo_spectra.mgf import write_mgf
from maxdia_py.pseudo_spectra.model import TIERS, PseudoSpectra
from maxdia_py.pseudo_spectra.mzml import write_mzml

logger = logging.getLogger(__name__)


def write_spectra(path: Path, spectra: PseudoSpectra, run: str, split_tiers: bool) -> str:
    """The suffix of `path` gives the format. Returns a line that says what was written."""
    write = write_mgf if path.suffix.lower() == ".mgf" else write_mzml
    tiers = spectra.precursors.tier
    by_tier = {f"Q{tier}": np.flatnonzero(tiers == tier) for tier in TIERS}
    files = {path: np.arange(len(tiers))}
    if split_tiers:
        files = {path.with_stem(f"{path.stem}_{tier}"): rows for tier, rows in by_tier.items()}
    for file, rows in files.items():
        write(file, spectra, rows, run)
    if len(tiers) == 0:
        logger.warning("%s: no precursor has enough co-eluting fragments for a spectrum.", run)
    counts = ", ".join(f"{tier} {len(rows):,}" for tier, rows in by_tier.items())
    return f"{run}: {len(tiers):,} pseudo-spectra ({counts}) in {', '.join(map(str, files))}"
