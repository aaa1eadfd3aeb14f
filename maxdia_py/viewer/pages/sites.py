"""The modification sites of a protein."""

from __future__ import annotations

import pandas as pd

from maxdia_py.output.folder import site_table_names
from maxdia_py.output.tables.site_probabilities import SUFFIX
from maxdia_py.viewer.page import INTENSITY, PROBABILITY, Column
from maxdia_py.viewer.pages.columns import precursor_address
from maxdia_py.viewer.study import Study

SITE_COLUMNS = (
    Column("Site", link=lambda row: precursor_address(row["Peptide"])),
    Column("Modification"),
    Column("Localization prob", ".3f"),
    Column("Probabilities", title="Best localization", style="peptide"),
    Column("Sequence window", style="peptide"),
    Column("PEP", PROBABILITY),
    Column("Intensity", INTENSITY),
)
_STORED = ("Protein", "Position", "Amino acid", "Mod. peptide IDs")


def modifications_of(study: Study) -> list[str]:
    """Those whose sites the search decided. Earlier releases decided none."""
    names = study.table("evidence").names
    return [name.removesuffix(SUFFIX) for name in names if name.endswith(SUFFIX)]


def sites_of(study: Study, protein: str) -> pd.DataFrame:
    """In the order of the sequence. A site whose position is unknown has only its residue."""
    found = []
    for modification in modifications_of(study):
        names = (*_STORED, *(column.name for column in SITE_COLUMNS), modification + SUFFIX)
        sites = study.held_columns(site_table_names(modification)[0], names)
        for site in sites[sites["Protein"] == protein].to_dict("records"):
            forms = study.forms.loc[list(map(int, site["Mod. peptide IDs"].split(";")))]
            position = "" if pd.isna(site["Position"]) else int(site["Position"])
            site["Site"], site["Modification"] = f"{site['Amino acid']}{position}", modification
            site["Probabilities"] = site[modification + SUFFIX]
            site["Peptide"] = forms.sort_values("Intensity")["Peptide"].iloc[-1]
            found.append(site)
    columns = ["Position", "Peptide", *(column.name for column in SITE_COLUMNS)]
    return pd.DataFrame(found, columns=columns).sort_values("Position", kind="stable")
