import numpy as np
import pytest
from scipy.special import expit

from maxdia_py.library.prediction.candidates import candidate_library
from maxdia_py.library.prediction.observability import likely_sample
from maxdia_py.library.sequences.fasta import read_fasta
from maxdia_py.rescoring import preselection
from maxdia_py.rescoring.preselection import (
    Screened,
    log_odds_of_presence,
    preselect,
    richness_from_others,
)
from maxdia_py.settings.model import Settings


@pytest.fixture(scope="module")
def digest(tmp_path_factory):
    fasta = tmp_path_factory.mktemp("digest") / "random.fasta"
    residues = np.random.default_rng(0).choice(list("ACDEFGHIKLMNPQRSTVWY"), (300, 300))
    fasta.write_text("".join(f">P{n}\n{''.join(row)}\n" for n, row in enumerate(residues)))
    return candidate_library(read_fasta([fasta], Settings()), Settings(), (400, 1000))


def screening_of(is_present, rng):
    target, decoy = rng.gumbel(6, 1.5, (2, len(is_present)))
    target = np.where(is_present, np.maximum(target, rng.gamma(4, 5, len(target))), target)
    return Screened(np.maximum(target, decoy).astype(np.float32), decoy >= target)


def test_the_curve_counts_the_pairs_that_are_present():
    rng = np.random.default_rng(0)
    is_present = rng.random(100_000) < 0.05
    seen = expit(log_odds_of_presence(screening_of(is_present, rng)))
    assert seen.sum() == pytest.approx(is_present.sum(), rel=0.15)
    assert is_present[seen > 0.9].mean() > 0.9


def test_a_blank_run_adds_nothing_however_high_its_scores():
    rng = np.random.default_rng(0)
    blank = screening_of(np.zeros(50_000, bool), rng)
    log_odds = blank._replace(evidence=blank.evidence + 20).as_log_odds().evidence
    assert np.count_nonzero(log_odds > 0) < 20


def test_a_sequence_s_own_evidence_does_not_reach_its_prior():
    protein, before = np.repeat(np.arange(200), 10), np.full(2000, 0.05)
    after = np.where((protein < 50) & (np.arange(2000) % 2 == 1), 50.0, 0.001)
    old = richness_from_others(protein, before, after, 1)
    after[-1] = 50.0
    new = richness_from_others(protein, before, after, 1)
    assert old[0] > 20 * old[-1]
    assert new[-1] == pytest.approx(old[-1], rel=0.1)
    assert new[-2] > 1.5 * old[-2]


@pytest.mark.parametrize("seed", range(2))
def test_what_is_present_is_kept_and_absent_targets_fare_as_their_decoys(digest, seed, monkeypatch):
    monkeypatch.setattr(preselection, "LEAST_KEPT", 1000)
    rng, in_sample = np.random.default_rng(seed), digest.protein_set % 4 == 0
    is_present = in_sample & (rng.random(len(digest)) < np.where(digest.charge == 2, 0.3, 0.03))
    screened = screening_of(is_present, rng)
    rows, prior = preselect(digest, screened, threads=2)
    assert len(rows) < 0.5 * len(digest)
    assert is_present[rows].sum() > 0.97 * is_present.sum()
    is_doubly, is_likely = digest.charge[rows] == 2, in_sample[rows]
    assert prior[is_doubly & is_likely].mean() > prior[~is_doubly & is_likely].mean() + 1
    assert prior[is_doubly & is_likely].mean() > prior[is_doubly & ~is_likely].mean() + 2
    for absent in (~is_present[rows] & is_likely, ~is_likely):
        assert abs(screened.is_decoy[rows][absent].mean() - 0.5) < 2 / np.sqrt(absent.sum())
    assert np.array_equal(preselect(digest, screened, threads=1).prior, prior)


def test_with_nothing_placed_nothing_is_preferred(digest):
    rows, prior = preselect(digest, Screened.none(len(digest)), 1)
    assert len(rows) == len(digest)
    assert not prior.any()


def test_samples_are_nested_and_hold_every_charge(digest):
    small, large = (likely_sample(digest, size, 1) for size in (500, 2000))
    assert (len(small), len(large)) == (500, 2000)
    assert np.isin(small, large).all()
    assert set(digest.charge[small]) == {2, 3}
