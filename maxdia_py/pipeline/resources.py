"""Estimates of the memory that a run's tasks need, and of the disk space that a search needs."""

from __future__ import annotations

import logging
import shutil
from collections.abc import Iterable

from maxdia_py.errors import InputError
from maxdia_py.planning.plan import Plan, PlannedRun
from maxdia_py.rescoring.candidates import MOST_CANDIDATES
from maxdia_py.runs.read import expected_centroids
from maxdia_py.settings.machine import free_memory
from maxdia_py.storage.checkpoints import Checkpoint, Store, size_text

log = logging.getLogger(__name__)

DETECTION_BYTES_A_CENTROID = 20
BYTES_A_PEAK, BYTES_A_POINT = 42, 4
BYTES_A_CANDIDATE = 800
MOST_KEPT_BYTES, KEPT_SHARE_OF_MEMORY, MOST_RUNS_KEPT = 400_000_000, 0.1, 20

CHECKPOINT_BYTES_A_CENTROID = 7
TABLE_BYTES_A_CENTROID = 4
LEAST_DISK_BYTES = 5_000_000
LIBRARY_BYTES_A_FASTA_BYTE = 50
WORST_OVERESTIMATE = 10
"""The size of a file says only roughly how many centroids it holds; profile spectra hold few."""


def bytes_to_detect(runs: Iterable[PlannedRun]) -> int:
    largest = max(expected_centroids(run.path) for run in runs)
    return DETECTION_BYTES_A_CENTROID * largest


def bytes_to_search(peaks: Iterable[Checkpoint], entries: int) -> int:
    """Without the library itself, which all tasks share."""
    largest = max(
        BYTES_A_PEAK * run.shapes["mz"][0] + BYTES_A_POINT * run.shapes["intensity"][0]
        for run in peaks
    )
    return largest + BYTES_A_CANDIDATE * min(entries, MOST_CANDIDATES)


def bytes_to_keep(plan: Plan) -> float:
    """Of unpacked peaks. In a large study, the few runs that fit would save next to nothing."""
    room = min(MOST_KEPT_BYTES, KEPT_SHARE_OF_MEMORY * free_memory(0))
    return room if len(plan.design.runs) <= MOST_RUNS_KEPT else 0


def check_disk_space(plan: Plan) -> None:
    """Refuse a disk that is far too full for the search, and warn of one that may be."""
    centroids = sum(expected_centroids(run.path) for run in plan.design.runs)
    library = sum(path.stat().st_size for path in plan.libraries or plan.fastas)
    checkpoints = CHECKPOINT_BYTES_A_CENTROID * centroids
    checkpoints += library if plan.libraries else LIBRARY_BYTES_A_FASTA_BYTE * library
    checkpoints -= sum(path.stat().st_size for path in Store(plan.out).files())
    needed = LEAST_DISK_BYTES + max(checkpoints, 0) + TABLE_BYTES_A_CENTROID * centroids
    try:
        disk = shutil.disk_usage(next(f for f in (plan.out, *plan.out.parents) if f.exists()))
    except OSError:
        return
    if disk.free >= needed or not disk.total:  # some network file systems state no size
        return
    message = (
        f"{plan.out}: the search needs about {size_text(needed)} of disk space, and "
        f"{size_text(disk.free)} are free. Make room, for instance with `maxdia-py clean` on "
        "earlier results, or choose another folder with --out."
    )
    if disk.free < needed / WORST_OVERESTIMATE:
        raise InputError(message)
    log.warning("%s If the disk fills up, the same command carries on later.", message)
