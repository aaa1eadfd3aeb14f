"""Which settings can act on a table."""

from __future__ import annotations

from collections.abc import Collection

from maxdia_py.errors import InputError
from maxdia_py.quant.other_engines import columns
from maxdia_py.quant.other_engines.layouts import Source
from maxdia_py.settings.quantification import QuantSettings

ALWAYS = (
    "normalisation",
    "normalisation_proteins",
    "lfq",
    "lfq_min_ratio_count",
    "lfq_ratio_type",
    "lfq_stabilise_large_ratios",
    "lfq_top_n_precursors",
    "fast_lfq",
    "lfq_min_neighbours",
    "lfq_average_neighbours",
)
WITH_COLUMN = {
    "precursor_fdr": columns.PRECURSOR_Q_VALUES,
    "protein_fdr": (*columns.GROUP_Q_VALUES, columns.RUN_GROUP_Q_VALUE),
    "transfer_q_value": columns.MATCH_TYPE,
    "normalise_over_time": columns.TIME,
    "lfq_min_presence": columns.PEP,
    "quant_method": columns.ION,
    "top_n_for_quant": columns.ION,
}


def refuse_idle_settings(given: Collection[str], settings: QuantSettings, source: Source) -> None:
    """A step that lacks its column is off, so it may be turned off."""
    for name in given:
        if name not in ALWAYS and name not in WITH_COLUMN:
            raise InputError(
                f"--set: {name} applies only to a search, so leave it out. A table is quantified "
                f"with {', '.join((*ALWAYS, *WITH_COLUMN))}."
            )
        if not settings.lfq and name != "lfq" and ("lfq" in name or name.startswith("normalis")):
            raise InputError(f"--set: {name} cannot apply while lfq is off. Leave one of them out.")
        if name in WITH_COLUMN and getattr(settings, name) and not source.has(*WITH_COLUMN[name]):
            raise InputError(
                f"--set: {name} cannot apply, since {source.path} has no column "
                f"'{WITH_COLUMN[name][0]}'. Leave the setting out, or add the column."
            )
