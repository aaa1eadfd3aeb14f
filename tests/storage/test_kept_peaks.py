from maxdia_py.storage.kept_peaks import keeping_peaks, kept_peaks
from tests.peaks.mocks import MS2, Signal, peaks_of, scans_of


def test_the_first_runs_that_fit_are_kept_until_the_block_ends():
    peaks = peaks_of(scans_of(MS2, [Signal(500, 30)]))
    with keeping_peaks(2.5 * peaks.nbytes):
        for run in "AABC":
            kept_peaks().offer(run, peaks)
        assert [kept_peaks().get(run) is peaks for run in "ABC"] == [True, True, False]
    kept_peaks().offer("A", peaks)
    assert kept_peaks().get("A") is None
