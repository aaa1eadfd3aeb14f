import shutil
import sqlite3
import tracemalloc
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from maxdia_py.errors import InputError
from maxdia_py.runs import mobility
from maxdia_py.runs.read import check_run
from maxdia_py.runs.scan import Signal
from maxdia_py.settings.runs import RunSettings
from maxdia_py.simulate import SimulationOptions, simulate
from tests.runs.files import NONE, assert_same_centroids, cycles, param, read, write_mzml

# The first two differ only in mobility.
IONS = np.array([[500.25, 0.80], [500.25, 0.95], [500.75, 0.80], [900.5, 1.20]])
LIMITS = "".join(
    f'<userParam name="ion mobility {side} limit" value="{value}"/>'
    for side, value in (("lower", 0.7), ("upper", 1.3))
)


def events(each, seed=0):
    rng = np.random.default_rng(seed)
    mz, inverse = np.repeat(IONS, each, axis=0).T
    mz = mz * (1 + 8e-6 * rng.standard_normal(len(mz)))
    inverse = np.round(inverse + 0.01 * rng.standard_normal(len(mz)), 3)
    return Signal(mz, np.full(len(mz), 10.0), inverse)


def frames(each=60, count=2):
    return [
        replace(one, extra=LIMITS, **events(each, seed)._asdict())
        for seed, one in enumerate(cycles(count=count))
    ]


def test_each_ion_becomes_one_centroid():
    found = mobility.condense(events(300), 2, True)
    strong = np.flatnonzero(found.intensity > 100)
    strong = strong[np.lexsort((found.mobility[strong], found.mz[strong].round(1)))]
    np.testing.assert_allclose(found.mz[strong], IONS[:, 0], rtol=2e-6)
    np.testing.assert_allclose(found.mobility[strong], IONS[:, 1], atol=0.002)
    np.testing.assert_allclose(found.intensity[strong], 3000, rtol=0.03)


def test_lone_events_are_dropped_on_request():
    lone = Signal(np.array([300.0, 400, 400.001]), np.ones(3), np.full(3, 0.9))
    assert mobility.condense(lone, 1, True).intensity.tolist() == [1, 2]
    assert mobility.condense(lone, 2, True).intensity.tolist() == [2]


@pytest.mark.parametrize("seed", range(5))
def test_a_crowded_frame_keeps_its_intensity_in_any_order(seed):
    rng = np.random.default_rng(seed)
    crowd = Signal(*(rng.uniform(*ends, 3000) for ends in ((600, 600.2), (1, 99), (0.8, 1.0))))
    found = mobility.condense(crowd, 1, True)
    assert found.intensity.sum() == pytest.approx(crowd.intensity.sum(), rel=1e-5)
    assert (np.diff(found.mz) >= 0).all()
    backwards = mobility.condense(Signal(*(column[::-1] for column in crowd)), 1, True)
    np.testing.assert_allclose(backwards.intensity, found.intensity, rtol=1e-6)


@pytest.mark.parametrize("columns", [10, 400])
def test_neighbours_agree_with_all_pairs(columns):
    rng = np.random.default_rng(0)
    x, y = rng.uniform(0, columns, 900), rng.uniform(0, 20, 900)
    ordered = (x.astype(int) * 1024 + y.astype(int)) << 26 | np.arange(900)
    keys, pooled = mobility._pool(np.sort(ordered), x, y, np.ones(900))
    near = np.linalg.norm(pooled[:, None, :2] - pooled[:, :2], axis=2) < 3
    np.testing.assert_array_equal(mobility._neighbours(keys, pooled), np.argwhere(np.triu(near, 1)))


def test_unusable_events_are_ignored():
    bad = np.array([[np.nan, 1, 1], [-5, 1, 1], [500, 0, 1], [500, np.inf, 1], [500, 1, np.nan]])
    assert len(mobility.condense(Signal(*bad.T), 1, True).mz) == 0


