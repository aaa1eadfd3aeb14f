"""A protein group: its quantities, its peptides, and their coverage of its sequence."""

from __future__ import annotations

import numpy as np
import pandas as pd

from maxdia_py.output.comparison.samples import conditions_are_guessed
from maxdia_py.output.short_names import short_names
from maxdia_py.viewer.page import (
    COUNT,
    INTENSITY,
    PROBABILITY,
    Column,
    Listing,
    NotInResult,
    Page,
    Query,
    plain_numbers,
)
from maxdia_py.viewer.pages.columns import PEPTIDE, PEPTIDE_FIGURES
from maxdia_py.viewer.pages.coverage import coverage_of, placed_peptides, sequence_of
from maxdia_py.viewer.pages.sites import SITE_COLUMNS, sites_of
from maxdia_py.viewer.study import Study

_SAMPLES_ON_PAGE = 12
_PEPTIDE_COLUMNS = (
    PEPTIDE,
    Column("Start", "d"),
    Column("End", "d"),
    Column("Kind"),
    *PEPTIDE_FIGURES,
)


def protein_page(study: Study, query: Query) -> Page:
    number = study.group_of(query.get("name", ""))
    if number is None:
        raise NotInResult(f"The search reports no protein '{query.get('name', '')}'.")
    group, quantity = study.groups.loc[number], study.manifest.quantity_name
    samples = _samples(study, number, quantity)
    sequence = sequence_of(study, number)
    peptides = placed_peptides(study, number, sequence)
    sites = sites_of(study, group["Protein"])
    sample_columns = (
        *(Column(name, style="long") for name in ("Experiment", "Channel", "Condition")),
        Column(quantity, INTENSITY),
        *(Column(name, ".3g") for name in study.ratios),
        Column("Peptides", COUNT),
        Column("Best run q-value", PROBABILITY, "Best run q"),
    )
    condition_columns = (
        Column("Condition", style="long"),
        Column("Experiments", COUNT),
        Column("Quantified", COUNT),
        Column("Median", INTENSITY),
        Column("CV [%]", ".1f"),
    )
    context = {
        "group": group.dropna().to_dict(),
        "quantity": quantity,
        "guessed": conditions_are_guessed(study.manifest),
        "quantities": {
            "quantity": quantity,
            "names": [sample.name for sample in study.samples],
            "labels": list(short_names([sample.name for sample in study.samples]).names),
            "conditions": study.conditions,
            "condition": [study.conditions.index(sample.condition) for sample in study.samples],
            "values": plain_numbers(samples[quantity]),
        },
        **coverage_of(sequence, peptides, sites),
    }
    conditions = _conditions(samples, quantity)
    listings = [
        Listing("peptides", peptides, _PEPTIDE_COLUMNS, query),
        Listing("sites", sites, SITE_COLUMNS, query, _SAMPLES_ON_PAGE),
        Listing("experiments", samples, sample_columns, query, _SAMPLES_ON_PAGE),
        Listing("conditions", conditions, condition_columns, query, _SAMPLES_ON_PAGE),
    ]
    return Page("protein.html", group["Protein"], context, listings)


def _samples(study: Study, number: int, quantity: str) -> pd.DataFrame:
    samples, runs = study.samples, study.manifest.runs
    among_targets = study.groups.index.get_loc(number)
    values = study.table("proteinMatrix").row(among_targets, (s.column for s in samples))
    kinds = ["Peptides", *study.ratios]
    names = (f"{kind} {experiment}" for kind in kinds for experiment in study.manifest.experiments)
    group = study.table("proteinGroups").row(number, names)
    q_columns = [f"Q-value {run.name}" for run in runs]
    q_values = study.table("proteinRunQValues").row(among_targets, q_columns)
    by_run = pd.Series([q_values[name] for name in q_columns], dtype=float)
    best_q = by_run.groupby([run.experiment for run in runs]).min().to_dict()
    return pd.DataFrame(
        {
            "Experiment": [sample.experiment for sample in samples],
            "Channel": [sample.channel for sample in samples],
            "Condition": [sample.condition for sample in samples],
            quantity: np.array([values[sample.column] for sample in samples], float),
            **{kind: [group[f"{kind} {s.experiment}"] or None for s in samples] for kind in kinds},
            "Best run q-value": [best_q[sample.experiment] for sample in samples],
        }
    )


def _conditions(samples: pd.DataFrame, quantity: str) -> pd.DataFrame:
    values = samples.groupby("Condition", sort=False)[quantity]
    figures = {
        "Experiments": values.size(),
        "Quantified": values.count(),
        "Median": values.median(),
        "CV [%]": 100 * values.std() / values.mean(),
    }
    return pd.DataFrame(figures).reset_index()
