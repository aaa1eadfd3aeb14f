import numpy as np
import pytest

from maxdia_py.calibration.masses import open_window
from maxdia_py.calibration.model import Calibration
from maxdia_py.matching.chromatograms import Positions, Tracer
from maxdia_py.peaks.detection import detect_peaks
from maxdia_py.quant.areas.integration import Integrated, PeakModel, fit_peaks, integrate
from maxdia_py.quant.signals import SignalRules, _beyond_library, _usable, ion_traces
from maxdia_py.runs.model import Run, Window, WindowScans
from maxdia_py.settings.identification import PeakSettings


def test_only_the_precursors_own_mobility_peak_is_integrated_even_without_ms1_scans():
    seconds = np.arange(0.0, 60, 1.5)
    profile = np.exp(-0.5 * ((seconds - 30) / 3) ** 2)
    # Two ions of one m/z and time but of different mobility, and a faint background.
    intensity = np.c_[1e3 * profile, 5e3 * profile, np.ones(40)].astype(np.float32)
    kept = intensity >= 1
    scans = WindowScans(
        Window(2, 500, 525),
        seconds,
        np.arange(40, dtype=np.int32),
        np.append(0, np.cumsum(kept.sum(axis=1))),
        np.tile(np.float32([700, 700, 900]), (40, 1))[kept],
        intensity[kept],
        np.tile(np.float32([0.9, 1.1, 1.0]), (40, 1))[kept],
    )
    peaks = detect_peaks(Run((scans,), "", "tims", 0, 40, (100, 1500)), PeakSettings(), 1)
    limits = Calibration(open_window(20), open_window(20), 3.0, 0.01, False).constraints(peaks)
    at = Positions(np.full(2, 510.0), np.full(2, 30.0), np.array([0.9, 1.1]), np.zeros(2, int))
    traces = ion_traces(Tracer(peaks, limits), at, np.tile([700, 510, 510.5, 511], (2, 1)), 10)
    model = PeakModel.constant(3.0)
    areas = integrate(traces, fit_peaks(traces, at.seconds, model), model, "sum").intensity
    assert areas[:, 0] == pytest.approx(np.trapezoid(intensity[:, :2].T, seconds), rel=0.05)
    assert not areas[:, 1:].any()


@pytest.mark.parametrize(
    ("quantile", "least", "fragments"), [(1, 0, "01110"), (0.5, 0, "00010"), (1, 15, "00110")]
)
def test_faint_and_misfitting_fragments_are_not_usable(quantile, least, fragments):
    height = np.array([[0, 10, 20, 30, 40, 1, 1, 0]], np.float32)
    variance = np.where(height == 40, 9.0, 0.1)
    usable = _usable(
        Integrated(height, height, variance, variance), SignalRules("sum", quantile, least)
    )
    assert "".join(map(str, usable[0].astype(int))) == fragments + "110"


@pytest.mark.parametrize(("library_error", "is_doubted"), [(0.2, True), (2.0, False)])
def test_a_fragment_far_above_a_library_that_fits_is_doubted(library_error, is_doubted):
    rng = np.random.default_rng(0)
    intensity = rng.lognormal(8, 1, (200, 13)).astype(np.float32)
    expected = intensity[:, :10] * rng.lognormal(0, library_error, (200, 10))
    expected[0] = intensity[0, :10] * np.r_[1 / 8, 8, np.ones(8)]
    variance = np.full_like(intensity, 0.01)
    added = _beyond_library(Integrated(intensity, intensity, variance, variance), expected)[0]
    assert (added[0] > 0.2) == is_doubted
    assert added[1:].max() < 0.01
