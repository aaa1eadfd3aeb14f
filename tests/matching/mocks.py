"""A matcher for a few entries of the example library, in a run that holds chosen signals."""

from functools import cache

from maxdia_py.calibration.masses import open_window
from maxdia_py.calibration.model import Calibration
from maxdia_py.library.decoys import make_decoys
from maxdia_py.library.read import read_library
from maxdia_py.matching.queries import make_queries
from maxdia_py.matching.search import Matcher
from maxdia_py.settings.model import Settings
from tests.conftest import EXAMPLE
from tests.peaks.mocks import MS1, MS2, SIGMA, Signal, peaks_of, scans_of

CALIBRATION = Calibration(open_window(10), open_window(10), SIGMA, 0.01, False)


@cache
def example_library():
    return read_library([EXAMPLE / "library.tsv"], Settings())[0]


def queries_of(library):
    return make_queries(library, make_decoys(library), 12)


def signals_of(queries, query, apex, mobility=None):
    """The MS1 signal and the fragments of one query."""
    spectrum = zip(queries.fragment_mz[query], queries.fragment_intensity[query], strict=True)
    fragments = [Signal(mz, apex, 20 + 500 * height, mobility) for mz, height in spectrum if mz]
    return [Signal(queries.mz[query >> 1], apex, 1000, mobility)], fragments


def matcher_of(queries, *planted, window=MS2):
    ms1, ms2 = ([signal for part in side for signal in part] for side in zip(*planted, strict=True))
    matcher = Matcher(peaks_of(scans_of(MS1, ms1), scans_of(window, ms2)), queries, 1)
    return matcher, CALIBRATION.constraints(matcher.peaks, queries)
