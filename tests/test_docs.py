"""The `sh` and `python` blocks of the manual run, and its links lead somewhere."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from maxdia_py.cli import build_parser, main
from maxdia_py.settings.catalog import declared_settings

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
COPIED = ("data", "configs", "scripts", "benchmarks")

BLOCK = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
INSTALLS_OR_TESTS = re.compile(
    r"(\S*/)?(python3? -m )?(pip3?|pipx|uv|venv|pytest|ruff|mypy|git|cd|source|\.|\S*\.ci/run)( |$)"
)
NEEDS_SHELL = re.compile(r"[|<>*$;`]")


def each_page(test):
    return pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)(test)


def blocks_of(page):
    for indent, language, text in BLOCK.findall(page.read_text("utf-8")):
        yield language, re.sub(f"(?m)^{indent}", "", text)


def commands_of(block):
    """Without comments, and without the commands that install the package or start these tests."""
    for line in block.replace("\\\n", " ").splitlines():
        for command in re.sub(r"(^|\s)#.*", "", line).split("&&"):
            command = re.sub(r"^\S*/bin/", "", command.strip())
            if command and not INSTALLS_OR_TESTS.match(command):
                yield command


def run_command(command):
    """Our own commands run in this process, which has the kernels loaded already."""
    program, *arguments = shlex.split(command)
    if program != "maxdia-py" or NEEDS_SHELL.search(command):
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        return subprocess.run(command, shell=True, env=os.environ | {"PATH": path}).returncode
    try:
        return main(arguments)
    except SystemExit as ending:
        return ending.code


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manual")
    for name in COPIED:
        shutil.copytree(ROOT / name, folder / name)
    return folder


@pytest.fixture
def fresh_checkout(checkout, monkeypatch):
    """No page may rely on another's files. Only the checkpoints stay, so that searches resume."""
    for path in list(checkout.rglob("*")):
        parts = path.relative_to(checkout).parts
        if path.is_file() and parts[0] not in COPIED and "checkpoints" not in parts:
            path.unlink()
    monkeypatch.chdir(checkout)


@each_page
def test_commands_and_snippets_run(page, fresh_checkout):
    names = {"__name__": "__main__"}
    for language, text in blocks_of(page):
        assert language not in ("", "bash", "shell", "console", "py"), "use sh, python or text"
        if language == "python":
            exec(compile(text, page.name, "exec"), names)
        elif language == "sh":
            for command in commands_of(text):
                assert run_command(command) == 0, command


@each_page
def test_links_lead_to_files_and_headings(page):
    prose, broken = BLOCK.sub("", page.read_text("utf-8")), []
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", prose)):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors_of(target)):
            broken.append(link)
    assert not broken


def test_the_flags_settings_and_columns_offered_to_users_of_dia_nn_exist():
    page, known = (
        (ROOT / "docs" / "moving-from-diann.md").read_text("utf-8"),
        set(declared_settings()),
    )
    known |= set(re.findall(r"--[a-z-]+", search_help()))
    described = "".join(path.read_text("utf-8") for path in PAGES if "moving" not in path.name)
    flags, columns = (
        page.partition(f"## {name}\n")[2].partition("\n## ")[0] for name in ("Flags", "Columns")
    )
    ours = [
        re.findall(r"`([^`]+)`", "".join(re.findall(r"(?m)^\|.*?\|(.*?)\|", part)))
        for part in (flags, columns)
    ]
    assert len(ours[0]) > 20 and {name.partition("=")[0] for name in ours[0]} <= known
    assert len(ours[1]) > 20 and [name for name in ours[1] if name not in described] == []


def search_help():
    commands = build_parser()._subparsers._group_actions[0]
    return commands.choices["search"].format_help()


def anchors_of(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text("utf-8"))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_only_installing_and_testing_are_skipped():
    block = """python3 -m venv .venv && .venv/bin/pip install . && .venv/bin/maxdia-py demo
    python -m pytest  # all tests
    .ci/run
    maxdia-py inspect \\
        a.mzML"""
    assert [command.split() for command in commands_of(block)] == [
        ["maxdia-py", "demo"],
        ["maxdia-py", "inspect", "a.mzML"],
    ]
