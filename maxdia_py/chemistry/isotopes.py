"""Isotope envelopes of peptides of average composition."""

from __future__ import annotations

import numpy as np

from maxdia_py.kernel import kernel

# Expected atoms a dalton that are one (13C, 15N, 2H, 17O, 33S) or two (18O, 34S) units heavy.
_ONE_HEAVIER = 5.41e-4
_TWO_HEAVIER = 4.41e-5


def second_isotope(mass: np.ndarray) -> np.ndarray:
    """Its height against that of the monoisotopic peak."""
    return _ONE_HEAVIER * mass


@kernel
def isotope_height(mass: float, steps: int) -> float:
    """As in `isotope_envelope`, for one isotope and against the monoisotopic peak."""
    before, height = 0.0, 1.0
    for k in range(1, steps + 1):
        before, height = height, mass * (_ONE_HEAVIER * height + 2 * _TWO_HEAVIER * before) / k
    return height


def isotope_envelope(mass: np.ndarray, peaks: int) -> np.ndarray:
    """[mass, peak]: each isotope peak's share of the whole envelope, the monoisotopic first.

    Heavy atoms are rare, so both kinds are counted as Poisson, with means a and b. The shares
    then follow k p(k) = a p(k - 1) + 2 b p(k - 2).
    """
    one, two = _ONE_HEAVIER * np.asarray(mass, float), _TWO_HEAVIER * np.asarray(mass, float)
    shares = [np.zeros_like(one), np.exp(-one - two)]
    for k in range(1, peaks):
        shares.append((one * shares[-1] + 2 * two * shares[-2]) / k)
    return np.stack(shares[1:], axis=-1)
