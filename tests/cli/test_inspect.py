import gzip
import json
import shutil

import pytest

from maxdia_py.cli import main
from maxdia_py.runs.read import start_time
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


def test_several_files_and_folders_give_a_list(capsys):
    found = facts_of(capsys, *(EXAMPLE / n for n in ("proteins.fasta", "runs", "library.tsv")))
    assert [facts["kind"] for facts in found] == ["fasta", *["run"] * 4, "library"]
    assert found[1]["path"] == str(EXAMPLE / "runs" / "A1.mzML")


def test_a_bad_file_is_named_and_the_others_are_described(tmp_path, capsys):
    (tmp_path / "genes.fasta").write_text(">a\n" + "ACGT" * 30)
    paths = [tmp_path / "gone", tmp_path / "genes.fasta", EXAMPLE / "proteins.fasta"]
    assert main(["inspect", *map(str, paths)]) == 2
    printed = capsys.readouterr()
    assert "gone: no such run" in printed.err and "nucleotide" in printed.err
    assert ["proteins", "150"] in map(str.split, printed.out.splitlines())


def test_a_fasta_file_with_any_name(tmp_path, capsys):
    text = (
        ">sp|P1|A_HUMAN A OS=Homo sapiens GN=A\nAAAAAAKCCCCCCR\n>CON__P2\nAAAAAAK\n"
        ">REV__P1\nRCCCCCCKAAAAAA\n"
    )
    (tmp_path / "db.txt.gz").write_bytes(gzip.compress(text.encode()))
    facts = facts_of(capsys, tmp_path / "db.txt.gz")
    assert [facts[name] for name in ("proteins", "contaminants", "genes", "peptides")] == [
        2,
        1,
        1,
        3,
    ]
    assert facts["organisms"] == {"Homo sapiens": 1}
    assert facts_of(capsys, tmp_path / "db.txt.gz", "--set", "missed_cleavages=0")["peptides"] == 2


@pytest.mark.parametrize(
    ("stamp", "time"), [("2026-03-12T08:15:00Z", "2026-03-12T08:15:00+00:00"), ("noon", "")]
)
def test_the_time_of_acquisition(tmp_path, capsys, stamp, time):
    text = (EXAMPLE / "runs" / "A1.mzML").read_text()
    (tmp_path / "a.mzML").write_text(text.replace("<run ", f'<run startTimeStamp="{stamp}" '))
    assert facts_of(capsys, tmp_path / "a.mzML")["acquired"] == time


@pytest.mark.parametrize("name", ["thermo/Exploris_DIA_16mzst.raw", "bruker/diaPASEF.d"])
def test_vendor_files_state_that_time(shared_data, name):
    assert "2015" < start_time(shared_data / "runs" / name) < "2027"
