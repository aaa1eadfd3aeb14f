"""MSP, as NIST, Prosit, MS²PIP, MetaMorpheus, SpectraST and this program write it."""

from __future__ import annotations

import math
import re
from pathlib import Path

import numpy as np
import pyarrow as pa

from maxdia_py.errors import InputError
from maxdia_py.library.formats.spectra import Spectra, concatenate_spectra, make_spectra
from maxdia_py.library.formats.text.msp_modifications import ModificationPlacer
from maxdia_py.library.formats.text.peak_lists import read_peaks, split_lines, whole_entries
from maxdia_py.library.model import Fragments
from maxdia_py.library.sequences.fasta import names_in_header

NAME_LINE = re.compile(r"^\s*Name\s*:", re.IGNORECASE | re.MULTILINE)
COUNT_LINE = re.compile(r"^\s*Num ?peaks\s*:", re.IGNORECASE | re.MULTILINE)

_FIELD = re.compile(r'([\w/]+)=("[^"]*"|\S*)')
_NAME = re.compile(r"(.*?)(?:/(\d+)(?:[_\s].*)?)?")
_NUMBER_FIELDS = {
    "charge": ("charge",),
    "precursor_mz": ("parent", "precursormz", "precursor_mz"),
    "rt": ("irt", "rt", "retentiontime", "retention_time", "retentiontimemins", "rtinseconds"),
    "mobility": ("ionmobility", "ion_mobility", "1/k0"),
    "ccs": ("ccs",),
}


def read_msp(path: Path) -> Spectra:
    parts, placer = [], ModificationPlacer()
    for first_line, text in whole_entries(path, NAME_LINE):
        parts.append(_spectra(path, first_line, text, placer))
        if parts[-1].damaged[-1:].any() and not text.rstrip(" \t").endswith("\n"):
            raise InputError(
                f"{path} ends inside an entry, so it was cut off. Copy or export it again."
            )
    return concatenate_spectra(parts)


def _spectra(path: Path, first_line: int, text: str, placer: ModificationPlacer) -> Spectra:
    lines, is_peak = split_lines(text)
    entries: list[dict[str, str]] = []
    starts = []
    others = np.flatnonzero(~is_peak)
    for number, line in zip(others.tolist(), lines.take(others).to_pylist(), strict=True):
        key, _, value = line.partition(":")
        key = key.replace(" ", "").casefold()
        if key == "name":
            entries.append({})
            starts.append(number)
        if entries and key in ("comment", "comments"):
            found = {name.casefold(): field.strip('"') for name, field in _FIELD.findall(value)}
            entries[-1] = found | entries[-1]
        elif entries:
            entries[-1][key] = value.strip()
    return _described(entries, read_peaks(path, first_line, lines, is_peak, starts), placer)


def _described(
    entries: list[dict[str, str]], peaks: Fragments, placer: ModificationPlacer
) -> Spectra:
    sequences = []
    for entry in entries:
        name = _NAME.fullmatch(entry["name"])
        sequence, charge = name.groups() if name else ("", None)
        entry["charge"] = charge or entry.get("charge", "").rstrip("+")
        sequences.append(sequence)
    sequences = placer.sequences(sequences, [entry.get("mods", "") for entry in entries], peaks)
    numbers = {
        column: np.array([_number(entry, keys) for entry in entries])
        for column, keys in _NUMBER_FIELDS.items()
    }
    declared = np.array([_number(entry, ("numpeaks",)) for entry in entries])
    proteins = [_protein(entry) for entry in entries]
    return make_spectra(
        pa.array(sequences, pa.string()),
        pa.array([cells[0] for cells in proteins], pa.string()),
        peaks,
        frozenset(proteins),
        decoy=np.array(["decoy" in entry.get("remark", "").casefold() for entry in entries], bool),
        damaged=declared != np.diff(peaks.offsets),
        **numbers,
    )


def _number(entry: dict[str, str], keys: tuple[str, ...]) -> float:
    text = next((entry[key] for key in keys if entry.get(key)), "")
    # SpectraST lists the latest, the earliest and the median time.
    text = text.rpartition(",")[2] if "." in text else text.replace(",", ".")
    try:
        return float(text.split()[0])
    except (ValueError, IndexError):
        return math.nan


def _protein(entry: dict[str, str]) -> tuple[str, str, str]:
    """The cells of proteins, genes and descriptions. NIST gives the whole FASTA header."""
    text = entry.get("protein") or entry.get("proteins") or entry.get("proteinid") or ""
    if re.match(r"\w+\|\S+ ", text) and not text.endswith(";"):
        words = re.findall(r"(?:^|;\s*)(\w+\|\S+)", text)
        return ";".join(words), *names_in_header(re.split(r";\s*\w+\|", text)[0])
    return text, entry.get("genes") or entry.get("gene", ""), entry.get("proteinnames", "")
