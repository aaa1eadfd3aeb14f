import numpy as np
import pytest

import maxdia_py
from maxdia_py import InputError
from tests.output.test_manual import documented
from tests.viewer.mocks import with_runs


def designed(example_search, tmp_path, *runs):
    return maxdia_py.load(with_runs(example_search.folder, tmp_path / "study", runs))


def test_fold_changes_are_first_over_second_and_the_simulated_ones_are_found(example_search):
    table = example_search.compare("A", "B", min_fold=1.5)
    matrix = example_search.table("proteinMatrix").set_index("Protein group ID")
    matrix = matrix.loc[table["Protein group ID"]]
    a, b = (np.log2(matrix.filter(like=f"LFQ intensity {name}")) for name in "AB")
    np.testing.assert_allclose(table["log2 fold change"], a.mean(axis=1) - b.mean(axis=1))
    assert table["Majority protein IDs"].tolist() == matrix["Majority protein IDs"].tolist()
    assert table["p-value"].dropna().is_monotonic_increasing
    folds = table.groupby("Change")["log2 fold change"].median()
    assert folds[["up", "", "down"]].tolist() == pytest.approx([1, 0, -2], abs=0.3)
    assert set(table) == documented("viewer.md")["Comparing two conditions"]


def test_a_group_of_one_condition_is_named_and_not_tested(example_search):
    table = example_search.compare("B", "A")
    absent = table[(table["Replicates first"] == 0) & (table["Replicates second"] == 2)]
    assert set(absent["Change"]) == {"only in second"} and absent["p-value"].isna().all()


def test_guessed_conditions_are_spelt_out(example_search, caplog):
    example_search.compare("A", "B")
    assert "guessed from the experiments' names: A is A1, A2; B is B1, B2" in caplog.text


def test_injections_of_one_biological_replicate_count_once(example_search, tmp_path, caplog):
    runs = [(f"{run}_{n}", run, run[0], run[1]) for run in ("A1", "A2", "B1", "B2") for n in "xy"]
    table = designed(example_search, tmp_path, *runs).compare("A", "B")
    assert table["Replicates first"].max() == 2 and "2 replicates against 2" in caplog.text


def test_a_single_biological_replicate_is_warned_of(example_search, tmp_path, caplog):
    runs = [(run, run, run[0], "1") for run in ("A1", "A2", "B1", "B2")]
    table = designed(example_search, tmp_path, *runs).compare("A", "B")
    assert table["p-value"].count() and "only one biological replicate" in caplog.text


def test_without_replicates_there_are_ratios_and_no_p_values(example_search, tmp_path, caplog):
    result = designed(example_search, tmp_path, ("liver", "A1", "", ""), ("lung", "B1", "", ""))
    table = result.compare("liver", "lung")
    assert table["log2 fold change"].count() and not table["p-value"].count()
    assert "Nothing could be tested" in caplog.text and set(table["Change"]) == {""}


def test_bad_choices_are_refused_with_the_remedy(example_search):
    for conditions, options, remedy in (
        ("AC", {}, "no condition 'C'. It has A, B"),
        ("AA", {}, "two different"),
        ("AB", {"fdr": 5}, "such as 0.05"),
        ("AB", {"min_fold": 0.5}, "1 or more"),
    ):
        with pytest.raises(InputError, match=remedy):
            example_search.compare(*conditions, **options)
