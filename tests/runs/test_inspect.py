import json
import shutil

import pytest

from maxdia_py.cli import main
from tests.conftest import EXAMPLE
from tests.runs.files import cycles, write_mzml


def facts_of(capsys, *arguments):
    assert main(["inspect", "--json", *map(str, arguments)]) == 0
    return json.loads(capsys.readouterr().out)


def test_a_run(tmp_path, capsys):
    facts = facts_of(capsys, write_mzml(tmp_path / "ré a.centroid.MZML", cycles()))
    assert facts["name"] == "ré a.centroid"
    assert (facts["ms1_scans"], facts["ms2_scans"], facts["windows"]) == (4, 12, 3)
    assert facts["cycle_seconds"] == 3
    assert facts["window_table"][2] == {"mz_low": 450, "mz_high": 500, "scans": 4}


def test_settings_apply(tmp_path, capsys):
    path = write_mzml(tmp_path / "a.mzML", cycles([(410, 410), (430, 430)]))
    assert facts_of(capsys, path, "--set", "isolation_width=22")["precursor_range"] == [399, 441]


def test_a_library_in_two_formats(capsys):
    table, maxquant = (facts_of(capsys, EXAMPLE / n) for n in ("library.tsv", "library/msms.txt"))
    assert table["kind"] == "library"
    assert table["precursors"] == maxquant["precursors"] > 0


def test_text_for_a_run_with_any_name(tmp_path, capsys):
    assert main(["inspect", str(shutil.copy(EXAMPLE / "runs/A1.mzML", tmp_path / "x.dat"))]) == 0
    assert ["ms2", "scans", "90"] in map(str.split, capsys.readouterr().out.splitlines())


@pytest.mark.parametrize(("name", "words"), [("runs", "holds 4 runs"), ("gone", "no such run")])
def test_what_is_not_one_run(capsys, name, words):
    assert main(["inspect", str(EXAMPLE / name)]) == 2
    assert words in capsys.readouterr().err
