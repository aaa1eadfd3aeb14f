from dataclasses import replace

import numpy as np
import pytest

import maxdia_py
from maxdia_py.calibration.mass_course import IonErrors, Step, find_course
from maxdia_py.simulate import SimulationOptions, simulate
from tests.runs.files import spectra_of, write_mzml


def errors_of(seed, shift, anchors=800, scatter=1.5, ions=7):
    """One anchor in twenty is false, also in the last tenth of the run, where nothing elutes."""
    rng = np.random.default_rng(seed)
    is_false = rng.random((anchors, 1)) < 0.05
    seconds = rng.uniform(0, np.where(is_false, 1100, 1000)) + rng.normal(0, 0.5, (anchors, ions))
    ppm = shift(seconds) + scatter * rng.standard_t(4, seconds.shape)
    ppm = np.where(is_false, rng.uniform(-50, 50, ppm.shape), ppm)
    missing = np.where(rng.random(ppm.shape) < 0.2, np.nan, 0)
    return IonErrors(ppm + missing, seconds + missing)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("ions", [1, 7])
@pytest.mark.parametrize(
    "steps", [{600: 25}, {100: -60}, {400: 5, 550: -5}, {300: 12, 340: -12, 800: 30}]
)
def test_steps_are_found_on_top_of_a_drift(seed, ions, steps):
    def shift(seconds):
        return 2 * np.sin(seconds / 200) + sum(ppm * (seconds > at) for at, ppm in steps.items())

    course = find_course(
        errors_of(seed, shift, scatter=0.8 if ions == 1 else 1.5, ions=ions), 20, 2
    )
    assert [step.seconds for step in course.steps] == pytest.approx(list(steps), abs=8)
    assert [step.ppm for step in course.steps] == pytest.approx(list(steps.values()), abs=1.2)
    grid = np.arange(15.0, 1000, 50)
    assert np.abs(course.shift(grid) - shift(grid)).max() < 1


@pytest.mark.parametrize("anchors", [0, 25, 150, 4000])
@pytest.mark.parametrize(("ions", "scatter"), [(1, 2), (7, 1), (7, 8)])
def test_scatter_and_a_mild_drift_are_no_course(anchors, ions, scatter):
    for seed in range(10):
        errors = errors_of(seed, lambda seconds: 3 * np.sin(seconds / 200), anchors, scatter, ions)
        assert find_course(errors, 20, 2) is None


@pytest.mark.parametrize("anchors", [150, 1000])
def test_a_far_drift_is_no_step(anchors):
    course = find_course(errors_of(0, lambda seconds: seconds / 20, anchors), 20, 2)
    assert not course.steps
    assert course.shift([100, 900]) == pytest.approx([5, 45], abs=1)


@pytest.mark.parametrize("shared", [True, False])
def test_noisy_precursors_take_the_fragments_steps_if_they_fit(shared):
    steps = [Step(400, 5), Step(520, -5)]
    errors = errors_of(0, lambda t: 5 * shared * ((t > 400) & (t < 520)), 1200, 4, ions=1)
    course = find_course(errors, 20, 2, steps)
    assert course.steps == steps if shared else course is None


@pytest.fixture(scope="module")
def steady(tmp_path_factory):
    folder = tmp_path_factory.mktemp("steady")
    options = SimulationOptions(proteins=200, replicates=1, gradient_seconds=(150.0,))
    made = simulate(folder, options)
    return made, maxdia_py.search(made.msms, made.runs / "A1.mzML", folder / "out", threads=1)


@pytest.mark.parametrize(
    ("ppm", "start", "end", "levels"),
    [(25, 90, 999, (1, 2)), (-80, 60, 95, (1, 2)), (8, 0, 50, (1, 2)), (30, 80, 999, (1,))],
)
def test_a_search_follows_a_step_and_warns(steady, tmp_path, ppm, start, end, levels):
    made, clean = steady
    spectra = [
        replace(s, mz=s.mz * (1 + 1e-6 * ppm * (start <= s.seconds < end and s.level in levels)))
        for s in spectra_of(made.runs / "A1.mzML")
    ]
    run = write_mzml(tmp_path / "A1.mzML", spectra)
    result = maxdia_py.search(made.msms, run, tmp_path / "out", threads=1)
    ours, usual = (
        rows[(60 * rows["Retention time"]).between(start + 3, end - 3)]
        for rows in (result.evidence, clean.evidence)
    )
    assert ours["Mass error [ppm]"].count() > 0.93 * usual["Mass error [ppm]"].count()
    assert ours["Mass error [ppm]"].median() == pytest.approx(0, abs=0.5)
    assert any("masses jump" in warning for warning in result.warnings)
    assert not any("masses" in warning for warning in clean.warnings)
