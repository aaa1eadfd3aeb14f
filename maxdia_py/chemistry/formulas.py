"""Elemental formulas, through pyopenms. It is imported on first use."""

from __future__ import annotations

from typing import NamedTuple


class Composition(NamedTuple):
    carbons: int
    nitrogens: int
    average_excess: float  # the average mass less the monoisotopic


def formula_mass(formula: str) -> float:
    """Monoisotopic, of such as `H3PO4`."""
    import pyopenms

    return pyopenms.EmpiricalFormula(formula).getMonoWeight()


def composition_of(sequence: str) -> Composition:
    """Of an unmodified peptide."""
    import pyopenms

    formula = pyopenms.AASequence.fromString(sequence).getFormula()
    # Older versions give the symbols as bytes.
    atoms = {
        symbol.decode() if isinstance(symbol, bytes) else symbol: count
        for symbol, count in formula.getElementalComposition().items()
    }
    return Composition(atoms["C"], atoms["N"], formula.getAverageWeight() - formula.getMonoWeight())
