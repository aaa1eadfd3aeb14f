import os
from types import SimpleNamespace

import psutil
import pytest

from maxdia_py.settings import machine
from maxdia_py.settings.machine import free_memory, usable_cores

GB = 1 << 30


@pytest.fixture
def cgroups(tmp_path, monkeypatch):
    """A machine of 64 cores and 100 GB, on which to lay out cgroups."""
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=100 * GB))
    monkeypatch.setattr(machine, "_OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(machine, "_CGROUP_ROOT", tmp_path)
    for name in [name for name in os.environ if name.startswith("SLURM_")]:
        monkeypatch.delenv(name)

    def lay_out(own, files):
        for name, text in {"own": own, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    return lay_out


def test_without_limits_the_whole_machine_is_used(cgroups):
    assert (usable_cores(), free_memory(GB)) == (64, 100 * GB)
    cgroups("0::/", {"cpu.max": "max 100000", "memory.max": "max"})
    assert (usable_cores(), free_memory(GB)) == (64, 100 * GB)


def test_the_tightest_limit_on_the_way_up_holds_in_version_2(cgroups):
    files = {
        "job/step/cpu.max": "800000 100000",
        "job/cpu.max": "250000 100000",
        "job/step/memory.max": "max",
        "job/memory.max": 8 * GB,
        "job/memory.stat": f"anon {3 * GB}\nfile {5 * GB}",
        "other/memory.max": GB,
    }
    cgroups("0::/job/step", files)
    assert (usable_cores(), free_memory(GB)) == (3, 5 * GB)


def test_a_container_of_version_1_sees_its_group_as_the_root(cgroups):
    files = {
        "cpu/cpu.cfs_quota_us": 400_000,
        "cpu/cpu.cfs_period_us": 100_000,
        "memory/memory.limit_in_bytes": 6 * GB,
    }
    cgroups("4:memory:/docker/1f\n3:cpu,cpuacct:/docker/1f\n1:name=systemd:/", files)
    assert (usable_cores(), free_memory(GB)) == (4, 5 * GB)
    cgroups("3:cpu,cpuacct:/", {"cpu/cpu.cfs_quota_us": -1})
    assert usable_cores() == 64


@pytest.mark.parametrize(
    ("job", "cores", "gigabytes"),
    [
        ({"CPUS_PER_TASK": "4", "CPUS_ON_NODE": "8", "MEM_PER_NODE": "16384"}, 4, 15),
        ({"CPUS_ON_NODE": "8", "MEM_PER_CPU": "1024"}, 8, 7),
        ({"CPUS_ON_NODE": "", "MEM_PER_NODE": "0"}, 64, 100),
    ],
)
def test_a_slurm_job_keeps_to_what_it_was_given(job, cores, gigabytes, cgroups, monkeypatch):
    for name, value in job.items():
        monkeypatch.setenv(f"SLURM_{name}", value)
    assert (usable_cores(), free_memory(GB)) == (cores, gigabytes * GB)
