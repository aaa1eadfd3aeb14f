"""Time maxdia-py and peer programs on one data folder, in turn and with the same threads.

The folder holds runs/ and a library, as `maxdia-py demo` writes them. Each program runs in a fresh
output folder. In a peer's command these are filled in:

    {data}     the data folder          {library}  its library.tsv
    {out}      the output folder        {threads}  the thread count
    {runs}     the run files; --f={runs} gives `--f A --f B`

    python benchmarks/compare.py DATA --threads 2 --peer \\
        'diann --f={runs} --lib {library} --out {out}/report.tsv --temp {out} --threads {threads}'

Memory is the peak resident size of a program's largest process. Needs Linux or macOS.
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
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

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


def measure(command: Sequence[str], out: Path) -> Measurement:
    out.mkdir(parents=True)
    with (out / "console.txt").open("wb") as console:
        started = time.perf_counter()
        process = subprocess.Popen(command, stdout=console, stderr=subprocess.STDOUT)
        _, status, usage = os.wait4(process.pid, 0)
        wall = time.perf_counter() - started
    process.returncode = os.waitstatus_to_exitcode(status)
    timings = out / "timings.json"
    stages = json.loads(timings.read_text("utf-8"))["seconds"] if timings.exists() else {}
    cpu = usage.ru_utime + usage.ru_stime
    return Measurement(wall, cpu, usage.ru_maxrss * _RSS_UNIT, process.returncode, stages)


def our_command(arguments: argparse.Namespace, out: Path) -> list[str]:
    data = arguments.data
    command = [sys.executable, "-m", "maxdia_py", "search", "--library", library_of(arguments)]
    command += ["--dia", data / "runs", "--out", out, "--threads", arguments.threads]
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


def report(results: dict[str, list[Measurement]]) -> Iterator[str]:
    """Medians of the times and the largest memory over the repeats."""
    yield f"{'program':24}{'wall s':>10}{'CPU s':>10}{'peak GB':>10}"
    for name, repeats in results.items():
        wall = statistics.median(each.wall_seconds for each in repeats)
        cpu = statistics.median(each.cpu_seconds for each in repeats)
        peak = max(each.peak_bytes for each in repeats) / 1e9
        codes = [each.exit_code for each in repeats if each.exit_code]
        failure = f"  FAILED with exit code {codes[0]}" if codes else ""
        yield f"{name:24}{wall:10.1f}{cpu:10.1f}{peak:10.2f}{failure}"
    yield f"\n{OURS + ' by stage':24}{'wall s':>10}"
    for stage in results[OURS][0].stages:
        seconds = statistics.median(each.stages.get(stage, 0) for each in results[OURS])
        yield f"{stage:24}{seconds:10.1f}"


def parse_arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("data", type=Path, help="folder with runs/ and library.tsv")
    add("--library", type=Path, help="another library, for all programs")
    add("--peer", action="append", default=[], metavar="COMMAND", help="may be repeated")
    add("--threads", type=int, default=usable_cores())
    add("--repeats", type=int, default=1, help="rounds; the first ever compiles our kernels")
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="a setting of ours")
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
                command = our_command(arguments, out)
                if name in peers:
                    command = list(peer_command(peers[name], arguments, out))
                print(shlex.join(command), file=sys.stderr)
                repeats.append(measure(command, out))
                if repeats[-1].exit_code:
                    console = (out / "console.txt").read_text("utf-8", "replace")
                    print(console[-2000:], file=sys.stderr)
    print("\n".join(report(results)))
    return int(any(each.exit_code for repeats in results.values() for each in repeats))


if __name__ == "__main__":
    sys.exit(main())
