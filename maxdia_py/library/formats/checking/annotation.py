"""Checking each peak's ion name against its m/z, and naming the peaks that have no name."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from maxdia_py.chemistry.losses import USUAL_LOSS_MASSES
from maxdia_py.chemistry.masses import AMMONIA, PHOSPHORIC_ACID, PROTON, WATER
from maxdia_py.library import ragged
from maxdia_py.library.fragments import (
    SERIES_MASS,
    concatenate_fragments,
    exact_fragment_mz,
    keep_fragments,
    strongest_fragments,
    take_fragments,
)
from maxdia_py.library.ions import OTHER_ION, UNNAMED
from maxdia_py.library.model import Fragments, Peptides
from maxdia_py.library.peptides import NANODALTON, SPECTRA_AT_ONCE, mass_ladder, take_peptides
from maxdia_py.parallel import chunks

_NARROWEST_TOLERANCE = 0.03
_ION_TRAP_TOLERANCE = 0.6
_RELATIVE_TOLERANCE = 25e-6
_LEAST_SEARCH_TOLERANCE = 0.006  # m/z rounded to two decimals
_SAMPLE_SPECTRA = 2000
_PHOSPHO = 21

# Charge and loss of the ions that a nameless peak may be, the likeliest first.
_LIKELY_IONS = (
    *((1, 0.0), (2, 0.0), (1, PHOSPHORIC_ACID), (1, WATER), (1, AMMONIA), (3, 0.0)),
    *((2, PHOSPHORIC_ACID), (2, WATER), (2, AMMONIA)),
)


def annotate(
    peptides: Peptides, charge: np.ndarray, peaks: Fragments, tolerance: float
) -> tuple[Fragments, int]:
    """The strongest a, b and y ions at their theoretical m/z, and how many named peaks misfit.

    Spectra of charge 0 are passed over.
    """
    parts, misfits = [], 0
    for rows in chunks(len(peptides), SPECTRA_AT_ONCE):
        some, own = take_peptides(peptides, rows), take_fragments(peaks, rows)
        is_wanted = np.repeat(charge[rows] > 0, np.diff(own.offsets)) & (own.intensity > 0)
        own = keep_fragments(own, is_wanted & (own.series != OTHER_ION))
        was_named = own.series != UNNAMED
        mz = _settle_losses(some, own, tolerance)
        if (own.series == UNNAMED).any():
            _name_by_mass(some, charge[rows], own)
            mz = exact_fragment_mz(some, own)
        is_named = (own.series != UNNAMED) & (mz > PROTON)
        misfits += int((was_named & ~is_named).sum())
        own = replace(own, mz=mz.astype(np.float32))
        parts.append(strongest_fragments(keep_fragments(own, is_named)))
    return concatenate_fragments(parts), misfits


def peak_tolerance(peptides: Peptides, peaks: Fragments) -> float:
    """In m/z: wide for a file of ion trap masses, narrow for theoretical or accurate ones."""
    rows = slice(None, None, max(1, len(peptides) // _SAMPLE_SPECTRA))
    peaks = take_fragments(peaks, rows)
    error = np.abs(exact_fragment_mz(take_peptides(peptides, rows), peaks) - peaks.mz)
    error = error[(peaks.series > OTHER_ION) & (error < _ION_TRAP_TOLERANCE)]
    typical = float(np.quantile(error, 0.9)) if len(error) else 0.0
    return min(max(3 * typical, _NARROWEST_TOLERANCE), _ION_TRAP_TOLERANCE)


def fitting_peaks(
    peptides: Peptides, peaks: Fragments, tolerance: float = _ION_TRAP_TOLERANCE
) -> np.ndarray:
    """For each spectrum, how many peaks lie where their names say."""
    counts = []
    for rows in chunks(len(peptides), SPECTRA_AT_ONCE):
        own = take_fragments(peaks, rows)
        error = np.abs(exact_fragment_mz(take_peptides(peptides, rows), own) - own.mz)
        counts.append(ragged.row_sums(own.offsets, error < tolerance))
    return np.concatenate(counts)


def _settle_losses(peptides: Peptides, peaks: Fragments, tolerance: float) -> np.ndarray:
    """Mends, in place, losses that names leave out; unnames what still misfits. Gives the m/z."""
    lengths = np.repeat(np.diff(peptides.offsets), np.diff(peaks.offsets))
    peaks.series[(peaks.ordinal == 0) | (peaks.ordinal >= lengths) | (peaks.charge == 0)] = UNNAMED
    mz = exact_fragment_mz(peptides, peaks)
    is_off = np.isnan(mz) | (np.abs(mz - peaks.mz) > tolerance + _RELATIVE_TOLERANCE * mz)
    off = np.flatnonzero(is_off & (peaks.series != UNNAMED))
    if len(off) == 0:
        return mz
    is_open = np.isnan(peaks.loss[off])
    peaks.loss[off] = 0
    implied = (exact_fragment_mz(peptides, peaks)[off] - peaks.mz[off]) * peaks.charge[off]
    usual = USUAL_LOSS_MASSES[_nearest(USUAL_LOSS_MASSES, implied)]
    is_usual = np.abs(usual - implied) <= tolerance * peaks.charge[off]
    # Where the file admits to a loss but does not name it, its m/z is all there is to go by.
    is_sound = is_usual | (is_open & (implied > AMMONIA))
    peaks.loss[off] = np.where(is_usual, usual, np.where(is_sound, implied.round(4), 0))
    peaks.series[off[~is_sound]] = UNNAMED
    return exact_fragment_mz(peptides, peaks)


def _name_by_mass(peptides: Peptides, charge: np.ndarray, peaks: Fragments) -> None:
    """Names, in place, each nameless peak that lies at the m/z of a b or y ion."""
    ladder = mass_ladder(peptides) * NANODALTON
    is_phospho = np.array([found.unimod == _PHOSPHO for found in peptides.modifications])
    phosphates = ragged.offsets_of(is_phospho[peptides.residue_mods])
    row_of_peak = ragged.row_of_items(peaks.offsets)
    for ion_charge, loss in _LIKELY_IONS:
        for series in b"yb":
            items = np.flatnonzero((peaks.series == UNNAMED) & np.isfinite(peaks.mz))
            items = items[charge[row_of_peak[items]] >= ion_charge]
            start, end = (peptides.offsets[row_of_peak[items] + step] for step in (0, 1))
            mz = peaks.mz[items].astype(np.float64)
            mass = (mz - PROTON) * ion_charge + loss - SERIES_MASS[series]
            wanted = ladder[end] - mass if series == ord("y") else ladder[start] + mass
            cut = _nearest(ladder, wanted)
            first, last = (cut, end) if series == ord("y") else (start, cut)
            tolerance = np.maximum(_RELATIVE_TOLERANCE * mz, _LEAST_SEARCH_TOLERANCE) * ion_charge
            found = (np.abs(ladder[cut] - wanted) <= tolerance) & (cut > start) & (cut < end)
            if loss == PHOSPHORIC_ACID:
                found &= phosphates[last] > phosphates[first]
            named = items[found]
            peaks.series[named], peaks.ordinal[named] = series, (last - first)[found]
            peaks.charge[named], peaks.loss[named] = ion_charge, loss


def _nearest(rising: np.ndarray, values: np.ndarray) -> np.ndarray:
    above = np.searchsorted(rising, values).clip(1, len(rising) - 1)
    return above - (values - rising[above - 1] < rising[above] - values)
