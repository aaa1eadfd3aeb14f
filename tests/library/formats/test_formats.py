import gzip
import json
import random
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from maxdia_py.errors import InputError
from maxdia_py.library.formats import native
from tests.library import mocks
from tests.library.formats import writers
from tests.library.mocks import (
    assert_holds,
    msms_rows,
    random_spectra,
    read,
    transition_rows,
    without,
    write_table,
)

SPECTRA = random_spectra()
ION_COLUMNS = ("FragmentType", "FragmentSeriesNumber", "FragmentCharge")


def renamed(rows, **names):
    return [{names.get(name, name): cell for name, cell in row.items()} for row in rows]


def spectronaut(path, spectra):
    rows = renamed(
        transition_rows(spectra, mocks.SPECTRONAUT),
        Tr_recalibrated="iRT",
        ProductMz="FragmentMz",
        LibraryIntensity="RelativeIntensity",
        FragmentSeriesNumber="FragmentNumber",
    )
    return write_table(path, rows, ",")


def annotated(path, spectra):
    rows = transition_rows(spectra)
    rows = [row | {"Annotation": "{}{}^{}".format(*map(row.get, ION_COLUMNS))} for row in rows]
    return write_table(path, without(rows, *ION_COLUMNS))


def parquet(path, spectra):
    names = {"ModifiedPeptide": "Modified.Sequence", "Tr_recalibrated": "RT"}
    pq.write_table(pa.Table.from_pylist(renamed(transition_rows(spectra), **names)), path)
    return path


WRITERS = {
    "MaxQuant 2": lambda path, spectra: write_table(path, msms_rows(spectra)),
    "MaxQuant 1": lambda path, s: write_table(path, msms_rows(s, mocks.MAXQUANT_SHORT)),
    "DIA-NN": lambda path, spectra: write_table(path, transition_rows(spectra)),
    "no ion names": lambda path, s: write_table(path, without(transition_rows(s), *ION_COLUMNS)),
    "Spectronaut": spectronaut,
    "EasyPQP": annotated,
    "Parquet": parquet,
    "MSP": mocks.write_msp,
    "dlib": mocks.write_dlib,
    **writers.ALL,
}


@pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
@pytest.mark.parametrize("seed", [0, 1])
def test_a_format_is_told_by_content_and_gives_its_spectra(tmp_path, write, seed):
    spectra = random_spectra(seed=seed)
    path = write(tmp_path / "library", spectra)
    if seed:
        path.write_bytes(gzip.compress(path.read_bytes()))
    library, report = read(path)
    assert_holds(library, spectra)
    assert report.dropped == {}


@pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
def test_a_damaged_file_is_read_or_refused_but_never_crashes(tmp_path, write):
    whole, rng = write(tmp_path / "whole", SPECTRA[:5]).read_bytes(), random.Random(0)
    for number in range(12):
        data = bytearray(whole[: rng.randrange(len(whole))] if number % 3 == 0 else whole)
        for _ in range(3):
            data[rng.randrange(len(data))] = rng.choice(b'\t\n;,"()-e9Z\xff')
        (tmp_path / "damaged").write_bytes(data)
        try:
            library, _ = read(tmp_path / "damaged")
        except InputError as error:
            assert "damaged" in str(error)
        else:
            assert np.isfinite(library.mz).all() and (library.fragments.mz > 0).all()


@pytest.mark.parametrize("kind", ["DIA-NN", "MaxQuant 2", "MSP", "Parquet", "dlib"])
def test_a_file_that_was_cut_off_is_refused(tmp_path, kind):
    path = WRITERS[kind](tmp_path / "library", SPECTRA)
    path.write_bytes(path.read_bytes()[: -5000 if kind == "dlib" else -45])
    with pytest.raises(InputError, match="cut.off"):
        read(path)


def test_the_rows_of_a_transition_table_may_come_in_any_order(tmp_path):
    rows = transition_rows(SPECTRA)
    random.Random(0).shuffle(rows)
    assert_holds(read(write_table(tmp_path / "library", rows))[0], SPECTRA)


def test_a_row_without_a_time_stays_in_its_spectrum(tmp_path):
    rows = transition_rows(SPECTRA)
    rows[0]["Tr_recalibrated"] = ""
    assert_holds(read(write_table(tmp_path / "library", rows))[0], SPECTRA)


def test_a_library_may_lack_proteins_and_times(tmp_path):
    rows = [row | {"Tr_recalibrated": 0} for row in transition_rows(SPECTRA)]
    library, _ = read(write_table(tmp_path / "library", without(rows, "ProteinGroup")))
    assert_holds(library, [replace(s, rt=np.nan, protein="") for s in SPECTRA])


@pytest.mark.parametrize("written", ["H2O", "1(+H2+O)", "unknown", ""])
def test_a_loss_is_found_whether_or_not_it_is_named(tmp_path, written):
    rows = [row | {"FragmentLossType": "noloss"} for row in transition_rows(SPECTRA[:1])]
    rows[0]["ProductMz"] -= mocks.WATER / rows[0]["FragmentCharge"]
    rows[0]["FragmentLossType"] = written
    fragments = read(write_table(tmp_path / "library", rows))[0].fragments
    assert fragments.loss[0] == pytest.approx(mocks.WATER)
    assert fragments.mz[0] == pytest.approx(rows[0]["ProductMz"], abs=2e-4)


def test_deepphospho_spectra_take_their_times_from_the_table_beside_them(tmp_path):
    peaks = {"y3+1-Noloss": 100, "b2+1-Noloss": 50, "y4+1-1,H3PO4": 20}
    (tmp_path / "inten.json").write_text(json.dumps({"*AC1E2DEK.2": peaks}))
    write_table(tmp_path / "rt.txt", [{"IntPep": "*AC1E2DEK", "iRT": -3.5}])
    library, _ = read(tmp_path / "inten.json")
    sequence = "(UniMod:1)AC(UniMod:4)M(UniMod:35)ES(UniMod:21)DEK"
    assert (mocks.entries(library), library.rt[0]) == ({(sequence, 2): 0}, -3.5)
    assert library.fragments.loss == pytest.approx([0, 0, 97.976896])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b">P1\nPEPTIDEK\n", "Give it as --fasta"),
        (b"<mzML/>", "is XML"),
        (b"a\tb\n1\t2\n", "lists no fragments"),
        (b"ProductMz\tLibraryIntensity\n1\t2\n", "no column 'ModifiedPeptide'"),
        (b"Modified sequence\tCharge\n_AK_\t2\n", "holds no spectra"),
        (b"Modified sequence\tMatches\tIntensities\n", "it has no rows"),
        (b"\x01\x02\x00\x03" * 50, "binary data"),
    ],
)
def test_a_file_of_the_wrong_kind_is_refused_as_such(tmp_path, content, message):
    (tmp_path / "library").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "library")


def test_a_library_of_a_later_format_version_is_refused(tmp_path, monkeypatch):
    library, _ = read(write_table(tmp_path / "library", transition_rows(SPECTRA)))
    with monkeypatch.context() as patch:
        patch.setattr(native, "VERSION", native.VERSION + 1)
        native.save_library(library, tmp_path / "later.parquet")
    with pytest.raises(InputError, match="Upgrade maxdia-py"):
        read(tmp_path / "later.parquet")
