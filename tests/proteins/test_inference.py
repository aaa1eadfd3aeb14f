import numpy as np
import pytest

from maxdia_py.proteins.inference import (
    RICHNESS,
    PeptideEvidence,
    assign_peptides,
    evidence_scores,
    group_q_values,
    infer_groups,
    own_groups,
    presence_scores,
    q_values_in_run,
)


def infer(*peptides, **searched):
    """Each peptide is (proteins, score), a letter a protein; lower case marks a decoy.

    Scores below 1 do not pass. Each protein has 5 library peptides, unless `searched` says more.
    """
    bundles = [tuple(proteins.upper()) for proteins, _ in peptides]
    evidence = PeptideEvidence(
        np.arange(len(peptides)),
        np.array([proteins.islower() for proteins, _ in peptides], bool),
        np.array([score for _, score in peptides], float),
        np.array([score >= 1 for _, score in peptides], bool),
    )
    searched = dict.fromkeys("ABCDEFK", 5) | searched
    groups = infer_groups(evidence, bundles, searched, lambda protein: protein == "K")
    return groups, evidence, bundles


def ranking(groups):
    return [members[0] for members in groups.members]


def test_only_the_better_of_a_group_and_its_twin_is_kept():
    groups, *_ = infer(("A", 3), ("A", 2), ("a", 4), ("B", 1), ("b", 2))
    assert ranking(groups) == ["A", "REV__B"]
    assert groups.decoy.tolist() == [False, True]


def test_a_tie_goes_to_the_decoy():
    assert ranking(infer(("A", 2), ("a", 2))[0]) == ["REV__A"]


def test_q_values_count_one_more_decoy_than_was_seen_unless_the_groups_beat_them_all():
    groups, *_ = infer(("A", 9), ("B", 8), ("C", 7), ("D", 6), ("e", 5), ("F", 4))
    assert groups.q_value == pytest.approx([0.001] * 4 + [2 / 5] * 2)


def test_a_few_doubtful_groups_do_not_pass_for_lack_of_decoys():
    others = {f"P{number}": 5 for number in range(1000)}
    groups, *_ = infer(("A", 4), ("A", 4), ("B", 1.5), ("C", 1.2), **others)
    assert (groups.q_value <= 0.01).tolist() == [True, False, False]


def test_sure_groups_carry_none_along_whose_evidence_speaks_against_it():
    score = np.r_[np.full(300, 8.0), 0.01]
    q_value = group_q_values(score, np.zeros(len(score), bool), 400)
    assert q_value[:-1].max() < 0.01 < q_value[-1] <= 0.02


def test_a_weak_match_does_not_win_the_peptides_of_a_relative():
    groups, *_ = infer(("AB", 5), ("AB", 5), ("A", 4), ("B", 1), ("B", 1), ("C", 3))
    assert ranking(groups) == ["A", "C", "B"]


def test_one_match_is_worth_less_in_a_large_protein():
    assert ranking(infer(("A", 2.5), ("B", 2), A=200)[0]) == ["B", "A"]


def test_a_sure_match_still_carries_a_huge_protein():
    assert ranking(infer(("A", 7), ("B", 1.5), A=2000)[0]) == ["A", "B"]


def test_matches_that_do_not_pass_support_a_group_but_make_none():
    groups, *_ = infer(("A", 2), ("B", 2), ("B", 0.7), ("C", 0.9), ("C", 0.9))
    assert ranking(groups) == ["B", "A"]
    assert groups.peptide_counts == ((1,), (1,))


def test_the_score_is_the_likelihood_ratio_of_its_formula():
    m = RICHNESS
    ratio = (1 + 99 * m) * (1 + 9 * m) / (1 + m / 3) ** 6
    score = presence_scores(np.array([0, 0]), np.array([2.0, 1.0]), np.array([6.0]), 0.25)
    assert score == pytest.approx([np.log10(1 + np.average(ratio, weights=m.clip(max=1)))])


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


@pytest.mark.parametrize(
    "run, passing",
    [
        ([("A", 5), ("C", 5)], "AC"),
        ([("A", 5), ("AB", 9), ("AB", 9)], "A"),
        ([("AB", 9), ("AB", 9), ("B", 0.9), ("C", 5)], "C"),
        ([("A", 5), ("B", 4), ("b", 4.5), ("C", 5)], "AC"),
        ([("AD", 5)], "A"),
        ([], ""),
    ],
    ids=["no match", "shared", "own match fails", "twin wins", "shared with no group", "blank"],
)
def test_a_group_has_a_q_value_in_a_run_only_by_its_own_peptides(run, passing):
    groups, *_ = infer(("A", 9), ("AB", 9), ("B", 8), ("C", 7))
    _, evidence, bundles = infer(*run)
    q_value = q_values_in_run(groups.decoy, evidence, own_groups(groups, bundles), np.full(3, 3))
    assert ranking(groups) == ["A", "B", "C"]
    assert (q_value <= 0.01).tolist() == [name in passing for name in "ABC"]
    assert np.isnan(q_value).tolist() == [name not in passing for name in "ABC"]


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
            np.ones(len(true) + len(chance), bool),
        )
        searched = {f"P{i}": 8 * size[i] for i in range(3000)}
        groups = infer_groups(evidence, bundles, searched, lambda _: False)
        for group in np.flatnonzero((groups.q_value <= 0.05) & ~groups.decoy):
            accepted += 1
            false += all(int(member[1:]) >= 1500 for member in groups.majority_members(group))
    assert accepted > 6000
    assert 0.025 < false / accepted < 0.06
