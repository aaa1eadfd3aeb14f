"""Whole searches of samples whose sites are known."""

from dataclasses import replace

import numpy as np
import pytest

import maxdia_py
from maxdia_py.simulate.isomers import judge_sites, simulate_isomers
from tests.conftest import SITES

PROBABILITY = "Localization prob"


def with_isomers(result, experiment, modification="Phospho (STY)", residues="[STY]"):
    rows = judge_sites(result.evidence, experiment.elution)
    return rows[rows[modification].between(1, rows["Sequence"].str.count(residues) - 1)]


@pytest.fixture(scope="module")
def rows(site_search):
    return with_isomers(*site_search)


def test_sites_are_right_although_the_library_names_random_ones(rows, site_search):
    sure, elution = rows[rows[PROBABILITY] >= 0.75], site_search[1].elution
    sites = elution["Modified sequence"].str.count("Phospho")
    assert sure["Right"].mean() > 0.96
    assert (
        sure["Right"].sum()
        > 0.3 * sites.between(1, elution["Sequence"].str.count("[STY]") - 1).sum()
    )
    assert abs(rows["Right"].mean() - rows[PROBABILITY].mean()) < 0.03
    assert not rows.duplicated(["Raw file", "Modified sequence", "Charge"]).any()


def test_a_doubtful_site_fails_the_peptidoform_q_value(rows):
    assert (rows.loc[rows[PROBABILITY] < 0.75, "Peptidoform q-value"] > 0.2).all()
    assert rows.loc[rows["Peptidoform q-value"] <= 0.01, "Right"].mean() > 0.985


@pytest.mark.parametrize("widths", [(0, 2), (2, 3.5), (3.5, 50)], ids=["together", "near", "apart"])
def test_two_isomers_each_get_their_own_quantity(rows, widths):
    right = rows[rows["Right"] & (rows[PROBABILITY] >= 0.75)].sort_values("Amount")
    right = right.assign(Yield=np.log2(right["Intensity"] / right["Amount"]))
    pairs = right.groupby(["Raw file", "Sequence", "Charge"]).filter(lambda own: len(own) == 2)
    same = pairs.groupby(["Raw file", "Sequence", "Charge"])["Retention time true"]
    gap = (same.transform("max") - same.transform("min")) / pairs["Width"]
    pairs = pairs[gap.between(*widths)]
    by_run = pairs.pivot(index=["Modified sequence", "Charge"], columns="Raw file", values="Yield")
    errors = (by_run["A1"] - by_run["B1"]).dropna()
    assert len(errors) >= 6 and (pairs["Added isomer"] == "+").sum() >= len(pairs) / 2
    # The weaker isomer is halved in B. With the stronger one's ratio, its error would be 1.
    assert errors.abs().quantile(0.75) < 0.45


def test_a_doubtful_precursor_has_one_name_in_both_runs(rows):
    alone = rows[~rows.duplicated(["Raw file", "Sequence", "Charge"], keep=False)]
    same = alone.groupby(["Sequence", "Charge"])
    doubtful = same["Modified sequence"].nunique()[
        (same.size() == 2) & (same[PROBABILITY].min() < 0.75)
    ]
    assert len(doubtful) > 20 and (doubtful == 1).mean() > 0.85


def test_decoy_residues_bear_the_probabilities_out(site_search):
    rates = site_search[0].table("siteErrorRates").set_index("Least probability").loc[0.75]
    assert rates["Checked sites"] > 200
    assert 0 < rates["FLR by decoy residues [%]"] < 6 and 0 < rates["FLR by probabilities [%]"] < 4


def test_any_modification_is_localised_without_a_library(tmp_path):
    name = "Methyl (DE)"
    experiment = simulate_isomers(tmp_path, replace(SITES, proteins=100), name)
    settings = {"variable_modifications": [name], "missed_cleavages": 0}
    result = maxdia_py.search(
        None,
        experiment.runs / "A1.mzML",
        tmp_path / "out",
        fasta=experiment.fasta,
        settings=settings,
    )
    rows = with_isomers(result, experiment, name, "[DE]")
    sure = rows[rows[PROBABILITY] >= 0.75]
    assert len(sure) > 60 and sure["Right"].mean() > 0.95
    assert set(result.table(f"{name}Sites")["Amino acid"]) == {"D", "E"}
