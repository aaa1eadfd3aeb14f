"""Settings of reporting and quantification. Changing one repeats no search."""

from __future__ import annotations

from maxdia_py.settings.section import Section, setting


class QuantSettings(Section):
    precursor_fdr: float = setting(
        0.01, "False discovery rate of precursors.", "peptideFdr", gt=0, le=1
    )
    protein_fdr: float = setting(
        0.01, "False discovery rate of protein groups.", "proteinFdr", gt=0, le=1
    )
