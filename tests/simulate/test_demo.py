import re

from maxdia_py.cli import EXIT_BAD_INPUT, main


def test_the_demo_prints_what_it_found_beside_the_right_answer(tmp_path, capsys):
    assert main(["demo", "--out", str(tmp_path)]) == 0
    printed = capsys.readouterr().out
    counts = re.findall(r"^(?:Precursors in \w+|Proteins) +(\d+) +(\d+) +(\d+)$", printed, re.M)
    assert len(counts) == 5
    for present, true, false in (map(int, row) for row in counts):
        assert 0.8 * present < true <= present
        assert false < 0.03 * true
    ratios = re.findall(r"^ +(\d\.\d\d) +(\d\.\d\d) +\d+$", printed, re.M)
    assert [expected for expected, _ in ratios] == ["0.25", "1.00", "2.00"]
    assert all(0.85 < float(measured) / float(expected) < 1.15 for expected, measured in ratios)


def test_the_demo_leaves_other_results_alone(tmp_path):
    (tmp_path / "results").mkdir()
    assert main(["demo", "--out", str(tmp_path)]) == EXIT_BAD_INPUT
    assert [path.name for path in tmp_path.iterdir()] == ["results"]
