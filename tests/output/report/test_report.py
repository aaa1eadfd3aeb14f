import json
import re
import shutil
import subprocess
from dataclasses import replace

import lxml.html
import numpy as np
import pandas as pd
import pytest

from maxdia_py.output.agreement import correlations, variation
from maxdia_py.output.quality_warnings import review
from maxdia_py.output.tables.summary import count_targets, run_record
from tests.output.conftest import FORMULA_RUN, MARKUP, MARKUP_RUN
from tests.output.mocks import report_of, with_mobility, with_runs

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
WATCH = "<script>const errors = []; onerror = (message) => errors.push(message);</script>"
USE = """<script>
for (const link of [...document.querySelectorAll("#run-rows a")].slice(0, 5)) link.click();
document.getElementById("previous-run").click();
const map = document.querySelector("#correlation image");
const box = map?.getBoundingClientRect();
map?.dispatchEvent(new MouseEvent("click", { clientX: box.left - 1, clientY: box.top - 1 }));
const chosen = document.getElementById("run-choice").selectedIndex;
const fetched = performance.getEntriesByType("resource").map((entry) => entry.name);
document.body.dataset.outcome = JSON.stringify({ errors, chosen, fetched });
</script>"""


def opened(report, scratch):
    """The page in Chromium without a network, after its controls have been used."""
    if CHROMIUM is None:
        pytest.skip("Chromium is not installed")
    page = report.read_text("utf-8").replace("<body>", f"<body>{WATCH}")
    (scratch / "page.html").write_text(page.replace("</body>", f"{USE}</body>"), "utf-8")
    options = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"]
    options += ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={scratch / 'profile'}"]
    command = [CHROMIUM, *options, "--dump-dom", (scratch / "page.html").as_uri()]
    shown = subprocess.run(command, capture_output=True, check=True, timeout=300).stdout
    page = lxml.html.fromstring(shown.decode())
    outcome = json.loads(page.body.get("data-outcome"))
    assert not outcome["errors"] and not outcome["fetched"]
    drawn = "".join(lxml.html.tostring(svg, encoding=str) for svg in page.iter("svg"))
    assert not re.search(r"NaN|Infinity|undefined", re.sub(r'href="[^"]*"', "", drawn))
    return page, outcome["chosen"]


def titles(page, section):
    return [title.text for title in page.xpath(f"//*[@id='{section}']//figcaption/b")]


def reviewed(outcome):
    records = [run_record(outcome, run) for run in range(len(outcome.matches))]
    return review(outcome, records, count_targets(outcome))


def test_the_report_opens_with_the_counts_and_refers_to_no_other_file(example_search):
    page = lxml.html.parse(example_search.folder / "report.html").getroot()
    total = example_search.summary.iloc[-1]
    kinds = ("Protein groups", "Peptide sequences", "Precursors")
    counts = [str(total[f"{kind} identified"]) for kind in kinds]
    assert page.xpath("//*[@class='tile']/b/text()") == [*counts, "4", "4"]
    assert all(link.startswith(("#", "data:")) for _, _, link, _ in page.iterlinks())


def test_a_blank_is_flagged_and_names_stay_text_in_the_browser(awkward_search, tmp_path):
    page, _ = opened(awkward_search.folder / "report.html", tmp_path)
    assert set(page.xpath("//*[@id='run-rows']//a/text()")) == {FORMULA_RUN, MARKUP_RUN, "blank"}
    assert MARKUP_RUN in page.xpath("//option/text()") and not page.xpath("//img")
    assert page.xpath("//tr[@class='flagged']//a/text()") == ["blank"]
    assert "Run blank stands apart" in page.get_element_by_id("warnings").text_content()


def test_an_empty_result_explains_itself_in_the_browser(empty_search, tmp_path):
    page, _ = opened(empty_search.folder / "report.html", tmp_path)
    assert "tables are empty" in page.get_element_by_id("warnings").text_content()
    assert "Nothing was identified" in page.get_element_by_id("masses").text_content()


