"""Whole searches of simulated runs, held against the right answers."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import maxdia_py
from maxdia_py.cli import EXIT_BAD_INPUT, main
from maxdia_py.features import other_runs
from maxdia_py.library.entries import take_library
from maxdia_py.library.read import read_library
from maxdia_py.library.write import write_library
from maxdia_py.rescoring.identifications import Identifications
from maxdia_py.settings.model import Settings
from maxdia_py.simulate import SimulationOptions, judge, sample, simulate
from maxdia_py.storage.checkpoints import Store
from tests.conftest import EXAMPLE
from tests.pipeline.honesty import assert_honest, claims_of
from tests.pipeline.renaming import assert_same_matches, renamed_example_runs

FAINT = SimulationOptions(
    proteins=400, share_present=0.5, load=0.3, replicates=1, gradient_seconds=(90.0,), windows=4
)
SPARSE = replace(FAINT, proteins=600, share_present=0.22, unknown_proteins=200)
"""With enough chance matches for a list to be 10 % false."""
SMALL = replace(FAINT, proteins=120, share_present=0.8, load=1.0, unknown_proteins=10)


def search(experiment, out, library=None, **settings):
    library = library or experiment.msms
    return maxdia_py.search(library, experiment.runs, out, settings=settings, threads=2)


def verdict_of(experiment, result, fdr=0.01):
    return judge(experiment.truth, result.evidence, result.protein_groups, fdr)


@pytest.fixture(scope="module")
def sparse_seeds(tmp_path_factory):
    folders = {seed: tmp_path_factory.mktemp("sparse") for seed in (1, 2, 3, 4)}
    return [(simulate(at, replace(SPARSE, seed=seed)), at / "out") for seed, at in folders.items()]


@pytest.fixture(scope="module")
def faint(tmp_path_factory):
    folder = tmp_path_factory.mktemp("faint")
    return simulate(folder, FAINT), folder / "out"


def pooled_claims(experiments, **settings):
    """With nothing cut, so that no level profits from the filter of another."""
    return pd.concat(
        claims_of(experiment, search(experiment, out, precursor_fdr=1, lfq=False, **settings))
        for experiment, out in experiments
    )


def test_the_claimed_error_rate_holds_and_half_of_it_would_not(sparse_seeds):
    claims = pooled_claims(sparse_seeds)
    for fdr in (0.01, 0.02, 0.05, 0.1):
        assert_honest(claims, fdr)
    for _, level in claims.groupby("level"):
        with pytest.raises(AssertionError):
            assert_honest(level.assign(q=level["q"] / 2), 0.05)


@pytest.mark.parametrize(
    "settings",
    [{"second_pass": False}, {"global_ml": False}, {"no_ml": True}, {"feature_set": "paper"}],
    ids=str,
)
def test_the_claimed_error_rate_holds_under_other_settings(sparse_seeds, settings):
    claims = pooled_claims(sparse_seeds[:2], **settings)
    for fdr in (0.01, 0.05, 0.1):
        assert_honest(claims, fdr)
    found = claims.query("level != 'experiment' and q <= 0.01 and not false")
    assert len(found) > 0.5 * sum(len(own.truth.elution) for own, _ in sparse_seeds[:2])


def test_the_second_pass_treats_a_target_seen_elsewhere_like_its_decoy(tmp_path, monkeypatch):
    """B lacks half of A's proteins, but has the same crowded background at their fragments."""
    monkeypatch.setattr(sample, "_SHARE_MISSING_IN_B", 0.5)
    options = replace(FAINT, proteins=1000, share_present=1, unknown_proteins=500, windows=2)
    experiment = simulate(tmp_path, options)
    monkeypatch.setattr("maxdia_py.pipeline.search.SPENT_STAGES", ())
    result = search(experiment, tmp_path / "out", lfq=False)
    library, _ = read_library([experiment.msms], Settings())
    missing = experiment.truth.proteins.query("`Missing in B`")["Protein"]
    is_absent = np.isin(library.protein_sets, missing)[library.protein_set]

    def stored(stage):
        (path,) = result.folder.glob(f"checkpoints/B1*/{stage}.*")
        return Store(result.folder).load("B1", stage, path.name.split(".")[1])

    matches = stored("second-matches").record(Identifications)
    scores, decoy = (c[is_absent[matches.entry]] for c in (matches.ml_score, matches.decoy))
    assert len(scores) > 100
    assert stats.binomtest(int(decoy.sum()), len(decoy)).pvalue > 0.001
    assert stats.ks_2samp(scores[decoy], scores[~decoy]).pvalue > 0.001

    # A classifier finds any difference, also one that shows only beside the other features.
    candidates = stored("candidates-again")
    query = candidates.arrays["query"]
    features = candidates.arrays["features"][is_absent[query >> 1]].astype(float)
    side = query[is_absent[query >> 1]] & 1
    is_hint = np.isin(candidates.metadata["names"], list(other_runs.feature.formulas))
    plain = np.c_[features[:, ~is_hint], np.ones(len(side))]
    for hint in features[:, is_hint].T:
        news = hint - plain @ np.linalg.lstsq(plain, hint)[0]
        assert stats.ttest_ind(news[side == 0], news[side == 1]).pvalue > 0.001


def test_no_number_depends_on_the_names_or_the_order_of_the_runs(example_search, tmp_path):
    result = maxdia_py.search(
        EXAMPLE / "library" / "msms.txt",
        renamed_example_runs(tmp_path),
        tmp_path / "out",
        fasta=EXAMPLE / "proteins.fasta",
    )
    assert_same_matches(result, example_search)


