"""The lists from which one starts: protein groups, what a search finds, and runs."""

from __future__ import annotations

import pandas as pd

from maxdia_py.viewer.page import COUNT, INTENSITY, PROBABILITY, Column, Listing, Page, Query
from maxdia_py.viewer.pages.columns import GENE, PEPTIDE, PEPTIDE_FIGURES, PROTEIN, protein_address
from maxdia_py.viewer.study import Study

_FOUND_ON_PAGE = 15
_GROUP_COLUMNS = (
    PROTEIN,
    GENE,
    Column("Protein names", title="Name", style="long"),
    Column("Peptides", COUNT),
    Column("Unique peptides", COUNT, "Unique"),
    Column("Sequence coverage [%]", ".1f", "Coverage [%]"),
    Column("Intensity", INTENSITY),
    Column("Q-value", PROBABILITY),
    Column("Potential contaminant", title="Contaminant", style="flag"),
)
_FORM_COLUMNS = (
    PEPTIDE,
    Column(
        "Leading razor protein",
        title="Protein",
        link=lambda row: protein_address(row["Leading razor protein"]),
    ),
    GENE,
    *PEPTIDE_FIGURES,
)
_RUN_COLUMNS = (
    Column("Raw file", title="Run", style="long"),
    Column("Experiment", style="long"),
    Column("Fraction", COUNT),
    Column("Condition"),
    Column("Replicate"),
    Column("Precursors identified", COUNT, "Precursors"),
    Column("Precursors transferred", COUNT, "Transferred (MBR)"),
    Column("Peptide sequences identified", COUNT, "Peptides"),
    Column("Protein groups identified", COUNT, "Protein groups"),
    Column("Normalization factor", ".2f"),
)


def overview_page(study: Study, query: Query) -> Page:
    groups = Listing("proteins", study.groups, _GROUP_COLUMNS, query)
    warnings = [*_failures(study), *study.manifest.warnings]
    return Page("overview.html", study.folder.name, {"warnings": warnings}, [groups])


def search_page(study: Study, query: Query) -> Page:
    text = query.get("q", "").strip()
    listings = [
        Listing("proteins", study.find_groups(text), _GROUP_COLUMNS, query, _FOUND_ON_PAGE),
        Listing("peptides", study.find_forms(text), _FORM_COLUMNS, query, _FOUND_ON_PAGE),
    ]
    return Page("search.html", f"Search for {text}", {"text": text}, listings)


def runs_page(study: Study, query: Query) -> Page:
    stated = pd.DataFrame(
        [(run.name, run.condition, run.replicate) for run in study.manifest.runs],
        columns=["Raw file", "Condition", "Replicate"],
    )
    summary = study.table("summary").columns(column.name for column in _RUN_COLUMNS)[:-1]
    runs = Listing("runs", summary.merge(stated, on="Raw file"), _RUN_COLUMNS, query)
    return Page("runs.html", "Runs", {"failures": _failures(study)}, [runs])


def _failures(study: Study) -> list[str]:
    return [f"Run {name} failed: {why}" for name, why in study.manifest.failed_runs.items()]
