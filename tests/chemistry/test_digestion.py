from collections import Counter
from typing import get_args

import numpy as np
import pytest

from maxdia_py.chemistry.digestion import (
    count_missed_cleavages,
    count_theoretical_peptides,
    digest,
)
from maxdia_py.chemistry.enzymes import ENZYMES, EnzymeMode, enzyme_named


def occurrences(found):
    text = found.residues.tobytes().decode()
    return sorted(
        (protein, text[start : start + length])
        for protein, start, length in zip(found.protein, found.start, found.length, strict=True)
    )


def naive_digest(proteins, enzyme, missed, shortest, longest, mode):
    before, after = ENZYMES[enzyme]
    for number, protein in enumerate(proteins):
        cuts = {
            i for i in range(1, len(protein)) if protein[i - 1] in before and protein[i] in after
        }
        for start in range(len(protein)):
            for end in range(start + shortest, min(start + longest, len(protein)) + 1):
                n = start in cuts or protein[:start] in ("", "M")
                c = end in cuts or end == len(protein)
                is_cut = sum(start < cut < end for cut in cuts) <= missed
                if {
                    "specific": n and c and is_cut,
                    "semi_free_n": c and is_cut,
                    "semi_free_c": n and is_cut,
                    "semi_specific": (n or c) and is_cut,
                    "unspecific": True,
                    "none": end - start == len(protein),
                }[mode]:
                    yield number, protein[start:end]


@pytest.mark.parametrize(
    ("enzyme", "mode"),
    [(enzyme, "specific") for enzyme in ENZYMES]
    + [(enzyme, mode) for enzyme in ("Trypsin", "AspN") for mode in get_args(EnzymeMode)[1:]],
)
@pytest.mark.parametrize("missed", [0, 2])
def test_digestion_agrees_with_trying_every_span(enzyme, mode, missed):
    rng = np.random.default_rng(missed)
    proteins = ["".join(rng.choice(list("MKRPDEFAG"), rng.integers(0, 40))) for _ in range(60)]
    expected = sorted(naive_digest(proteins, enzyme, missed, 2, 12, mode))
    assert occurrences(digest(proteins, [enzyme], missed, (2, 12), mode=mode)) == expected


def test_a_share_holds_all_occurrences_of_a_sequence_or_none():
    protein = "".join(np.random.default_rng(0).choice(list("ACDEFGHKLMNPQRSTVWY"), 3000))
    proteins = [protein, "GG" + protein.replace("L", "I")]
    found = digest(proteins, [], 0, (9, 9), mode="unspecific", share=0.2)
    copies = Counter(peptide.replace("I", "L") for _, peptide in occurrences(found))
    assert len(copies) == pytest.approx(600, rel=0.15)
    assert {count for peptide, count in copies.items() if peptide in protein} == {2}


def test_enzymes_cut_together():
    found = digest(["AAKGGEPP"], ["LysC", "GluC"], 0, (1, 30))
    assert occurrences(found) == [(0, "AAK"), (0, "GGE"), (0, "PP")]


def test_protein_ends_are_marked_with_and_without_the_methionine():
    found = digest(["MAAKGGGGGRPP"], ["Trypsin/P"], 0, (1, 30))
    assert sorted(found.length[found.starts_protein]) == [3, 4]
    assert found.length[found.ends_protein].tolist() == [2]


def test_no_proteins_give_no_peptides():
    assert occurrences(digest([], ["Trypsin"], 1, (1, 30))) == []


def test_ibaq_counts_fully_cleaved_peptides_of_6_to_30_residues():
    proteins = ["MAAAAAAKGGGGKAAAAAR" + "A" * 30 + "K", "", "AK"]
    assert count_theoretical_peptides(proteins, ["Trypsin/P"]).tolist() == [2, 0, 0]


@pytest.mark.parametrize(("mode", "counts"), [("unspecific", [35, 0]), ("none", [1, 1])])
def test_ibaq_needs_no_enzyme(mode, counts):
    assert count_theoretical_peptides(["A" * 40, "AAAAK"], ["Trypsin"], mode).tolist() == counts


def test_missed_cleavages_leave_out_the_last_residue():
    assert count_missed_cleavages(["AKAK", "AAR", "KKPR"], ["Trypsin"]).tolist() == [1, 0, 1]


def test_enzyme_names_forgive_case_and_hyphens():
    assert enzyme_named("lys-c/p") == "LysC/P"


def test_an_unknown_enzyme_lists_the_known_ones():
    with pytest.raises(ValueError, match="Trypsin/P"):
        enzyme_named("Pepsin")
