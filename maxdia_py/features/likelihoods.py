"""Log likelihood ratios that a match's ions are there, against chance signals in their places."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from maxdia_py.chemistry.isotopes import second_isotope
from maxdia_py.chemistry.masses import ISOTOPE_SPACING, PROTON
from maxdia_py.features.spectra import Spectra
from maxdia_py.matching.matches import Matches
from maxdia_py.quick_math import stable_order

SIDE_HEIGHT = 0.25
"""Of another charge state against the precursor, and of the intact one against the top fragment."""
CLEAR_RATIO = 1.5
SURE_RATIO = 30.0


class Likelihoods(NamedTuple):
    """One row a match."""

    fragments: np.ndarray  # (match, slot)
    precursor: np.ndarray
    unlisted: np.ndarray
    other_charges: np.ndarray
    intact: np.ndarray
    on_isotopes: np.ndarray
    sibling_here: np.ndarray
    sibling_elsewhere: np.ndarray
    rival_odds: np.ndarray
    unmodified_odds: np.ndarray
    isotope_odds: np.ndarray  # of the unmodified forms whose isotopes lie on the match's ions
    closest_rival: np.ndarray  # int32, the likeliest rival among the entries; its own for none

    def take(self, rows: np.ndarray | slice) -> Likelihoods:
        return Likelihoods(*(column[rows] for column in self))

    @property
    def total(self) -> np.ndarray:
        return self.fragments.sum(axis=1) + self.precursor


def likelihoods_of(seen: Spectra) -> Likelihoods:
    """What rests on other matches is left at 0."""
    reader, listed, own = seen.reader, seen.listed, seen.precursors
    rows = np.arange(len(own.mz))
    other_charges = np.zeros(len(rows), np.float32)
    for charge in (own.charge - 1, own.charge + 1):
        mz = ((own.mz - PROTON) * own.charge / charge.clip(1) + PROTON) * (charge > 0)
        other = reader.precursors(rows, mz, charge.clip(1), SIDE_HEIGHT * own.expected)
        other_charges += other.ratio.clip(0)
    intact = reader.fragments(rows, own.mz[:, None])
    top = listed.expected.max(axis=1, keepdims=True)
    is_clear = listed.ratio > CLEAR_RATIO
    lighter = reader.fragments(rows, (listed.mz - ISOTOPE_SPACING / listed.charge) * is_clear)
    expected = listed.height * is_clear / second_isotope(listed.mz * listed.charge + ~is_clear)
    is_isotope = reader.listed_ratios(lighter, expected) > CLEAR_RATIO
    later = np.zeros(len(rows), np.float32)
    return Likelihoods(
        fragments=listed.ratio,
        precursor=own.ratio,
        unlisted=seen.unlisted.ratio.sum(axis=1),
        other_charges=other_charges,
        intact=reader.unlisted_ratios(intact, SIDE_HEIGHT * top)[:, 0],
        on_isotopes=(listed.ratio * is_isotope).sum(axis=1),
        sibling_here=later,
        sibling_elsewhere=later,
        rival_odds=later,
        unmodified_odds=later,
        isotope_odds=later,
        closest_rival=seen.query >> 1,
    )


def with_siblings(
    likelihoods: Likelihoods,
    matches: Matches,
    precursor: np.ndarray,
    form: np.ndarray,
    sigma: float,
) -> Likelihoods:
    """Add the best match of the same form at another charge, be it a target's or a decoy's."""
    total, precursor, form = likelihoods.total, precursor[matches.entry], form[matches.entry]
    sibling = np.full(len(total), -1)
    is_left = np.ones(len(total), bool)
    for _ in range(2):  # the form's best match, and then the best of its other charges
        order = np.flatnonzero(is_left)[stable_order(total[is_left])]
        best = np.full(form.max(initial=0) + 1, -1)
        best[form[order]] = order
        is_other = (best[form] >= 0) & (precursor[best[form]] != precursor)
        sibling = np.where((sibling < 0) & is_other, best[form], sibling)
        is_left &= is_other
    worth = total[sibling].clip(0, SURE_RATIO) * (sibling >= 0)
    here = np.exp(-0.5 * ((matches.seconds - matches.seconds[sibling]) / sigma) ** 2)
    here = worth * here.astype(np.float32)
    return likelihoods._replace(sibling_here=here, sibling_elsewhere=worth - here)
