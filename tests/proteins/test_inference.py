import numpy as np
import pytest

from maxdia_py.proteins.inference import (
    PeptideEvidence,
    assign_peptides,
    evidence_scores,
    infer_groups,
    q_values_in,
)


def infer(*peptides):
    """Each peptide is (proteins, score), a letter a protein; lower case marks a decoy."""
    bundles = [tuple(proteins.upper()) for proteins, _ in peptides]
    evidence = PeptideEvidence(
        np.arange(len(peptides)),
        np.array([proteins.islower() for proteins, _ in peptides], bool),
        np.array([score for _, score in peptides], float),
    )
    return infer_groups(evidence, bundles, lambda protein: protein == "K"), evidence, bundles


def scores(groups):
    return {members[0]: score for members, score in zip(groups.members, groups.score, strict=True)}


def test_only_the_better_of_a_group_and_its_twin_is_kept():
    groups, *_ = infer(("A", 3), ("A", 2), ("a", 4), ("B", 1), ("b", 2))
    assert scores(groups) == {"A": 5, "REV__B": 2}
    assert groups.decoy.tolist() == [False, True]


def test_a_tie_goes_to_the_decoy():
    assert scores(infer(("A", 2), ("a", 2))[0]) == {"REV__A": 2}


def test_q_values_count_one_more_decoy_than_was_seen():
    groups, *_ = infer(("A", 9), ("B", 8), ("C", 7), ("D", 6), ("e", 5), ("F", 4))
    assert groups.q_value == pytest.approx([1 / 4] * 4 + [2 / 5] * 2)


def test_a_weak_match_does_not_win_the_peptides_of_a_relative():
    groups, *_ = infer(("AB", 5), ("AB", 5), ("A", 4), ("B", 1), ("B", 1))
    assert scores(groups) == {"A": 14, "B": 2}


def test_contaminants_are_flagged_by_their_leading_proteins():
    groups, *_ = infer(("AK", 5), ("B", 1))
    assert groups.contaminant.tolist() == [True, False]


def test_majority_members_have_at_least_half_the_peptides():
    groups, *_ = infer(("ABC", 1), ("AB", 1), ("A", 1), ("A", 1))
    assert groups.majority_members(0) == ("A", "B")


def test_a_shared_peptide_is_razor_for_the_group_with_most_peptides():
    groups, evidence, bundles = infer(("AB", 1), ("A", 9), ("B", 1), ("B", 1), ("c", 1), ("a", 1))
    peptides = assign_peptides(groups, evidence.bundle, evidence.decoy, bundles)
    assert [members[0] for members in groups.members] == ["A", "B", "REV__C"]
    assert peptides.razor_group.tolist() == [1, 0, 1, 1, 2, -1]
    assert peptides.unique.tolist() == [False, True, True, True, True, False]
    assert peptides.groups[: peptides.offsets[1]].tolist() == [0, 1]


def test_a_group_without_a_match_in_the_run_has_no_q_value_there():
    experiment, *_ = infer(("A", 3), ("B", 2), ("C", 1))
    run, *_ = infer(("A", 1), ("C", 2))
    assert q_values_in(experiment, run) == pytest.approx([0.5, np.nan, 0.5], nan_ok=True)


def test_no_peptides_give_no_groups():
    groups, evidence, bundles = infer()
    assert (
        len(groups) == len(assign_peptides(groups, evidence.bundle, evidence.decoy, bundles)) == 0
    )


def test_evidence_rises_between_the_steps_of_the_pep():
    evidence = evidence_scores(np.array([1.0, 3, 4, 8]), np.array([0.1, 0.1, 0.001, 0.001]))
    assert evidence == pytest.approx([1, 1.5, 2, 3])


def test_the_false_share_of_accepted_groups_is_near_the_claim():
    false = accepted = 0
    for seed in range(6):
        rng = np.random.default_rng(seed)
        bundles = [(f"P{i}",) for i in range(3000)] + [
            (f"P{i}", f"P{i + 1500}") for i in range(300)
        ]
        size = rng.lognormal(0, 1, len(bundles))
        true = np.r_[rng.integers(0, 1500, 3000), rng.integers(3000, 3300, 600)]
        chance = rng.choice(len(bundles), 1600, p=size / size.sum())
        evidence = PeptideEvidence(
            np.r_[true, chance],
            np.r_[np.zeros(len(true), bool), rng.random(len(chance)) < 0.5],
            np.r_[rng.gamma(3, 1, len(true)), rng.exponential(0.7, len(chance))],
        )
        groups = infer_groups(evidence, bundles, lambda _: False)
        for group in np.flatnonzero((groups.q_value <= 0.05) & ~groups.decoy):
            accepted += 1
            false += all(int(member[1:]) >= 1500 for member in groups.majority_members(group))
    assert accepted > 6000
    assert 0.025 < false / accepted < 0.06
