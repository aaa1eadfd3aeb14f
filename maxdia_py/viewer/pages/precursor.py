"""A precursor: its quantity in every run, and its evidence in the runs of one page."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from maxdia_py.output.comparison.samples import channel_name
from maxdia_py.output.folder import IDENTIFIED_LIBRARY
from maxdia_py.output.short_names import short_names
from maxdia_py.output.tables.site_probabilities import SUFFIX
from maxdia_py.viewer.page import (
    INTENSITY,
    PROBABILITY,
    Column,
    NotInResult,
    Page,
    Pager,
    Query,
    plain_numbers,
)
from maxdia_py.viewer.pages.columns import precursor_address
from maxdia_py.viewer.pages.sites import modifications_of
from maxdia_py.viewer.pages.xics import has_peaks, matches_in, run_quantities
from maxdia_py.viewer.study import Study

_MATCH_FIGURES = (
    Column("Q-value", PROBABILITY, "Run q-value"),
    Column("Experiment q-value", PROBABILITY),
    Column("Peptidoform q-value", PROBABILITY),
    Column("PEP", PROBABILITY),
    Column("Retention time", ".2f", "RT [min]"),
    Column("1/K0", ".3f"),
    Column("Mass error [ppm]", "+.1f", "MS1 error [ppm]"),
    Column("Fragment mass error [ppm]", "+.1f", "MS2 error [ppm]"),
    Column("Intensity correlation", ".2f", "Library correlation"),
    Column("Normalized intensity", INTENSITY),
)


def precursor_page(study: Study, query: Query) -> Page:
    number = _chosen(study, query)
    precursor, runs = study.precursors.loc[number], study.manifest.runs
    peptide, charge = precursor["Peptide"], int(precursor["Charge"])
    wanted = query.get("runs", "").strip().casefold()
    chosen = [
        at
        for at, run in enumerate(runs)
        if any(wanted in name.casefold() for name in (run.name, run.experiment, run.condition))
    ]
    pager = Pager.of(query, "page", study.runs_on_page, len(chosen))
    in_sight = chosen[pager.rows]
    figures, of_channels = _figures(study), list(map(_channel_figures, study.manifest.channels))
    names = [column.name for columns in (figures, *of_channels) for column in columns]
    names += ["Transferred", "Added isomer"]
    matches = matches_in(study, number, in_sight, names)
    groups = study.groups_named(precursor["Protein group IDs"])
    context = {
        "number": number,
        "precursor": precursor.to_dict(),
        "mz": float(study.library(IDENTIFIED_LIBRARY).mz[number]),
        "groups": groups.to_dict("records"),
        "relatives": _relatives(study, number),
        "quantities": _quantities(study, number),
        "pager": pager,
        "figures": figures,
        "channel_figures": of_channels,
        "runs": [{"number": at, "record": runs[at], "match": matches.get(at)} for at in in_sight],
        "without_peaks": [runs[at].name for at in in_sight if not has_peaks(study, at)],
    }
    downloads = {"evidence": lambda: _evidence(study, number, chosen)}
    return Page("precursor.html", f"{peptide}/{charge}", context, downloads=downloads)


def _figures(study: Study) -> list[Column]:
    ratios = [Column(name, ".3g") for name in study.ratios]
    sites = [Column(name + SUFFIX) for name in modifications_of(study)]
    return [*_MATCH_FIGURES, *ratios, *sites]


def _channel_figures(channel: str) -> list[Column]:
    return [
        Column(f"Q-value {channel}", PROBABILITY, "Channel q-value"),
        Column(f"Retention time {channel}", ".2f", "RT [min]"),
        Column(f"Normalized intensity {channel}", INTENSITY, "Normalized intensity"),
    ]


def _chosen(study: Study, query: Query) -> int:
    """Without a charge, the one that was quantified in most runs, and then the strongest."""
    peptide, charge = query.get("peptide", ""), query.get("charge")
    found = study.precursors[study.precursors["Peptide"] == peptide]
    if charge:
        found = found[found["Charge"].astype(str) == charge]
    if found.empty:
        named = f"{peptide}/{charge}" if charge else peptide
        raise NotInResult(f"The search reports no precursor '{named}'.")

    def support(number: int) -> tuple[int, float]:
        values = run_quantities(study, number)
        return np.isfinite(values).sum(), np.nansum(values)

    return int(max(found.index, key=support))


def _relatives(study: Study, number: int) -> list[dict[str, Any]]:
    """All charges and modified forms of the precursor's sequence."""
    precursors = study.precursors
    same = precursors[precursors["Sequence"] == precursors.loc[number, "Sequence"]]
    return [
        {"label": f"{peptide}/{charge}", "address": precursor_address(peptide, charge)}
        | {"current": other == number}
        for other, peptide, charge in same[["Peptide", "Charge"]].itertuples()
    ]


def _quantities(study: Study, number: int) -> dict[str, Any]:
    runs, precursor = study.manifest.runs, study.precursors.loc[number]
    condition = {
        (s.experiment, s.channel): study.conditions.index(s.condition) for s in study.samples
    }
    names, values = [run.name for run in runs], run_quantities(study, number)

    def by_channel(names: list[str]) -> list[str]:
        return [channel_name(channel, name) for name in names for channel in study.channels]

    return {
        "names": by_channel(names),
        "labels": by_channel(short_names(names).names),
        "conditions": study.conditions,
        "condition": [condition[run.experiment, own] for run in runs for own in study.channels],
        "values": plain_numbers(values.ravel()),
        "runsWithValue": int(np.isfinite(values).any(axis=1).sum()),
        "address": precursor_address(precursor["Peptide"], precursor["Charge"]),
        "channels": len(study.channels),
        "runsOnPage": study.runs_on_page,
    }


def _evidence(study: Study, number: int, runs: Iterable[int]) -> pd.DataFrame:
    names = study.table("evidence").names
    return pd.DataFrame(list(matches_in(study, number, runs, names).values()), columns=names)