@pytest.mark.parametrize("seed", [1, 2])
def test_nothing_is_found_when_no_entry_is_present(tmp_path, seed):
    options = replace(FAINT, seed=seed, share_present=0, unknown_proteins=300, load=1)
    result = search(simulate(tmp_path, options), tmp_path / "out")
    assert result.evidence.empty and result.protein_groups.empty
    assert any("Not calibrated" in warning for warning in result.warnings)


def test_a_blank_is_flagged_and_stays_empty_beside_good_runs(tmp_path):
    experiment = simulate(tmp_path, replace(SMALL, blank=True))
    result = search(experiment, tmp_path / "out")
    found = verdict_of(experiment, result).runs
    assert found.loc["blank", "false"] == 0
    assert found.loc["A1", "true"] > 0.8 * found.loc["A1", "present"]
    assert any("blank" in text and "Not calibrated" in text for text in result.warnings)


@pytest.mark.parametrize("proteins", [6, 60])
def test_a_single_small_sample_has_precursors_and_protein_groups(tmp_path, proteins):
    options = replace(FAINT, proteins=proteins, share_present=1, load=1)
    experiment = simulate(tmp_path / "sample", options)
    foreign = simulate(tmp_path / "foreign", replace(options, seed=2, proteins=400, load=0))
    absent = pd.read_table(foreign.library_tsv).assign(UniprotID=lambda t: "X" + t["UniprotID"])
    library = pd.concat([pd.read_table(experiment.library_tsv), absent])
    library.to_csv(tmp_path / "library.tsv", sep="\t", index=False)
    result = maxdia_py.search(
        tmp_path / "library.tsv", experiment.runs / "A1.mzML", tmp_path / "out"
    )
    verdict = verdict_of(experiment, result)
    assert_honest(claims_of(experiment, result), 0.01)
    assert verdict.true_precursors > 0.7 * verdict.runs.loc["A1", "present"]
    assert verdict.true_proteins > 0.8 * proteins and verdict.false_proteins <= 2
    assert (result.table("proteinRunQValues")["Q-value A1"] <= 0.01).sum() > 0.8 * proteins


@pytest.mark.parametrize("ppm", [25, -35])
def test_a_large_mass_offset_is_found_and_reported(tmp_path, ppm):
    experiment = simulate(tmp_path, replace(SMALL, ppm_offset=ppm))
    result = search(experiment, tmp_path / "out")
    verdict = verdict_of(experiment, result)
    assert_honest(claims_of(experiment, result), 0.01)
    assert verdict.true_precursors > 0.8 * verdict.runs["present"].sum()
    assert any("widened" in warning for warning in result.warnings)
    assert result.evidence["Uncalibrated mass error [ppm]"].median() == pytest.approx(ppm, abs=3)
    assert result.evidence["Mass error [ppm]"].median() == pytest.approx(0, abs=0.5)


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    folder = tmp_path_factory.mktemp("small")
    experiment = simulate(folder, SMALL)
    return experiment, folder / "out", read_library([experiment.msms], Settings())[0]


@pytest.mark.parametrize("entries, least", [(200, 200), (20, 0), (1, 0)])
def test_a_tiny_library_stays_honest_and_explains_an_empty_result(small, entries, least):
    experiment, out, library = small
    write_library(take_library(library, slice(entries)), out.parent / "tiny.parquet")
    result = search(experiment, out, out.parent / "tiny.parquet")
    verdict = verdict_of(experiment, result)
    assert_honest(claims_of(experiment, result), 0.01)
    assert verdict.true_precursors >= least
    assert verdict.true_precursors or result.warnings


@pytest.mark.parametrize(
    "rt", [lambda rt: 6000 * rt**2, lambda rt: rt * np.nan], ids=["bent", "none"]
)
def test_the_librarys_time_scale_does_not_matter(small, rt):
    experiment, out, library = small
    write_library(replace(library, rt=rt(library.rt)), out.parent / "timed.parquet")
    result = search(experiment, out, out.parent / "timed.parquet")
    verdict = verdict_of(experiment, result)
    assert_honest(claims_of(experiment, result), 0.01)
    assert verdict.true_precursors > 0.8 * verdict.runs["present"].sum()


def test_the_entrapment_check_reports_estimates_near_the_claim(faint, tmp_path, capsys):
    experiment, _ = faint
    given = ["--library", experiment.msms, "--fasta", experiment.fasta, "--dia", experiment.runs]
    command = ["entrapment", *given, "--out", tmp_path, "--set", "precursor_fdr=0.1"]
    assert main(list(map(str, command))) == 0
    table = pd.read_csv(tmp_path / "entrapment.txt", sep="\t", index_col=["Level", "Claimed FDR"])
    precursors = table.loc["precursors in the experiment", 0.1]
    assert precursors["Originals"] > 300
    assert 0.04 < precursors["Paired"] <= precursors["Combined"] < 0.16
    assert table.loc["protein groups", 0.01]["Originals"] > 100
    assert "10.00 %" in capsys.readouterr().out


def test_the_entrapment_check_asks_for_a_library(faint, capsys):
    experiment, _ = faint
    command = ["entrapment", "--fasta", str(experiment.fasta), "--dia", str(experiment.runs)]
    assert main(command) == EXIT_BAD_INPUT
    assert "--library" in capsys.readouterr().err
