"""Files from instruments and from other tools. Skipped where they are not at hand."""

import json

import numpy as np
import pytest

from maxdia_py.cli import main
from maxdia_py.runs.formats.detect import open_source
from maxdia_py.runs.paths import run_suffix
from tests.runs.files import assert_same_centroids, read, spectra_of

COUNTS = {  # MS1 scans, MS2 scans, windows
    "searchable/hela_staggered.mzML": (16, 570, 76),
    "searchable/tripletof_6600.mzML": (34, 2176, 64),
    "searchable/tripletof_6600.mzXML": (34, 2176, 64),
    "thermo/Astral_GPFDIA_2mz.raw": (4, 134, 50),
    "thermo/Exploris_DIA_16mzst.raw": (3, 114, 76),
    "bruker/diaPASEF.d": (1, 8, 8),
    "bruker/diaPASEF.mzML": (1, 8, 8),
    "bruker/dia_test.d": (2, 8, 4),  # four MS2 frames of two windows
    "profile/OverlapTest.mzML": (0, 137, 40),
    "profile/MsxTest.mzML": (0, 217, 100),
    "openswath/OpenSwathWorkflow_21_input.mzML": (250, 750, 3),
    "openswath/OpenSwathWorkflow_23_input.mzML": (50, 100, 2),
}
DDA = ["small.RAW", "small.mzML.gz", "small-numpressLP.mzML", "small-numpressLS.mzML"]
REFUSALS = {f"dda/{name}": "this is a DDA run" for name in DDA} | {
    "searchable/tripletof_6600-diaumpire.mzML": "this is a DDA run",
    "thermo/Stellar_DIA_4mz.raw": "Stellar. Convert the run to mzML",
}


@pytest.fixture
def runs(shared_data):
    return shared_data / "runs"


def test_no_run_is_left_out(runs):
    held = {path.relative_to(runs).as_posix() for path in runs.glob("*/*") if run_suffix(path)}
    assert held == {*COUNTS, *REFUSALS}


@pytest.mark.parametrize("name", COUNTS)
def test_scan_counts(runs, name, capsys):
    assert main(["inspect", str(runs / name), "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert (facts["ms1_scans"], facts["ms2_scans"], facts["windows"]) == COUNTS[name]


@pytest.mark.parametrize("name", REFUSALS)
def test_refusals(runs, name, capsys):
    assert main(["inspect", str(runs / name)]) == 2
    message = capsys.readouterr().err
    assert str(runs / name) in message
    assert REFUSALS[name] in message


@pytest.mark.parametrize("name", DDA)
def test_the_dda_run_decodes_in_each_format(runs, name):
    levels = [spectrum.level for spectrum in spectra_of(runs / "dda" / name)]
    assert (levels.count(1), levels.count(2)) == (14, 34)


def test_mzxml_and_mzml_give_the_search_identical_input(runs):
    mzml, mzxml = (read(runs / f"searchable/tripletof_6600.{end}") for end in ("mzML", "mzXML"))
    assert mzml.fragment_range == mzxml.fragment_range
    for one, other in zip(mzml.windows, mzxml.windows, strict=True):
        assert one.window == other.window or one.window.ms_level == other.window.ms_level == 1
        np.testing.assert_allclose(one.seconds, other.seconds, atol=1e-4, rtol=0)
        for column in ("scan_index", "offsets", "mz", "intensity"):
            np.testing.assert_array_equal(getattr(one, column), getattr(other, column))


def test_our_bruker_calibration_is_the_vendor_s(runs):
    def events(name):
        with open_source(runs / "bruker" / name) as source:
            signals = [np.stack(scan.load()) for scan in source.scans()]
        return np.hstack([signal[:, np.lexsort(signal[[0, 2]])] for signal in signals])

    ours, vendor = events("diaPASEF.d"), events("diaPASEF.mzML")
    np.testing.assert_allclose(ours[[0, 2]], vendor[[0, 2]], rtol=1e-12)
    np.testing.assert_allclose(ours[1], vendor[1], rtol=1e-4)


def test_bruker_frames_give_the_same_centroids_from_both_formats(runs):
    folder, mzml = read(runs / "bruker/diaPASEF.d"), read(runs / "bruker/diaPASEF.mzML")
    for one, other in zip(folder.windows, mzml.windows, strict=True):
        assert one.window == other.window
        # Centroids of equal m/z may come in either order.
        ours, theirs = (np.lexsort((scans.mobility, scans.mz)) for scans in (one, other))
        np.testing.assert_allclose(one.mz[ours], other.mz[theirs], rtol=2e-7)
        np.testing.assert_allclose(one.mobility[ours], other.mobility[theirs], atol=1e-5)
        np.testing.assert_allclose(one.intensity[ours], other.intensity[theirs], rtol=1e-4)


def test_threads_change_nothing_in_a_thermo_file(runs):
    path = runs / "thermo/Astral_GPFDIA_2mz.raw"
    assert_same_centroids(read(path, threads=2), read(path))
