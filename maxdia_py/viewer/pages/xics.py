"""The figure of one precursor in one run: fragment and MS1 XICs, and the mirror plot."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from maxdia_py.errors import InputError
from maxdia_py.library.entries import take_library
from maxdia_py.library.ions import ion_labels
from maxdia_py.library.model import Library
from maxdia_py.library.sequences.spelling import modified_sequences
from maxdia_py.output.comparison.samples import channel_name
from maxdia_py.output.folder import EMPIRICAL_LIBRARY, IDENTIFIED_LIBRARY
from maxdia_py.output.traces import LIMITS, Precursor, in_channels, match_columns, trace_run
from maxdia_py.storage.slots import StoredRun
from maxdia_py.viewer.page import NotInResult, Query, plain_numbers
from maxdia_py.viewer.study import Study

_ION = ["Ion", "Ion m/z", "Library intensity"]  # the last is missing for those that decide a site


def run_figure(study: Study, query: Query) -> dict[str, Any]:
    number = _index(query, "precursor", len(study.precursors))
    run = _index(query, "run", len(study.manifest.runs))
    channel = _index(query, "channel", len(study.channels))
    precursor = in_channels(_precursor(study, number, run), study.manifest)[channel]
    match = precursor.matches.loc[run] if run in precursor.matches.index else None
    fragments = precursor.entry.fragments
    figure: dict[str, Any] = {
        "limits": None if match is None else plain_numbers(match[LIMITS]),
        "library": {
            "ions": ion_labels(fragments).to_pylist(),
            "mz": plain_numbers(fragments.mz, 8),
            "intensity": plain_numbers(fragments.intensity, 3),
        },
    }
    if not has_peaks(study, run):
        study.open_run.cache_clear()  # they may have been cleaned away since the run was opened
    try:
        traces = trace_run(study.open_run(run), precursor, with_sites=True)
    except InputError as error:
        stored = ({}, "") if match is None else _stored_spectrum(study, precursor, run)
        return figure | {"problem": str(error), "observed": stored[0], "observedIn": stored[1]}
    lines = _lines(traces)
    ms2 = [line for line in lines if line["level"] == 2 and "site" not in line]
    return figure | {
        "fragments": ms2,
        "isotopes": [line for line in lines if line["level"] == 1],
        "siteIons": [line for line in lines if "site" in line],
        "observed": {line["ion"]: line["area"] for line in ms2},
    }


def prepare(study: Study) -> None:
    """Load the kernels and open the first runs, for which the first precursor would wait."""
    runs = range(len(study.manifest.runs))[: study.runs_on_page] if len(study.precursors) else ()
    with suppress(InputError):  # the view will say what is wrong
        for run in runs:
            run_figure(study, {"run": str(run)})


def has_peaks(study: Study, run: int) -> bool:
    """A quick look. Whether the files are whole shows when they are opened."""
    stored = StoredRun.from_json(study.folder, study.manifest.runs[run].checkpoints)
    slots = (stored.peaks_slot, stored.calibration_slot)
    return all(slot.store.path_of(slot.owner, slot.stage, slot.key).is_file() for slot in slots)


def matches_in(
    study: Study, number: int, runs: Iterable[int], names: Sequence[str]
) -> dict[int, dict[str, Any]]:
    """The precursor's evidence in those of the runs that have any."""
    evidence, records = study.table("evidence"), study.manifest.runs
    return {
        run: row
        for run in runs
        for row in evidence.of_run(records[run].name, "Precursor ID", number, names)
    }


def run_quantities(study: Study, number: int) -> np.ndarray:
    """(run, channel), with NaN where the precursor has none."""
    names = [
        f"Normalized intensity {channel_name(channel, run.name)}"
        for run in study.manifest.runs
        for channel in study.channels
    ]
    row = study.table("precursorMatrix").row(number, names)
    return np.array([row[name] for name in names], float).reshape(-1, len(study.channels))


def _index(query: Query, key: str, count: int) -> int:
    text = query.get(key, "0")
    if not (text.isdecimal() and len(text) < 10 and int(text) < count):
        raise NotInResult(f"There is no {key} number '{text}'.")
    return int(text)


def _precursor(study: Study, number: int, run: int) -> Precursor:
    """With its match in this run, or else the strongest one, which tells where to look."""
    names = [*match_columns(study.manifest), "id"]
    matches = matches_in(study, number, [run], names)
    if not matches:
        strongest_first = np.argsort(-np.nansum(run_quantities(study, number), axis=1)).tolist()
        matches = next(
            filter(None, (matches_in(study, number, [r], names) for r in strongest_first))
        )
    rows = pd.DataFrame.from_dict(matches, "index").reindex(columns=names).fillna(np.nan)
    entry = take_library(study.library(IDENTIFIED_LIBRARY), np.array([number]))
    return Precursor(study.precursors.loc[number, "Modified sequence"], entry, rows, study.movable)


def _lines(traces: pd.DataFrame) -> list[dict[str, Any]]:
    """One for each ion. `area` is its signal within the limits."""
    minutes, intensity = traces["Retention time"].to_numpy(), traces["Intensity"].to_numpy()
    inside = traces["Retention time"].between(traces[LIMITS[0]], traces[LIMITS[1]]).to_numpy()
    numbers = traces.groupby(_ION, sort=False, dropna=False).ngroup().to_numpy()
    ions = traces.drop_duplicates(_ION).to_dict("records")
    return [
        {
            "ion": ion["Ion"],
            "level": ion["MS level"],
            "minutes": plain_numbers(minutes[scans]),
            "intensity": plain_numbers(intensity[scans], 4),
            "area": intensity[scans] @ inside[scans],
        }
        | ({"site": ion["Site"], "reported": ion["Reported"]} if pd.notna(ion.get("Site")) else {})
        for ion, scans in zip(ions, numbers == np.arange(len(ions))[:, None], strict=True)
    ]


def _stored_spectrum(study: Study, precursor: Precursor, run: int) -> tuple[dict[str, float], str]:
    """What the tables keep of the observed fragments, and its origin if it is not the figure's."""
    key = (study.manifest.runs[run].name, "Evidence ID", int(precursor.matches.loc[run, "id"]))
    if study.has_table("fragments"):
        intensity = f"Intensity {precursor.channel}".strip()
        ions = study.table("fragments").of_run(*key, ["Ion", intensity])
        return {row["Ion"]: row[intensity] or 0.0 for row in ions}, ""
    if precursor.channel:  # the other tables do not keep the channels apart
        return {}, ""
    if study.has_table("msms"):
        for row in study.table("msms").of_run(*key, ["Matches", "Intensities"]):
            pairs = zip(row["Matches"].split(";"), row["Intensities"].split(";"), strict=True)
            return {ion: float(value) for ion, value in pairs if ion}, ""
    return _mean_spectrum(study.library(EMPIRICAL_LIBRARY), precursor), "mean of all runs"


def _mean_spectrum(observed: Library, precursor: Precursor) -> dict[str, float]:
    alike = take_library(observed, np.flatnonzero(observed.mz == precursor.entry.mz[0]))
    names = modified_sequences(alike.peptides).to_pylist()
    if precursor.name not in names:
        return {}
    fragments = take_library(alike, np.array([names.index(precursor.name)])).fragments
    return dict(zip(ion_labels(fragments).to_pylist(), fragments.intensity.tolist(), strict=True))
