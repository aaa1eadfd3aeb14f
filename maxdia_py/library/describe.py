"""What a library or a FASTA file holds, for `maxdia-py inspect`."""

from __future__ import annotations

from collections import Counter
from pathlib import Path

import numpy as np

from maxdia_py.chemistry.digestion import digest
from maxdia_py.errors import InputError
from maxdia_py.library.formats.sources import find_sources
from maxdia_py.library.peptides import without_unused_modifications
from maxdia_py.library.ragged import encode
from maxdia_py.library.read import load_source
from maxdia_py.library.sequences.fasta import read_fasta
from maxdia_py.library.sequences.spelling import plain_sequences
from maxdia_py.settings.digestion import DigestionSettings
from maxdia_py.settings.model import Settings
from maxdia_py.text_files.decoding import read_start

FASTA_SUFFIXES = {".fasta", ".fas", ".fa", ".faa"}
ORGANISMS_LISTED = 10
MOST_PEPTIDES_DRAWN = 3_000_000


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


def is_fasta(path: Path) -> bool:
    if not path.is_file():
        return False
    if path.suffix.lower() in FASTA_SUFFIXES:
        return True
    try:
        return any(line.lstrip().startswith(">") for line in read_start(path).split("\n", 20)[:20])
    except InputError:  # binary, as many libraries are
        return False


def describe_fasta(path: Path, settings: Settings) -> dict[str, object]:
    """JSON-ready. Decoys are set aside, as in a search."""
    catalog = read_fasta([path], settings)
    organisms = Counter(filter(None, catalog.organisms))
    return {
        "proteins": len(catalog),
        "contaminants": int(catalog.contaminant.sum()),
        "genes": len(set(filter(None, catalog.genes))),
        "organisms": dict(organisms.most_common(ORGANISMS_LISTED)),
        "residues": sum(map(len, catalog.sequences)),
        "enzymes": list(settings.cutting_enzymes),
        "peptides": _count_peptides(catalog.sequences, settings),
        "first_identifiers": list(catalog.identifiers[:3]),
    }


def _count_peptides(proteins: tuple[str, ...], settings: Settings) -> int:
    """Distinct sequences. A large digest with a free end is estimated from a sample."""
    low, high = settings.min_peptide_length, settings.max_peptide_length
    mode, share = settings.enzyme_mode, 1.0
    if mode not in ("specific", "none"):
        share = min(1.0, MOST_PEPTIDES_DRAWN / (sum(map(len, proteins)) * (high - low + 1)))
    found = digest(
        proteins, settings.enzymes, settings.missed_cleavages, (low, high), mode=mode, share=share
    )
    text = found.residues.tobytes()
    spans = zip(found.start.tolist(), found.length.tolist(), strict=True)
    return round(len({text[start : start + length] for start, length in spans}) / share)


def _range(values: np.ndarray) -> list[float] | None:
    known = values[np.isfinite(values)]
    return [round(float(known.min()), 4), round(float(known.max()), 4)] if len(known) else None
