from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pyteomics import mass

from maxdia_py.simulate import EXAMPLE, SimulationOptions, judge, simulate

SMALL = SimulationOptions(proteins=20, unknown_proteins=2, replicates=1, gradient_seconds=(45.0,))


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("small"), SMALL)


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def test_the_seed_decides_every_byte(small, tmp_path):
    simulate(tmp_path / "same", SMALL)
    simulate(tmp_path / "other", replace(SMALL, seed=2))
    assert contents(tmp_path / "same") == contents(small.runs.parent)
    assert contents(tmp_path / "other") != contents(small.runs.parent)


def test_the_committed_example_is_the_simulator_s(tmp_path):
    committed = Path(__file__).parents[2] / "data" / "example"
    made = simulate(tmp_path, EXAMPLE)
    assert made.fasta.read_text() == (committed / "proteins.fasta").read_text()
    pd.testing.assert_frame_equal(
        pd.read_table(made.library_tsv), pd.read_table(committed / "library.tsv")
    )


def test_fragment_masses_agree_with_pyteomics(small):
    rows = pd.read_table(small.library_tsv).query("~ModifiedPeptide.str.contains('UniMod')")
    for row in rows.itertuples():
        sequence, ordinal = row.ModifiedPeptide, row.FragmentSeriesNumber
        piece = sequence[:ordinal] if row.FragmentType == "b" else sequence[-ordinal:]
        expected = mass.fast_mass(piece, ion_type=row.FragmentType, charge=row.FragmentCharge)
        assert row.ProductMz == pytest.approx(expected, abs=1e-4)


def test_nothing_elutes_when_no_share_is_present(tmp_path):
    truth = simulate(tmp_path, replace(SMALL, share_present=0)).truth
    assert truth.elution.empty
    assert not truth.proteins["Present"].any()


def test_a_blank_holds_none_of_the_library(tmp_path):
    truth = simulate(tmp_path, replace(SMALL, blank=True)).truth
    assert set(truth.runs["Raw file"]) - set(truth.elution["Raw file"]) == {"blank"}


def test_fractions_divide_the_precursors(tmp_path):
    truth = simulate(tmp_path, replace(SMALL, fractions=3)).truth
    in_run = truth.elution["Raw file"].value_counts()
    assert len(in_run) == 6
    assert in_run.max() < 0.7 * truth.precursors["Present"].sum()


def perfect_tables(truth):
    accepted = {"Q-value": 0.001, "Reverse": ""}
    proteins = truth.proteins[truth.proteins["Present"]]
    groups = pd.DataFrame(
        {
            "Majority protein IDs": proteins["Protein"],
            "LFQ intensity A1": 2 ** proteins["Log2 ratio"],
            "LFQ intensity B1": 1.0,
        }
    )
    return truth.elution.assign(**accepted), groups.assign(**accepted)


def test_the_right_answer_is_judged_faultless(small):
    verdict = judge(small.truth, *perfect_tables(small.truth))
    assert (verdict.true_precursors, verdict.false_precursors) == (len(small.truth.elution), 0)
    assert (verdict.true_proteins, verdict.false_proteins) == (verdict.present_proteins, 0)
    assert verdict.median_ratio_error == 0


def test_only_accepted_targets_count_as_false(small):
    evidence, groups = perfect_tables(small.truth)
    evidence.loc[:2, "Modified sequence"] = "_ABSENT_"
    evidence.loc[0, "Reverse"] = "+"
    evidence.loc[1, "Q-value"] = 0.02
    groups.iloc[0, 0] = "ABSENT"
    verdict = judge(small.truth, evidence, groups)
    assert (verdict.false_precursors, verdict.false_proteins) == (1, 1)


def test_empty_tables_are_judged_empty(small):
    evidence, groups = perfect_tables(small.truth)
    verdict = judge(small.truth, evidence[:0], groups[:0])
    assert verdict.true_precursors == verdict.true_proteins == verdict.false_precursor_share == 0
    assert np.isnan(verdict.median_ratio_error)
