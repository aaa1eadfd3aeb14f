import numpy as np
import pytest

from maxdia_py.library.fragments import fragment_mz, strongest_fragments
from maxdia_py.library.prediction.ions import LOSSES, loss_numbers, possible_ions
from maxdia_py.library.sequences.notation import peptides_from_strings

RESIDUES = [*"ADEFGHKLNPQRSTVY", "S(UniMod:21)", "Y(UniMod:21)", "M(UniMod:35)"]


@pytest.fixture(params=range(3))
def ions(request):
    rng = np.random.default_rng(request.param)
    sequences = ["".join(rng.choice(RESIDUES, rng.integers(2, 25))) for _ in range(80)]
    charge = rng.integers(1, 5, len(sequences))
    return possible_ions(peptides_from_strings(sequences), charge, (300, 900), len(LOSSES))


def test_ions_have_the_masses_of_their_annotations(ions):
    listed = ions.as_fragments(ions.mz)
    assert listed.mz == pytest.approx(fragment_mz(ions.peptides, listed), abs=2e-4)
    assert 300 <= listed.mz.min() < listed.mz.max() <= 900
    assert all(listed.charge <= np.repeat(ions.precursor_charge, np.diff(listed.offsets)))


def test_intensities_find_their_way_back_to_their_ions(ions):
    assert np.array_equal(ions.intensities_in(ions.as_fragments(ions.mz)), ions.mz)


def test_the_strongest_ions_are_those_that_sorting_gives(ions):
    levels = np.random.default_rng(0).normal(size=ions.mz.shape).astype(np.float32)
    listed = ions.as_fragments(np.exp(levels))
    ours, sorted_out = ions.strongest(levels, 6), strongest_fragments(listed, 6)
    assert np.array_equal(ours.offsets, sorted_out.offsets)
    assert np.mean(np.abs(ours.mz - sorted_out.mz) < 1e-3) > 0.98  # near twins merge in ours alone


def test_only_ions_with_a_phosphate_on_s_or_t_lose_phosphoric_acid():
    peptides = peptides_from_strings(["AAGS(UniMod:21)GGY(UniMod:21)K"])
    ions = possible_ions(peptides, np.array([1]), (0, 2000))
    listed = ions.as_fragments(ions.mz)
    lost = loss_numbers(listed) == 1
    names = {f"{chr(s)}{n}" for s, n in zip(listed.series[lost], listed.ordinal[lost], strict=True)}
    assert names == {"b4", "b5", "b6", "b7", "y5", "y6", "y7"}
