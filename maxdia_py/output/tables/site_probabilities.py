"""The columns of evidence.txt on sites, and MaxQuant's notation for them: `AS(0.98)PT(0.02)K`."""

from __future__ import annotations

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxdia_py.library import ragged
from maxdia_py.output.tables.columns import Columns, flags, numbers
from maxdia_py.output.tables.reported_run import ReportedRun
from maxdia_py.rescoring.localised import RunSites

SUFFIX = " Probabilities"
DECIMALS = 3
_RESIDUE = re.compile(r"[A-Z](?:\(([\d.]+)\))?")


def site_evidence(run: ReportedRun) -> Columns:
    stored, at = run.source.sites, run.quantities.precursor
    if stored is None:
        return {}
    sites, sequences = stored.of_rows(run.quantities.row), run.pick(at, "Sequence")["Sequence"]
    columns: Columns = {}
    for number, name in stored.names.items():
        columns[name + SUFFIX] = spelt(sites, number, sequences)
        columns |= run.pick(at, name, f"{name} site IDs")
    least = np.full(len(at), np.inf)
    np.minimum.at(least, sites.row[sites.is_named], sites.probability[sites.is_named])
    return columns | {
        "Localization prob": numbers(least, DECIMALS),
        "Added isomer": flags(np.isin(np.arange(len(at)), sites.added_rows)),
    }


def spelt(sites: RunSites, modification: int, sequences: pa.Array) -> pa.Array:
    """Empty for a sequence on which the modification cannot be."""
    own = sites.modification == modification
    rows, row = np.unique(sites.row[own], return_inverse=True)
    offsets, letters = ragged.from_strings(sequences.take(rows))
    stated = numbers(sites.probability[own], DECIMALS).cast(pa.string())
    tags = pa.concat_arrays([pc.binary_join_element_wise("(", stated, ")", ""), pa.array([""])])
    tag = np.full(len(letters), len(stated))
    tag[offsets[row] + sites.place[own]] = np.arange(len(stated))
    residues = ragged.to_strings(np.arange(len(letters) + 1), letters)
    ends, characters = ragged.from_strings(
        pc.binary_join_element_wise(residues, tags.take(tag), "")
    )
    number = np.full(len(sequences), len(rows))
    number[rows] = np.arange(len(rows))
    return pa.concat_arrays([ragged.to_strings(ends[offsets], characters), pa.array([""])]).take(
        number
    )


def parsed(text: str) -> dict[int, float]:
    """By place, from 0."""
    return {place: float(stated) for place, stated in enumerate(_RESIDUE.findall(text)) if stated}
