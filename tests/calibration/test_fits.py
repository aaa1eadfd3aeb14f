import json

import numpy as np
import pytest

from maxdia_py.calibration.bootstrap import align
from maxdia_py.calibration.curves import fit_alignment
from maxdia_py.calibration.masses import MassErrors, fit_mass_model
from maxdia_py.calibration.model import Calibration


def gradient(library):
    return 300 + 20 * library + 250 * np.sin(library / 35)


def mass_errors(rng, shift, count=4000, chance=0.2):
    mz, seconds = rng.uniform(200, 1400, count), rng.uniform(0, 3000, count)
    level, mobility = rng.uniform(4, 40, count), rng.uniform(0.7, 1.3, count)
    ppm = shift(mz, seconds, level, mobility) + rng.normal(0, 1.5, count)
    ppm = np.where(rng.random(count) < chance, rng.uniform(-30, 30, count), ppm)
    return MassErrors(ppm, mz, seconds, level, mobility)


@pytest.mark.parametrize("seed", range(3))
def test_a_bent_gradient_is_recovered_despite_wrong_matches(seed):
    rng = np.random.default_rng(seed)
    library = rng.uniform(-20, 120, 1000)
    observed = gradient(library) + rng.normal(0, 10, 1000)
    observed[:80] = rng.uniform(0, 3000, 80)
    fit, grid = fit_alignment(library, observed, 1.0, linear=False), np.linspace(-15, 115, 50)
    assert np.abs(fit.centre(grid) - gradient(grid)).max() < 10
    assert np.median(fit.spread(grid)) == pytest.approx(10, rel=0.3)
    np.testing.assert_allclose(fit.inverse(fit.centre(grid)), grid)


def test_the_tolerance_follows_the_scatter_along_the_gradient():
    rng = np.random.default_rng(0)
    library = rng.uniform(0, 100, 3000)
    fit = fit_alignment(library, 20 * library + rng.normal(0, 4 + library / 5), 1.0, linear=False)
    assert fit.spread(90) > 2 * fit.spread(10)


@pytest.mark.parametrize("library", [np.full(50, np.nan), np.full(50, 7.0), np.arange(5.0)])
def test_nothing_is_aligned_without_enough_library_values(library):
    assert align(library, np.arange(len(library), dtype=float), 1.0, linear=True) is None


@pytest.mark.parametrize("seed", range(3))
def test_the_mass_model_takes_out_drift_in_all_four_variables(seed):
    def shift(mz, seconds, level, mobility):
        return -9 + 2 * np.sin(mz / 250) + 2 * np.cos(seconds / 600) + level / 10 + 6 * mobility

    errors = mass_errors(np.random.default_rng(seed), shift)
    model = fit_mass_model(errors, 30, 3.3, linear=False)
    fitted = sum(getattr(model, name)(getattr(errors, name)) for name in errors._fields[1:])
    assert np.std(fitted - shift(*errors[1:])) < 0.4
    assert model.tolerance == pytest.approx(3.3 * 1.5, rel=0.15)


def test_the_linear_mass_model_is_one_shift():
    model = fit_mass_model(mass_errors(np.random.default_rng(0), lambda *_: 12), 30, 3.3, True)
    assert model.mz([200, 1400]) == pytest.approx([12, 12], abs=0.15)


def test_chance_peaks_alone_give_no_mass_model():
    errors = mass_errors(np.random.default_rng(0), lambda *_: 0, chance=1)
    assert fit_mass_model(errors, 30, 3.3, linear=True) is None


def test_a_calibration_survives_storage():
    rng = np.random.default_rng(0)
    masses = fit_mass_model(mass_errors(rng, lambda mz, *_: mz / 300), 30, 3.3, linear=False)
    curve = fit_alignment(np.arange(99.0), gradient(np.arange(99.0)), 1.0, linear=False)

    def stored(calibration):
        return json.dumps(calibration.to_json(), default=np.ndarray.tolist)

    text = stored(Calibration(masses, masses, 3.0, 0.01, True, curve, None, {2: curve}))
    again = Calibration.from_json(json.loads(text))
    assert stored(again) == text
    assert again.mobility_by_charge[2].centre(50) == curve.centre(50)
