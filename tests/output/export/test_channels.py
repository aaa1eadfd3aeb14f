"""The exports of a labelled search."""

import numpy as np
import pandas as pd
import pytest
from pyteomics import mztab

from maxdia_py.chemistry.labels import SCHEMES
from maxdia_py.output import folder
from maxdia_py.planning.arguments import make_plan
from maxdia_py.planning.design.sdrf_labels import label_cells


@pytest.fixture(scope="module")
def result(labelled_search):
    return labelled_search[1]


def test_mztab_has_an_assay_for_each_channel_of_each_run(result):
    with (result.folder / folder.MZTAB).open() as file:
        document = mztab.MzTab(file)
    facts = document.metadata
    assert [facts[f"assay[{n}]-ms_run_ref"] for n in range(1, 7)] == [
        f"ms_run[{n}]" for n in "111222"
    ]
    assert "Dimethyl:2H(4)" in str(facts["assay[5]-quantification_mod[1]"])
    assert "label-based" in str(facts["quantification_method"])
    for kind, table, matrix, column in (
        ("protein", document.protein_table, "proteinMatrix", "LFQ intensity M B1"),
        ("peptide", document.peptide_table, "precursorMatrix", "Normalized intensity M B1"),
    ):
        written = table[f"{kind}_abundance_assay[5]"].astype(float)
        assert np.allclose(written, result.table(matrix)[column], equal_nan=True)


def test_the_sdrf_has_a_row_for_each_channel_and_plans_the_same_search(labelled_search, result):
    experiment, path = labelled_search[0], result.folder / folder.SDRF
    labels = pd.read_csv(path, sep="\t")["comment[label]"]
    assert labels.tolist() == ["DIMETHYL0", "DIMETHYL4", "DIMETHYL8"] * 2
    plan = make_plan(experiment.msms, experiment.runs, design=path)
    assert (plan.labels.texts, plan.design.experiments) == (SCHEMES["dimethyl"], ("A1", "B1"))


def test_labels_have_their_usual_words_in_an_sdrf():
    assert label_cells(["none", "Arg10+Lys8"]) == ["SILAC light", "SILAC heavy"]
    assert label_cells(SCHEMES["15n"]) == ["unlabeled sample", "15N"]


def test_other_tools_get_each_channel_as_a_run(result):
    evidence = result.evidence.query("`Raw file` == 'B1' and Reverse != '+' and `Intensity H` > 0")
    report = pd.read_parquet(result.folder / folder.DIANN[0]).query("Run == 'H B1'")
    assert np.allclose(report["Precursor.Quantity"], evidence["Intensity H"])
    assert np.allclose(report["Q.Value"], evidence[["Q-value", "Q-value H"]].max(axis=1))
    msstats = pd.read_csv(result.folder / folder.MSSTATS, sep="\t")
    assert msstats["Run"].nunique() == msstats["BioReplicate"].nunique() == 6
    assert set(msstats.query("Run == 'H B1'")["Intensity"].dropna()) <= set(evidence["Intensity H"])


def test_anndata_has_a_row_for_each_channel(result):
    pytest.importorskip("anndata")
    values = result.to_anndata().to_df()
    expected = result.table("proteinMatrix")["LFQ intensity H B1"]
    assert len(values) == 6 and np.allclose(values.loc["H B1"], expected, equal_nan=True)
