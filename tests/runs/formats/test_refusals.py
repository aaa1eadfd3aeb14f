import base64
import gzip
import re
import zlib
from dataclasses import replace

import numpy as np
import pytest

from maxdia_py.errors import InputError
from maxdia_py.runs import limits
from maxdia_py.runs.paths import find_runs, run_name
from maxdia_py.runs.read import check_run
from maxdia_py.settings.runs import RunSettings
from tests.runs import files
from tests.runs.files import cycles, mzml_text, read, write_mzml

TEXT = mzml_text(cycles())


def check(path):
    check_run(path, RunSettings())


def refusal(path, content, reader=read):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    with pytest.raises(InputError) as caught:
        reader(path)
    assert str(path) in str(caught.value)
    return str(caught.value)


def write_gzipped(path, spectra):
    path.write_bytes(gzip.compress(mzml_text(spectra).encode()))
    return path


@pytest.mark.parametrize("write", [write_mzml, write_gzipped, files.write_mzxml, files.write_mzmlb])
@pytest.mark.parametrize("reader", [read, check])
def test_a_file_cut_short(tmp_path, write, reader):
    whole = write(tmp_path / "whole", cycles()).read_bytes()
    for share in (0.1, 0.37, 0.8, 0.97):
        assert "cut short" in refusal(tmp_path / "a", whole[: int(share * len(whole))], reader)


@pytest.mark.parametrize("write", [write_mzml, write_gzipped, files.write_mzxml])
def test_damage_anywhere_is_refused_or_harmless(tmp_path, write):
    whole, rng = write(tmp_path / "whole", cycles(count=2)).read_bytes(), np.random.default_rng(0)
    refused = 0
    for place in rng.integers(len(whole), size=150):
        damaged = bytearray(whole)
        damaged[place : place + rng.integers(3)] = [rng.choice(list(b'<>"/ -9x\0\xff'))]
        (tmp_path / "a").write_bytes(damaged)
        try:
            run = read(tmp_path / "a")
        except InputError:
            refused += 1
        else:
            assert all((scans.intensity > 0).all() for scans in run.windows)
    assert refused > 20


@pytest.mark.parametrize("tag", ["</spectrum>", '<spectrum index="5"'])
def test_a_spectrum_that_lost_an_end_is_not_skipped(tmp_path, tag):
    assert "damaged" in refusal(tmp_path / "a.mzML", TEXT.replace(tag, "<x" + tag[2:], 1))


@pytest.mark.parametrize("threads", [1, 3])
def test_a_damaged_array_names_its_spectrum(tmp_path, threads):
    text = re.sub(r'(id="scan=10".*?<binary>....)....', r"\1AAAA", TEXT, flags=re.DOTALL)
    message = refusal(tmp_path / "a.mzML", text, lambda path: read(path, threads))
    assert "spectrum 'scan=10'" in message
    assert "msconvert" in message


def test_entities_are_not_expanded(tmp_path):
    (tmp_path / "other.txt").write_text("private")
    for entity in ('"aaaa"', f'SYSTEM "{(tmp_path / "other.txt").as_uri()}"'):
        text = TEXT.replace("<mzML", f"<!DOCTYPE mzML [<!ENTITY e {entity}>]><mzML")
        assert "entities" in refusal(tmp_path / "a.mzML", text.replace("scan=1", "&e;"), check)


@pytest.mark.parametrize("declared", ["defaultArrayLength", "spectrumList count"])
def test_declared_sizes_have_limits(tmp_path, declared):
    text = re.sub(rf'{declared}="\d+"', f'{declared}="99999999999"', TEXT)
    assert "limit" in refusal(tmp_path / "a.mzML", text, check)


def test_an_array_is_not_inflated_past_its_declared_length(tmp_path):
    packed = base64.b64encode(zlib.compress(bytes(1_000_000))).decode()
    text = re.sub("<binary>[^<]*", f"<binary>{packed}", TEXT)
    assert "larger than declared" in refusal(tmp_path / "a.mzML", text, check)


def test_gzip_has_a_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "GZIP_ALLOWANCE_BYTES", 0)
    packed = gzip.compress(TEXT.replace("<run ", " " * 8_000_000 + "<run ").encode())
    assert "inflates past the limit" in refusal(tmp_path / "a.mzML.gz", packed, check)


def test_a_spectrum_has_a_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ELEMENT_BYTES", 2_500_000)
    text = TEXT.replace("<scan>", "<scan>" + f"<a>{' ' * 1000}" * 4000, 1)
    assert "past the limit" in refusal(tmp_path / "a.mzML", text)


def test_mzmlb_does_not_follow_links_to_other_files(tmp_path):
    import h5py

    other = files.write_mzmlb(tmp_path / "other.mzMLb", cycles())
    with h5py.File(tmp_path / "a.mzMLb", "w") as file:
        file["mzML"] = h5py.ExternalLink(str(other), "mzML")
    with pytest.raises(InputError, match="no mzMLb dataset"):
        check(tmp_path / "a.mzMLb")


@pytest.mark.parametrize("half_width", [0.0, 0.7, 2.0])
@pytest.mark.parametrize("scans", [10, 300])
def test_dda(tmp_path, half_width, scans):
    chosen = np.random.default_rng(0).uniform(400, 1000, scans).tolist()
    spectra = cycles([(mz - half_width, mz + half_width) for mz in chosen], 1)
    assert "this is a DDA run" in refusal(tmp_path / "a.mzML", mzml_text(spectra), check)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "empty"),
        ("Sequence\tCharge\n", "not a run in a format that is read"),
        (mzml_text(cycles([])), "no MS2 scans"),
        (mzml_text([]), "no MS2 scans"),
        (mzml_text([replace(s, intensity=0 * s.mz) for s in cycles()]), "hold no peaks"),
        (TEXT.replace("MS:1000016", "MS:1"), "no scan start time"),
        (b"\x01\xa1" + "Finnigan".encode("utf-16-le") + bytes(3000), "RAW"),
    ],
    ids=range(7),
)
def test_files_with_nothing_to_search(tmp_path, content, words):
    assert words in refusal(tmp_path / "a.mzML", content)


def test_runs_are_found_whatever_their_names(tmp_path):
    for name in ("a.centroid.mzML", "B.MZML.GZ", "ré 1.RAW", "._a.mzML", "notes.txt"):
        (tmp_path / name).touch()
    (tmp_path / "t.d").mkdir()
    assert list(map(run_name, find_runs([tmp_path]))) == ["B", "a.centroid", "ré 1", "t"]


def test_two_runs_with_one_name(tmp_path):
    for name in ("a.mzML", "A.raw"):
        (tmp_path / name).touch()
    assert len(find_runs([tmp_path / "a.mzML"] * 2)) == 1
    with pytest.raises(InputError, match="would both be the run"):
        find_runs([tmp_path])
