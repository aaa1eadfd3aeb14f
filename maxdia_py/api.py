"""Searching and quantifying from Python."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from maxdia_py.logs import collecting_warnings
from maxdia_py.pipeline.other_engines import quantify_table
from maxdia_py.pipeline.search import run_search
from maxdia_py.planning.arguments import OnePath, Paths, make_plan
from maxdia_py.results import Result

if TYPE_CHECKING:
    import pandas as pd


def search(
    library: Paths = None,
    dia: Paths = None,
    out: OnePath | None = None,
    *,
    fasta: Paths = None,
    design: OnePath | None = None,
    threads: int | None = None,
    config: OnePath | None = None,
    settings: Mapping[str, Any] | None = None,
    scheduler: str | None = None,
    library_out: OnePath | None = None,
    predictor: OnePath | None = None,
    predictor_out: OnePath | None = None,
) -> Result:
    """Search DIA runs and write the results to `out`, as `maxdia-py search` does.

    `library`, `dia` and `fasta` each take one path or several. `settings` maps names, our own or
    those of mqpar.xml, to values. Bad input raises `InputError`.
    """
    given = ", ".join(f"{name}={value!r}" for name, value in locals().items() if value is not None)
    with collecting_warnings():
        plan = make_plan(
            *(library, dia, fasta, design, out, threads, config, settings, scheduler, library_out),
            predictor=predictor,
            predictor_out=predictor_out,
        )
        return run_search(replace(plan, command=f"maxdia_py.search({given})"))


def quantify(
    table: OnePath,
    out: OnePath | None = None,
    *,
    design: OnePath | None = None,
    threads: int | None = None,
    settings: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """Normalise another engine's table and run MaxLFQ on it, as `maxdia-py quantify` does.

    Returns the protein matrix that is written to `out`, with the warnings in `attrs["warnings"]`.
    """
    outcome = quantify_table(table, out, design, threads, settings)
    matrix = outcome.matrix.to_pandas()
    matrix.attrs["warnings"] = outcome.warnings
    return matrix
