"""A made-up run in which it is known what belongs together."""

import numpy as np
import pytest

from maxdia_py.chemistry.masses import ISOTOPE_SPACING, PROTON
from maxdia_py.pseudo_spectra.extraction import extract
from maxdia_py.pseudo_spectra.grouping import ranks_within
from maxdia_py.pseudo_spectra.settings import PseudoSpectraSettings
from maxdia_py.runs.model import Run, Window, WindowScans

SECONDS = np.arange(0.0, 120, 2)
NO_MOBILITY = np.empty(0, np.float32)
FIRST, SECOND, THIRD = 500.76, 520.27, 540.78
COMPLEMENT = 2 * (FIRST - PROTON) + 2 * PROTON - 300.15


def pattern(mz, apex, heights, charge=2, mobility=0.9):
    return [(mz + n * ISOTOPE_SPACING / charge, apex, h, mobility) for n, h in enumerate(heights)]


# Rows of m/z, apex, height and 1/K0.
MS1 = pattern(FIRST, 30, [9000, 5000, 1500]) + pattern(SECOND, 34, [3000, 2500], 3, 1.1)
MS2 = [
    *pattern(THIRD, 90, [800, 450]),
    *[(300.15, 30, 1000, 0.9), (COMPLEMENT, 31, 200, 0.9), (820.4, 30, 500, 0.9)],
    *[(410.2, 34, 600, 1.1), (930.5, 34, 700, 1.1)],
    *[(350.2, 90, 300, 0.9), (650.3, 90, 400, 0.9)],
]


def scans_of(window, ions, delay, with_mobility):
    mz, apex, height, mobility = np.array(sorted(ions)).T
    intensity = height * np.exp(-0.5 * ((SECONDS[:, None] + delay - apex) / 4) ** 2)
    scan, ion = np.nonzero(intensity > 10)
    return WindowScans(
        window,
        SECONDS + delay,
        np.arange(len(SECONDS), dtype=np.int32),
        np.searchsorted(scan, np.arange(len(SECONDS) + 1)),
        mz[ion].astype(np.float32),
        intensity[scan, ion].astype(np.float32),
        mobility[ion].astype(np.float32) if with_mobility else NO_MOBILITY,
    )


def spectra(ms1=MS1, windows=((490, 550),), with_mobility=False, threads=1, **changes):
    """By precursor m/z: tier, charge, and the intensity at each fragment m/z."""
    parts = [scans_of(Window(1, 400, 1000), ms1, 0, with_mobility)] if ms1 else []
    parts += [scans_of(Window(2, *edges), MS2, 1, with_mobility) for edges in windows]
    plain = {"min_fragments": 1, "adjust_intensity": False, "boost_complementary": False}
    run = Run(tuple(parts), "", "standard", 60, 60, (100, 1500))
    found = extract(run, PseudoSpectraSettings(**plain | changes), threads)
    described = {}
    for row, mz in enumerate(found.precursors.mz.tolist()):
        fragments = zip(*(column.tolist() for column in found.fragments_of(row)), strict=True)
        heights = {round(fragment): height for fragment, height in fragments}
        described[round(mz, 2)] = found.precursors.tier[row], found.precursors.charge[row], heights
    assert len(described) == len(found.precursors.mz)
    return described


def fragments(mz, **changes):
    return spectra(**changes)[mz][2]


def test_tiers_and_charges():
    found = {mz: (tier, charge) for mz, (tier, charge, _) in spectra().items()}
    assert found == {FIRST: (1, 2), SECOND: (2, 3), THIRD: (3, 2)}


def test_only_co_eluting_fragments_are_taken():
    assert set(fragments(FIRST)) == {300, 701, 820, 410, 930}
    assert set(fragments(THIRD)) == {350, 650, 541}


@pytest.mark.parametrize(
    "change",
    [
        {"precursor_rank": 1},
        {"fragment_rank": 3},
        {"min_correlation": 0.9},
        {"max_apex_minutes": 0.03},
        {"with_mobility": True},
    ],
    ids=lambda change: next(iter(change)),
)
def test_each_limit_parts_two_close_precursors(change):
    assert set(fragments(FIRST, **change)) == {300, 701, 820}


def test_overlap():
    assert 300 in fragments(SECOND)
    assert 300 not in fragments(SECOND, min_overlap=1.0)


def test_complementary_ions_are_boosted():
    plain, boosted = fragments(FIRST), fragments(FIRST, boost_complementary=True)
    assert plain[701] == pytest.approx(200)
    assert boosted == plain | {701: plain[300]}


def test_intensity_is_adjusted_by_the_squared_correlation():
    plain, adjusted = fragments(FIRST), fragments(FIRST, adjust_intensity=True)
    assert adjusted[300] / plain[300] > 0.99
    times = np.arange(13, 48, 2)
    r = np.corrcoef([np.exp(-0.5 * ((times - apex) / 4) ** 2) for apex in (30, 34)])[0, 1]
    assert adjusted[930] / plain[930] == pytest.approx(r * r, abs=0.05)


@pytest.mark.parametrize(
    ("change", "left"),
    [
        ({"max_charge": 2}, {FIRST, THIRD}),
        ({"ms2_min_charge": 3}, {FIRST, SECOND}),
        ({"min_fragments": 5}, {FIRST, SECOND}),
        ({"start_minutes": 1}, {THIRD}),
        ({"max_precursor_mass": 1200}, {FIRST, THIRD}),
        (
            {"estimate_background": False, "min_ms1_intensity": 2000, "ms1_signal_to_noise": 2},
            {FIRST, THIRD},
        ),
        ({"ms1": []}, {THIRD}),
        ({"windows": [(490, 510)]}, {FIRST}),
    ],
)
def test_which_precursors_get_a_spectrum(change, left):
    assert set(spectra(**change)) == left


def test_the_mass_defect_filter():
    odd = pattern(500.5, 30, [9000, 5000, 1500])
    assert 500.5 not in spectra(odd)
    assert 500.5 in spectra(odd, mass_defect_filter=False)


def test_overlapping_windows_give_each_precursor_once():
    assert spectra(windows=[(480, 545), (495, 560)], threads=2) == spectra()


def test_pruning_on_the_way_changes_nothing(monkeypatch):
    expected = spectra(precursor_rank=1, fragment_rank=2)
    monkeypatch.setattr("maxdia_py.pseudo_spectra.grouping._PRECURSORS_AT_ONCE", 1)
    monkeypatch.setattr("maxdia_py.pseudo_spectra.grouping._PAIRS_BEFORE_PRUNING", 0)
    assert spectra(precursor_rank=1, fragment_rank=2) == expected


def test_ranks_agree_with_counting():
    rng = np.random.default_rng(0)
    group, correlation = rng.integers(20, size=300), rng.random(300, np.float32)
    better = (group[:, None] == group) & (correlation[:, None] < correlation)
    np.testing.assert_array_equal(ranks_within(group, correlation), better.sum(axis=1))
