import numpy as np
import pytest

from maxdia_py.matching.chromatograms import Positions
from maxdia_py.output.saved_search import SavedSearch
from maxdia_py.storage.checkpoints import Store
from maxdia_py.storage.file_format import Packing, read_rows
from maxdia_py.storage.packing import VALUES_A_BLOCK
from maxdia_py.storage.slots import StoredRun


def test_any_stretch_of_a_packed_array_is_read(tmp_path):
    rng, store = np.random.default_rng(0), Store(tmp_path)
    arrays = {"rising": rng.integers(0, 9, 2 * VALUES_A_BLOCK + 5).cumsum(), "empty": np.zeros(0)}
    store.save("run", "stage", "key", arrays, packing=Packing(["rising"]))
    stored = store.load("run", "stage", "key").arrays
    edges = [0, 1, VALUES_A_BLOCK - 1, VALUES_A_BLOCK, 2 * VALUES_A_BLOCK + 5, 9 * VALUES_A_BLOCK]
    for rows in (slice(start, stop) for start in edges for stop in edges if start <= stop):
        for name, array in arrays.items():
            np.testing.assert_array_equal(read_rows(stored, name, rows), array[rows], strict=True)


@pytest.mark.parametrize("level", [1, 2])
def test_it_traces_as_the_whole_run_does(example_search, level):
    saved = SavedSearch.open(example_search.folder)
    run = StoredRun.from_json(saved.folder, saved.manifest.runs[0].checkpoints)
    whole, partial, rng = run.tracer(), run.partial_tracer(), np.random.default_rng(0)
    matches, total = example_search.evidence.query("`Raw file` == 'A1'"), 0
    for count in (1, 1, 2, 5):
        rows = matches.sample(count, random_state=rng)
        mz, window = rows["m/z"].to_numpy(), rows["DIA mass range index"].to_numpy()
        at = Positions(mz, 60 * rows["Retention time"].to_numpy(), mz * np.nan, window)
        seen = whole.peaks.mz[whole.peaks.peaks_of(window[0])].astype(float)
        ions = mz[:, None] if level == 1 else rng.choice(seen, (count, 50))
        expected, found = (tracer.trace(at, level, ions, 20.0) for tracer in (whole, partial))
        np.testing.assert_equal(tuple(found), tuple(expected))
        total += found.intensity.sum()
    assert total > 0
