"""What a library holds, for `maxdia-py inspect`."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from maxdia_py.errors import InputError
from maxdia_py.library.formats.sources import find_sources
from maxdia_py.library.peptides import without_unused_modifications
from maxdia_py.library.ragged import encode
from maxdia_py.library.read import load_source
from maxdia_py.library.sequences.spelling import plain_sequences
from maxdia_py.settings.digestion import DigestionSettings


def describe_library(path: Path) -> dict[str, object]:
    """JSON-ready. `precursors` counts the file's distinct target precursors, usable or not."""
    source, *others = find_sources([path])
    if others:
        raise InputError(f"{path} holds {len(others) + 1} libraries. Name one of them.")
    loaded = load_source(source, DigestionSettings())
    library, report = loaded.library, loaded.report
    modifications = without_unused_modifications(library.peptides).modifications
    sets = (library.protein_sets[number] for number in np.unique(library.protein_set))
    return {
        "format": report.format,
        "files": [str(file) for file in source.files],
        "spectra": report.spectra,
        "precursors": report.precursors,
        "usable_precursors": len(np.unique(library.precursor)),
        "entries": len(library),
        "peptides": len(encode(plain_sequences(library.peptides))[1]),
        "proteins": len({name for names in sets for name in names.split(";") if name}),
        "fragments": len(library.fragments.mz),
        "charges": np.unique(library.charge).tolist(),
        "modifications": [found.name for found in modifications if found.name],
        "mz_range": _range(library.mz),
        "retention_time_range": _range(library.rt),
        "mobility_range": _range(library.mobility),
        "dropped": report.dropped,
    }


def _range(values: np.ndarray) -> list[float] | None:
    known = values[np.isfinite(values)]
    return [round(float(known.min()), 4), round(float(known.max()), 4)] if len(known) else None
