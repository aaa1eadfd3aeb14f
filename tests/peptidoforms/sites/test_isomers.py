import itertools
import re
from dataclasses import replace

import numpy as np
import pytest

from maxdia_py.chemistry.masses import PHOSPHORIC_ACID
from maxdia_py.library.decoys import make_decoys
from maxdia_py.library.fragments import fragment_mz
from maxdia_py.library.sequences.spelling import modified_sequences
from maxdia_py.peptidoforms.sites import isomers
from maxdia_py.peptidoforms.sites.further_peaks import further_q_values
from maxdia_py.peptidoforms.sites.movable import Movable
from maxdia_py.peptidoforms.sites.renaming import rename
from tests.peptidoforms.mocks import ion_mz, library_of


def forms_of(library):
    names = modified_sequences(library.peptides).to_pylist()
    return [re.sub(r"(.)\(.*?\)\)", lambda m: m[1].lower(), name).strip("_") for name in names]


def all_placements(form):
    plain, choices = form.upper(), []
    for residues in ("STY", "M"):
        places = [at for at, letter in enumerate(plain) if letter in residues]
        choices.append(itertools.combinations(places, sum(form[at].islower() for at in places)))
    return sorted(
        "".join(r.lower() if at in phospho + oxidised else r for at, r in enumerate(plain))
        for phospho, oxidised in itertools.product(*choices)
    )


def listed_forms(library, **options):
    movable = Movable.of(library.peptides)
    found = isomers.list_isomers(movable.placed(library.peptides), movable.fits, **options)
    forms = np.array(forms_of(movable.isomer_entries(library, found.peptide, found.carried)))
    return [sorted(forms[found.peptide == row]) for row in range(len(library))]


@pytest.mark.parametrize("seed", range(3))
def test_every_placement_is_listed_once(tmp_path, seed):
    rng = np.random.default_rng(seed)
    drawn = ["".join(rng.choice(list("AGLEVPSTYMstm"), rng.integers(11, 14))) for _ in range(20)]
    library = library_of(tmp_path, *(form + "K" for form in drawn))
    expected = [all_placements(form) for form in forms_of(library)]
    assert listed_forms(library) == expected
    has_isomers = Movable.of(library.peptides).has_isomers(library.peptides)
    assert has_isomers.tolist() == [len(own) > 1 for own in expected]


def test_of_countless_isomers_the_near_ones_are_listed(tmp_path):
    form = "sSSSsSSSsSSSsSSSsSSSSSK"
    (near,) = listed_forms(library_of(tmp_path, form))
    assert form in near and len(near) == 1 + 5 * 17 + 10 * 136


def test_an_isomer_loses_only_from_fragments_that_hold_the_site(tmp_path):
    library = library_of(tmp_path, "ASLEGVPAsGEK")
    lost = np.where(library.fragments.series == ord("y"), PHOSPHORIC_ACID, 0).astype(np.float32)
    library = replace(library, fragments=replace(library.fragments, loss=lost))
    movable = Movable.of(library.peptides)
    moved = movable.isomer_entries(
        library, np.array([0]), (np.arange(12) == 1)[None].astype(np.int8)
    )
    assert not moved.fragments.loss.any()
    assert np.isclose(moved.fragments.mz, ion_mz("AsLEGVPASGEK", "y", 7), atol=1e-3).any()


def test_renaming_adds_only_the_isomers_that_the_library_lacks(tmp_path):
    library = library_of(tmp_path, "AsLEGTPASGEK", "ASLEGtPASGEK", "VVLEGAPAmGEK")
    before, movable = forms_of(library), Movable.of(library.peptides)
    source = np.array([before.index("AsLEGTPASGEK")] * 2 + [before.index("ASLEGtPASGEK")])
    phospho = movable.placed(library.peptides).carried[source[0]].max()
    carried = (phospho * (np.arange(12) == np.array([[5], [8], [8]]))).astype(np.int8)
    renaming = rename(library, make_decoys(library), movable, [(source, carried)] * 2)
    after = np.array(forms_of(renaming.targets))
    assert sorted(after) == sorted([*before, "ASLEGTPAsGEK"])
    assert after[renaming.new_entry].tolist() == before
    assert after[renaming.entry_of(source, carried)].tolist() == [
        "ASLEGtPASGEK",
        *["ASLEGTPAsGEK"] * 2,
    ]
    assert renaming.targets.precursor.tolist() == [0, 1, 2, 3]
    for side in (renaming.targets, renaming.decoys):
        assert np.allclose(side.fragments.mz, fragment_mz(side.peptides, side.fragments))


def test_decoys_above_a_further_peak_count_against_it():
    q_values = further_q_values(np.array([30.0, 11, 20, 12]), np.array([15.0, 11.5]))
    assert np.allclose(q_values, [0, 2 / 4, 0, 1 / 3])
