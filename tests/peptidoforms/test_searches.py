"""Whole searches of samples and libraries that are full of near-identical peptides."""

import numpy as np
import pandas as pd
import pytest

import maxdia_py
from maxdia_py.cli import main
from maxdia_py.library.decoys import make_near_twins
from maxdia_py.library.sequences.spelling import modified_sequences
from maxdia_py.simulate import SimulationOptions, simulate
from tests.conftest import EXAMPLE
from tests.matching.mocks import example_library

PRECURSOR = ["Raw file", "Modified sequence", "Charge"]


def judged(folder, **changes):
    """The accepted targets of three seeds, each with whether it was injected."""
    parts = []
    for seed in (1, 2, 3):
        options = SimulationOptions(
            seed, proteins=150, replicates=1, gradient_seconds=(90.0,), windows=4, **changes
        )
        experiment = simulate(folder / str(seed), options)
        result = maxdia_py.search(
            experiment.msms, experiment.runs, folder / f"out{seed}", threads=1
        )
        rows = result.evidence.query("Reverse != '+' and `Q-value` <= 0.01")
        injected = pd.MultiIndex.from_frame(experiment.truth.elution[PRECURSOR])
        parts.append(
            rows.assign(
                true=pd.MultiIndex.from_frame(rows[PRECURSOR]).isin(injected),
                injected=len(injected) / len(rows),
            )
        )
    return pd.concat(parts)


@pytest.mark.parametrize(
    "changes, most_false",
    [
        ({"share_with_twin": 1.0}, 0.05),
        ({"share_variant": 0.04, "share_with_by_product": 0.3}, 0.025),
    ],
    ids=["twins in the library", "variants in the sample"],
)
def test_the_peptidoform_error_rate_holds(tmp_path, changes, most_false):
    rows = judged(tmp_path, **changes)
    sure = rows[rows["Peptidoform q-value"] <= 0.01]
    assert 1 - rows["true"].mean() < most_false
    assert 1 - sure["true"].mean() <= 0.012
    assert sure["true"].sum() > 0.6 * rows["injected"].sum()
    assert (rows["Peptidoform q-value"] >= rows["Q-value"]).all()


def test_a_near_twin_differs_from_its_peptide_in_one_place_and_has_its_own_mass():
    library = example_library()
    twins, rows = make_near_twins(library)
    originals = np.array(modified_sequences(library.peptides).to_pylist())
    assert len(rows) > 0.9 * len(library)
    assert not set(modified_sequences(twins.peptides).to_pylist()) & set(originals)
    for twin, row in enumerate(rows):
        own, other = (
            side.peptides.residues[slice(*side.peptides.offsets[at : at + 2])]
            for side, at in ((twins, twin), (library, row))
        )
        changed = np.flatnonzero(own != other)
        assert np.ptp(changed) <= 1
        assert (twins.mz[twin] == library.mz[row]) == (len(changed) == 2)


def test_the_entrapment_check_with_near_twins(tmp_path, capsys):
    given = ["--library", EXAMPLE / "library.tsv", "--dia", EXAMPLE / "runs", "--out", tmp_path]
    assert main(["entrapment", "--near-twins", "--threads", "1", *map(str, given)]) == 0
    table = pd.read_csv(tmp_path / "entrapment.txt", sep="\t", index_col=["Level", "Claimed FDR"])
    forms, precursors = (
        table.loc[f"{level} in runs", 0.01] for level in ("peptidoforms", "precursors")
    )
    assert forms["Originals"] > 0.5 * precursors["Originals"]
    assert forms["Lower bound"] <= 0.01 < precursors["Lower bound"]
    assert "near twins" in capsys.readouterr().out
