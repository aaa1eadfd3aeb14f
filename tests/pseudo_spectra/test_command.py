import hashlib
import re
import shutil

import numpy as np
import pandas as pd
import pytest
from pyteomics import mgf

from maxdia_py.cli import main
from tests.conftest import EXAMPLE

RUN = EXAMPLE / "runs" / "A1.mzML"


def command(*arguments):
    return main(["pseudo-spectra", *map(str, arguments)])


def read_mgf(path):
    with mgf.MGF(str(path), encoding="utf-8") as reader:
        return list(reader)


@pytest.fixture(scope="module")
def spectra(tmp_path_factory):
    out = tmp_path_factory.mktemp("pseudo")
    assert command(RUN, "--out", out, "--threads", 1) == 0
    return read_mgf(out / "A1_pseudo.mgf")


def test_spectra_hold_the_fragments_of_their_peptides(spectra):
    library = pd.read_table(EXAMPLE / "library.tsv")
    complete = set()
    for spectrum in spectra:
        mz, charge = spectrum["params"]["pepmass"][0], int(spectrum["params"]["charge"][0])
        near = (library["PrecursorMz"] / mz - 1).abs() < 15e-6
        for peptide, rows in library[near & (library["PrecursorCharge"] == charge)].groupby(
            "ModifiedPeptide"
        ):
            errors = np.abs(spectrum["m/z array"] / rows[["ProductMz"]].to_numpy() - 1)
            if (errors.min(axis=1) < 20e-6).sum() >= 5:
                complete.add((peptide, charge))
    assert len(complete) > 350


def test_mzml_holds_the_same_spectra_for_openms(spectra, tmp_path):
    import pyopenms

    assert command(RUN, "--out", tmp_path / "a.mzML", "--threads", 2) == 0
    written = pyopenms.MSExperiment()
    pyopenms.MzMLFile().load(str(tmp_path / "a.mzML"), written)
    for one, expected in zip(written.getSpectra(), spectra, strict=True):
        (precursor,) = one.getPrecursors()
        assert precursor.getMZ() == expected["params"]["pepmass"][0]
        assert precursor.getCharge() == expected["params"]["charge"][0]
        assert one.getRT() == expected["params"]["rtinseconds"]
        np.testing.assert_allclose(one.get_peaks()[0], expected["m/z array"], atol=1e-5)
        np.testing.assert_allclose(one.get_peaks()[1], expected["intensity array"], rtol=1e-5)
    text = (tmp_path / "a.mzML").read_bytes()
    offsets = re.findall(rb'<offset idRef="[^"]*">(\d+)', text)
    assert [int(at) for at in offsets] == [at.start() for at in re.finditer(b"<spectrum ", text)]
    head, mark, rest = text.partition(b"<fileChecksum>")
    assert rest.decode().startswith(hashlib.sha1(head + mark).hexdigest())


def test_one_file_a_tier(spectra, tmp_path):
    run = shutil.copy(RUN, tmp_path / "ré 1.x.mzML")
    assert command(run, "--out", tmp_path / "new", "--split-tiers") == 0
    for tier in ("Q1", "Q2", "Q3"):
        titles = [
            s["params"]["title"] for s in read_mgf(tmp_path / f"new/ré 1.x_pseudo_{tier}.mgf")
        ]
        expected = [s["params"]["title"] for s in spectra if tier in s["params"]["title"]]
        assert titles == [title.replace("A1", "ré 1.x") for title in expected] != []


def test_the_parameter_file_and_set_take_effect(tmp_path):
    (tmp_path / "se").write_text("RFmax = 12\nSE.EndCharge = 4\n")
    options = "--params", tmp_path / "se", "--set", "SE.StartCharge=3", "--set", "ms2_min_charge=3"
    assert command(RUN, "--out", tmp_path / "a.mgf", *options) == 0
    found = read_mgf(tmp_path / "a.mgf")
    assert max(len(spectrum["m/z array"]) for spectrum in found) == 12
    assert min(spectrum["params"]["charge"][0] for spectrum in found) == 3


def test_finding_nothing_is_said(tmp_path, capsys):
    assert command(RUN, "--out", tmp_path / "a.mgf", "--set", "start_minutes=100") == 0
    assert "no precursor has enough" in capsys.readouterr().err
    assert read_mgf(tmp_path / "a.mgf") == []


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["a.mzML", "--out", "a.mzML"], "is a run that is being read"),
        (["a.mzML", RUN, "--out", "x.mgf"], "Give a folder"),
        (["a.mzML", "--out", "x.mgf", "--format", "mzML"], "contradicts"),
        (["a.mzML", "--threads", "0"], "1 or more"),
        (["a.mzML", "--params", "gone"], "gone"),
        (["a.mzML", "cut.mzML"], "cut short"),
    ],
)
def test_bad_input_writes_nothing(tmp_path, monkeypatch, capsys, arguments, words):
    monkeypatch.chdir(tmp_path)
    shutil.copy(RUN, "a.mzML")
    (tmp_path / "cut.mzML").write_bytes(RUN.read_bytes()[:9000])
    assert command(*arguments) == 2
    assert words in capsys.readouterr().err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.mzML", "cut.mzML"]
    assert (tmp_path / "a.mzML").read_bytes() == RUN.read_bytes()
