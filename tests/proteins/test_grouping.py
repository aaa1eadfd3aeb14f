import numpy as np
import pytest

from maxdia_py.proteins.grouping import group_proteins


def members(*peptides):
    """Each argument names the proteins of one peptide, a letter a protein."""
    groups = group_proteins([tuple(proteins) for proteins in peptides], [1] * len(peptides))
    return ["".join(group.members) for group in groups]


def test_proteins_with_the_same_peptides_form_one_group():
    assert members("BA", "AB", "C") == ["AB", "C"]


def test_a_subset_protein_joins_the_group_behind_its_leader():
    (group,) = group_proteins([("A", "Z"), ("Z",)], [1, 2])
    assert (group.members, group.peptide_counts, group.leaders) == (("Z", "A"), (3, 1), ("Z",))


def test_proteins_with_own_peptides_stay_apart():
    assert members("A", "AB", "B", "B") == ["B", "A"]


def test_a_protein_that_two_others_explain_together_is_left_out():
    assert members("A", "AX", "AX", "BX", "BX", "B") == ["A", "B"]


def test_a_peptide_without_proteins_makes_no_group():
    assert members("", "A") == ["A"]


@pytest.mark.parametrize("seed", range(20))
def test_groups_explain_every_peptide_and_none_can_be_spared(seed):
    rng = np.random.default_rng(seed)
    bundles = [
        tuple(rng.choice(list("ABCDEFGHIJKL"), rng.integers(1, 4), False)) for _ in range(20)
    ]
    groups = group_proteins(bundles, rng.integers(1, 5, 20).tolist())
    assert set().union(*(group.bundles for group in groups)) == set(range(20))
    for group in groups:
        assert group.bundles - set().union(*(g.bundles for g in groups if g is not group))
    placed = [member for group in groups for member in group.members]
    assert len(placed) == len(set(placed))
