"""docs/outputs.md and docs/python-api.md name exactly what the code gives."""

import inspect
import re
from pathlib import Path

import maxdia_py
from maxdia_py.output.folder import TABLES, site_tables_in
from maxdia_py.output.writing import write_outcome
from tests.output.mocks import with_mobility, written_to

DOCS = Path(__file__).resolve().parents[2] / "docs"


def documented(page):
    """For each section, the names in the first cells of its tables."""
    parts = re.split(r"^##? (.*)\n", (DOCS / page).read_text("utf-8"), flags=re.MULTILINE)
    return {
        title: set(re.findall(r"`([^`]+)`", "".join(re.findall(r"^\| (`.*?) \|", text, re.M))))
        for title, text in zip(parts[1::2], parts[2::2], strict=True)
    }


def test_every_column_of_every_table_is_documented(outcome, example_search, tmp_path):
    write_outcome(written_to(with_mobility(outcome), tmp_path))
    result, sections = maxdia_py.load(tmp_path), documented("outputs.md")
    runs = result.summary[:-1]
    samples = dict.fromkeys(runs["Raw file"], "<run>")
    samples |= dict.fromkeys(runs["Experiment"], "<experiment>")
    ending = re.compile(f"(?<= )({'|'.join(map(re.escape, samples))})(?=(___<n>)?$)")
    for name in (*TABLES, *site_tables_in(tmp_path)):
        columns = {re.sub(r"___\d", "___<n>", c) for c in result.table(name)}
        columns = {ending.sub(lambda found: samples[found[0]], c) for c in columns}
        if name == "evidence":
            columns |= set(example_search.evidence)  # which has fractions
        columns = {column.replace("Oxidation (M)", "<mod>") for column in columns}
        assert columns == sections[f"{name.removeprefix('Oxidation (M)')}.txt"], name


def test_every_file_is_documented(awkward_search):
    written = {path.name + "/" * path.is_dir() for path in awkward_search.folder.iterdir()}
    assert written | {"plots/", "earlier/"} == documented("outputs.md")["Outputs"]


def test_the_whole_python_interface_is_documented(example_search):
    sections = documented("python-api.md")
    assert sections["Search"] == set(inspect.signature(maxdia_py.search).parameters)
    members = {name for name in dir(maxdia_py.Result) if not name.startswith("_")}
    assert {name.partition("(")[0] for name in sections["Results"]} == members
    assert sections["Traces"] == set(example_search.traces("AALDPLLLAK", "A1"))
