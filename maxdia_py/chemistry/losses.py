"""Neutral losses, between their names and their masses."""

from __future__ import annotations

import itertools
import math
import re

import numpy as np

from maxdia_py.chemistry.formulas import formula_mass
from maxdia_py.chemistry.masses import AMMONIA, CARBON_MONOXIDE, PHOSPHORIC_ACID, WATER

_NO_LOSS = frozenset({"", "noloss", "none", "no loss", "0", "na", "nan"})
_TERM = re.compile(r"(\d{0,2})[,(]?((?:\+?[HCNOPS]\d{0,3})+)\)?")


def _usual_losses() -> dict[str, float]:
    losses = {"CO": CARBON_MONOXIDE, "CH4SO": 63.998285922, "HPO3": PHOSPHORIC_ACID - WATER}
    parts = (("H2O", WATER), ("NH3", AMMONIA), ("H3PO4", PHOSPHORIC_ACID))
    for counts in itertools.product(range(3), range(3), range(4)):
        if counts[0] + counts[1] <= 2:
            used = [(count, *part) for count, part in zip(counts, parts, strict=True) if count]
            name = "-".join(f"{count if count > 1 else ''}{formula}" for count, formula, _ in used)
            losses[name] = sum(count * mass for count, _, mass in used)
    return dict(sorted(losses.items(), key=lambda loss: loss[1]))


_USUAL = _usual_losses()
USUAL_LOSS_MASSES = np.array(list(_USUAL.values()))
"""Rising, from 0."""


def loss_mass(name: str) -> float:
    """Of `H2O`, `2H2O-NH3`, `1(+H2+O)1(+H3+O4+P)` or `1,H2O;1,H3PO4`. NaN if it is no formula."""
    if name.strip().casefold() in _NO_LOSS:
        return 0.0
    text = name.upper()
    if text in _USUAL:
        return _USUAL[text]
    if _TERM.sub("", text).strip("-; "):
        return math.nan
    terms = _TERM.findall(text)
    mass = sum(int(count or 1) * formula_mass(atoms.replace("+", "")) for count, atoms in terms)
    return _USUAL.get(loss_name(mass), mass)


def loss_name(mass: float) -> str:
    """`H2O` or `H2O-H3PO4`; "" for no loss; the mass itself for an unusual one."""
    return next((name for name, usual in _USUAL.items() if abs(usual - mass) < 1e-3), f"{mass:.4f}")


_LABILE = ((79.966331, "ST", "H3PO4"), (15.994915, "M", "CH4SO"), (0.984016, "R", "HNCO"))
"""Phosphorylation, oxidation and citrullination: the mass added, its residues, and their loss."""


def labile_loss(added_mass: float) -> tuple[float, str]:
    """What fragments with a modification of this mass may lose, and on which residues they do."""
    for mass, residues, formula in _LABILE:
        if abs(mass - added_mass) < 1e-3:
            return loss_mass(formula), residues
    return 0.0, ""
