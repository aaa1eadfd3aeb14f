"""Time maxdia-py and peer programs on one data folder, in turn and with the same threads.

The folder holds runs/ and a library, as `maxdia-py demo` writes them. Each program runs in a fresh
output folder. In a peer's command these are filled in:

    {data}     the data folder          {library}  its library.tsv
    {out}      the output folder        {threads}  the thread count
    {runs}     the run files; --f={runs} gives `--f A --f B`

    python benchmarks/compare.py DATA --threads 2 --peer \\
        'diann --f={runs} --lib {library} --out {out}/report.tsv --temp {out} --threads {threads}'

With --fasta our search is library-free. --project also estimates its time on up to 64 cores, which
takes one more search, on one thread; projection.py has the method.

Memory is the peak resident size of a program's processes together. Needs Linux or macOS.
"""

from __future__ import annotations

import argparse
import json
import os
import shlex
import shutil
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from maxdia_py.errors import InputError
from maxdia_py.runs.paths import find_runs
from maxdia_py.settings.machine import usable_cores

OURS = "maxdia-py"
_RSS_UNIT = 1 if sys.platform == "darwin" else 1024


@dataclass(frozen=True)
class Measurement:
    wall_seconds: float
    cpu_seconds: float
    peak_bytes: int
    exit_code: int
    stages: dict[str, float]
    serial_share: float | None
    checkpoint_bytes: int


def measure(command: Sequence[str], out: Path) -> Measurement:
    out.mkdir(parents=True)
    with (out / "console.txt").open("wb") as console, ThreadPoolExecutor(1) as watcher:
        started, ended = time.perf_counter(), threading.Event()
        process = subprocess.Popen(command, stdout=console, stderr=subprocess.STDOUT)
        together = watcher.submit(peak_together, psutil.Process(process.pid), ended)
        try:
            _, status, usage = os.wait4(process.pid, 0)
        finally:
            ended.set()
        wall = time.perf_counter() - started
    process.returncode = os.waitstatus_to_exitcode(status)
    file = out / "timings.json"
    timings = json.loads(file.read_text("utf-8")) if file.exists() else {}
    return Measurement(
        wall,
        usage.ru_utime + usage.ru_stime,
        max(usage.ru_maxrss * _RSS_UNIT, together.result()),
        process.returncode,
        timings.get("seconds", {}),
        timings.get("serial_share"),
        size_of(out / "checkpoints"),
    )


def peak_together(process: psutil.Process, ended: threading.Event) -> int:
    peak = 0
    while not ended.wait(1.0):
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
    return peak


def size_of(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


def our_command(arguments: argparse.Namespace, out: Path, *program: str) -> list[str]:
    source = (
        ["--fasta", arguments.fasta] if arguments.fasta else ["--library", library_of(arguments)]
    )
    command = [sys.executable, *program, "search", *source, "--dia", arguments.data / "runs"]
    command += ["--out", out, "--threads", arguments.threads]
    command += [word for setting in arguments.set for word in ("--set", setting)]
    return list(map(str, command))


def library_of(arguments: argparse.Namespace) -> Path:
    return arguments.library or arguments.data / "library.tsv"


def peer_command(template: str, arguments: argparse.Namespace, out: Path) -> Iterator[str]:
    values = {"data": arguments.data, "library": library_of(arguments), "out": out}
    values["threads"] = arguments.threads
    for word in shlex.split(template):
        if word.endswith("{runs}"):
            flag = word.removesuffix("{runs}").removesuffix("=")
            for run in find_runs([arguments.data / "runs"]):
                yield from filter(None, (flag, str(run)))
            continue
        for name, value in values.items():
            word = word.replace(f"{{{name}}}", str(value))
        yield word


def report(results: dict[str, list[Measurement]], run_bytes: int) -> Iterator[str]:
    """Medians of the times and the largest memory over the repeats."""
    yield f"{'program':24}{'wall s':>10}{'CPU s':>10}{'peak GB':>10}{'CPU/wall':>10}"
    for name, repeats in results.items():
        wall = statistics.median(each.wall_seconds for each in repeats)
        cpu = statistics.median(each.cpu_seconds for each in repeats)
        peak = max(each.peak_bytes for each in repeats) / 1e9
        codes = [each.exit_code for each in repeats if each.exit_code]
        failure = f"  FAILED with exit code {codes[0]}" if codes else ""
        yield f"{name:24}{wall:10.1f}{cpu:10.1f}{peak:10.2f}{cpu / wall:10.2f}{failure}"
    yield f"\n{OURS + ' by stage':24}{'wall s':>10}"
    for stage in results[OURS][0].stages:
        seconds = statistics.median(each.stages.get(stage, 0) for each in results[OURS])
        yield f"{stage:24}{seconds:10.1f}"
    yield f"\nCheckpoints: {results[OURS][0].checkpoint_bytes / run_bytes:.2f} times the run files"
    if shares := [each.serial_share for each in results[OURS] if each.serial_share is not None]:
        yield f"Serial share: {100 * statistics.median(shares):.1f} %"


def parse_arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("data", type=Path, help="folder with runs/ and library.tsv")
    add("--library", type=Path, help="another library, for all programs")
    add("--fasta", type=Path, help="search with this FASTA file and no library")
    add("--peer", action="append", default=[], metavar="COMMAND", help="may be repeated")
    add("--threads", type=int, default=usable_cores())
    add("--repeats", type=int, default=1, help="rounds; the first ever compiles our kernels")
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="a setting of ours")
    add("--project", action="store_true", help="also estimate the time on many cores")
    add("--keep", type=Path, metavar="DIR", help="new folder in which to keep the results")
    arguments = parser.parse_args(argv)
    if arguments.repeats < 1:
        parser.error("--repeats must be 1 or more")
    if arguments.keep and arguments.keep.exists():
        parser.error(f"{arguments.keep} exists, and stored results would shorten the times")
    for template in arguments.peer:
        if not shutil.which(next(iter(shlex.split(template)), "")):
            parser.error(f"the program of --peer '{template}' was not found")
    try:
        find_runs([arguments.data / "runs"])
    except InputError as error:
        parser.error(str(error))
    return arguments


def main(argv: Sequence[str] | None = None) -> int:
    arguments = parse_arguments(argv)
    peers = {
        f"{number}-{Path(shlex.split(template)[0]).name}": template
        for number, template in enumerate(arguments.peer, 1)
    }
    results: dict[str, list[Measurement]] = {name: [] for name in (OURS, *peers)}
    with tempfile.TemporaryDirectory() as scratch:
        for repeat in range(1, arguments.repeats + 1):
            for name, repeats in results.items():
                out = (arguments.keep or Path(scratch)) / f"{name}-round{repeat}"
                command = our_command(arguments, out, "-m", "maxdia_py")
                if name in peers:
                    command = list(peer_command(peers[name], arguments, out))
                print(shlex.join(command), file=sys.stderr)
                repeats.append(measure(command, out))
                if repeats[-1].exit_code:
                    console = (out / "console.txt").read_text("utf-8", "replace")
                    print(console[-2000:], file=sys.stderr)
        print("\n".join(report(results, size_of(arguments.data / "runs"))), flush=True)
        if arguments.project:
            script = str(Path(__file__).with_name("projection.py"))
            subprocess.run(our_command(arguments, Path(scratch) / "projected", script), check=True)
    return int(any(each.exit_code for repeats in results.values() for each in repeats))


if __name__ == "__main__":
    sys.exit(main())
