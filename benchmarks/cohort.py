"""Measure how the starting process of a search grows with the cohort, locally and on Dask.

python benchmarks/cohort.py FOLDER [--runs 60 600] [--distinct 6] [--proteins 800] [--threads 2]
    [--where local dask]

It simulates `--distinct` small runs, and links them under as many names as the cohort has runs.
A copy takes over the stored peaks, matches and ion areas of its original, which saves the work
that is the same in any cohort. All else is done for every run: the tasks are handed out, the
classifier is trained, hints and error rates are pooled, and every table is quantified and written.
With `--distinct` as large as the cohort, nothing is saved. Dask is a cluster on this machine,
with one worker a thread. The script needs Linux.
"""

from __future__ import annotations

import argparse
import json
import os
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pyarrow.parquet as pq

from maxdia_py.storage.checkpoints import EXPERIMENT
from maxdia_py.storage.slots import Slot

_is_filled, _fill = Slot.is_filled, Slot.fill


def link_with_pool(slot: Slot, is_new: bool) -> None:
    """Copies of a run have equal keys, so whichever is done first can serve the others."""
    own = slot.store.path_of(slot.owner, slot.stage, slot.key)
    pooled = slot.store.out.with_name("pool") / own.name
    if slot.owner != EXPERIMENT and slot.stage != "quantities":
        source, link = (own, pooled) if is_new else (pooled, own)
        link.parent.mkdir(parents=True, exist_ok=True)
        with suppress(FileNotFoundError, FileExistsError):
            link.hardlink_to(source)


def is_filled(slot: Slot) -> bool:
    link_with_pool(slot, is_new=False)
    return _is_filled(slot)


def fill(slot: Slot, *content: Any, **named: Any) -> None:
    _fill(slot, *content, **named)
    link_with_pool(slot, is_new=True)


Slot.is_filled, Slot.fill = is_filled, fill  # here, since the workers import this script too


def peak_bytes() -> int:
    """The highest resident size since the last call."""
    status = Path("/proc/self/status").read_text()
    Path("/proc/self/clear_refs").write_text("5")
    return 1024 * int(re.findall(r"VmHWM:\s*(\d+)", status)[0])


def search(arguments: list[str]) -> None:
    """The starting process. It prints its figures as its last line."""
    from maxdia_py.cli import main
    from maxdia_py.pipeline import search as stages

    quantify, figures = stages.quantify, {}

    def measured(*given: object) -> object:
        figures["identifying"], figures["identifying_cpu"] = peak_bytes(), time.process_time()
        return quantify(*given)

    stages.quantify = measured
    if code := main(["search", *arguments]):
        sys.exit(code)
    print(json.dumps(figures | {"quantifying": peak_bytes(), "cpu": time.process_time()}))


@contextmanager
def scheduler(where: str, workers: int, folder: Path) -> Iterator[list[str]]:
    """The arguments that send a search there."""
    if where == "local":
        yield []
        return
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        memory_limit=0,
        host="127.0.0.1",
        dashboard_address=None,
        local_directory=str(folder),
    ) as cluster:
        yield ["--scheduler", cluster.scheduler_address]


def link_runs(originals: list[Path], count: int, folder: Path) -> None:
    folder.mkdir()
    for run in range(count):
        copy, original = divmod(run, len(originals))
        os.link(originals[original], folder / f"{originals[original].stem}_{copy}.mzML")


def measure(data: Path, runs: int, more: list[str], keep: bool) -> dict[str, float]:
    """Search a cohort of this size in a fresh process."""
    cohort = data.with_name(f"{runs}-runs")
    shutil.rmtree(cohort, ignore_errors=True)
    cohort.mkdir()
    link_runs(sorted((data / "runs").iterdir()), runs, cohort / "runs")
    inputs = ["--library", data / "library" / "msms.txt", "--fasta", data / "proteins.fasta"]
    command = [sys.executable, __file__, "search", *inputs, "--dia", cohort / "runs"]
    started = time.perf_counter()
    done = subprocess.run(
        [*command, "--out", cohort / "out", *more], capture_output=True, text=True
    )
    if done.returncode:
        sys.exit(done.stderr[-4000:])
    figures = json.loads(done.stdout.splitlines()[-1])
    figures["seconds"] = time.perf_counter() - started
    figures["rows"] = pq.read_metadata(cohort / "out" / "parquet" / "evidence.parquet").num_rows
    figures["whole"] = max(figures["identifying"], figures["quantifying"])
    if not keep:
        shutil.rmtree(cohort)
    return figures


def main() -> None:
    from maxdia_py.simulate import SimulationOptions, simulate

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--runs", type=int, nargs="+", default=[60, 600])
    parser.add_argument("--distinct", type=int, default=6)
    parser.add_argument("--proteins", type=int, default=800)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--where", nargs="+", choices=["local", "dask"], default=["local", "dask"])
    parser.add_argument("--keep", action="store_true", help="keep the last results of each size")
    options = parser.parse_args()
    data = options.folder / f"data-{options.distinct}-{options.proteins}"
    if not (data / "design.txt").exists():
        replicates = -(-options.distinct // 2)
        simulate(data, SimulationOptions(proteins=options.proteins, replicates=replicates))

    print("Of the starting process: CPU s and peak MB, in all and from quantification on.")
    print("where   runs       rows  seconds    CPU  later     MB  later")
    for where in options.where:
        sizes = []
        with scheduler(where, options.threads, options.folder) as more:
            for runs in sorted(options.runs):
                own = measure(data, runs, [*more, "--threads", str(options.threads)], options.keep)
                print(
                    f"{where:6} {runs:5} {own['rows']:10,} {own['seconds']:8.0f} {own['cpu']:6.0f} "
                    f"{own['cpu'] - own['identifying_cpu']:6.0f} {own['whole'] / 1e6:6.0f} "
                    f"{own['quantifying'] / 1e6:6.0f}",
                    flush=True,
                )
                sizes.append(own)
        if rows := sizes[-1]["rows"] - sizes[0]["rows"]:
            whole, later = ((sizes[-1][k] - sizes[0][k]) / rows for k in ("whole", "quantifying"))
            print(
                f"{where}: {whole:.0f} bytes for each added row; {later:.0f} from quantification on"
            )


if __name__ == "__main__":
    search(sys.argv[2:]) if sys.argv[1:2] == ["search"] else main()
