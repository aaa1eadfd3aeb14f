"""Whole searches of the example that are stopped, changed, or spread over a cluster."""

import errno
import itertools
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from maxdia_py.cli import EXIT_BAD_INPUT, EXIT_SOME_RUNS_FAILED, EXIT_SYSTEM_ERROR, main
from maxdia_py.pipeline.workers import this_machine
from maxdia_py.storage.checkpoints import locked_store
from tests.pipeline.dask_cluster import CHECKOUT, dask_cluster, wait_until

EXAMPLE = CHECKOUT / "data" / "example"
RUNS = sorted((EXAMPLE / "runs").iterdir())
TABLES = ("evidence.txt", "peptides.txt", "proteinGroups.txt", "summary.txt")

posix_only = pytest.mark.skipif(os.name != "posix", reason="uses signals and resource limits")


def arguments(out, *extra, runs=RUNS):
    inputs = ["--library", EXAMPLE / "library" / "msms.txt", "--fasta", EXAMPLE / "proteins.fasta"]
    return list(map(str, ["search", *inputs, "--dia", *runs, "--out", out, *extra]))


def start(out, *extra, **options):
    command = [sys.executable, "-m", "maxdia_py", *arguments(out, *extra)]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, **options)


def tables(out):
    return {name: (out / "txt" / name).read_bytes() for name in TABLES}


def checkpoints(out):
    return {path: path.stat().st_mtime_ns for path in out.glob("checkpoints/*/[!.]*.checkpoint")}


def redone(out, *extra, **options):
    """Search again, and give the (owner, stage) of each checkpoint that this wrote."""
    before = checkpoints(out)
    assert main(arguments(out, *extra, **options)) == 0
    return {
        (path.parent.name.partition("-")[0], path.name.partition(".")[0])
        for path, written in checkpoints(out).items()
        if before.get(path) != written
    }


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    out = tmp_path_factory.mktemp("reference")
    assert main(arguments(out)) == 0
    return out


@pytest.fixture
def finished(reference, tmp_path):
    return shutil.copytree(reference, tmp_path / "out")


def test_a_finished_search_is_not_repeated(reference, finished):
    assert redone(finished, "--threads", 1) == set()
    assert tables(finished) == tables(reference)


@pytest.mark.parametrize("lost", ["A1*/second-matches", "experiment/second-model"])
def test_spent_candidates_are_deleted_and_made_again_when_needed(reference, finished, lost):
    assert not list(finished.glob("checkpoints/*/candidates-again.*"))
    next(finished.glob(f"checkpoints/{lost}.*")).unlink()
    assert {stage for _, stage in redone(finished)} == {lost.partition("/")[2]}
    assert tables(finished) == tables(reference)


def test_a_quantification_setting_repeats_no_search(reference, finished):
    stages = {stage for _, stage in redone(finished, "--set", "diaQuantMethod=0")}
    assert stages <= {"ions", "signals", "quantities"}
    assert tables(finished) != tables(reference)


def test_a_matching_setting_repeats_all_but_peak_detection(finished):
    count = len(checkpoints(finished))
    stages = {stage for _, stage in redone(finished, "--set", "diaScoreN=6")}
    assert "calibration" in stages and "peaks" not in stages
    assert len(checkpoints(finished)) == count


def test_an_added_run_repeats_no_peak_detection_or_calibration(reference, tmp_path):
    assert main(arguments(tmp_path, runs=RUNS[1:])) == 0
    early = {(run, stage) for run, stage in redone(tmp_path) if stage in ("peaks", "calibration")}
    assert early == {("A1", "peaks"), ("A1", "calibration")}
    assert tables(tmp_path) == tables(reference)


def test_a_replaced_run_file_is_searched_again(finished, tmp_path):
    replaced = shutil.copy2(RUNS[3], tmp_path / RUNS[0].name)
    done = redone(finished, runs=[replaced, *RUNS[1:]])
    assert {run for run, stage in done if stage == "peaks"} == {"A1"}


def test_damaged_checkpoints_are_computed_again(reference, finished):
    for path in sorted(checkpoints(finished))[::2]:
        path.write_bytes(path.read_bytes()[:-100])
    assert main(arguments(finished)) == 0
    assert tables(finished) == tables(reference)


@posix_only
def test_a_search_killed_again_and_again_ends_with_the_same_tables(reference, tmp_path):
    for stage in ("peaks", "candidates", "sightings"):
        with start(tmp_path, stderr=subprocess.DEVNULL) as search:
            pattern = f"checkpoints/*/{stage}.*"
            wait_until(lambda p=pattern, s=search: any(tmp_path.glob(p)) or s.poll() is not None)
            search.kill()
        assert search.returncode == -signal.SIGKILL
    assert "peaks" not in {stage for _, stage in redone(tmp_path)}
    assert tables(tmp_path) == tables(reference)
    assert not list(tmp_path.rglob(".partial-*"))


