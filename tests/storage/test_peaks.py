import numpy as np

from maxdia_py.peaks.detection import detect_peaks
from maxdia_py.runs.read import read_run
from maxdia_py.settings.model import Settings
from maxdia_py.storage import peaks as stored_peaks
from maxdia_py.storage.checkpoints import Store
from maxdia_py.storage.peaks import PEAK_PACKING, arrays_to_store, peaks_from
from tests.conftest import EXAMPLE


def test_stored_peaks_come_back_bit_for_bit(tmp_path, monkeypatch):
    monkeypatch.setattr(stored_peaks, "PEAKS_A_TASK", 1000)
    run = read_run(EXAMPLE / "runs" / "A1.mzML", Settings(), 1)
    for scans in run.windows:  # coarse intensities, so that peaks have several highest points
        scans.intensity[:] = 2 ** np.ceil(np.log2(scans.intensity))
    peaks, store = detect_peaks(run, Settings(), 1), Store(tmp_path)
    store.save("A1", "peaks", "key", arrays_to_store(peaks), packing=PEAK_PACKING)
    for found, loaded in zip(
        peaks, peaks_from(store.load("A1", "peaks", "key").arrays), strict=True
    ):
        np.testing.assert_equal(loaded, found, strict=True)
