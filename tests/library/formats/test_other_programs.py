"""What is particular to .speclib, .blib, .pqp, mzSpecLib and HDF. test_formats.py has the rest."""

import random
import struct
import tracemalloc
import zlib
from dataclasses import replace

import h5py
import numpy as np
import pytest

from maxdia_py.errors import InputError
from maxdia_py.library.describe import describe_library
from maxdia_py.library.formats.binary.speclib import read_speclib
from tests.library import mocks
from tests.library.formats import writers
from tests.library.mocks import assert_holds, random_spectra, read

SPECTRA = random_spectra()


@pytest.mark.parametrize("kind", writers.ALL)
def test_mobility_and_genes_are_kept(tmp_path, kind):
    library, _ = read(writers.ALL[kind](tmp_path / "library", SPECTRA))
    rows = mocks.entries(library)
    for s in SPECTRA:
        row = rows[s.spelt(mocks.UNIMOD), s.charge]
        assert library.mobility[row] == pytest.approx(writers.mobility(s))
        assert kind == "blib" or library.protein_names[s.protein].gene == writers.gene(s)


@pytest.mark.parametrize("kind", ["pqp", "mzspeclib", "hdf", "flat_hdf"])
def test_flagged_decoys_are_set_aside(tmp_path, kind):
    library, report = read(writers.ALL[kind](tmp_path / "library", SPECTRA, decoys=3))
    assert_holds(library, SPECTRA[3:])
    assert report.dropped == {"decoy": 3}


@pytest.mark.parametrize("kind", writers.ALL)
def test_decoy_proteins_are_set_aside(tmp_path, kind):
    spectra = [replace(SPECTRA[0], protein="DECOY_P1"), *SPECTRA[1:]]
    assert_holds(read(writers.ALL[kind](tmp_path / "library", spectra))[0], SPECTRA[1:])


@pytest.mark.parametrize("kind", writers.ALL)
def test_a_file_that_was_cut_off_is_refused(tmp_path, kind):
    path = writers.ALL[kind](tmp_path / "library", SPECTRA)
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(InputError, match="library .*cut.off"):
        read(path)


@pytest.mark.parametrize("version", [0, 1, 2])
def test_early_speclib_versions_are_read(tmp_path, version):
    library, _ = read(writers.speclib(tmp_path / "library", SPECTRA, version))
    assert_holds(library, SPECTRA)
    assert np.isfinite(library.mobility).all() == (version == 2)


def test_a_later_speclib_is_refused_with_the_way_to_convert_it(tmp_path):
    with pytest.raises(InputError, match="version 8 of DIA-NN.*--out-lib library.parquet"):
        read(writers.speclib(tmp_path / "library", SPECTRA, version=8))


def test_a_speclib_is_refused_wherever_it_is_cut(tmp_path):
    path = writers.speclib(tmp_path / "library", SPECTRA[:2], version=0)
    whole = path.read_bytes()
    for size in range(1, len(whole)):
        path.write_bytes(whole[:size])
        with pytest.raises(InputError, match="cut-off DIA-NN library: reading fails at byte"):
            read_speclib(path)


@pytest.mark.parametrize("seed", range(4))
def test_a_fuzzed_speclib_is_read_or_refused_in_little_memory(tmp_path, seed):
    path, rng = writers.speclib(tmp_path / "a.speclib", SPECTRA[:4], seed), random.Random(seed)
    whole, refused = path.read_bytes(), 0
    read(path)
    tracemalloc.start()
    try:
        for _ in range(100):
            data, at = bytearray(whole), rng.randrange(len(whole) - 4)
            count = struct.pack("<i", rng.choice([-1, 0, 2**31 - 1, -(2**31), 10**8]))
            data[at : at + 4] = rng.choice([count, count, rng.randbytes(4), b""])
            path.write_bytes(data)
            try:
                spectra = read_speclib(path)
            except InputError:
                refused += 1
            else:
                assert len(spectra) <= 4 and spectra.peaks.offsets[-1] == len(spectra.peaks.mz)
        assert tracemalloc.get_traced_memory()[1] < 5 << 20
    finally:
        tracemalloc.stop()
    assert 20 < refused < 100


def test_an_early_blib_has_its_times_in_another_table(tmp_path):
    tables = writers.blib_tables(SPECTRA)
    tables["RetentionTimes"] = [
        {"RefSpectraID": n, "retentionTime": s.rt + late, "bestSpectrum": int(not late)}
        for n, s in enumerate(SPECTRA)
        for late in (2, 0, 3)
    ]
    tables["RefSpectra"] = mocks.without(tables["RefSpectra"], "retentionTime", "ionMobility")
    del tables["Modifications"]
    assert_holds(read(writers.sqlite(tmp_path / "library", tables))[0], SPECTRA)


def test_a_drift_time_is_not_taken_for_a_mobility(tmp_path):
    tables = writers.blib_tables(SPECTRA)
    tables["RefSpectra"] = [row | {"ionMobilityType": 1} for row in tables["RefSpectra"]]
    assert np.isnan(read(writers.sqlite(tmp_path / "library", tables))[0].mobility).all()


