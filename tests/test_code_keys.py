"""Nothing that older code computed or compiled is taken for the present code's."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import maxdia_py

FILES = {
    "factor.py": "FACTOR = 2\n",
    "inner.py": """
from maxdia_py.factor import FACTOR
from maxdia_py.kernel import kernel

@kernel
def scaled(value):
    return FACTOR * value
""",
    "outer.py": """
from maxdia_py import (
    inner,
)
from maxdia_py.kernel import kernel

@kernel
def twice_scaled(value):
    return inner.scaled(inner.scaled(value))
""",
}
KERNEL = """
from maxdia_py.cli.console import console_log
from maxdia_py.outer import twice_scaled
with console_log():
    print(twice_scaled(1))
"""
KEY = "from maxdia_py.storage.keys import key_of; print(key_of('the same input'))"


@pytest.fixture
def package(tmp_path):
    without_caches = shutil.ignore_patterns("__pycache__")
    folder = Path(maxdia_py.__file__).parent
    copy = shutil.copytree(folder, tmp_path / "maxdia_py", ignore=without_caches)
    for name, text in FILES.items():
        (copy / name).write_text(text)
    return copy


def run(package, program):
    command = [sys.executable, "-B", "-c", program]
    done = subprocess.run(command, cwd=package.parent, capture_output=True, text=True, check=True)
    return done.stdout.strip(), "Compiling kernels" in done.stderr


def test_a_kernel_is_compiled_again_when_anything_that_it_imports_changes(package):
    assert [run(package, KERNEL), run(package, KERNEL)] == [("4", True), ("4", False)]
    (package / "factor.py").write_text("FACTOR = 3\n")
    assert run(package, KERNEL) == ("9", True)


def test_the_key_of_a_checkpoint_changes_with_the_code(package):
    before = run(package, KEY)
    assert run(package, KEY) == before
    (package / "factor.py").write_text("FACTOR = 3\n")
    assert run(package, KEY) != before
