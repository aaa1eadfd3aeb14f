"""However a run is written, it is read as the same centroids."""

import gzip
import re
from dataclasses import replace

import numpy as np
import pytest

from maxdia_py.runs.formats import xml_tags
from maxdia_py.runs.formats.binary import undo_prediction
from maxdia_py.runs.formats.mzml import layouts as mzml_layouts
from maxdia_py.runs.read import check_run, spectrum_ids
from maxdia_py.settings.runs import RunSettings
from tests.runs import files
from tests.runs.files import assert_same_centroids, cycles, mzml_text, param, read, write_mzml

SPECTRA = cycles()


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return read(write_mzml(tmp_path_factory.mktemp("plain") / "a.mzML", SPECTRA))


def test_each_scan_lands_in_its_window(plain):
    assert (plain.ms1_scans, plain.ms2_scans, plain.run_type) == (4, 12, "standard")
    assert files.isolations(plain) == files.WINDOWS
    for place, scans in enumerate(plain.windows):
        written = SPECTRA[place::4]
        assert scans.scan_index.tolist() == list(range(place, 16, 4))
        assert scans.seconds.tolist() == [one.seconds for one in written]
        np.testing.assert_array_equal(scans.mz, np.hstack([s.mz for s in written]).astype("f4"))
        np.testing.assert_array_equal(scans.intensity, np.hstack([s.intensity for s in written]))


@pytest.mark.parametrize("dtype", ["<f4", "<f8"])
@pytest.mark.parametrize("coding", [files.NONE, files.ZLIB, files.ZSTD, files.SHUFFLED_ZSTD])
def test_number_types_and_compressions(plain, tmp_path, dtype, coding):
    path = write_mzml(tmp_path / "a.mzML", SPECTRA, dtype=dtype, codings=(coding, coding))
    assert_same_centroids(read(path), plain)


@pytest.mark.parametrize("codings", [(1002312, 1002313), (1002312, 1002314), (1002746, 1002748)])
def test_numpress_as_openms_writes_it(plain, tmp_path, codings):
    path = write_mzml(tmp_path / "a.mzML", SPECTRA, codings=codings)
    assert_same_centroids(read(path), plain, intensity_error=2e-4)


def test_minutes(plain, tmp_path):
    assert_same_centroids(read(write_mzml(tmp_path / "a.mzML", SPECTRA, minutes=True)), plain)


def in_a_group(text):
    group = f'<referenceableParamGroup id="g">{param(1000523)}</referenceableParamGroup>'
    text = text.replace(param(1000523), '<referenceableParamGroupRef ref="g"/>')
    return text.replace("<run ", f"{group}<run ").encode()


