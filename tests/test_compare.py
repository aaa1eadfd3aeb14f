import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[1]
PEER = "import sys; held = b'x' * 200_000_000; print(*sys.argv[1:]); sys.exit(7)"


@pytest.mark.skipif(os.name != "posix", reason="the benchmark needs wait4")
def test_the_benchmark_reports_our_stages_and_a_peer_with_its_failure(tmp_path):
    peer = shlex.join([sys.executable, "-c", PEER, "--f={runs}", "{threads}"])
    command = [sys.executable, CHECKOUT / "benchmarks" / "compare.py", CHECKOUT / "data/example"]
    command += ["--threads", "1", "--peer", peer, "--keep", tmp_path / "kept"]
    done = subprocess.run(command, capture_output=True, text=True)
    _, ours, theirs, *stages = done.stdout.splitlines()
    assert ours.startswith("maxdia-py") and "FAILED" not in ours
    assert float(theirs.split()[3]) >= 0.2 and theirs.endswith("exit code 7")
    assert any(line.startswith("Detecting peaks") for line in stages)
    stored = sum(path.stat().st_size for path in tmp_path.glob("kept/*/checkpoints/*/*"))
    runs = sum(path.stat().st_size for path in CHECKOUT.glob("data/example/runs/*"))
    assert f"Checkpoints: {stored / runs:.2f} times the run files" in stages
    (console,) = tmp_path.glob("kept/1-*/console.txt")
    assert console.read_text().count("--f ") == 4 and console.read_text().endswith("B2.mzML 1\n")
    assert done.returncode == 1
