import numpy as np
import pytest

from tests.runs.files import Spectrum, cycles, read, write_mzml

BOXES = [[(400, 451), (499, 551)], [(449, 501), (549, 600)]]
TRANSMISSION = {400: 0.5, 449: 0.8, 499: 0.3, 549: 0.6}
MZ = np.arange(400.3, 600, 0.7)
AMOUNT = 10 ** np.random.default_rng(0).uniform(2, 6, len(MZ))
FLOOR = 3000  # of the full scan


def boxcar_run(full=True):
    spectra, seen = [], AMOUNT > FLOOR
    for start in range(0, 60, 10):
        if full:
            spectra.append(Spectrum(1, start, MZ[seen], AMOUNT[seen], ranges=[(400, 600)]))
        for place, boxes in enumerate(BOXES, 1):
            passed = sum(TRANSMISSION[low] * ((low < MZ) & (MZ < high)) for low, high in boxes)
            spectra.append(Spectrum(1, start + place / 4, MZ, AMOUNT * passed, ranges=boxes))
        for place, one in enumerate(cycles(count=1, ms1=False), 1):
            one.seconds = start + 2 * place
            spectra.append(one)
    return spectra


def survey_of(run):
    (survey,) = [scans for scans in run.windows if scans.window.ms_level == 1]
    return survey


def test_a_cycle_becomes_one_spectrum_on_the_full_scan_s_scale(tmp_path):
    run = read(write_mzml(tmp_path / "a.mzML", boxcar_run()))
    survey = survey_of(run)
    assert (run.run_type, run.ms1_scans, len(survey.seconds)) == ("boxcar", 18, 6)
    np.testing.assert_allclose(survey.mz, np.tile(MZ, 6), rtol=2e-7)
    np.testing.assert_allclose(survey.intensity, np.tile(AMOUNT, 6), rtol=1e-3)


@pytest.mark.parametrize("dropped", [0, 6, 7, 14])
def test_a_dropped_scan_does_not_shift_the_cycles(tmp_path, dropped):
    spectra = boxcar_run()
    del spectra[dropped]
    survey = survey_of(read(write_mzml(tmp_path / "a.mzML", spectra)))
    np.testing.assert_allclose(survey.seconds, np.arange(0, 60, 10), atol=0.5)


def test_boxes_without_full_scans_are_joined_as_they_are(tmp_path):
    run = read(write_mzml(tmp_path / "a.mzML", boxcar_run(full=False)))
    assert np.diff(survey_of(run).offsets).tolist() == [len(MZ)] * 6
    assert "not corrected" in run.notes[0]


def test_the_standard_run_type_drops_the_box_scans(tmp_path):
    run = read(write_mzml(tmp_path / "a.mzML", boxcar_run()), run_type="standard")
    assert run.run_type == "standard"
    assert "Box scans were left out" in run.notes[0]
    np.testing.assert_allclose(survey_of(run).intensity, np.tile(AMOUNT[AMOUNT > FLOOR], 6), 1e-6)
