"""HUPO-PSI's mzSpecLib 1.0 as text: sections of controlled terms, and then the peaks."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from maxdia_py.errors import InputError
from maxdia_py.library.formats.spectra import Spectra, concatenate_spectra, make_spectra
from maxdia_py.library.formats.text.peak_lists import read_peaks, split_lines, whole_entries
from maxdia_py.library.model import Fragments

FIRST_LINE = re.compile(r"(?:#.*\n\s*)*<mzSpecLib\b", re.IGNORECASE)

_SPECTRUM_LINE = re.compile(r"^<Spectrum\b", re.MULTILINE)
_SECTION = re.compile(r"<(AttributeSet +)?(\w+) *(?:=(.*))?>")
_TERM = re.compile(r'(?:\[(\d+)\] *)?(\w+:\w+)\|(?:"[^"]*"|[^=]*)=(.*)')
_ION = re.compile(r"(.*?)(?:/\+?(\d+)(?:\[.*\])?)?")

# The first term that is there is used.
_SEQUENCE = ("MS:1003270", "MS:1003169", "MS:1000889", "MS:1000888")
_NUMBERS = {
    "charge": ("MS:1000041",),
    "precursor_mz": ("MS:1003053", "MS:1003208", "MS:1000744"),
    "mobility": ("MS:1002815", "MS:1002476"),  # converters write 1/K0 as a drift time
    "ccs": ("MS:1002954",),
    "score": ("MS:1002357",),
}
_TIMES = (("MS:1000896",), ("MS:1000894", "MS:1000895"))  # normalised, and as measured
_PROTEIN, _GENE, _DESCRIPTION = "MS:1000885", ("MS:1000934",), ("MS:1001088", "MS:1000886")
_ORIGIN, _DECOY_PEPTIDE = "MS:1003072", "MS:1002217"
_DECOY_ORIGINS = tuple(f"MS:{number}" for number in range(1003192, 1003197))
_PEAK_COUNT, _SET_NAME, _UNIT = "MS:1003059", "MS:1003212", "UO:0000000"
_FACTORS = {"UO:0000010": 1 / 60, "UO:0000028": math.nan}  # seconds; a true drift time, in ms

_Terms = dict[str, list[tuple[str, str]]]
"""For each accession, the group and the value of each time that it is stated."""


@dataclass
class _Entry:
    sections: dict[str, _Terms] = field(default_factory=dict)
    """The first of each kind, so a chimeric spectrum stands for its first analyte."""
    has_peaks: bool = False


def read_mzspeclib(path: Path) -> Spectra:
    sets: dict[tuple[str, str], _Terms] = {}
    parts, times = [], []
    for first_line, text in whole_entries(path, _SPECTRUM_LINE):
        lines, is_peak = split_lines(text)
        others = np.flatnonzero(~is_peak)
        entries = _entries(dict(zip(others, lines.take(others).to_pylist(), strict=True)), sets)
        peaks = read_peaks(path, first_line, lines, is_peak, list(entries))
        terms = [_resolved(entry, sets) for entry in entries.values()]
        declared = np.array([_number(own, (_PEAK_COUNT,)) for own in terms])
        damaged = np.isfinite(declared) & (declared != np.diff(peaks.offsets))
        damaged |= np.array([not entry.has_peaks for entry in entries.values()], bool)
        parts.append(replace(_described(terms, peaks), damaged=damaged))
        times += [[_number(own, accessions) for accessions in _TIMES] for own in terms]
    if parts[-1].damaged[-1:].any():
        raise InputError(
            f"{path} ends inside an entry, so it was cut off. Copy or export it again."
        )
    # The two kinds of time differ in scale, so one must not fill the gaps of the other.
    columns = np.array(times).reshape(-1, len(_TIMES)).T
    return replace(concatenate_spectra(parts), rt=max(columns, key=lambda t: np.isfinite(t).sum()))


def _entries(lines: dict[int, str], sets: dict[tuple[str, str], _Terms]) -> dict[int, _Entry]:
    """The entries by their first line. Attribute sets are added to `sets`."""
    entries: dict[int, _Entry] = {}
    entry = _Entry()
    terms: _Terms = {}
    for number, line in lines.items():
        if term := _TERM.fullmatch(line):
            terms.setdefault(term[2], []).append((term[1] or "", term[3].strip()))
        elif section := _SECTION.fullmatch(line):
            is_set, kind, name = section.groups()
            terms = {}
            if is_set:
                sets[kind, (name or "").strip()] = terms
                continue
            if kind == "Spectrum":
                entry = entries[number] = _Entry()
            entry.sections.setdefault(kind, terms)
            entry.has_peaks |= kind == "Peaks"
    return entries


def _resolved(entry: _Entry, sets: dict[tuple[str, str], _Terms]) -> _Terms:
    """A section's own terms beat those of the sets that it claims, and these beat `all`."""
    merged: _Terms = {}
    for kind in ("Spectrum", "Interpretation", "Analyte"):
        own = entry.sections.get(kind, {})
        layers = [("", "all"), *own.get(_SET_NAME, ())]
        for claim, name in layers:
            _overlay(merged, sets.get((kind, name), {}), f"{kind} {name}", claim and kind + claim)
        _overlay(merged, own, kind, "")
    return merged


def _overlay(merged: _Terms, terms: _Terms, scope: str, claim: str) -> None:
    """Groups are numbered anew in each section. A set that a group claims joins that group."""
    for accession, stated in terms.items():
        scoped = [(claim or (group and scope + group), value) for group, value in stated]
        merged[accession] = (merged.get(accession, []) if accession == _UNIT else []) + scoped


def _first(terms: _Terms, accessions: tuple[str, ...], group: str | None = None) -> tuple[str, str]:
    stated = (pair for accession in accessions for pair in terms.get(accession, ()))
    return next((pair for pair in stated if pair[1] and group in (None, pair[0])), ("", ""))


def _number(terms: _Terms, accessions: tuple[str, ...]) -> float:
    group, text = _first(terms, accessions)
    unit = _first(terms, (_UNIT,), group)[1] if group else ""
    try:
        return float(text) * _FACTORS.get(unit.partition("|")[0], 1)
    except ValueError:
        return math.nan


def _described(entries: list[_Terms], peaks: Fragments) -> Spectra:
    sequences, proteins, names, decoy, numbers = [], [], set(), [], defaultdict(list)
    for terms in entries:
        ion = _ION.fullmatch(_first(terms, _SEQUENCE)[1])
        sequence, charge = ion.groups() if ion else ("", None)
        sequences.append(sequence)
        for name, accessions in _NUMBERS.items():
            is_spelt = name == "charge" and charge
            numbers[name].append(float(charge or 0) if is_spelt else _number(terms, accessions))
        listed = terms.get(_PROTEIN, [])
        proteins.append(";".join(protein for _, protein in listed))
        for group, protein in listed:
            own = group if len(listed) > 1 else None
            if own != "":  # among several proteins, only a group ties a gene to one
                names.add(
                    (protein, _first(terms, _GENE, own)[1], _first(terms, _DESCRIPTION, own)[1])
                )
        is_marked = _first(terms, (_DECOY_PEPTIDE,))[1].casefold() in ("true", "1")
        origins = terms.get(_ORIGIN, ())
        decoy.append(is_marked or any(value.startswith(_DECOY_ORIGINS) for _, value in origins))
    return make_spectra(
        pa.array(sequences, pa.string()),
        pa.array(proteins, pa.string()),
        peaks,
        frozenset(names),
        decoy=np.array(decoy, bool),
        **{name: np.array(values) for name, values in numbers.items()},
    )
