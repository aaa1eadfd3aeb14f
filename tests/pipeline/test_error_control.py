"""Whole searches of simulated runs, held against the right answers."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import maxdia_py
from maxdia_py.cli import EXIT_BAD_INPUT, main
from maxdia_py.library.entries import take_library
from maxdia_py.library.read import read_library
from maxdia_py.library.write import write_library
from maxdia_py.settings.model import Settings
from maxdia_py.simulate import SimulationOptions, judge, simulate

FAINT = SimulationOptions(
    proteins=400, share_present=0.5, load=0.3, replicates=1, gradient_seconds=(90.0,), windows=4
)
SMALL = replace(FAINT, proteins=120, share_present=0.8, load=1.0, unknown_proteins=10)


def search(experiment, out, library=None, **settings):
    library = library or experiment.msms
    return maxdia_py.search(library, experiment.runs, out, settings=settings, threads=2)


def verdict_of(experiment, result, fdr=0.01):
    return judge(experiment.truth, result.evidence, result.protein_groups, fdr)


def assert_honest(verdict, fdr):
    """No more false matches than chance allows at this rate, counting a peptide's runs as one."""
    runs, reported = len(verdict.runs), verdict.true_precursors + verdict.false_precursors
    assert verdict.false_precursors / runs <= stats.binom.ppf(0.999, reported // runs, fdr)


@pytest.fixture(scope="module")
def faint(tmp_path_factory):
    folder = tmp_path_factory.mktemp("faint")
    return simulate(folder, FAINT), folder / "out"


@pytest.mark.parametrize(
    "settings",
    [{}, {"second_pass": False}, {"global_ml": False}, {"no_ml": True}, {"feature_set": "paper"}],
    ids=str,
)
def test_the_claimed_error_rate_holds(faint, settings):
    experiment, out = faint
    result = search(experiment, out, precursor_fdr=0.1, **settings)
    for fdr in (0.01, 0.05, 0.1):
        assert_honest(verdict_of(experiment, result, fdr), fdr)
    verdict = verdict_of(experiment, result)
    assert verdict.true_precursors > 0.5 * verdict.runs["present"].sum()


def test_absent_targets_score_like_their_decoys_after_the_second_pass(faint):
    experiment, out = faint
    evidence = search(experiment, out, precursor_fdr=1, protein_fdr=1).evidence
    library = experiment.truth.precursors
    mz = library["m/z"].round(3)
    absent_mz = set(mz) - set(mz[library["Present"]])
    rows = evidence[evidence["m/z"].round(3).isin(absent_mz)].drop_duplicates("m/z")
    is_decoy = rows["Reverse"] == "+"
    assert len(rows) > 70
    assert stats.binomtest(is_decoy.sum(), len(rows)).pvalue > 0.001
    assert stats.ks_2samp(rows["ML score"][is_decoy], rows["ML score"][~is_decoy]).pvalue > 0.001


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


@pytest.mark.parametrize("ppm", [25, -35])
def test_a_large_mass_offset_is_found_and_reported(tmp_path, ppm):
    experiment = simulate(tmp_path, replace(SMALL, ppm_offset=ppm))
    result = search(experiment, tmp_path / "out")
    verdict = verdict_of(experiment, result)
    assert_honest(verdict, 0.01)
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
    assert_honest(verdict, 0.01)
    assert verdict.true_precursors >= least
    assert verdict.true_precursors or result.warnings


@pytest.mark.parametrize(
    "rt", [lambda rt: 6000 * rt**2, lambda rt: rt * np.nan], ids=["bent", "none"]
)
def test_the_librarys_time_scale_does_not_matter(small, rt):
    experiment, out, library = small
    write_library(replace(library, rt=rt(library.rt)), out.parent / "timed.parquet")
    verdict = verdict_of(experiment, search(experiment, out, out.parent / "timed.parquet"))
    assert_honest(verdict, 0.01)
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
