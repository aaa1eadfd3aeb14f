"""What this machine lets a search use, within the limits of its cgroups and of its SLURM job."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from pathlib import Path

_OWN_CGROUPS = Path("/proc/self/cgroup")
_CGROUP_ROOT = Path("/sys/fs/cgroup")
_SLURM_MEGABYTE = 1 << 20


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        limits = [len(os.sched_getaffinity(0))]
    else:
        limits = [os.cpu_count() or 1]
    for group in _cgroups("cpu"):
        quota = _numbers(group / "cpu.max") or [
            *_numbers(group / "cpu.cfs_quota_us"),
            *_numbers(group / "cpu.cfs_period_us"),
        ]
        if len(quota) == 2 and min(quota) > 0:
            limits.append(math.ceil(quota[0] / quota[1]))
    limits.append(_slurm("CPUS_PER_TASK") or _slurm("CPUS_ON_NODE"))
    return min(filter(None, limits))


def free_memory(own_bytes: int) -> int:
    """The bytes that a search may take beyond the `own_bytes` that its processes hold."""
    import psutil

    free = [psutil.virtual_memory().available]
    for group in _cgroups("memory"):
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):
            free += [limit - max(_held_in(group), own_bytes) for limit in _numbers(group / name)]
    if job := _slurm("MEM_PER_NODE") or _slurm("MEM_PER_CPU") * _slurm("CPUS_ON_NODE"):
        free.append(job * _SLURM_MEGABYTE - own_bytes)
    return max(min(free), 0)


def _cgroups(controller: str) -> Iterator[Path]:
    """The folders of this process's groups and of all above them, in version 1 and version 2.

    A container may see its own group as the root, so some of these need not exist.
    """
    for line in _text(_OWN_CGROUPS).splitlines():
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            group, root = Path(path.lstrip("/")), _CGROUP_ROOT / (controllers and controller)
            yield from (root / folder for folder in (group, *group.parents))


def _held_in(group: Path) -> int:
    """Without cached files, which give way."""
    counts = dict(line.partition(" ")[::2] for line in _text(group / "memory.stat").splitlines())
    return sum(int(counts.get(name, 0)) for name in ("anon", "total_rss"))


def _numbers(file: Path) -> list[int]:
    """None at all if the file is missing or says `max`."""
    try:
        return [int(word) for word in _text(file).split()]
    except ValueError:
        return []


def _text(file: Path) -> str:
    try:
        return file.read_text("utf-8", "replace")
    except OSError:
        return ""


def _slurm(name: str) -> int:
    """0 if the job does not state it."""
    value = os.environ.get(f"SLURM_{name}", "")
    return int(value) if value.isdecimal() else 0
