"""The chromatograms behind a finished search's precursors, from the peaks that it stored."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from maxdia_py.calibration.model import Calibration
from maxdia_py.channels.libraries import in_channel
from maxdia_py.errors import InputError
from maxdia_py.library.entries import take_library
from maxdia_py.library.ions import ion_labels
from maxdia_py.library.model import Library
from maxdia_py.library.sequences.spelling import proforma_sequences, unimod_sequences
from maxdia_py.matching.chromatograms import Positions, Tracer
from maxdia_py.matching.extraction import isotope_mz
from maxdia_py.output.folder import IDENTIFIED_LIBRARY
from maxdia_py.output.manifest import Manifest
from maxdia_py.output.saved_search import SavedSearch
from maxdia_py.output.sites.ions import deciding_ions
from maxdia_py.output.tables.site_probabilities import SUFFIX
from maxdia_py.peptidoforms.sites.movable import Movable
from maxdia_py.planning.design.assignment import some_of
from maxdia_py.storage.slots import StoredRun

ISOTOPES = ("M", "M+1", "M+2")
HALF_WIDTH_SIGMAS, HALF_WIDTH_LENGTHS = 8.0, 1.5
LIMITS = ["Retention time start", "Retention time finish"]
_MATCH = [*LIMITS, "Q-value", "Transferred"]
_MATCH_COLUMNS = [
    *_MATCH,
    "Precursor ID",
    "Retention time",
    "Calibrated retention time",
    "1/K0",
    "DIA mass range index",
]
_OF_CHANNEL = ("Retention time", "Q-value")
_WITH_CHARGE = re.compile(r"(.*?)(?:/?(\d)\+?)?", re.DOTALL)


class Precursor(NamedTuple):
    name: str  # the modified sequence
    entry: Library  # of one row
    matches: pd.DataFrame  # its evidence, indexed by run
    movable: Movable | None = None  # of the whole library
    channel: str = ""  # if `in_channels` made it

    @property
    def charge(self) -> int:
        return int(self.entry.charge[0])

    @property
    def label(self) -> str:
        return f"{self.name.strip('_')}/{self.charge}"


class OpenRun(NamedTuple):
    number: int  # its place in the manifest
    name: str
    tracer: Tracer
    calibration: Calibration


def find_precursors(stored: SavedSearch, peptide: str) -> list[Precursor]:
    """The reported precursors that the text names, the one found in most runs first."""
    library, table = stored.library(IDENTIFIED_LIBRARY), stored.table("precursorMatrix")
    rows = _rows_named(stored, library, table, peptide)
    movable, known, parts = Movable.of(library.peptides), library.peptides.modifications, []
    columns = [
        *match_columns(stored.manifest),
        *(known[number].name + SUFFIX for number in movable.numbers),
    ]
    for run, evidence in stored.evidence_by_run(columns):
        own = evidence.filter(pc.is_in(evidence["Precursor ID"], pa.array(rows)))
        parts.append(own.to_pandas().set_axis([run] * len(own)))
    matches = pd.concat(parts).reindex(columns=columns)
    found = [
        Precursor(
            table["Modified sequence"][row].as_py(),
            take_library(library, np.array([row])),
            matches[matches["Precursor ID"] == row],
            movable,
        )
        for row in rows
    ]
    return sorted(found, key=lambda p: (-len(p.matches), p.matches["Q-value"].mean()))


def match_columns(manifest: Manifest) -> list[str]:
    """What `Precursor.matches` must hold."""
    return _MATCH_COLUMNS + [f"{name} {own}" for own in manifest.channels for name in _OF_CHANNEL]


def in_channels(precursor: Precursor, manifest: Manifest) -> list[Precursor]:
    """The precursor with the masses, times and q-values of each channel. Itself if label-free."""
    light, found = precursor.matches, []
    for index, channel in enumerate(manifest.channels):
        shift = (light[f"Retention time {channel}"] - light["Retention time"]).fillna(0)
        own = {name: light[name] + shift for name in (*LIMITS, "Retention time")}
        matches = light.assign(**own, **{"Q-value": light[f"Q-value {channel}"]})
        entry = in_channel(precursor.entry, manifest.labels, index)
        found.append(Precursor(precursor.name, entry, matches, channel=channel))
    return found or [precursor]


def _rows_named(stored: SavedSearch, library: Library, table: pa.Table, peptide: str) -> list[int]:
    parts = _WITH_CHARGE.fullmatch(peptide.strip())
    assert parts is not None  # the pattern matches any text
    text, charge = parts[1].casefold(), parts[2]
    wanted = pa.array([text, f"_{text}_"])
    spellings = (
        table["Sequence"],
        table["Modified sequence"],
        unimod_sequences(library.peptides),
        proforma_sequences(library.peptides),
    )
    named = np.any([np.asarray(pc.is_in(pc.utf8_lower(s), wanted)) for s in spellings], axis=0)
    if not named.any():
        sequences = set(table["Sequence"].to_pylist())
        close = difflib.get_close_matches(text.upper().strip("_"), sequences, cutoff=0.75)
        hint = f"Did you mean {' or '.join(close)}?" if close else "See txt/peptides.txt there."
        raise InputError(f"{stored.folder}: the search did not report '{peptide}'. {hint}")
    if charge and int(charge) not in library.charge[named]:
        charges = " and ".join(map(str, np.unique(library.charge[named])))
        raise InputError(f"{stored.folder}: '{parts[1]}' was reported at charge {charges} only.")
    return np.flatnonzero(named & (library.charge == int(charge)) if charge else named).tolist()


def trace_precursors(
    stored: SavedSearch,
    precursors: list[Precursor],
    runs: Iterable[str] | None = None,
    with_sites: bool = False,
) -> pd.DataFrame:
    opened = (open_run(stored, index) for index in run_indices(stored, runs))
    frames = [trace_run(run, precursor, with_sites) for run in opened for precursor in precursors]
    return pd.concat(frames, ignore_index=True)


def open_run(stored: SavedSearch, index: int) -> OpenRun:
    record = stored.manifest.runs[index]
    run = StoredRun.from_json(stored.folder, record.checkpoints)
    if not (run.peaks_slot.is_filled() and run.calibration_slot.is_filled()):
        raise InputError(
            f"{run.peaks_slot.store.folder}: the stored peaks of run {record.name} are missing or "
            "damaged, and traces are drawn from them. Repeat the search's command."
        )
    return OpenRun(index, record.name, run.partial_tracer(), run.calibration())


def trace_run(run: OpenRun, precursor: Precursor, with_sites: bool = False) -> pd.DataFrame:
    """In a run that has no match, the traces are those around the expected time.

    `with_sites` appends the `deciding_ions`, with their columns and `Site probabilities`.
    """
    identity = {
        "Raw file": run.name,
        "Modified sequence": precursor.name,
        "Charge": precursor.charge,
        **({"Channel": precursor.channel} if precursor.channel else {}),
    }
    match = precursor.matches.reindex([run.number]).fillna({"Transferred": ""}).iloc[0]
    frames = [
        pd.DataFrame(identity | ions | match[_MATCH].to_dict())
        for ions in _traces(run.tracer, run.calibration, precursor, match, with_sites)
    ]
    return pd.concat(frames, ignore_index=True)


def run_indices(stored: SavedSearch, runs: Iterable[str] | None) -> list[int]:
    names = [run.name for run in stored.manifest.runs]
    chosen = names if runs is None else list(dict.fromkeys(runs))
    if not chosen or set(chosen) - set(names):
        unknown = some_of([name for name in chosen if name not in names]) or "of an empty list"
        raise InputError(f"{stored.folder}: there is no run {unknown}. It has {some_of(names)}.")
    return [names.index(name) for name in chosen]


def _traces(
    tracer: Tracer,
    calibration: Calibration,
    precursor: Precursor,
    match: pd.Series,
    with_sites: bool,
) -> Iterator[dict[str, np.ndarray]]:
    entry, position = precursor.entry, _position(tracer, calibration, precursor, match)
    length = 60 * (match[LIMITS[1]] - match[LIMITS[0]])
    half_width = np.fmax(HALF_WIDTH_SIGMAS * calibration.peak_sigma, HALF_WIDTH_LENGTHS * length)
    isotopes = isotope_mz(entry.mz, entry.charge, np.arange(len(ISOTOPES)))[0]
    fragments = entry.fragments
    groups: list[tuple[int, Sequence[str], np.ndarray, np.ndarray, dict]] = [
        (2, ion_labels(fragments).to_pylist(), fragments.mz.astype(float), fragments.intensity, {}),
        (1, ISOTOPES, isotopes, np.full(len(ISOTOPES), np.nan), {}),
    ]
    if with_sites and len(ions := deciding_ions(entry, precursor.movable)):
        stated = "\n".join(filter(None, match.filter(like=SUFFIX).dropna()))
        about = ions[["Site", "Reported"]].assign(**{"Site probabilities": stated})
        unlisted = np.full(len(ions), np.nan)
        groups.append((2, list(ions["Ion"]), ions["Ion m/z"].to_numpy(), unlisted, dict(about)))
    for level, labels, mz, expected, others in groups:
        traced = tracer.trace(position, level, mz[None], float(half_width))
        scans = np.isfinite(traced.seconds[0])
        count = int(scans.sum())
        yield {
            "MS level": np.full(count * len(mz), level),
            "Ion": np.repeat(labels, count),
            "Ion m/z": np.repeat(mz.round(4), count),
            "Library intensity": np.repeat(expected.astype(float), count),
            "Retention time": np.tile(traced.seconds[0, scans].astype(float) / 60, len(mz)),
            "Intensity": traced.intensity[0][:, scans].astype(float).ravel(),
            **{name: np.repeat(column.to_numpy(), count) for name, column in others.items()},
        }


def _position(
    tracer: Tracer, calibration: Calibration, precursor: Precursor, match: pd.Series
) -> Positions:
    mz, others = precursor.entry.mz, precursor.matches
    seconds, mobility = 60 * match["Retention time"], match["1/K0"]
    window = match["DIA mass range index"]
    if np.isnan(seconds):
        elsewhere = others.sort_values("Q-value", kind="stable").iloc[0]
        seconds, mobility = 60 * elsewhere["Retention time"], elsewhere["1/K0"]
        if calibration.retention is not None:
            rt = np.array([elsewhere["Calibrated retention time"]])
            seconds = calibration.retention.centre(rt)[0]
        window = min(elsewhere["DIA mass range index"], len(tracer.peaks.window_fields) - 1)
    return Positions(
        mz, np.array([seconds], float), np.array([mobility], float), np.array([int(window)])
    )
