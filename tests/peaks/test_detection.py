from dataclasses import replace

import numpy as np
import pytest

from maxdia_py.chemistry.masses import ISOTOPE_SPACING
from maxdia_py.peaks.isotopes import profile_cosine
from maxdia_py.peaks.scatter import measure_scatter
from tests.peaks.mocks import MS1, MS2, SECONDS, Signal, peaks_of, profile_of, scans_of


def random_signals(rng, count):
    mz = np.sort(rng.choice(np.arange(200, 1500, 0.37), count, replace=False))
    columns = mz, rng.uniform(10, 80, count), rng.uniform(5, 500, count)
    return [Signal(*row) for row in zip(*columns, strict=True)]


@pytest.mark.parametrize("seed", range(3))
def test_each_signal_becomes_one_peak_with_its_profile(seed):
    signals = random_signals(np.random.default_rng(seed), 80)
    peaks = peaks_of(scans_of(MS2, signals))
    np.testing.assert_allclose(peaks.mz, [signal.mz for signal in signals], rtol=1e-6)
    for peak, signal in enumerate(signals):
        np.testing.assert_allclose(profile_of(peaks, peak), signal.profile(), rtol=1e-6)
        assert peaks.apex_scan[peak] == signal.profile().argmax()


@pytest.mark.parametrize("seed", range(3))
def test_crowded_centroids_are_each_used_once_on_any_thread_count(seed):
    rng = np.random.default_rng(seed)
    signals = [Signal(rng.uniform(500, 500.2), rng.uniform(0, 90), 50) for _ in range(200)]
    windows = scans_of(MS1, signals[:100]), scans_of(MS2, signals[100:])
    peaks = peaks_of(*windows)
    given = np.sort(np.concatenate([scans.intensity for scans in windows]))
    np.testing.assert_array_equal(np.sort(peaks.intensity[peaks.intensity > 0]), given)
    for one, other in zip(peaks, peaks_of(*windows, threads=3), strict=True):
        np.testing.assert_equal(one, other)


def test_a_trace_is_cut_at_a_valley():
    scans = scans_of(MS2, [Signal(500, 30, 1e6)], SECONDS)
    twin = Signal(500, 24).profile() + Signal(500, 36).profile() + 1
    humps = replace(scans, intensity=twin[np.diff(scans.offsets) > 0].astype(np.float32))
    assert sorted(SECONDS[peaks_of(humps).apex_scan]) == [24, 36]


def test_one_missed_scan_is_bridged():
    scans = scans_of(MS2, [Signal(500, 30)])
    gone = scans.offsets[18]
    holed = replace(
        scans,
        mz=np.delete(scans.mz, gone),
        intensity=np.delete(scans.intensity, gone),
        offsets=scans.offsets - (scans.offsets > gone),
    )
    peaks = peaks_of(holed)
    assert len(peaks.mz) == 1
    assert profile_of(peaks, 0)[18] == 0


def test_single_scan_peaks_stay_unless_the_settings_ask_for_more():
    scans = scans_of(MS2, [Signal(400, 30, 1.05), Signal(500, 30)])
    assert peaks_of(scans).mz.tolist() == [400, 500]
    assert peaks_of(scans, min_peak_length=2).mz.tolist() == [500]


def test_mobility_keeps_signals_of_one_mass_apart():
    peaks = peaks_of(scans_of(MS2, [Signal(500, 30, 100, 0.8), Signal(500, 30, 50, 1.0)]))
    assert sorted(peaks.mobility) == pytest.approx([0.8, 1.0])


@pytest.mark.parametrize("charge", [1, 2, 3, 4])
@pytest.mark.parametrize("apex, is_pattern", [(30, True), (38, False)])
def test_only_coeluting_isotopes_mark_their_charge(charge, apex, is_pattern):
    heavy = Signal(600 + ISOTOPE_SPACING / charge, apex, 100 * 600 * charge / 1850)
    peaks = peaks_of(scans_of(MS1, [Signal(600, 30), heavy]))
    bit = is_pattern << charge - 1
    assert (peaks.heavier_isotope.tolist(), peaks.lighter_isotope.tolist()) == ([bit, 0], [0, bit])


def test_the_cosine_of_profiles_on_the_same_scans_is_the_plain_one():
    a, b = np.random.default_rng(0).uniform(1, 9, (2, 7)).astype(np.float32)
    found = profile_cosine(0, 1, np.int32([4, 4]), np.array([0, 7, 14]), np.r_[a, b])
    assert found == pytest.approx(a @ b / np.linalg.norm(a) / np.linalg.norm(b), rel=1e-5)


@pytest.mark.parametrize("ppm", [2, 10])
def test_the_mass_scatter_is_measured_from_the_run(ppm):
    rng = np.random.default_rng(0)
    scans = scans_of(MS2, random_signals(rng, 600))
    noisy = replace(scans, mz=np.float32(scans.mz * rng.normal(1, ppm * 1e-6, len(scans.mz))))
    assert measure_scatter([noisy]).ppm == pytest.approx(ppm * np.sqrt(2), rel=0.15)
