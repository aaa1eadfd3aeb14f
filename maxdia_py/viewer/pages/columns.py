"""The columns and links that several views share."""

from __future__ import annotations

from maxdia_py.viewer.page import COUNT, INTENSITY, PROBABILITY, Column, address


def protein_address(name: str) -> str | None:
    return address("protein", name=name) if name else None


def precursor_address(peptide: str, charge: int | None = None, **query: object) -> str:
    """Without a charge, it leads to the peptide's best one."""
    return address("precursor", peptide=peptide, charge=charge, **query)


PROTEIN = Column("Protein", link=lambda row: protein_address(row["Protein"]), style="long")
GENE = Column("Gene names", title="Gene", style="long")
PEPTIDE = Column("Peptide", link=lambda row: precursor_address(row["Peptide"]), style="peptide")
PEPTIDE_FIGURES = (
    Column("Charges"),
    Column("MS/MS count", COUNT, "Identifications"),
    Column("Intensity", INTENSITY),
    Column("Best precursor q-value", PROBABILITY, "Precursor q"),
    Column("Peptidoform q-value", PROBABILITY, "Peptidoform q"),
)
