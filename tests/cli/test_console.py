import re
import shlex

import lxml.html

import maxdia_py
from maxdia_py.cli import main
from tests.conftest import EXAMPLE


def search_again(out, *extra):
    """The search of the fixture, whose stages are stored."""
    inputs = {"library": "library/msms.txt", "dia": "runs", "fasta": "proteins.fasta"}
    words = [word for name, path in inputs.items() for word in (f"--{name}", str(EXAMPLE / path))]
    words = ["search", *words, "--out", str(out), "--threads", "1", *extra]
    assert main(words) == 0
    return words


def test_each_run_s_count_is_printed_and_the_report_has_the_command(example_copy, capsys):
    words = search_again(example_copy)
    printed = dict(re.findall(r"(?m)^(\w+): (\d+) precursors at 1 % FDR$", capsys.readouterr().err))
    final = maxdia_py.load(example_copy).summary[:-1].set_index("Raw file")["Precursors identified"]
    assert set(printed) == set(final.index)
    assert all(count <= int(printed[run]) < 1.03 * count for run, count in final.items())
    page = lxml.html.fromstring((example_copy / "report.html").read_text("utf-8"))
    assert shlex.split(page.xpath("//*[@id='inputs']//code/text()")[0]) == ["maxdia-py", *words]


def test_quiet_leaves_only_warnings_and_keeps_the_log(example_copy, capsys):
    (example_copy / "log.txt").unlink()
    search_again(example_copy, "--quiet", "--set", "normalisation_proteins=SIM00*;absent")
    printed, warnings = capsys.readouterr(), maxdia_py.load(example_copy).warnings
    assert warnings and not printed.out
    assert printed.err.splitlines() == [f"warning: {warning}" for warning in warnings]
    assert "precursors at 1 % FDR" in (example_copy / "log.txt").read_text()


def test_quiet_still_says_what_is_wrong(tmp_path, capsys):
    assert main(["search", "-q", "--library", "gone.tsv", "--dia", str(tmp_path)]) == 2
    assert capsys.readouterr().err.startswith("error: ")
