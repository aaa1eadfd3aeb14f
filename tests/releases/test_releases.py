"""What each release stored still opens, and what it offered is still there.

A release's folder holds `study.tar.xz`, a simulated study with what that release wrote from it,
and `surface.txt`. Neither is ever written again.
"""

import json
import shutil
import tarfile
import tomllib
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest

import maxdia_py
from maxdia_py.cli import main
from maxdia_py.library.read import read_library
from maxdia_py.planning.arguments import make_plan
from maxdia_py.settings.model import Settings
from tests.releases.surface import surface

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/study.tar.xz"))


@pytest.fixture(scope="module", params=RELEASES, ids=lambda release: release.name)
def release(request):
    return request.param


def unpacked(release, folder):
    with tarfile.open(release / "study.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return folder


@pytest.fixture
def study(release, tmp_path):
    return unpacked(release, tmp_path)


@pytest.fixture(scope="module")
def searched_again(release, tmp_path_factory):
    """The release's own result, and that of today's search into a copy of its folder."""
    study = unpacked(release, tmp_path_factory.mktemp("release"))
    return maxdia_py.load(study / "result"), maxdia_py.search(
        study / "library.parquet",
        study / "runs",
        shutil.copytree(study / "result", study / "again"),
        fasta=study / "proteins.fasta",
        design=study / "design.txt",
        config=study / "result" / "settings.toml",
        threads=1,
    )


def test_every_setting_keeps_its_value(study):
    path = study / "result" / "settings.toml"
    stored = tomllib.loads(path.read_text("utf-8"))
    del stored["format_version"]
    plan = make_plan(study / "library.parquet", study / "runs", config=path)
    read = plan.settings.model_dump(mode="json")
    assert {name: "unset" if read[name] is None else read[name] for name in stored} == stored


def test_the_library_keeps_every_entry_and_fragment(study):
    stored = pq.read_table(study / "library.parquet").to_pandas()
    library, _ = read_library([study / "library.parquet"], Settings())
    assert library.charge.tolist() == stored["charge"].tolist()
    assert library.rt.tolist() == stored["rt"].tolist()
    assert library.fragments.mz.tolist() == stored["fragment_mz"].explode().tolist()
    assert [library.protein_sets[n] for n in library.protein_set] == stored["proteins"].tolist()


def test_every_table_of_the_result_opens_whole(release, study):
    result = maxdia_py.load(study / "result")
    for path in (result.folder / "txt").iterdir():
        text, table = pd.read_csv(path, sep="\t"), result.table(path.name)
        assert (list(table), len(table)) == (list(text), len(text))
    assert (
        json.loads((result.folder / "result.json").read_text())["program_version"] == release.name
    )
    assert "Protein groups" in result.summary_text()
    assert not result.failed_runs and not result.warnings


def test_traces_peak_where_the_match_was_found(study):
    result = maxdia_py.load(study / "result")
    best = result.evidence.loc[result.evidence["Intensity"].idxmax()]
    traces = result.traces(f"{best['Modified sequence']}/{best['Charge']}", best["Raw file"])
    for _, ions in traces.groupby("MS level"):
        apex = ions.groupby("Retention time")["Intensity"].sum().idxmax()
        assert apex == pytest.approx(best["Retention time"], abs=2.5 / 60)
    assert set(traces["MS level"]) == {1, 2}


def test_the_result_is_plotted_and_exported(study):
    folder = study / "result"
    assert main(["plot", str(folder), maxdia_py.load(folder).evidence["Sequence"][0]]) == 0
    options = ["--mztab", "--msp", "--sdrf", "--library-out", str(study / "observed.tsv")]
    assert main(["export", str(folder), *options]) == 0
    written = [*folder.glob("plots/*"), *folder.glob("results.*"), study / "observed.tsv"]
    assert len(written) >= 5 and all(path.stat().st_size for path in written)


def test_the_result_is_exported_for_other_tools(study):
    folder = study / "result"
    assert main(["export", str(folder), "--diann", "--msstats", "--blib"]) == 0
    evidence = maxdia_py.load(folder).evidence.query("Reverse == ''")
    report = pd.read_parquet(folder / "report.parquet")
    assert report["Q.Value"].tolist() == evidence["Q-value"].tolist()
    assert ("Peptidoform.Q.Value" in report) == ("Peptidoform q-value" in evidence)
    assert set(pd.read_csv(folder / "results.msstats.tsv", sep="\t")["Run"]) == {"A1", "B1"}
    library, _ = read_library([folder / "results.blib"], Settings())
    assert len(library) == evidence["Precursor ID"].nunique()


def test_a_search_into_the_folder_finds_the_same_precursors(searched_again):
    before, now = (set(result.evidence["Modified sequence"]) for result in searched_again)
    assert len(before & now) > 0.9 * len(before)


def test_nothing_public_is_lost(release, searched_again):
    promised = (release / "surface.txt").read_text("utf-8").splitlines()
    assert sorted(set(promised) - set(surface(searched_again[1]))) == []
