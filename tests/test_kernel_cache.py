import os
import shutil
import subprocess
import sys

import pytest

from maxdia_py import kernel_cache

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses the Linux cache folder")

PROGRAM = """
import numba, kernel_cache
kernel_cache.ensure_kernel_cache()

@numba.njit(cache=True)
def double(value):
    return 2 * value

double(1)
print(sum(double.stats.cache_hits.values()))
"""


@pytest.fixture
def start(tmp_path):
    """Starts a program from an install where a file blocks the cache folder, even for root."""
    shutil.copy(kernel_cache.__file__, tmp_path)
    (tmp_path / "program.py").write_text(PROGRAM)
    (tmp_path / "__pycache__").touch()

    def cache_hits(user_cache):
        changed = {"XDG_CACHE_HOME": str(tmp_path / user_cache), "TMPDIR": str(tmp_path)}
        environment = os.environ | changed | {"NUMBA_CACHE_DIR": ""}
        command = [sys.executable, tmp_path / "program.py"]
        return int(subprocess.check_output(command, env=environment))

    return cache_hits


@pytest.mark.parametrize("user_cache", ["writable", "__pycache__/blocked"])
def test_a_read_only_install_compiles_a_kernel_once(start, user_cache):
    assert [start(user_cache), start(user_cache)] == [0, 1]


def test_a_folder_that_others_can_write_to_is_not_used(start, tmp_path):
    shared = tmp_path / f"maxdia-py-kernels-{os.getuid()}"
    shared.mkdir()
    shared.chmod(0o777)
    start("__pycache__/blocked")
    assert not list(shared.iterdir())
