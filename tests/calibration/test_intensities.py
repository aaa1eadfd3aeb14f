import numpy as np

from maxdia_py.calibration.intensities import adapt_intensities
from tests.matching.mocks import example_library, queries_of


def harder_collisions(queries):
    ordinal = queries.fragment_ordinal
    spectra = (
        queries.fragment_intensity * np.exp(-0.15 * np.abs(ordinal)) * np.where(ordinal > 0, 0.5, 1)
    )
    return spectra / spectra.max(axis=1, keepdims=True)


def test_another_collision_energy_is_learnt_for_targets_and_decoys_despite_interference():
    queries, rng = queries_of(example_library()), np.random.default_rng(0)
    truth, every = harder_collisions(queries), np.arange(2 * len(queries.mz))
    heights = truth[::2] * rng.lognormal(4, 1, (len(queries.mz), 1))
    heights += (rng.random(heights.shape) < 0.05) * 200 * (heights > 0)
    adapted = adapt_intensities(queries, every, every[::2], heights)
    assert np.abs(queries.fragment_intensity - truth).mean() > 0.06
    assert np.abs(adapted - truth)[::2].mean() < 0.015 > np.abs(adapted - truth)[1::2].mean()


def test_a_peptide_does_not_correct_itself():
    queries = queries_of(example_library())
    even = 2 * np.flatnonzero(queries.lot % 2 == 0)
    adapted = adapt_intensities(queries, even, even, 100 * harder_collisions(queries)[even])
    np.testing.assert_allclose(adapted, queries.fragment_intensity, rtol=1e-6)
