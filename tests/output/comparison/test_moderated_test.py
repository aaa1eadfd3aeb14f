import numpy as np
import pandas as pd
import pytest
from scipy import stats

from maxdia_py.output.comparison.moderated_test import (
    benjamini_hochberg,
    paired_test,
    unpaired_test,
)
from tests.output.comparison.limma_reference import CASES, STORED, data_of


@pytest.mark.parametrize("case", CASES)
def test_the_figures_are_those_of_limma(case):
    expected = pd.read_csv(STORED, sep="\t", index_col=["case", "row"]).loc[case]
    found = (paired_test if case == "paired" else unpaired_test)(*data_of(case))
    assert expected["t"].count() > 25
    np.testing.assert_allclose(np.transpose(found), expected, rtol=1e-6)


def test_p_values_are_uniform_when_nothing_changes():
    rng = np.random.default_rng(0)
    values = rng.normal(20, 0.2 * np.sqrt(5 / rng.chisquare(5, (20_000, 1))), (20_000, 6))
    values[rng.random(values.shape) < 0.15] = np.nan
    found = unpaired_test(values[:, :3], values[:, 3:])
    assert stats.kstest(found.p_value, "uniform", nan_policy="omit").pvalue > 0.01


def test_one_protein_alone_gets_students_test():
    first, second = np.array([[1.0, 2, 4]]), np.array([[5.0, 7]])
    expected = stats.ttest_ind(first[0], second[0]).pvalue
    assert unpaired_test(first, second).adjusted == pytest.approx([expected])


@pytest.mark.parametrize("shape", [(0, 3), (5, 1), (5, 3)])
def test_nothing_is_tested_without_replicates_that_vary(shape):
    assert np.isnan(unpaired_test(np.ones(shape), np.zeros(shape))).all()


def test_adjusted_p_values_agree_with_scipy_on_ties():
    p_values = np.random.default_rng(0).random(200).round(2) ** 3
    np.testing.assert_allclose(
        benjamini_hochberg(p_values), stats.false_discovery_control(p_values)
    )
