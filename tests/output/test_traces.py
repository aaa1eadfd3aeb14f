import re
import shutil
from xml.etree import ElementTree

import pytest

import maxdia_py
from maxdia_py import InputError
from maxdia_py.cli import main
from tests.output.conftest import FORMULA_RUN, MARKUP_RUN


def strongest(result, pattern=""):
    evidence = result.evidence.query("Reverse == ''")
    evidence = evidence[evidence["Modified sequence"].str.contains(pattern)]
    return evidence.loc[evidence["Intensity"].idxmax()]


def test_traces_peak_at_the_reported_apex_within_the_limits(example_search):
    match = strongest(example_search)
    traces = example_search.traces(f"{match['Modified sequence']}/{match['Charge']}")
    assert set(traces["Raw file"]) == {"A1", "A2", "B1", "B2"}
    own = traces[traces["Raw file"] == match["Raw file"]]
    assert set(own["Ion"][own["MS level"] == 1]) == {"M", "M+1", "M+2"}
    assert set(own["Retention time start"]) == {match["Retention time start"]}
    for level in (1, 2):
        profile = own[own["MS level"] == level].groupby("Retention time")["Intensity"].sum()
        assert profile.idxmax() == pytest.approx(match["Retention time"], abs=2 / 60)


def test_a_modified_precursor_can_be_named_in_any_notation(example_search):
    match = strongest(example_search, r"^[^C]*Oxidation[^C]*$")
    name = match["Modified sequence"]
    for tag in ("(Oxidation (M))", "(UniMod:35)", "[UNIMOD:35]"):
        spelling = name.strip("_").replace("(Oxidation (M))", tag)
        assert set(example_search.traces(spelling, "A1")["Modified sequence"]) == {name}
    assert name in set(example_search.traces(match["Sequence"].lower(), "A1")["Modified sequence"])


def test_a_run_without_the_match_is_traced_at_the_expected_time(example_search):
    matrix, evidence = example_search.table("precursorMatrix"), example_search.evidence
    runs = evidence.groupby("Precursor ID")["Raw file"].agg(frozenset)
    precursor = matrix.loc[int(runs.index[runs == frozenset(["A1", "A2"])][0])]
    traces = example_search.traces(f"{precursor['Modified sequence']}/{precursor['Charge']}")
    times = traces.groupby("Raw file")["Retention time"].median()
    assert traces["Q-value"].isna().equals(traces["Raw file"].isin(["B1", "B2"]))
    assert times["B1"] == pytest.approx(times["A1"], abs=0.1)


def test_a_wrong_name_gets_the_right_one(example_search):
    sequence = strongest(example_search)["Sequence"]
    for arguments, remedy in (
        ([sequence + "A"], f"Did you mean {sequence}"),
        ([f"{sequence}/9"], "reported at charge"),
        ([sequence, "C1"], "It has A1, A2, B1, B2"),
        ([""], "peptides.txt"),
    ):
        with pytest.raises(InputError, match=remedy):
            example_search.traces(*arguments)


def test_traces_follow_a_moved_folder_and_say_when_its_peaks_are_gone(example_search, example_copy):
    sequence, moved = strongest(example_search)["Sequence"], maxdia_py.load(example_copy)
    assert moved.traces(sequence, "B1").equals(example_search.traces(sequence, "B1"))
    shutil.rmtree(example_copy / "checkpoints")
    with pytest.raises(InputError, match="stored peaks"):
        moved.traces(sequence)


def test_plot_writes_a_png_into_the_results_or_the_format_asked_for(example_search, example_copy):
    command = ["plot", str(example_copy), strongest(example_search)["Sequence"], "--runs", "A1"]
    assert main(command) == 0 and main([*command, "--out", str(example_copy / "a.PDF")]) == 0
    [image] = (example_copy / "plots").iterdir()
    assert image.read_bytes().startswith(b"\x89PNG")
    assert (example_copy / "a.PDF").read_bytes().startswith(b"%PDF")


def test_an_svg_plot_names_each_run_and_ion_as_text(awkward_search, tmp_path):
    sequence, path = strongest(awkward_search)["Sequence"], tmp_path / "plot.svg"
    assert main(["plot", str(awkward_search.folder), sequence, "--out", str(path)]) == 0
    words = "\n".join(ElementTree.parse(path).getroot().itertext())
    for expected in (f"{FORMULA_RUN}: q", f"{MARKUP_RUN}: ", "blank: not found", "M+1", "library"):
        assert expected in words
    assert re.search(r"^y\d+$", words, re.MULTILINE)


def test_plot_refuses_an_unknown_format_and_an_empty_search(empty_search, capsys):
    assert main(["plot", str(empty_search.folder), "PEPTIDEK", "--out", "plot.gif"]) == 2
    assert main(["plot", str(empty_search.folder), "PEPTIDEK"]) == 2
    assert re.search(r"\.svg or \.pdf.*\n.*did not report", capsys.readouterr().err)
