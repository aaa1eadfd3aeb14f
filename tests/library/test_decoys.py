from dataclasses import replace

import numpy as np
import pytest

from maxdia_py.library.decoys import make_decoys, make_entrapments
from maxdia_py.library.entries import take_library
from maxdia_py.library.peptides import peptide_mass
from maxdia_py.library.sequences.spelling import plain_sequences
from tests.matching.mocks import example_library


def sequences(library):
    return [text.replace("I", "L") for text in plain_sequences(library.peptides).to_pylist()]


def with_residues(library, letters, seed):
    """Few letters make many sequences that are each other's reverse or their own."""
    drawn = np.random.default_rng(seed).choice(list(letters), len(library.peptides.residues))
    return replace(library, peptides=replace(library.peptides, residues=drawn.astype(np.uint8)))


@pytest.mark.parametrize("make", [make_decoys, make_entrapments])
def test_mass_length_and_ends_are_the_targets(make):
    targets = example_library()
    others = make(targets)
    np.testing.assert_allclose(peptide_mass(others.peptides), peptide_mass(targets.peptides))
    for target, other in zip(sequences(targets), sequences(others), strict=True):
        assert (other[0], other[-1], sorted(other)) == (target[0], target[-1], sorted(target))
    assert (others.fragments.mz != targets.fragments.mz).mean() > 0.8


@pytest.mark.parametrize("letters", [b"A", b"IL", b"AG", b"AILK"])
def test_no_decoy_is_a_target(letters):
    targets = with_residues(example_library(), letters, seed=0)
    assert not set(sequences(make_decoys(targets))) & set(sequences(targets))


def test_an_entrapment_is_neither_a_target_nor_a_decoy():
    targets = with_residues(example_library(), b"AGK", seed=0)
    taken = {*sequences(targets), *sequences(make_decoys(targets))}
    assert not set(sequences(make_entrapments(targets))) & taken


def test_a_decoy_does_not_depend_on_its_place_in_the_library():
    targets = example_library()
    tail = take_library(targets, slice(100, None))
    assert sequences(make_decoys(tail)) == sequences(make_decoys(targets))[100:]
