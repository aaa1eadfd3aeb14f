"""The signals that a mass spectrometer records of an eluting sample."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from maxdia_py.chemistry.masses import ISOTOPE_SPACING
from maxdia_py.simulate.injection import Elution
from maxdia_py.simulate.method import Gate, Method
from maxdia_py.simulate.options import FRAGMENT_RANGE, SimulationOptions
from maxdia_py.simulate.sample import Sample

INTENSITY_PER_ION = 50.0
_FEWEST_IONS = 4
_PRECURSOR_YIELD = 5.0
_TAILING = 1.3
_WIDTHS_TRACED = 3.0
_DALTONS_PER_HEAVY_ISOTOPE = 1850.0
_UNRESOLVED_PPM = 15.0
_ISOTOPES_UNDER_LABELS = 4  # further ones, which reach the next channel


class Signals(NamedTuple):
    """Centroids of a whole run."""

    scan: np.ndarray
    mz: np.ndarray
    intensity: np.ndarray
    mobility: np.ndarray


class _Ions(NamedTuple):
    precursor: np.ndarray
    mz: np.ndarray
    share: np.ndarray


def record(
    sample: Sample,
    elution: Elution,
    method: Method,
    options: SimulationOptions,
    rng: np.random.Generator,
) -> Signals:
    precursor_mz = sample.precursors["m/z"].to_numpy()
    more = _ISOTOPES_UNDER_LABELS if options.labels else 0
    ions_of_level = {1: _precursor_ions(sample, more), 2: _fragment_ions(sample, more)}
    parts = []
    for number, kind in enumerate(method.kinds):
        scans = np.flatnonzero(method.kind == number)
        ions = ions_of_level[kind.ms_level]
        for gate in kind.gates:
            selected_mz = ions.mz if kind.ms_level == 1 else precursor_mz[ions.precursor]
            passing = _passes(gate, selected_mz, elution.mobility[ions.precursor])
            passing &= elution.amount[ions.precursor] > 0
            let_in = _Ions(*(column[passing] for column in ions))
            traced = _trace(let_in, elution, method.seconds[scans], kind.fill, rng)
            noise_peaks = options.noise_peaks // len(kind.gates)
            for part in traced, _noise(len(scans), noise_peaks, gate, kind.ms_level, rng):
                intensity = part.intensity * gate.transmission / kind.fill
                parts.append(part._replace(scan=scans[part.scan], intensity=intensity))
    signals = Signals(*map(np.concatenate, zip(*parts, strict=True)))
    progress = method.seconds[signals.scan] / method.seconds[-1]
    ppm = options.ppm_offset + 1.2 * np.sin(5 * progress) + np.sin((signals.mz - 700) / 350)
    return signals._replace(mz=signals.mz * (1 + 1e-6 * ppm))


def merge_unresolved(signals: Signals) -> Signals:
    """Sorted by scan and m/z, with centroids that lie too close together made into one."""
    order = np.lexsort((signals.mz, signals.scan))
    scan, mz, intensity, mobility = (column[order] for column in signals)
    gap = np.diff(mz, prepend=0)
    starts = np.flatnonzero((np.diff(scan, prepend=-1) > 0) | (gap > mz * _UNRESOLVED_PPM * 1e-6))
    total = np.add.reduceat(intensity, starts)
    centre = np.add.reduceat(mz * intensity, starts) / total
    return Signals(scan[starts], centre, total, mobility[starts])


def _precursor_ions(sample: Sample, more_isotopes: int) -> _Ions:
    count = len(sample.precursors)
    ions = _Ions(
        np.arange(count), sample.precursors["m/z"].to_numpy(), np.full(count, _PRECURSOR_YIELD)
    )
    return _with_isotopes(ions, sample.precursors["Charge"].to_numpy(), 3 + more_isotopes)


def _fragment_ions(sample: Sample, more_isotopes: int) -> _Ions:
    spectra = sample.spectra
    ions = _Ions(spectra.precursor, spectra.mz, spectra.share)
    return _with_isotopes(ions, spectra.charge, 2 + more_isotopes)


def _with_isotopes(ions: _Ions, charge: np.ndarray, isotopes: int) -> _Ions:
    """Poisson envelopes, relative to the monoisotopic peak."""
    heavy = ions.mz * charge / _DALTONS_PER_HEAVY_ISOTOPE
    return _Ions(
        np.tile(ions.precursor, isotopes),
        np.concatenate([ions.mz + k * ISOTOPE_SPACING / charge for k in range(isotopes)]),
        np.concatenate([ions.share * heavy**k / math.factorial(k) for k in range(isotopes)]),
    )


def _passes(gate: Gate, mz: np.ndarray, mobility: np.ndarray) -> np.ndarray:
    inside = (mz >= gate.mz_low) & (mz < gate.mz_high)
    return inside & (mobility >= gate.mobility_low) & (mobility < gate.mobility_high)


def _trace(
    ions: _Ions, elution: Elution, seconds: np.ndarray, fill: float, rng: np.random.Generator
) -> Signals:
    """The ions counted in scans at these times, as tailing peaks with counting noise."""
    apex, width = elution.seconds[ions.precursor], elution.width[ions.precursor]
    first = np.searchsorted(seconds, apex - _WIDTHS_TRACED * width)
    spans = np.searchsorted(seconds, apex + _WIDTHS_TRACED * _TAILING * width) - first
    ion = np.repeat(np.arange(len(spans)), spans)
    scan = np.arange(len(ion)) - (np.cumsum(spans) - spans - first)[ion]
    distance = (seconds[scan] - apex[ion]) / width[ion]
    profile = np.exp(-0.5 * np.where(distance > 0, distance / _TAILING, distance) ** 2)
    counted = rng.poisson(fill * (elution.amount[ions.precursor] * ions.share)[ion] * profile)
    seen = counted >= _FEWEST_IONS
    ion, scan, counted = ion[seen], scan[seen], counted[seen]
    scatter_ppm = rng.normal(0, np.sqrt(1 + 60 / counted))
    return Signals(
        scan,
        ions.mz[ion] * (1 + 1e-6 * scatter_ppm),
        counted * INTENSITY_PER_ION,
        elution.mobility[ions.precursor[ion]],
    )


def _noise(scans: int, peaks: int, gate: Gate, ms_level: int, rng: np.random.Generator) -> Signals:
    count = scans * peaks
    low, high = (gate.mz_low, gate.mz_high) if ms_level == 1 else FRAGMENT_RANGE
    return Signals(
        np.repeat(np.arange(scans), peaks),
        rng.triangular(low, (2 * low + high) / 3, high, count),
        (_FEWEST_IONS + rng.poisson(rng.exponential(3, count))) * INTENSITY_PER_ION,
        rng.uniform(gate.mobility_low, gate.mobility_high, count),
    )
