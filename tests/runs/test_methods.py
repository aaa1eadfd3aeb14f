"""Window schemes."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from maxdia_py.errors import InputError
from maxdia_py.settings.window_table import read_window_table
from tests.runs.files import (
    WINDOWS,
    cycles,
    emptied,
    faims,
    isolations,
    param,
    read,
    write_mzml,
    write_mzxml,
)

FIXED = list(pairwise(np.arange(400.0, 601, 20).tolist()))
SCHEMES = {
    "fixed": FIXED,
    "variable": list(pairwise([400.0, 410.0, 420.0, 431.0, 444.0, 460.0, 480.0, 520.0, 600.0])),
    "staggered": FIXED + [(low - 10, high - 10) for low, high in FIXED],
    "falling": FIXED[::-1],
    "overlapping": [(low - 0.5, high + 0.5) for low, high in FIXED],
    "narrow": list(pairwise(np.arange(400.0, 601, 2).tolist())),
}


@pytest.fixture
def reread(tmp_path):
    return lambda spectra, **settings: read(write_mzml(tmp_path / "a.mzML", spectra), **settings)


def centres(windows):
    return [((low + high) / 2,) * 2 for low, high in windows]


@pytest.mark.parametrize("scheme", SCHEMES)
def test_stated_windows(reread, scheme):
    run = reread(cycles(SCHEMES[scheme], 2))
    assert isolations(run) == sorted(SCHEMES[scheme])
    assert run.notes == ()


@pytest.mark.parametrize("scheme", ["fixed", "variable", "staggered", "falling", "narrow"])
def test_missing_widths_are_inferred(reread, scheme):
    run = reread(cycles(centres(SCHEMES[scheme]), 3))
    np.testing.assert_allclose(isolations(run), sorted(SCHEMES[scheme]), atol=1.0)
    assert "inferred" in run.notes[0]


def test_a_width_or_a_table_replaces_inference(reread, tmp_path):
    spectra, table = cycles(centres(FIXED)), tmp_path / "windows.txt"
    table.write_text("".join(f"{low}\t{high}\n" for low, high in SCHEMES["overlapping"]))
    assert isolations(reread(spectra, isolation_width=21)) == SCHEMES["overlapping"]
    assert isolations(reread(spectra, isolation_windows=table)) == SCHEMES["overlapping"]
    with pytest.raises(InputError, match="m/z 590.00 is not in the table"):
        reread(spectra, isolation_windows=FIXED[:-1])


def test_edges_that_differ_by_rounding_are_one_window(reread):
    spectra = cycles()
    spectra[5].windows = [(400.004, 425.004)]
    assert isolations(reread(spectra)) == WINDOWS


def test_a_multiplexed_scan_is_in_each_of_its_windows(reread):
    spectra = cycles(FIXED[:5], 8, ms1=False)
    rng = np.random.default_rng(0)
    order = np.hstack([rng.permutation(10) for _ in range(8)]).reshape(-1, 2)
    for one, pair in zip(spectra, order, strict=True):
        one.windows = [FIXED[place] for place in pair]
    run = reread(spectra)
    assert (run.ms1_scans, run.ms2_scans, isolations(run)) == (0, 40, FIXED)
    for place, scans in enumerate(run.windows):
        assert scans.scan_index.tolist() == np.flatnonzero((order == place).any(axis=1)).tolist()


def test_multiplexing_that_only_the_filter_line_states(reread):
    line = "FTMS + c NSI Full msx ms2 412.50@hcd30.00 612.50@hcd30.00 [200.00-1200.00]"
    spectra = [replace(s, extra=param(1000512, line)) for s in cycles(WINDOWS[:1], ms1=False)]
    assert isolations(reread(spectra)) == [(400, 425), (600, 625)]


@pytest.mark.parametrize("stated", [faims, lambda cv: param(1000512, f"FTMS + p NSI cv={cv} ms")])
def test_each_faims_voltage_has_its_own_windows(reread, stated):
    spectra = [replace(s, extra=stated((-45, -65)[n // 4 % 2])) for n, s in enumerate(cycles())]
    run = reread(spectra)
    assert [scans.window.voltage for scans in run.windows] == [-65, -45] * 4
    assert run.windows[0].scan_index.tolist() == [4, 12]


def test_all_ion_fragmentation_covers_the_survey_range(reread):
    run = reread([replace(one, windows=[]) for one in cycles(WINDOWS[:1])])
    assert isolations(run) == [(200, 1200)]
    assert "all-ion" in run.notes[0]


def test_ms1_may_drift_through_the_cycle(reread):
    fragments, surveys = cycles(count=10, ms1=False), cycles([], 7)
    surveys = [replace(one, seconds=3.1 * n) for n, one in enumerate(surveys)]
    run = reread(sorted(fragments + surveys, key=lambda one: one.seconds))
    assert [len(scans.seconds) for scans in run.windows] == [7, 10, 10, 10]


def test_survey_ranges_that_follow_the_peaks_make_one_window(reread):
    spectra = [replace(s, ranges=[(200 + n, 1200 - n)]) for n, s in enumerate(cycles())]
    assert [scans.window.ms_level for scans in reread(spectra).windows] == [1, 2, 2, 2]


@pytest.mark.parametrize("write", [write_mzml, write_mzxml])
def test_empty_and_dropped_scans(tmp_path, write):
    spectra = cycles()
    spectra[5] = emptied(spectra[5])
    spectra[10] = replace(emptied(spectra[10]), windows=[])
    del spectra[7]
    run = read(write(tmp_path / "a.xml", spectra))
    assert (run.ms2_scans, isolations(run), run.notes) == (11, WINDOWS, ())
    assert [len(scans.seconds) for scans in run.windows] == [4, 4, 3, 3]
    assert np.diff(run.windows[1].offsets)[1] == 0


def test_scans_with_one_time_stamp_stay_apart(reread):
    run = reread([replace(one, seconds=one.seconds // 7) for one in cycles()])
    assert all((np.diff(scans.seconds) > 0).all() for scans in run.windows)


def test_ms3_is_left_out_with_a_note(reread):
    run = reread([*cycles(), replace(cycles()[1], level=3)])
    assert (run.ms2_scans, run.notes) == (12, ("Scans above MS2 were left out.",))


@pytest.mark.parametrize(
    "text",
    [
        "400 425.5\n425 450\n",
        "start\tend\r\n400\t425.5\r\n\r\n425\t450\r\n",
        "My method\nLower;Upper\n400;425,5\n425;450\n",
        '"","Center (m/z)","Width"\n1,412.75,25.5\n2,437.5,25\n',
        "#MS Type,Start IM [1/K0],End IM [1/K0],Start Mass [m/z],End Mass [m/z]\n"
        "MS1,-,-,-,-\nPASEF,0.6,0.9,400,425.5\nPASEF,0.7,1.0,425,450\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_window_tables(tmp_path, text, encoding):
    (tmp_path / "w.txt").write_bytes(text.encode(encoding))
    assert read_window_table(tmp_path / "w.txt") == ((400, 425.5), (425, 450))


@pytest.mark.parametrize("row", ["450 425", "425 high", "425"])
def test_a_bad_row_of_a_window_table_is_named(tmp_path, row):
    (tmp_path / "w.txt").write_text(f"400 425\n{row}\n")
    with pytest.raises(InputError, match="w.txt, line 2"):
        read_window_table(tmp_path / "w.txt")