def test_mobility_arrays(tmp_path):
    run = read(write_mzml(tmp_path / "a.mzML", frames()))
    assert run.run_type == "tims"
    for scans in run.windows:
        assert (scans.window.mobility_low, scans.window.mobility_high) == (0.7, 1.3)
        assert (scans.intensity > 400).sum() == 2 * len(IONS)
        assert len(scans.mobility) == len(scans.mz)


def test_one_spectrum_a_mobility_scan_reads_like_arrays(tmp_path):
    scans = [
        replace(
            frame,
            mz=frame.mz[frame.mobility == value],
            intensity=frame.intensity[frame.mobility == value],
            mobility=None,
            extra=param(1002815, value),
        )
        for frame in frames(20)
        for value in np.unique(frame.mobility)[::-1]
    ]
    joined = read(write_mzml(tmp_path / "a.mzML", scans))
    whole = read(write_mzml(tmp_path / "b.mzML", frames(20)))
    assert joined.ms1_scans + joined.ms2_scans == len(scans)
    assert_same_centroids(joined, whole)
    np.testing.assert_allclose(joined.windows[1].mobility, whole.windows[1].mobility, atol=1e-6)


def test_the_standard_run_type_ignores_mobility(tmp_path):
    run = read(write_mzml(tmp_path / "a.mzML", frames()), run_type="standard")
    assert run.run_type == "standard"
    assert "Ion mobility was ignored" in run.notes[0]
    for scans in run.windows:
        assert (len(scans.mobility), scans.window.mobility_high) == (0, np.inf)
        assert (scans.intensity > 400).sum() == 2 * (len(IONS) - 1)


def test_memory_does_not_follow_the_events(tmp_path):
    def peak_bytes(count):
        path = write_mzml(
            tmp_path / "a.mzML", frames(1500, count), dtype="<f4", codings=(NONE, NONE)
        )
        tracemalloc.start()
        try:
            read(path)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    read(write_mzml(tmp_path / "a.mzML", frames(), dtype="<f4"))
    assert peak_bytes(60) < 1.3 * peak_bytes(20)


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    options = SimulationOptions(
        proteins=5, unknown_proteins=1, replicates=1, gradient_seconds=(9.0,), ion_mobility=True
    )
    return simulate(tmp_path_factory.mktemp("tims"), options).runs / "A1.d"


@pytest.fixture
def folder(simulated, tmp_path):
    return shutil.copytree(simulated, tmp_path / "ré #1?.d")


def test_a_bruker_folder_is_read_and_left_as_it_was(folder):
    run = read(folder, threads=2)
    assert (run.run_type, run.ms1_scans, run.ms2_scans) == ("tims", 6, 48)
    assert sorted(path.name for path in folder.iterdir()) == ["analysis.tdf", "analysis.tdf_bin"]


@pytest.mark.parametrize("name", ["analysis.tdf", "analysis.tdf_bin"])
def test_a_bruker_file_cut_short(folder, name):
    (folder / name).write_bytes((folder / name).read_bytes()[:5000])
    with pytest.raises(InputError, match="cut short"):
        check_run(folder, RunSettings())


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("UPDATE Frames SET MsMsType = 8 WHERE MsMsType = 9", "DDA run"),
        ("UPDATE Frames SET NumPeaks = 9999999999", "limit"),
        ("UPDATE Frames SET NumPeaks = NumPeaks + 1", "does not hold the events"),
        ("UPDATE DiaFrameMsMsWindows SET ScanNumEnd = ScanNumBegin + 1", "diagonal"),
        ("DROP TABLE DiaFrameMsMsInfo", "lacks"),
    ],
)
def test_bruker_runs_that_cannot_be_searched(folder, change, words):
    with closing(sqlite3.connect(folder / "analysis.tdf")) as database, database:
        database.execute(change)
    with pytest.raises(InputError, match=words):
        check_run(folder, RunSettings())
