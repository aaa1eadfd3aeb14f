import json
from dataclasses import replace

import numpy as np
import pytest

from maxdia_py.errors import InputError
from maxdia_py.library.entries import take_library
from maxdia_py.library.ions import ion_labels
from maxdia_py.library.peptides import precursor_mz
from maxdia_py.library.prediction.predictor_file import (
    predictor_arrays,
    read_predictor,
    warn_of_gaps,
    write_predictor,
)
from maxdia_py.library.sequences.notation import peptides_from_strings


@pytest.fixture
def saved(trained, tmp_path):
    write_predictor(trained, tmp_path / "predictor.npz")
    return tmp_path / "predictor.npz"


@pytest.fixture
def phosphopeptide(measured):
    peptides = peptides_from_strings(["(UniMod:1)HEM(UniMod:35)S(UniMod:21)PLDRAYK"])
    charge = np.array([3], np.int8)
    mz = precursor_mz(peptides, charge)
    return replace(take_library(measured, slice(0, 1)), peptides=peptides, charge=charge, mz=mz)


def as_header(facts):
    return np.frombuffer(json.dumps(facts).encode(), np.uint8)


def test_a_predictor_reads_back_whole(trained, saved):
    before, after = predictor_arrays(trained), predictor_arrays(read_predictor(saved))
    assert before.keys() == after.keys()
    assert all(np.array_equal(before[name], after[name]) for name in before)


def test_a_file_of_version_1_predicts_what_it_always_did(tmp_path, phosphopeptide):
    """If this fails, saved predictors have changed their meaning and need a new version."""
    rng, arrays = np.random.RandomState(0), {}
    header = {"format": "maxdia-py predictor", "format_version": 1}
    shapes = {"embedding": (356, 64), "first": (34, 64), "second": (64, 32), "bias": (32,)}
    additive = {"last": (32, 1), "coefficients": (53,), "scales": (3,)}
    kinds = {"spectrum": {"last": (32, 16)}, "retention": additive, "mobility": additive}
    for kind, own in kinds.items():
        facts = {"states": [["M", "Oxidation (M)"]], "modifications": ["Oxidation (M)"]}
        header[f"{kind}_models"] = [facts] * 4
        for name, shape in (shapes | own).items():
            values = rng.normal(0, 0.2, shape).astype(np.float32)
            arrays |= {f"{kind}_models.{fold}.{name}": values for fold in range(4)}
    np.savez(tmp_path / "old.npz", header=as_header(header), **arrays)
    predicted = read_predictor(tmp_path / "old.npz").predict(phosphopeptide, 1, 4)
    assert ion_labels(predicted.fragments).to_pylist() == ["b4-H3PO4", "y2", "y5", "b6-H3PO4"]
    numbers = [*predicted.fragments.intensity, *predicted.rt, *predicted.mobility]
    assert numbers == pytest.approx([1, 0.08184, 0.04596, 0.03854, -9.101, -4.765], rel=1e-3)


def test_a_newer_version_is_refused(saved):
    np.savez(saved, header=as_header({"format": "maxdia-py predictor", "format_version": 2}))
    with pytest.raises(InputError, match="version 2.*Upgrade"):
        read_predictor(saved)


@pytest.mark.parametrize("seed", range(8))
def test_a_cut_or_changed_file_is_refused(saved, seed):
    content, rng = saved.read_bytes(), np.random.default_rng(seed)
    at = rng.integers(len(content) * 0.95)
    saved.write_bytes(content[:at] + (rng.bytes(400) + content[at + 400 :]) * (seed % 2))
    with pytest.raises(InputError, match="predictor.npz.*damaged"):
        read_predictor(saved)


@pytest.mark.parametrize(
    "values", [np.zeros((3, 64)), np.full((356, 64), np.nan), np.array([{}], object)]
)
def test_arrays_that_do_not_fit_are_refused(trained, saved, values):
    np.savez(saved, **predictor_arrays(trained) | {"retention_models.2.embedding": values})
    with pytest.raises(InputError, match="damaged"):
        read_predictor(saved)


def test_modifications_that_were_not_learnt_are_named(trained, measured, phosphopeptide, caplog):
    warn_of_gaps(trained, measured)
    assert not caplog.records
    warn_of_gaps(trained, phosphopeptide)
    assert "Phospho" in caplog.text