SPELLINGS = {
    "gzip": lambda text: gzip.compress(text.encode()),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace("utf-8", "utf-16").encode("utf-16"),
    "code page": lambda text: (
        text.replace("utf-8", "windows-1252").replace('"term"', '"é"').encode("cp1252")
    ),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "one line": lambda text: text.replace("\n", "").encode(),
    "apostrophes": lambda text: text.replace('"', "'").encode(),
    "spaces": lambda text: re.sub(r'(\w)="', r'\1 =\n "', text).replace("m>", "m >").encode(),
    "prefix": lambda text: re.sub(r"<(/?)(\w)", r"<\1ms:\2", text).encode(),
    "comments": lambda text: text.replace("<scan>", "<!-- </spectrum> --><scan>").encode(),
    "CDATA": lambda text: re.sub(r"<binary>([^<]*)", r"<binary><![CDATA[\1]]>", text).encode(),
    "wrapped base64": lambda text: re.sub(r"(<binary>[^<]{8})", "\\1\n  ", text).encode(),
    "value first": lambda text: re.sub(
        r'(cvRef=.*"term") (value="[^"]*")', r"\2 \1", text
    ).encode(),
    "closed parameters": lambda text: text.replace("/>\n", "></cvParam>").encode(),
    "parameter group": in_a_group,
}


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("chunk_bytes", [301, 1 << 20])
def test_spellings_of_xml(plain, tmp_path, monkeypatch, spelling, chunk_bytes):
    monkeypatch.setattr(xml_tags, "_CHUNK_BYTES", chunk_bytes)
    monkeypatch.setattr(xml_tags, "_BATCH_BYTES", chunk_bytes // 3 + 1)
    path = tmp_path / "a.mzML"
    path.write_bytes(SPELLINGS[spelling](mzml_text(SPECTRA)))
    check_run(path, RunSettings())
    assert_same_centroids(read(path), plain)


@pytest.mark.parametrize("options", [{}, {"bits": 64, "compressed": True}, {"nested": True}])
def test_mzxml(plain, tmp_path, options):
    assert_same_centroids(read(files.write_mzxml(tmp_path / "a.mzXML", SPECTRA, **options)), plain)


def test_mzmlb(plain, tmp_path):
    assert_same_centroids(read(files.write_mzmlb(tmp_path / "a.mzMLb", SPECTRA), 2), plain)


def test_the_predictions_of_mzmlb_are_undone():
    values = np.cumsum(np.random.default_rng(0).integers(1, 99, 20)).astype(float)
    delta = np.r_[values[:2], np.diff(values)[1:] + values[0]]
    linear = np.r_[values[:2], np.diff(values, 2) + values[1]]
    np.testing.assert_array_equal(undo_prediction(delta, 1), values)
    np.testing.assert_array_equal(undo_prediction(linear, 2), values)


def test_the_content_decides_the_format(plain, tmp_path):
    assert_same_centroids(read(files.write_mzxml(tmp_path / "a.mzML", SPECTRA)), plain)


def test_each_layout_is_parsed_once(tmp_path, monkeypatch):
    parsed, parse = [], mzml_layouts.parse_spectrum
    monkeypatch.setattr(mzml_layouts, "parse_spectrum", lambda *a: parsed.append(a) or parse(*a))
    assert read(write_mzml(tmp_path / "a.mzML", cycles(count=20))).ms2_scans == 60
    assert len(parsed) == 4


def test_a_time_that_is_not_the_scan_s_own_is_not_taken(plain, tmp_path):
    path = tmp_path / "a.mzML"
    stray = f"<product>{param(1000016, 7)}</product>"
    path.write_text(mzml_text(SPECTRA).replace("</precursorList>", f"</precursorList>{stray}"))
    assert_same_centroids(read(path), plain)


def test_threads_change_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr("maxdia_py.runs.read._BATCH_SPECTRA", 3)
    path = write_mzml(tmp_path / "a.mzML", cycles(count=40))
    assert_same_centroids(read(path, threads=3), read(path))


def test_spectra_keep_their_own_names(tmp_path):
    path = tmp_path / "a.mzML"
    path.write_text(mzml_text(SPECTRA).replace('id="scan=6"', 'id="a&amp;é"'), encoding="utf-8")
    names = spectrum_ids(path).by_scan_index
    assert [names[4], names[5]] == ["scan=5", "a&é"]


def test_zeros_and_disorder_are_tidied_away(plain, tmp_path):
    messy = [
        replace(s, mz=np.r_[s.mz[::-1], 300, np.nan], intensity=np.r_[s.intensity[::-1], 0, 5])
        for s in SPECTRA
    ]
    assert_same_centroids(read(write_mzml(tmp_path / "a.mzML", messy[::-1])), plain)


@pytest.mark.parametrize("zeros", [True, False])
@pytest.mark.parametrize("declared", [True, False])
def test_profile_spectra_are_centroided(tmp_path, zeros, declared):
    centres, heights = np.array([500.2503, 500.3110, 500.7521, 503.0]), np.array([9, 4, 2, 1]) * 1e3
    mz = np.arange(500, 504, 0.004)
    shape = np.exp(-0.5 * ((mz[:, None] - centres) / 0.008) ** 2) @ heights
    shape[shape < 5] = 0
    kept = (shape > 0) | zeros
    spectra = [replace(s, mz=mz[kept], intensity=shape[kept], profile=True) for s in SPECTRA]
    text = mzml_text(spectra)
    (tmp_path / "a.mzML").write_text(text if declared else text.replace(param(1000128), ""))
    scans = read(tmp_path / "a.mzML").windows[1]
    assert scans.offsets.tolist() == [0, 4, 8, 12, 16]
    np.testing.assert_allclose(scans.mz[:4], centres, rtol=1e-6)
    np.testing.assert_allclose(scans.intensity[:4] / scans.intensity[0], heights / 9e3, rtol=0.01)


def test_centroids_that_are_labelled_profile_stay(plain, tmp_path):
    spectra = [replace(one, profile=True) for one in SPECTRA]
    assert_same_centroids(read(write_mzml(tmp_path / "a.mzML", spectra)), plain)
