"""Whole searches of simulated labelled experiments."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import maxdia_py
from maxdia_py.channels.libraries import in_channel
from maxdia_py.chemistry.labels import parse_labels
from maxdia_py.cli import main
from maxdia_py.library.entries import concatenate_libraries, sort_library, take_library
from maxdia_py.library.read import read_library
from maxdia_py.library.write import write_library
from maxdia_py.settings.model import Settings
from maxdia_py.simulate import simulate
from tests.conftest import LABELLED


def targets(table):
    return table[table["Reverse"] != "+"]


def with_truth(table, column, experiment):
    known = experiment.truth.proteins.set_index("Protein")
    return targets(table).join(known.filter(like="Log2 ratio"), on=column, how="inner")


@pytest.fixture(scope="module")
def evidence(labelled_search):
    experiment, result = labelled_search
    return with_truth(result.evidence, "Proteins", experiment)


def test_a_precursor_has_one_row_under_its_light_sequence(labelled_search, evidence):
    key = ["Raw file", "Modified sequence", "Charge"]
    found = evidence.merge(labelled_search[0].truth.elution, on=key, suffixes=("", " true"))
    assert not evidence.duplicated(key).any()
    assert len(found) > 0.98 * len(evidence) > 0.85 * len(labelled_search[0].truth.elution)
    assert (found["m/z"] - found["m/z true"]).abs().max() < 1e-3
    assert 60 * abs((found["Retention time"] - found["Retention time true"]).median()) < 0.4


def test_the_deuterated_channels_are_read_at_their_own_time(evidence):
    deuteriums = 6 * (1 + evidence["Sequence"].str.count("K"))
    delay = 60 * (evidence["Retention time H"] - evidence["Retention time L"]) / deuteriums
    assert delay.median() == pytest.approx(LABELLED.seconds_per_deuterium, rel=0.15)


@pytest.mark.parametrize("channel", "MH")
def test_an_absent_channel_gets_no_value_beside_clear_ones(evidence, channel):
    is_absent, has_value = (
        np.isinf(evidence[f"Log2 ratio {channel}/L"]),
        evidence[f"Intensity {channel}"] > 0,
    )
    assert is_absent.sum() > 50
    assert is_absent[has_value].mean() < 0.015
    assert has_value[~is_absent].mean() > 0.85
    assert (evidence[f"Q-value {channel}"][has_value] <= 0.01).all()
    assert evidence[f"Ratio {channel}/L"][~has_value].isna().all()


@pytest.mark.parametrize("channel", "MH")
def test_ratios_are_right_and_keep_the_difference_in_load(labelled_search, channel):
    experiment, result = labelled_search
    groups = with_truth(result.protein_groups, "Majority protein IDs", experiment)
    true = groups[f"Log2 ratio {channel}/L"]
    lfq = groups[f"LFQ intensity {channel} A1"] / groups["LFQ intensity L A1"]
    for ratio in groups[f"Ratio {channel}/L A1"], lfq.where(lfq > 0):
        error = (np.log2(ratio) - true)[np.isfinite(true)]
        assert error.groupby(true).median().abs().max() < 0.15  # also 1:16 on the light isotopes
        assert (error.abs() < 0.2).mean() > 0.85
        assert ratio[np.isinf(true)].notna().sum() <= 1
    assert not {"LFQ intensity A1", "LFQ intensity B1"} & set(groups)


def test_the_tables_agree(labelled_search, evidence):
    result = labelled_search[1]
    channels = evidence[["Intensity L", "Intensity M", "Intensity H"]].sum(axis=1)
    assert np.allclose(channels[channels > 0], evidence["Intensity"][channels > 0], rtol=1e-4)
    both = evidence.dropna(subset="Ratio H/M")
    assert np.allclose(both["Ratio H/M"], both["Intensity H"] / both["Intensity M"], rtol=1e-4)
    run = evidence[evidence["Raw file"] == "B1"]
    matrix = result.table("precursorMatrix").set_index("Precursor ID").fillna(0)
    assert np.allclose(
        matrix["Normalized intensity M B1"][run["Precursor ID"]], run["Normalized intensity M"]
    )
    peptides, sums = result.peptides.set_index("id"), run.groupby("Peptide ID")["Intensity H"].sum()
    assert np.allclose(peptides["Intensity H B1"][sums.index], sums, rtol=1e-4)
    single = run.drop_duplicates("Peptide ID", keep=False)
    ratios = peptides["Ratio H/L B1"][single["Peptide ID"]]
    assert np.allclose(ratios, single["Ratio H/L"], rtol=1e-4, equal_nan=True)
    proteins = targets(result.protein_groups)["LFQ intensity H B1"]
    assert np.allclose(result.table("proteinMatrix")["LFQ intensity H B1"].fillna(0), proteins)


def test_fragments_without_a_label_give_no_ratio(labelled_search):
    ions = (
        labelled_search[1]
        .table("fragments")
        .merge(labelled_search[1].evidence[["id", "m/z"]], left_on="Evidence ID", right_on="id")
    )
    is_mid_window = ((ions["m/z"] - 400) % (600 / LABELLED.windows)).between(10, 50)
    ions = ions[is_mid_window & ions["Modified sequence"].str.endswith("R_")]
    y, b = (ions[ions["Ion"].str.startswith(series)] for series in "yb")
    assert (y["Intensity"] > 0).mean() > 0.8
    assert not y[["Intensity L", "Intensity M", "Intensity H"]].any(axis=None)
    assert (b["Intensity L"] > 0).mean() > 0.7


@pytest.mark.parametrize("choice", ["heavy", "each"])
def test_users_choose_what_normalisation_evens_out(labelled_search, tmp_path, choice):
    experiment, result = labelled_search
    shutil.copytree(result.folder / "checkpoints", tmp_path / "checkpoints")
    again = maxdia_py.search(
        experiment.msms, experiment.runs, out=tmp_path, threads=1,
        settings={"labels": "dimethyl", "channel_normalisation": choice},
    )  # fmt: skip
    groups = with_truth(again.protein_groups, "Majority protein IDs", experiment)
    unchanged = groups[(groups["Log2 ratio H/L"] == -1) & (groups["Log2 ratio"] == 0)]
    between_runs = unchanged["LFQ intensity H A1"] / unchanged["LFQ intensity H B1"]
    assert between_runs.median() == pytest.approx(1, abs=0.05)
    assert unchanged["Ratio H/L A1"].median() == pytest.approx(
        1 if choice == "each" else 0.5, rel=0.06
    )


def test_heavy_standards_in_a_library_stay_out_of_the_light_quantities(tmp_path):
    options = replace(LABELLED, labels=("silac",), heavier_load=3.0, proteins=80)
    experiment = simulate(tmp_path, options)
    light = read_library([experiment.msms], Settings())[0]
    heavy = in_channel(take_library(light, slice(None, None, 2)), parse_labels(("silac",)), 1)
    write_library(sort_library(concatenate_libraries([light, heavy])), tmp_path / "both.tsv")
    result = maxdia_py.search(
        tmp_path / "both.tsv", experiment.runs / "A1.mzML", out=tmp_path / "out", threads=1
    )
    assert any("label channels 'none, Lys8+Arg10'" in warning for warning in result.warnings)
    matrix = result.table("proteinMatrix").assign(Reverse="")
    matrix = with_truth(matrix, "Majority protein IDs", experiment)
    pd.testing.assert_series_equal(
        matrix["LFQ intensity A1"], matrix["LFQ intensity L A1"], check_names=False
    )
    error = (
        np.log2(matrix["LFQ intensity H A1"] / matrix["LFQ intensity A1"])
        - matrix["Log2 ratio H/L"]
    )
    assert error.count() > 40 and error.abs().median() < 0.08


def test_the_plot_has_a_row_for_each_channel(labelled_search, evidence, tmp_path):
    sequence, image = evidence["Sequence"].iloc[0], tmp_path / "plot.svg"
    folder = str(labelled_search[1].folder)
    assert main(["plot", folder, sequence, "--runs", "A1", "--out", str(image)]) == 0
    assert all(f"A1, {channel}: " in image.read_text() for channel in "LMH")
