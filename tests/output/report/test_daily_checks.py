import json
from dataclasses import replace

import lxml.html
import numpy as np
import pytest
from sklearn.decomposition import PCA

from maxdia_py.output.agreement import principal_components
from maxdia_py.output.report import methods
from maxdia_py.output.report import page as report
from maxdia_py.pipeline.run_summaries import ion_current
from maxdia_py.runs.model import Window, WindowScans
from maxdia_py.runs.read import read_run
from maxdia_py.settings.catalog import declared_settings
from maxdia_py.settings.model import Settings
from maxdia_py.simulate import EXAMPLE as SIMULATED
from tests.conftest import EXAMPLE
from tests.output.mocks import report_of, with_runs


def parsed(text):
    page = lxml.html.fromstring(text)
    return page, json.loads(page.get_element_by_id("data").text)


def page_and_data(folder):
    return parsed((folder / "report.html").read_text("utf-8"))


def reported(study, **changes):
    return parsed(report_of(replace(study, plan=replace(study.plan, **changes))))


def test_the_figures_of_a_run_are_those_of_its_evidence(awkward_search):
    runs = [run for run in page_and_data(awkward_search.folder)[1]["runs"] if run["precursors"]]
    evidence = awkward_search.evidence.query("Reverse == '' and Transferred == ''")
    for run in runs:
        rows = evidence[evidence["Raw file"] == run["name"]]
        contaminants = rows["Intensity"][rows["Potential contaminant"] == "+"].sum()
        share = 100 * contaminants / rows["Intensity"].sum()
        assert run["contaminants"] == pytest.approx(share, abs=0.01)
        assert run["charges"][2] == pytest.approx(100 * (rows["Charge"] == 3).mean(), abs=0.1)
        whole = 100 * (rows["Missed cleavages"] == 0).mean()
        assert run["missedCleavages"][0] == pytest.approx(whole, abs=0.1)
        assert sum(json.loads(run["details"])["alongGradient"]) == len(rows)
    assert any(run["contaminants"] for run in runs)


def test_peak_width_points_and_mass_error_are_those_that_were_simulated(example_search):
    run = page_and_data(example_search.folder)[1]["runs"][0]
    sigma = SIMULATED.cycle_seconds  # about: the front is a little narrower and the tail wider
    assert run["width"] == pytest.approx(2.355 * sigma, rel=0.15)
    assert run["points"] == pytest.approx(5 * sigma / SIMULATED.cycle_seconds, rel=0.15)
    assert run["fragmentPpm"] == pytest.approx(SIMULATED.ppm_offset, abs=1)


def test_the_area_of_the_ion_current_is_that_of_the_file(example_search):
    ms1 = read_run(EXAMPLE / "runs" / "A1.mzML", Settings(), 1).windows[0]
    area = ms1.intensity.sum() * SIMULATED.cycle_seconds
    run = page_and_data(example_search.folder)[1]["runs"][0]
    assert run["current"] == pytest.approx(area, rel=0.02)


def test_a_window_adds_to_the_ion_current_only_while_it_is_recorded():
    def scans(seconds, sizes):
        offsets = np.r_[0, np.cumsum(sizes)]
        ones = np.ones(offsets[-1], np.float32)
        return WindowScans(Window(2, 400, 500), seconds, seconds, offsets, ones, ones, ones[:0])

    always = scans(np.arange(101.0), [2] * 80 + [0] * 21)
    current = ion_current([always, scans(np.arange(40.0), [5] * 40)], (0, 100))
    assert [current[step] for step in (10, 120, 190)] == [7, 2, 0]


def test_trends_follow_the_time_of_acquisition_and_names_are_shortened(outcome):
    names = [f"20260312_Astral_LC2_HeLa_200ng_24min_DIA_2Th_rep0{n}" for n in range(1, 5)]
    times = ["2026-03-12T11:00:00+00:00", "", "2026-03-12T11:30:00+01:00", "2026-03-13T08:00:00"]
    study = with_runs(outcome, [0] * 4, names)
    assert "sorted by name" in reported(study)[0].get_element_by_id("trends").text_content()
    timed = [replace(study.acquisitions[0], started=time) for time in times]
    page, data = reported(replace(study, acquisitions=timed))
    assert data["order"] == [2, 0, 3, 1]
    assert page.xpath("//*[@id='run-rows']//a/text()") == ["rep01", "rep02", "rep03", "rep04"]
    assert page.xpath("//*[@id='run-rows']/tr/td[1]/@title") == names


def test_a_flagged_run_keeps_its_charts_in_a_large_study(outcome, monkeypatch):
    monkeypatch.setattr(report, "MOST_DETAILED_RUNS", 3)
    blank = [run.name for run in outcome.plan.design.runs].index("blank")
    _, data = reported(with_runs(outcome, [0, 0, 0, blank, 0, 0]))
    assert [at for at, run in enumerate(data["runs"]) if "details" in run] == [0, 3, 5]


def test_the_pca_agrees_with_scikit_learn_and_leaves_out_a_blank():
    values = np.random.default_rng(0).lognormal(10, 1, (80, 7))
    values[5:, 3] = 0
    found = principal_components(values)
    reference = PCA(3, svd_solver="full")
    scores = reference.fit_transform(np.log2(np.delete(values, 3, axis=1)).T)
    assert found.experiments.tolist() == [0, 1, 2, 4, 5, 6]
    np.testing.assert_allclose(np.abs(found.scores), np.abs(scores))
    np.testing.assert_allclose(found.explained, reference.explained_variance_ratio_)
    assert principal_components(values[:, :2]) is None


def test_the_report_states_the_call_the_inputs_and_what_is_not_default(example_search):
    page, _ = page_and_data(example_search.folder)
    stated = page.get_element_by_id("methods").text_content()
    for expected in ("maxdia_py.search(", "threads=1", EXAMPLE / "runs" / "B2.mzML", "None. The"):
        assert str(expected) in stated


def test_the_methods_have_words_for_every_choice():
    worded = {
        "enzyme_mode": methods._DIGESTIONS,
        "peptides_for_quant": methods._PEPTIDES,
        "channel_normalisation": methods._NORMALISED_CHANNELS,
    }
    for name, words in worded.items():
        assert set(declared_settings()[name].choices) == set(words)


def test_the_methods_follow_the_settings_and_list_what_they_cite(outcome):
    off = {"second_pass": False, "normalisation": "none", "missed_cleavages": 2}
    settings = outcome.plan.settings.model_copy(update=off)
    first, *others = (replace(run, settings=settings) for run in outcome.plan.design.runs)
    first = replace(first, settings=settings.model_copy(update={"min_ion_events": 4}))
    design = replace(outcome.plan.design, runs=(first, *others))
    page, _ = reported(outcome, settings=settings, design=design, libraries=())
    text = page.get_element_by_id("methods-paragraph").text
    for words in ("library-free", "2 missed cleavages", "(MBR) was off", "not normalised", "5 %"):
        assert words in text
    references = page.xpath("//*[@class='reference']/text()")
    assert len(references) >= 4 and all(found.split()[0] in text for found in references)
    rows = [row.xpath("td/text()") for row in page.xpath("//*[@id='changed-settings']//tr")]
    assert ["missed_cleavages", "2", "1", "all"] in rows
    assert ["min_ion_events", "4", "2", first.name] in rows
