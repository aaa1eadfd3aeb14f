"""Where one form lies on the isotopes of another, the lighter owns what it accounts for."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from maxdia_py.chemistry.isotopes import isotope_height
from maxdia_py.chemistry.masses import ISOTOPE_SPACING
from maxdia_py.features.ion_reader import Precursors
from maxdia_py.features.spectra import Fragments
from maxdia_py.kernel import kernel
from maxdia_py.peptidoforms.rivals import Rivals, unlisted_ion

HEAVIER_ISOTOPES = 3
UNRESOLVED_DA = 0.03
OWNED_SHARES = (0.25, 0.6)
"""As an isotope of one form grows over these shares of a signal, the other form loses it."""


class RivalIons(NamedTuple):
    """Arrays (rival, ion)."""

    mz: np.ndarray  # 0 for one that the match shares
    height: np.ndarray
    ratio: np.ndarray


def isotope_steps(shift: np.ndarray) -> np.ndarray:
    """Which isotope of the rival falls on the match's ion; negative the other way round."""
    steps = np.rint(-shift / ISOTOPE_SPACING)
    falls = np.abs(shift + steps * ISOTOPE_SPACING) < UNRESOLVED_DA * np.abs(steps)
    return np.where(falls & (np.abs(steps) <= HEAVIER_ISOTOPES), steps, 0).astype(np.int64)


@kernel
def weigh_isotopes(
    rivals: Rivals,
    steps: np.ndarray,
    is_outside: np.ndarray,
    of_match: tuple[Fragments, Fragments, Precursors],
    of_rivals: tuple[RivalIons, RivalIons, Precursors],
    owned: np.ndarray,
) -> None:
    """Fill `owned` with how much of the heavier form's ratios stands on the lighter's isotopes.

    The tuples hold listed fragments, unlisted ones and precursors. `is_outside` says whether the
    lighter form lies below the window. A lighter rival gets less by the match's two unlisted ions
    that were compared, since the caller gives it all unlisted ions.
    """
    own, other = of_match[2], of_rivals[2]
    for row in range(len(steps)):
        if steps[row] == 0:
            continue
        match, step = rivals.match[row], steps[row]
        whole = own.mz[match] * own.charge[match]
        ours, theirs = (own.height[match], own.ratio[match]), (other.height[row], other.ratio[row])
        total = _owned(ours, theirs, isotope_height(whole, abs(step)), step)
        for is_unlisted in range(2):
            ions, read = (of_match[1], of_rivals[1]) if is_unlisted else (of_match[0], of_rivals[0])
            for column in range(read.mz.shape[1]):
                if read.mz[row, column] == 0:
                    continue
                at = match, unlisted_ion(rivals, row, column, ions) if is_unlisted else column
                mass = ions.mz[at] * ions.charge[at]
                # If the window holds only heavy isotopes of a precursor, more fragments are heavy.
                part = min(mass / whole, 0.9) * is_outside[row]
                share = max(isotope_height(mass, abs(step)), part / (1 - part))
                theirs = read.height[row, column], read.ratio[row, column]
                total += _owned((ions.height[at], ions.ratio[at]), theirs, share, step)
                total -= max(ions.ratio[at], 0) * is_unlisted * (step > 0)
        owned[row] = total


@kernel
def _owned(
    ours: tuple[float, float], theirs: tuple[float, float], share: float, step: int
) -> float:
    """For the height and the ratio of one ion of each form."""
    (height, ratio), lighter = (ours, theirs[0]) if step > 0 else (theirs, ours[0])
    least, most = OWNED_SHARES
    return max(ratio, 0) * min(
        max((share * lighter / (height + 1e-6) - least) / (most - least), 0), 1
    )
