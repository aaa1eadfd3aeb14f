"""A check of the error rates: a search in which each library entry has an absent twin."""

from __future__ import annotations

from dataclasses import replace

import pandas as pd

from maxdia_py.atomic import write_text
from maxdia_py.channels.recognition import read_light_library
from maxdia_py.fdr.entrapment import estimate
from maxdia_py.library.decoys import make_entrapments, make_near_twins
from maxdia_py.library.entries import concatenate_libraries, sort_library, take_library
from maxdia_py.library.model import Library
from maxdia_py.library.sequences.spelling import modified_sequences
from maxdia_py.library.write import write_library
from maxdia_py.pipeline.search import check_inputs, run_search
from maxdia_py.planning.plan import Plan
from maxdia_py.results import Result
from maxdia_py.storage.checkpoints import locked_store

SHUFFLED_PREFIX, NEAR_PREFIX = "SHUFFLED__", "NEAR_TWIN__"
LIBRARY_NAME, TABLE_NAME = "entrapment-library.parquet", "entrapment.txt"
SHARES_OF_THE_FDR = (0.1, 0.2, 0.5, 1.0)
COLUMNS = ["Level", "Claimed FDR", "Originals", "Entrapments", "Lower bound", "Combined", "Paired"]


def run_entrapment(plan: Plan, near_twins: bool = False) -> tuple[Result, pd.DataFrame]:
    """The search, and the table of estimated against claimed error rates."""
    catalog = check_inputs(plan)
    originals, plan = read_light_library(plan, catalog)
    twins, rows = (
        make_near_twins(originals) if near_twins else (make_entrapments(originals), slice(None))
    )
    twins = _renamed(twins, NEAR_PREFIX if near_twins else SHUFFLED_PREFIX)
    with locked_store(plan.out):
        write_library(
            sort_library(concatenate_libraries([originals, twins])), plan.out / LIBRARY_NAME
        )
    # Proteins are mapped by now, and the FASTA files would map a twin to its original's.
    result = run_search(
        replace(plan, libraries=(plan.out / LIBRARY_NAME,), library_companions={}, fastas=())
    )
    spelt = (
        modified_sequences(side.peptides).to_pylist()
        for side in (twins, take_library(originals, rows))
    )
    table = _estimates(result, dict(zip(*spelt, strict=True)), plan, near_twins)
    write_text(plan.out / TABLE_NAME, table.to_csv(sep="\t", index=False, float_format="%.6g"))
    return result, table


def _renamed(twins: Library, prefix: str) -> Library:
    names = tuple(
        ";".join(prefix + name for name in joined.split(";") if name)
        for joined in twins.protein_sets
    )
    return replace(twins, protein_sets=names)


def _estimates(
    result: Result, original_of: dict[str, str], plan: Plan, near_twins: bool
) -> pd.DataFrame:
    evidence = result.evidence[result.evidence["Reverse"] != "+"]
    original = evidence["Modified sequence"].map(original_of)
    precursor = original.fillna(evidence["Modified sequence"]) + evidence["Charge"].astype(str)
    matches = pd.DataFrame({"is_twin": original.notna(), "score": evidence["ML score"]})
    in_runs = matches.assign(pair=precursor + evidence["Raw file"], q=evidence["Q-value"])
    in_experiment = matches.assign(pair=precursor, q=evidence["Experiment q-value"])
    in_experiment = in_experiment.sort_values("score").drop_duplicates(
        ["pair", "is_twin"], keep="last"
    )
    groups = result.protein_groups[result.protein_groups["Reverse"] != "+"]
    names = groups["Majority protein IDs"]
    proteins = pd.DataFrame(
        {
            "is_twin": names.str.startswith(SHUFFLED_PREFIX),
            "score": groups["Score"],
            "pair": names.str.replace(SHUFFLED_PREFIX, ""),
            "q": groups["Q-value"],
        }
    )
    levels = [
        ("precursors in runs", in_runs, plan.settings.precursor_fdr),
        ("precursors in the experiment", in_experiment, plan.settings.precursor_fdr),
        ("protein groups", proteins, plan.settings.protein_fdr),
    ]
    if near_twins:
        forms = in_runs.assign(q=evidence["Peptidoform q-value"])
        levels = [("peptidoforms in runs", forms, plan.settings.precursor_fdr), levels[0]]
    rows = []
    for level, table, fdr in levels:
        for claimed in (share * fdr for share in SHARES_OF_THE_FDR):
            kept = table[table["q"] <= claimed]
            pair = pd.factorize(kept["pair"])[0]
            found = estimate(kept["is_twin"].to_numpy(bool), pair, kept["score"].to_numpy(float))
            rows.append((level, claimed, *found))
    return pd.DataFrame(rows, columns=COLUMNS)
