"""Two conditions against each other."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from maxdia_py.errors import InputError
from maxdia_py.output.comparison.changes import DOWN, FDR, MIN_FOLD, ONLY_FIRST, ONLY_SECOND, UP
from maxdia_py.viewer.page import COUNT, PROBABILITY, Column, Listing, Page, Query, plain_numbers
from maxdia_py.viewer.pages.columns import GENE, PROTEIN
from maxdia_py.viewer.study import Study

_ROWS_ON_PAGE = 15


def volcano_page(study: Study, query: Query) -> Page:
    if len(study.conditions) < 2:
        return Page("volcano.html", "Compare")
    first, second = query.get("first", study.conditions[0]), query.get("second")
    if second is None:
        second = next(name for name in study.conditions if name != first)
    context: dict[str, Any] = {"first": first, "second": second, "fdr": FDR, "fold": MIN_FOLD}
    try:
        context |= {key: _number(query[key]) for key in ("fdr", "fold") if query.get(key)}
        comparison = study.compare(first, second, context["fdr"], context["fold"])
    except InputError as error:  # shown below the form, where it can be mended
        if "download" in query:
            raise
        return Page("volcano.html", "Compare", context | {"problem": str(error)})

    table = comparison.table
    rows = table.assign(Protein=study.groups["Protein"][table["Protein group ID"]].array)
    rows["Found in"] = rows["Change"].map({ONLY_FIRST: first, ONLY_SECOND: second})
    changed, tested = rows[rows["Change"].isin([UP, DOWN])], rows.dropna(subset="p-value")
    one_sided = rows.dropna(subset="Found in").sort_values("Mean log2 intensity", ascending=False)
    untestable = rows.dropna(subset="log2 fold change")
    names = (PROTEIN, GENE, Column("Protein names", title="Name", style="long"))
    counts = (
        Column("Mean log2 intensity", ".1f"),
        Column("Replicates first", COUNT, f"Values in {first}"),
        Column("Replicates second", COUNT, f"Values in {second}"),
        Column("Potential contaminant", title="Contaminant", style="flag"),
    )
    figures = (
        Column("log2 fold change", "+.2f"),
        Column("p-value", PROBABILITY),
        Column("Adjusted p-value", PROBABILITY),
    )
    listed = changed if len(tested) else untestable
    listings = [
        Listing("changed", listed, (*names, *figures, *counts), query, _ROWS_ON_PAGE),
        Listing(
            "one_sided", one_sided, (*names, Column("Found in"), *counts), query, _ROWS_ON_PAGE
        ),
    ]
    context |= {
        "comparison": comparison,
        "quantity": study.manifest.quantity_name,
        "tested": len(tested),
        "changes": rows["Change"].value_counts().to_dict(),
        "volcano": context | _points(tested, context["fdr"]),
    }
    downloads = {"all": lambda: table, "changed": lambda: table.loc[listed.index]}
    return Page("volcano.html", f"{first} vs {second}", context, listings, downloads)


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"'{text}' is not a number.") from None


def _points(tested: pd.DataFrame, fdr: float) -> dict[str, Any]:
    height = -np.log10(tested["p-value"].clip(lower=np.finfo(float).tiny))
    return {
        "x": plain_numbers(tested["log2 fold change"], 4),
        "y": plain_numbers(height, 4),
        "adjusted": plain_numbers(tested["Adjusted p-value"], 2),
        "protein": tested["Protein"].tolist(),
        "gene": tested["Gene names"].tolist(),
        "change": tested["Change"].tolist(),
        "limit": plain_numbers([height[tested["Adjusted p-value"] <= fdr].min()])[0],
    }
