"""Reading a run of any format."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterable, Iterator
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from maxdia_py.parallel import stop_if_abandoned, thread_map
from maxdia_py.runs import isolation
from maxdia_py.runs.acquisition import DiaCheck
from maxdia_py.runs.formats.detect import open_source
from maxdia_py.runs.frames import join_mobility_scans
from maxdia_py.runs.mobility import condense
from maxdia_py.runs.model import Run
from maxdia_py.runs.profile import centroid, is_profile
from maxdia_py.runs.scan import Malformed, Scan, Signal, Source, fault_in
from maxdia_py.runs.sorting import ScanSorter
from maxdia_py.settings.runs import RunSettings

_BATCH_VALUES = 200_000
_BATCH_SPECTRA = 500


class SpectrumIds(NamedTuple):
    format_accession: str  # a PSI-MS term, such as MS:1000768
    format_name: str
    by_scan_index: dict[int, str]


def read_run(path: Path, settings: RunSettings, threads: int) -> Run:
    """The run's centroids by window. Each thread holds only a batch of raw scans at a time."""
    sorter = ScanSorter(settings)
    with open_source(path) as source:
        scans = DiaCheck().watch(_sample_scans(source))
        _sort_in(_batches(filter(sorter.wants, scans)), sorter, settings, threads)
        return sorter.finish(source.instrument, source.notes, threads)


def check_run(path: Path, settings: RunSettings) -> None:
    """Raise InputError for a run that cannot be searched, going by its first scans and its end."""
    with open_source(path) as source:
        source.check_complete()
        check = DiaCheck()
        tried_levels = set()
        for scan in check.watch(_sample_scans(source)):
            if scan.size and scan.ms_level not in tried_levels:
                tried_levels.add(scan.ms_level)
                _load(scan)
            if settings.isolation_windows and scan.ms_level == 2:
                isolation.from_table(scan.isolations, settings.isolation_windows)
            if check.settled:
                return


def expected_centroids(path: Path) -> int:
    """A rough figure, for planning memory and disk space."""
    with open_source(path) as source:
        return source.expected_centroids()


def spectrum_ids(path: Path) -> SpectrumIds:
    """The file's own names for its spectra. No array is decoded."""
    with open_source(path) as source:
        ids = source.native_ids()
        return SpectrumIds(*source.id_format, ids)


def start_time(path: Path) -> str:
    """When the acquisition began, in ISO 8601. Empty if the file does not say so readably."""
    with open_source(path) as source:
        try:
            return datetime.fromisoformat(source.start_time().strip()).isoformat()
        except ValueError:
            return ""


def _sample_scans(source: Source) -> Iterator[Scan]:
    return join_mobility_scans(_timed(scan for scan in source.scans() if not scan.is_reference))


def _timed(scans: Iterable[Scan]) -> Iterator[Scan]:
    """Sciex conversions omit a time of 0, which a window's first scan and an empty one can have."""
    met = set()
    for scan in scans:
        window = scan.ms_level, scan.isolations
        if math.isnan(scan.seconds):
            if window not in met:
                scan.seconds = 0.0
            elif scan.size:
                raise fault_in(scan.native_id, Malformed("it has no scan start time"))
            else:
                continue
        met.add(window)
        yield scan


def _sort_in(
    batches: Iterator[list[Scan]], sorter: ScanSorter, settings: RunSettings, threads: int
) -> None:
    """The threads take turns at reading a batch, and each decodes its own while another reads."""
    reading, sorting, stop = threading.Lock(), threading.Lock(), threading.Event()

    def work(_: int) -> None:
        try:
            while not stop.is_set():
                stop_if_abandoned()
                with reading:
                    batch = next(batches, None)
                if batch is None:
                    return
                signals = [_centroids(settings, scan) for scan in batch]
                with sorting:
                    for scan, signal in zip(batch, signals, strict=True):
                        sorter.add(scan, signal)
        finally:
            stop.set()

    thread_map(work, range(threads), threads)


def _batches(scans: Iterable[Scan]) -> Iterator[list[Scan]]:
    batch: list[Scan] = []
    values = spectra = 0
    for scan in scans:
        batch.append(scan)
        values += scan.size
        spectra += scan.spectra
        if values >= _BATCH_VALUES or spectra >= _BATCH_SPECTRA:
            yield batch
            batch, values, spectra = [], 0, 0
    yield batch


def _load(scan: Scan) -> Signal:
    try:
        return scan.load()
    except (Malformed, ValueError) as error:
        raise fault_in(scan.native_id, error) from None


def _centroids(settings: RunSettings, scan: Scan) -> Signal:
    signal = _load(scan)
    if scan.is_frame:
        return condense(signal, settings.min_ion_events, settings.run_type != "standard")
    if scan.profile is not False and is_profile(signal.mz, bool(scan.profile)):
        signal = centroid(signal)
    return Signal(signal.mz.astype(np.float32), signal.intensity.astype(np.float32, copy=False))
