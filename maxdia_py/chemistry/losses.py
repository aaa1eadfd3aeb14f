"""Neutral losses, between their names and their masses."""

from __future__ import annotations

import itertools
import math
import re

import numpy as np

from maxdia_py.chemistry.masses import AMMONIA, CARBON_MONOXIDE, HYDROGEN, PHOSPHORIC_ACID, WATER

_ELEMENTS = {
    "H": HYDROGEN, "C": 12.0, "N": 14.003074004, "O": 15.994914620, "P": 30.973761998,
    "S": 31.972071174,
}  # fmt: skip
_NO_LOSS = frozenset({"", "noloss", "none", "no loss", "0", "na", "nan"})
_TERM = re.compile(r"(\d*)[,(]?((?:\+?[HCNOPS]\d*)+)\)?")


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
    if _TERM.sub("", text).strip("-; "):
        return math.nan
    return sum(int(count or 1) * _formula_mass(formula) for count, formula in _TERM.findall(text))


def loss_name(mass: float) -> str:
    """`H2O` or `H2O-H3PO4`; "" for no loss; the mass itself for an unusual one."""
    return next((name for name, usual in _USUAL.items() if abs(usual - mass) < 1e-3), f"{mass:.4f}")


def _formula_mass(formula: str) -> float:
    atoms = re.findall(r"([A-Z])(\d*)", formula)
    return sum(_ELEMENTS[element] * int(count or 1) for element, count in atoms)
