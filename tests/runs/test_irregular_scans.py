"""Lock sprays, SONAR, omitted times and windows that move."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from maxdia_py.errors import InputError
from maxdia_py.runs.read import check_run
from maxdia_py.settings.runs import RunSettings
from tests.runs.files import (
    WINDOWS,
    Spectrum,
    assert_same_centroids,
    cycles,
    emptied,
    isolations,
    param,
    read,
    write_mzml,
    write_mzxml,
)

FIXED = list(pairwise(np.arange(400.0, 481, 8).tolist()))
STAGGERED = FIXED + [(low - 4, high - 4) for low, high in FIXED]


@pytest.fixture
def reread(tmp_path):
    return lambda spectra, write=write_mzml: read(write(tmp_path / "a.xml", spectra))


def with_lock_spray(spectra, seed=0, burst=1, **marks):
    rng, mixed = np.random.default_rng(seed), []
    for number, one in enumerate(spectra):
        mixed.append(one)
        for repeat in range(burst * (number % 38 == 5)):
            mz = np.array([556.2771, 557.28, 785.8426]) * rng.normal(1, 1e-5)
            heights = [9e4, 3e4, 9e4] * rng.lognormal(0, 0.1 * (burst == 1), 3)
            reference = Spectrum(1, one.seconds + 0.1 * (repeat + 1), mz, heights, [], one.ranges)
            mixed.append(replace(reference, **marks))
    return mixed


@pytest.mark.parametrize(
    "marks",
    [
        {"extra": param(1000928)},
        {"prefix": "function=3 process=0 ", "mz": np.empty(0), "intensity": np.empty(0)},
        {},
        {"burst": 2},
        {"ranges": [(50, 2000)]},
    ],
    ids=["marked", "by function", "unmarked", "two in a row", "own range"],
)
@pytest.mark.parametrize("seed", range(3))
def test_the_scans_of_a_lock_spray_are_left_out(reread, marks, seed):
    spectra = cycles(count=60, seed=seed)
    run = reread(with_lock_spray(spectra, seed, **marks))
    assert_same_centroids(run, reread(spectra))
    assert any("lock spray" in note for note in run.notes) == ("extra" not in marks)


def test_a_lock_spray_is_found_in_mzxml(reread):
    run = reread(with_lock_spray(cycles(count=60)), write_mzxml)
    assert len(run.windows[0].seconds) == 60


@pytest.mark.parametrize("seed", range(3))
def test_noise_and_the_background_of_one_survey_range_are_no_lock_spray(reread, seed):
    spectra = cycles(WINDOWS[:1], count=400, seed=seed)
    for number in range(0, len(spectra), 2):
        spectra[number].ranges = [(500, 1200)]
        if number % 8 == 0:
            spectra[number] = Spectrum(
                1, spectra[number].seconds, [445.12], np.ones(1), [], [(200, 500)]
            )
    run = reread(spectra)
    assert [len(scans.seconds) for scans in run.windows] == [100, 300, 400] and not run.notes


@pytest.mark.parametrize(
    ("step", "prefix", "windows"),
    [(0, "", [(50, 2000)]), (0.002, "", []), (0.03, "function=2 process=0 ", [(400, 900)])],
)
def test_sonar_is_refused_by_name_before_the_search(tmp_path, step, prefix, windows):
    spectra = []
    for one in cycles(WINDOWS[:1]):
        bins = [
            replace(one, seconds=one.seconds + step * n, windows=windows, prefix=prefix)
            for n in range(20)
        ]
        spectra += bins if one.level == 2 else [one]
    with pytest.raises(InputError, match="SONAR"):
        check_run(write_mzml(tmp_path / "a.mzML", spectra), RunSettings())


@pytest.mark.parametrize("ms1", [True, False])
def test_waters_all_ion_runs_are_no_sonar(reread, ms1):
    spectra = cycles([(50, 2000)], count=20, ms1=ms1)
    run = reread([replace(one, prefix=f"function={one.level} process=0 ") for one in spectra])
    assert run.ms2_scans == 20


@pytest.mark.parametrize("by_window", [False, True])
def test_an_omitted_start_time_is_zero(reread, by_window):
    spectra = [replace(one, seconds=3.0 * (n // 4)) for n, one in enumerate(cycles())]
    if by_window:
        spectra.sort(key=lambda one: one.windows)
    untimed = [replace(one, seconds=one.seconds or np.nan) for one in spectra]
    untimed.append(replace(emptied(spectra[1]), seconds=np.nan))
    assert_same_centroids(reread(untimed), reread(spectra))


def test_a_later_scan_with_peaks_needs_its_time(reread):
    spectra = cycles()
    spectra[9].seconds = np.nan
    with pytest.raises(InputError, match="scan=10.*no scan start time"):
        reread(spectra)


def moved(windows, shifts):
    spectra = cycles(windows, count=len(shifts))
    for number, one in enumerate(spectra):
        shift = shifts[number // (len(windows) + 1)]
        one.windows = [(low + shift, high + shift) for low, high in one.windows]
    return spectra


@pytest.mark.parametrize("windows", [WINDOWS, FIXED, STAGGERED])
@pytest.mark.parametrize(
    "shifts", [np.linspace(-0.2, 0.2, 30), np.random.default_rng(0).choice([-0.1, 0, 0.1], 30)]
)
def test_windows_that_waver_keep_their_scans_together(reread, windows, shifts):
    run = reread(moved(windows, shifts))
    np.testing.assert_allclose(isolations(run), sorted(windows), atol=0.05)
    assert all(len(scans.seconds) == 30 for scans in run.windows)


@pytest.mark.parametrize("speed", [0.02, 0.1, 0.9, -0.3])
def test_each_precursor_gets_the_scans_that_isolated_it_when_windows_travel(reread, speed):
    spectra = moved(FIXED, speed * np.arange(60))
    run = reread(spectra)
    assert "move" in run.notes[0]
    right = wrong = 0
    for mz in np.random.default_rng(0).uniform(405, 475, 200):
        (own,) = [s for s in run.windows[1:] if s.window.mz_low <= mz < s.window.mz_high]
        true = {
            n
            for n, s in enumerate(spectra)
            if s.windows and s.windows[0][0] <= mz < s.windows[0][1]
        }
        right, wrong = right + len(true), wrong + len(true - set(own.scan_index.tolist()))
    assert wrong < 0.025 * right