def test_a_blib_spectrum_with_damaged_peaks_is_counted(tmp_path):
    tables = writers.blib_tables(SPECTRA)
    tables["RefSpectraPeaks"][0]["peakMZ"] = zlib.compress(bytes(10**7))
    tables["RefSpectra"][1]["numPeaks"] = 2**40
    del tables["RefSpectraPeaks"][2]
    library, report = read(writers.sqlite(tmp_path / "library", tables))
    assert_holds(library, SPECTRA[3:])
    assert report.dropped == {"damaged peak list": 3}


def test_peaks_that_decompress_without_end_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("maxdia_py.text_files.decoding.FREE_EXPANSION_BYTES", 0)
    tables, blob = writers.blib_tables(SPECTRA), zlib.compress(bytes(700_000))
    tables["RefSpectraPeaks"] = [row | {"peakMZ": blob} for row in tables["RefSpectraPeaks"]]
    with pytest.raises(InputError, match="200 times its size"):
        read(writers.sqlite(tmp_path / "library", tables))


@pytest.mark.parametrize(
    ("shift", "kept"), [(1.00335, 40), (2.0067, 40), (-1.00335, 39), (1.5, 39)]
)
def test_a_measured_precursor_may_lie_on_an_isotope(tmp_path, shift, kept):
    tables = writers.blib_tables(SPECTRA)
    tables["RefSpectra"][0]["precursorMZ"] += shift / SPECTRA[0].charge
    assert len(read(writers.sqlite(tmp_path / "library", tables))[0]) == kept


@pytest.mark.parametrize("first", [("M", 35), ("S", 21), ("C", 4)])
def test_the_summed_masses_of_a_first_residue_are_taken_apart(tmp_path, first):
    s = SPECTRA[0]
    s = replace(s, sequence=first[0] + s.sequence, mods=[first[1], *s.mods], acetyl=True)
    assert_holds(read(writers.blib(tmp_path / "library", [s]))[0], [s])


def test_an_early_pqp_lacks_genes_and_mobility(tmp_path):
    tables = {
        name: rows for name, rows in writers.pqp_tables(SPECTRA).items() if "GENE" not in name
    }
    tables["PRECURSOR"] = mocks.without(tables["PRECURSOR"], "LIBRARY_DRIFT_TIME")
    assert_holds(read(writers.sqlite(tmp_path / "library", tables))[0], SPECTRA)


def test_an_hdf_library_may_point_into_its_proteins(tmp_path):
    frames = writers.hdf_frames(SPECTRA)
    own = frames["mod_seq_df"]
    frames["protein_df"] = {"protein_id": own.pop("proteins"), "gene_name": own.pop("genes")}
    own["protein_idxes"] = [str(n) for n in range(len(SPECTRA))]
    library, _ = read(writers.save_frames(tmp_path / "library", frames))
    assert_holds(library, SPECTRA)
    assert library.protein_names[SPECTRA[0].protein].gene == writers.gene(SPECTRA[0])


def test_an_hdf_file_that_declares_more_than_it_holds_is_refused(tmp_path):
    path = writers.hdf(tmp_path / "library", SPECTRA)
    with h5py.File(path, "a") as file:
        file.create_dataset("library/fragment_df/intensity", (10**12,), "f4", chunks=(100,))
    with pytest.raises(InputError, match="200 times"):
        read(path)


def test_an_hdf_file_with_zeroed_text_is_refused(tmp_path):
    path = writers.hdf(tmp_path / "library", SPECTRA)
    data = bytearray(path.read_bytes())
    at = data.index(b"GCOL") + 16
    data[at : at + 64] = bytes(64)
    path.write_bytes(data)
    with pytest.raises(InputError, match="damaged or cut-off HDF"):
        read(path)


def test_the_modifications_of_decoys_give_no_warning(tmp_path):
    frames = writers.hdf_frames(SPECTRA, decoys=1)
    own = frames["mod_seq_df"]
    own["mods"][0], own["mod_sites"][0] = "Carbamidomethyl@C", str(len(own["sequence"][0]))
    own["sequence"][0] = own["sequence"][0][:-1] + "P"
    assert read(writers.save_frames(tmp_path / "library", frames))[1].files[0].remarks == ()


def test_files_of_a_known_container_but_another_content_are_refused(tmp_path):
    with pytest.raises(InputError, match="HDF file but no library"):
        read(writers.save_frames(tmp_path / "a", {"spectrum_df": {"rt": [1.0]}}))
    with pytest.raises(InputError, match="SQLite file but no spectral library"):
        read(writers.sqlite(tmp_path / "b", {"Frames": [{"Id": 1}]}))


def test_a_real_mzspeclib_has_the_spectra_of_the_table_it_was_made_from(shared_data):
    own, table = (read(shared_data / "libraries" / name)[0] for name in ("mzspeclib", "diann-tsv"))
    mocks.assert_same(replace(own, rt=table.rt), table)


def test_a_real_blib_keeps_its_precursors_that_lie_on_an_isotope(shared_data):
    facts = describe_library(shared_data / "libraries" / "skyline-blib")
    assert (facts["spectra"], facts["precursors"]) == (1036, 850)
    assert facts["usable_precursors"] >= 750
