import numpy as np
import pytest

from maxdia_py.fdr.peptidoforms import peptidoform_q_values


def q_values(errors, pep=0.0, q_value=0.0, decoys=()):
    errors = np.array(errors)
    is_decoy = np.isin(np.arange(len(errors)), decoys)
    return peptidoform_q_values(errors / (1 - errors), np.full(len(errors), pep), q_value, is_decoy)


def test_worked_means_with_a_tie_and_a_decoy():
    found = q_values([0.04, 0.0, 0.04, 0.08, 0.05], decoys=[4])
    assert found == pytest.approx([0.08 / 3, 0, 0.08 / 3, 0.04, 0.08 / 3])


def test_chance_counts_too():
    assert q_values([0.0, 0.0], pep=0.02) == pytest.approx([0.02, 0.02])
    assert q_values([0.0], q_value=0.03) == pytest.approx([0.03])


def test_an_undecided_match_is_not_sure_among_any_number_of_sure_ones():
    assert q_values([0.0] * 10_000 + [0.5])[-1] == pytest.approx(0.5)
