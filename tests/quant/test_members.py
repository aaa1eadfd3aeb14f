import numpy as np
import pytest

from maxdia_py.library.sequences.notation import peptides_from_strings
from maxdia_py.proteins.model import PeptideGroups
from maxdia_py.quant.fractions import Layout
from maxdia_py.quant.members import (
    PRECURSOR_VARIANCE,
    Members,
    has_only,
    members_for_quant,
    sample_signals,
)

# Unique to group 0; shared, and razor for group 1; in no group.
PEPTIDES = PeptideGroups(np.array([0, 1, 3, 3]), np.array([0, 0, 1]), np.array([0, 1, -1]))
ONE = Members(np.array([4]), np.array([9]))


@pytest.mark.parametrize(
    ("rule", "pairs"),
    [
        ("unique", [(0, 0), (0, 1)]),
        ("razor", [(0, 0), (0, 1), (1, 2)]),
        ("all", [(0, 0), (0, 1), (0, 2), (1, 2)]),
    ],
)
def test_which_precursors_quantify_a_group(rule, pairs):
    members = members_for_quant(np.array([0, 0, 1, 2]), PEPTIDES, rule)
    assert list(zip(*members, strict=True)) == pairs


def test_the_most_intense_precursors_are_chosen_within_each_group():
    members = Members(np.array([0, 0, 0, 1]), np.arange(4))
    assert members.most_intense(np.array([5, 9, 7, 1]), 2).precursor.tolist() == [1, 2, 3]


def test_blocks_never_split_a_group():
    members = Members(np.array([0, 0, 0, 1, 2, 2, 5]), np.arange(7))
    assert [members.group[rows].tolist() for rows in members.slices(2)] == [
        [0, 0, 0, 1],
        [2, 2],
        [5],
    ]


def test_peptides_with_other_modifications_can_be_barred():
    peptides = peptides_from_strings(["ASMK", "ASM(UniMod:35)K", "AS(UniMod:21)MK"])
    assert has_only(peptides, ["Oxidation (M)"]).tolist() == [True, True, False]


def test_fractions_are_summed_and_a_sum_that_lacks_one_weighs_less():
    layout = Layout(np.array([0, 0, 1, 1, 2, 2]), np.array([1, 2, 1, 2, 1, 2]))
    intensity = np.array([[[30, 10, 60, 20, 30, 0]]], np.float32)
    signals = sample_signals(
        ONE, intensity, np.full_like(intensity, 0.016), layout, np.zeros((1, 3))
    )
    assert signals.intensity.tolist() == [[40, 80, 30]]
    assert signals.variance[0] - PRECURSOR_VARIANCE == pytest.approx([0.01, 0.01, 0.016 + 1 / 9])


def test_many_ions_together_weigh_no_more_than_their_precursor():
    intensity, layout = np.ones((1, 10, 1), np.float32), Layout(np.zeros(1, int), np.zeros(1, int))
    signals = sample_signals(ONE, intensity, intensity * 0.01, layout, np.zeros((1, 1)))
    assert 1 / (1 / signals.variance).sum() == pytest.approx(0.001 + PRECURSOR_VARIANCE)
