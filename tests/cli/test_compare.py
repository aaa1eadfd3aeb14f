import pandas as pd

from maxdia_py.cli import main
from maxdia_py.simulate import EXAMPLE, simulate


def test_the_changed_proteins_are_those_that_were_simulated(example_search, tmp_path, capsys):
    truth = simulate(tmp_path, EXAMPLE).truth.proteins.set_index("Protein")["Log2 ratio"]
    out = tmp_path / "changed.tsv"
    command = ["compare", str(example_search.folder), "A", "B", "--min-fold", "1.5"]
    assert main([*command, "--out", str(out)]) == 0
    table = pd.read_table(out, index_col="Majority protein IDs")
    up, down = (truth[table.index[table["Change"] == change]] for change in ("up", "down"))
    assert len(up) > 15 and (up > 0).all() and len(down) > 8 and (down < 0).all()
    printed = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert ["Higher", "in", "A", str(len(up))] in printed


def test_an_unknown_condition_writes_nothing(example_search, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["compare", str(example_search.folder), "A", "C"]) == 2
    assert "It has A, B" in capsys.readouterr().err and not list(tmp_path.iterdir())