@posix_only
def test_a_write_that_stops_halfway_is_reported_and_resumed(reference, tmp_path):
    import resource

    largest = max(path.stat().st_size for path in checkpoints(reference))

    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (largest // 2, largest // 2))

    search = start(tmp_path, stderr=subprocess.PIPE, text=True, preexec_fn=limit_file_size)
    message = search.communicate()[1]
    assert search.returncode == EXIT_SYSTEM_ERROR
    assert "free disk space" in message and "Traceback" not in message
    assert main(arguments(tmp_path)) == 0
    assert tables(tmp_path) == tables(reference)


def test_a_disk_that_keeps_filling_up_loses_no_finished_work(reference, tmp_path, monkeypatch):
    replace, writes = os.replace, itertools.count(1)

    def replace_until_full(source, target):
        is_ours = Path(target).is_relative_to(tmp_path)
        if is_ours and next(writes) in (3, 10, 18, 27, 36, 46):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        replace(source, target)

    monkeypatch.setattr(os, "replace", replace_until_full)
    assert [main(arguments(tmp_path)) for _ in range(7)] == [EXIT_SYSTEM_ERROR] * 6 + [0]
    assert tables(tmp_path) == tables(reference)


def test_a_second_search_on_a_folder_is_refused_and_changes_nothing(finished, capsys):
    before = {path: path.stat().st_mtime_ns for path in finished.glob("*.*")}
    with locked_store(finished):
        assert main(arguments(finished)) == EXIT_BAD_INPUT
    assert "another search" in capsys.readouterr().err
    assert before == {path: path.stat().st_mtime_ns for path in finished.glob("*.*")}


def test_one_bad_run_is_named_and_the_others_are_reported(reference, tmp_path, capsys):
    text = RUNS[0].read_bytes()
    middle = text.index(b"<binary>", len(text) // 2) + len(b"<binary>")
    bad = tmp_path / "damaged.mzML"
    bad.write_bytes(text[:middle] + b"A" * 40 + text[middle + 40 :])
    assert main(arguments(tmp_path / "out", runs=[bad, *RUNS])) == EXIT_SOME_RUNS_FAILED
    assert "damaged" in capsys.readouterr().out
    assert tables(tmp_path / "out")["evidence.txt"] == tables(reference)["evidence.txt"]


def test_a_dry_run_shows_the_plan_and_writes_nothing(tmp_path, capsys):
    mqpar = CHECKOUT / "configs" / "mqpar.xml"
    assert main(["run", str(mqpar), "--out", str(tmp_path / "out"), "--dry-run"]) == 0
    assert "Runs: 4" in capsys.readouterr().out
    assert not list(tmp_path.iterdir())


def test_an_mqpar_file_gives_the_tables_of_the_same_search(reference, tmp_path):
    assert main(["run", str(CHECKOUT / "configs" / "mqpar.xml"), "--out", str(tmp_path)]) == 0
    assert tables(tmp_path)["proteinGroups.txt"] == tables(reference)["proteinGroups.txt"]


def test_worker_processes_give_the_same_tables(reference, tmp_path, monkeypatch):
    monkeypatch.setattr("maxdia_py.pipeline.search.usable_cores", lambda: 6)
    monkeypatch.setattr(this_machine, "LEAST_BYTES_FOR_WORKERS", 0)
    monkeypatch.setattr(this_machine.ThisMachine, "_room_for_runs", lambda *_: 2)
    monkeypatch.setattr(this_machine, "attempt", None)  # no task is done in this process
    assert main(arguments(tmp_path, "--threads", 6)) == 0
    assert tables(tmp_path) == tables(reference)


def test_a_cluster_gives_the_same_tables_even_if_a_worker_is_killed(reference, tmp_path):
    pytest.importorskip("distributed")
    whole, hurt = tmp_path / "whole", tmp_path / "hurt"
    with dask_cluster(tmp_path) as cluster:
        assert main(arguments(whole, "--scheduler", cluster.address)) == 0
        with start(hurt, "--scheduler", cluster.address) as search:
            wait_until(lambda: any(hurt.glob("*/*/calibration.*")) or search.poll() is not None)
            cluster.workers[0].kill()
            assert not (hurt / "txt").exists()
        assert search.returncode == 0
    assert tables(whole) == tables(hurt) == tables(reference)
