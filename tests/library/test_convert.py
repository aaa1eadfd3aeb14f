import pytest

from maxdia_py.cli import EXIT_BAD_INPUT, main
from tests.conftest import EXAMPLE
from tests.library import mocks


@pytest.mark.parametrize("suffix", [".parquet", ".tsv", ".TSV.GZ", ".msp"])
def test_a_converted_library_reads_back_the_same(tmp_path, suffix):
    rows = [row | {"IonMobility": 0.85} for row in mocks.transition_rows(mocks.random_spectra())]
    sources = [mocks.write_table(tmp_path / "modified.txt", rows), EXAMPLE / "library"]
    for source in sources:
        assert main(["library", "convert", str(source), "--out", f"{tmp_path}/out{suffix}"]) == 0
        mocks.assert_same(mocks.read(tmp_path / f"out{suffix}")[0], mocks.read(source)[0])


@pytest.mark.parametrize(("out", "message"), [("in.tsv", "one of the inputs"), ("a.x", "End it")])
def test_a_bad_destination_is_refused(tmp_path, capsys, out, message):
    source = mocks.write_table(tmp_path / "in.tsv", mocks.transition_rows(mocks.random_spectra()))
    before = source.read_bytes()
    assert main(["library", "convert", str(source), "-o", str(tmp_path / out)]) == EXIT_BAD_INPUT
    assert message in capsys.readouterr().err
    assert (list(tmp_path.iterdir()), source.read_bytes()) == ([source], before)