def test_a_labelled_search_shows_its_channels_in_the_browser(labelled_search, tmp_path):
    result = labelled_search[1]
    page, chosen = opened(result.folder / "report.html", tmp_path)
    name = result.summary["Raw file"][chosen]
    rows = result.evidence.query("`Raw file` == @name and Reverse == '' and Transferred == ''")
    median = round(float(np.log2(rows["Ratio H/L"]).median()), 2)
    assert f"H/L, median {median:g}" in titles(page, "ratios")
    hints = page.xpath("//*[@id='channel-charts']//title/text()")
    assert f"{name}: M {(rows['Intensity M'] > 0).sum():,}" in hints
    assert "channel-specific FDR of 1 %" in page.get_element_by_id("methods-paragraph").text


def test_every_diagnostic_is_drawn_for_500_runs(outcome, tmp_path):
    names = [MARKUP, *(f"sample_{at:03}" for at in range(499))]
    study = with_mobility(with_runs(outcome, [0, 1] * 250, names))
    study = replace(study, failed_runs={"broken": MARKUP})
    (tmp_path / "report.html").write_text(report_of(study), "utf-8")
    assert (tmp_path / "report.html").stat().st_size < 8e6
    page, chosen = opened(tmp_path / "report.html", tmp_path)
    assert chosen == 3 and len(page.xpath("//option")) == 500
    assert not page.xpath("//b[text()='bold']")
    assert f"Run broken failed: {MARKUP}" in page.get_element_by_id("warnings").text_content()
    assert titles(page, "identifications") == ["Precursors", "Protein groups"]
    assert len(titles(page, "rounds")) == len(outcome.calibrations[1].rounds) > 1
    assert titles(page, "masses")[::3] == ["Precursor mass error", "Fragment mass error"]
    assert titles(page, "alignments")[::2] == ["Retention time", "Ion mobility"]
    assert titles(page, "importance") and len(titles(page, "completeness")) == 3
    assert len(titles(page, "trend-charts")) == 12 and len(titles(page, "gradient")) == 4
    assert titles(page, "components") == ["PC2 against PC1", "PC3 against PC1"]
    assert titles(page, "correlation") == ["All pairs", "r = 1.000"]


def test_only_an_experiment_unlike_all_others_stands_apart(outcome):
    study = with_runs(outcome, [0, 0, 0, 1, 1, 1])
    assert not any(reviewed(study).flags)
    np.random.default_rng(0).shuffle(study.quantified.proteins.lfq[:, 4])
    assert reviewed(study).flags == ((), (), (), (), ("low correlation",), ())


def test_a_problem_of_many_runs_is_one_warning(outcome):
    study = with_runs(replace(outcome, logged_warnings=()), [0] * 30)
    failed = replace(study.calibrations[0], calibrated=False, warnings=())
    outcome = reviewed(replace(study, calibrations=[failed] * 30))
    assert set(outcome.flags) == {("not calibrated",)}
    assert len(outcome.warnings) == 1 and "more: It could not be calibrated" in outcome.warnings[0]


def test_correlations_and_cvs_agree_with_pandas_on_data_with_gaps(monkeypatch):
    monkeypatch.setattr("maxdia_py.output.agreement._COLUMNS_AT_ONCE", 2)
    rng = np.random.default_rng(0)
    values = rng.lognormal(10, 1, (60, 1)) * rng.lognormal(0, 0.3, (60, 5))
    values[rng.random(values.shape) < [0.1, 0.2, 0.3, 0.5, 0.9]] = np.nan
    logs, table = pd.DataFrame(np.log2(values)), pd.DataFrame(values)
    np.testing.assert_allclose(correlations(logs.to_numpy()), logs.corr(min_periods=10))
    expected = (table.std(axis=1) / table.mean(axis=1)).dropna()
    np.testing.assert_allclose(variation(np.nan_to_num(values), [list(range(5))]), expected)
