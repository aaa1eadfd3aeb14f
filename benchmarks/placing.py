"""The time that placing one library entry takes, in runs of different lengths.

    python benchmarks/placing.py SHORT/library/msms.txt SHORT/runs/A1.mzML \
                                 LONG/library/msms.txt LONG/runs/A1.mzML

Each run is calibrated with its library. The last round of matching is then timed on one thread.
"""

from __future__ import annotations

import argparse
import time
from pathlib import Path

from maxdia_py.calibration.bootstrap import calibrate
from maxdia_py.features.matrix import fragment_slots
from maxdia_py.library.decoys import make_decoys
from maxdia_py.library.read import read_library
from maxdia_py.matching.queries import make_queries
from maxdia_py.matching.search import Matcher
from maxdia_py.peaks.detection import detect_peaks
from maxdia_py.rescoring.candidates import POSITIONS
from maxdia_py.runs.read import read_run
from maxdia_py.settings.model import Settings

REPEATS = 5


def measure(library: Path, run: Path) -> tuple[float, float]:
    """The run's minutes, and the least of several CPU times for an entry, in microseconds."""
    settings = Settings()
    targets, _ = read_library([library], settings, None)
    queries = make_queries(targets, make_decoys(targets), fragment_slots(settings))
    peaks = detect_peaks(read_run(run, settings, 1), settings, 1)
    matcher = Matcher(peaks, queries, 1)
    limits = calibrate(matcher, settings).calibration.constraints(peaks, queries)
    times = []
    for _ in range(REPEATS):
        start = time.process_time()
        matcher.candidates(limits, matcher.is_in_range, POSITIONS)
        times.append(time.process_time() - start)
    return peaks.scan_seconds.max() / 60, 1e6 * min(times) / matcher.is_in_range.sum()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("files", nargs="+", type=Path, metavar="LIBRARY RUN")
    files = parser.parse_args().files
    figures = [measure(*pair) for pair in zip(files[::2], files[1::2], strict=True)]
    for minutes, microseconds in figures:
        factor = microseconds / figures[0][1]
        print(f"{minutes:4.0f} minutes: {microseconds:5.1f} µs an entry, {factor:.1f} times")


if __name__ == "__main__":
    main()
