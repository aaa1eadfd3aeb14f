"""Kernels that join co-eluting peaks into isotope patterns."""

from __future__ import annotations

import numpy as np

from maxdia_py.chemistry.masses import ISOTOPE_SPACING
from maxdia_py.kernel import kernel
from maxdia_py.peaks.tracing import first_from

MASS_OF_EQUAL_ISOTOPES = 1850.0
"""The peptide mass at which the first two isotopes are equally high."""


@kernel
def profile_cosine(
    a: int, b: int, first_scan: np.ndarray, point_offsets: np.ndarray, profiles: np.ndarray
) -> float:
    """Cosine of two peaks over the scans of `b`, the weaker isotope, and one more on each side."""
    product = a_squares = b_squares = 0.0
    a_length = point_offsets[a + 1] - point_offsets[a]
    b_length = point_offsets[b + 1] - point_offsets[b]
    for step in range(-1, b_length + 1):
        a_step = step + first_scan[b] - first_scan[a]
        x = profiles[point_offsets[a] + a_step] if 0 <= a_step < a_length else 0.0
        y = profiles[point_offsets[b] + step] if 0 <= step < b_length else 0.0
        if y > 0 or x > 0:
            # Beside a faint isotope the lighter one is expected to stand alone.
            weight = 1.0 if y > 0 else 0.25
            product += x * y
            a_squares += weight * x * x
            b_squares += y * y
    return product / np.sqrt(a_squares * b_squares + 1e-30)


@kernel
def mark_isotopes(
    offsets: np.ndarray,
    centroid_mz: np.ndarray,
    peak_of: np.ndarray,
    mz: np.ndarray,
    mobility: np.ndarray,
    height: np.ndarray,
    first_scan: np.ndarray,
    apex_scan: np.ndarray,
    point_offsets: np.ndarray,
    profiles: np.ndarray,
    charge: int,
    limits: tuple[float, float, float],
    cursors: np.ndarray,
    heavier: np.ndarray,
    lighter: np.ndarray,
) -> None:
    """Set the charge's bit on each pair of peaks one isotope apart.

    The heavier one is looked for in the scan of the lighter one's apex. `cursors` start as
    the scans' offsets and rise with the peaks' m/z. `limits` are ppm, mobility difference and least
    cosine.
    """
    ppm, mobility_tolerance, least_cosine = limits
    for light in range(len(mz)):
        scan = apex_scan[light]
        wanted, end = mz[light] + ISOTOPE_SPACING / charge, offsets[scan + 1]
        reach = wanted * ppm * 1e-6
        other = cursors[scan] = first_from(centroid_mz, cursors[scan], end, wanted - reach)
        while other < end and centroid_mz[other] <= wanted + reach:
            heavy = peak_of[other]
            other += 1
            if heavy < 0 or heavy == light:
                continue
            if len(mobility) and abs(mobility[heavy] - mobility[light]) > mobility_tolerance:
                continue
            expected = height[light] * wanted * charge / MASS_OF_EQUAL_ISOTOPES
            if not 0.1 * expected < height[heavy] < 2.5 * expected:
                continue
            cosine = profile_cosine(light, heavy, first_scan, point_offsets, profiles)
            if cosine >= least_cosine:
                heavier[light] |= 1 << (charge - 1)
                lighter[heavy] |= 1 << (charge - 1)
