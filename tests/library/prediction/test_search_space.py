import numpy as np
import pytest

from maxdia_py.cli import EXIT_BAD_INPUT, main
from maxdia_py.errors import InputError
from maxdia_py.library.prediction import search_space
from maxdia_py.library.prediction.candidates import candidate_library
from maxdia_py.library.prediction.search_space import check_search_space, estimate_search_space
from maxdia_py.library.sequences.fasta import read_fasta
from maxdia_py.settings.model import Settings
from tests.conftest import EXAMPLE

FASTA = EXAMPLE / "proteins.fasta"
MZ_RANGE = 400, 900


def write_fasta(path, sequences):
    path.write_text("".join(f">P{n}\n{sequence}\n" for n, sequence in enumerate(sequences)))
    return path


def random_proteins(count):
    letters = np.frombuffer(b"ACDEFGHIKLMNPQRSTVWY", np.uint8)
    rows = np.random.default_rng(0).choice(letters, (count, 500))
    return [row.tobytes().decode() for row in rows]


def test_a_small_search_space_is_counted_exactly():
    catalog = read_fasta([FASTA], Settings())
    space = estimate_search_space(catalog, Settings(), MZ_RANGE)
    assert space.is_exact
    assert space.precursors == len(candidate_library(catalog, Settings(), MZ_RANGE))


@pytest.mark.parametrize("mode", ["semi_specific", "unspecific"])
def test_an_estimate_is_close_and_counts_repeated_proteins_once(mode, tmp_path, monkeypatch):
    monkeypatch.setattr(search_space, "_ENOUGH_OCCURRENCES", 20_000)
    settings = Settings(enzyme_mode=mode, max_peptide_length=10)
    catalog = read_fasta([write_fasta(tmp_path / "a.fasta", 3 * random_proteins(40))], settings)
    space = estimate_search_space(catalog, settings, MZ_RANGE)
    assert not space.is_exact
    whole = candidate_library(catalog, settings, MZ_RANGE)
    assert space.precursors == pytest.approx(len(whole), rel=0.1)


def test_a_dry_run_says_the_size(capsys):
    assert main(["search", "--fasta", str(FASTA), "--dia", str(EXAMPLE / "runs"), "--dry-run"]) == 0
    precursors = len(candidate_library(read_fasta([FASTA], Settings()), Settings(), (350, 1250)))
    assert f" {precursors:,} precursors" in capsys.readouterr().out


@pytest.mark.parametrize(
    "command", [["search", "--dia", str(EXAMPLE / "runs")], ["library", "predict"]]
)
def test_too_large_a_space_is_refused_before_anything_is_written(command, tmp_path, capsys):
    fasta, out = write_fasta(tmp_path / "a.fasta", random_proteins(2000)), tmp_path / "out.tsv"
    given = ["--fasta", str(fasta), "--out", str(out), "--set", "enzymeMode=4"]
    assert main([*command, *given]) == EXIT_BAD_INPUT
    message = capsys.readouterr().err
    assert "max_precursors is 20,000,000" in message
    assert "max_peptide_length" in message
    assert "missed_cleavages" not in message
    assert not out.exists()


def test_no_setting_lifts_the_limit_on_residues(tmp_path):
    settings = Settings(enzyme_mode="unspecific", max_precursors=10**12)
    catalog = read_fasta([write_fasta(tmp_path / "a.fasta", random_proteins(6000))], settings)
    with pytest.raises(InputError, match="Raising it will not help"):
        check_search_space(catalog, settings)


def test_entries_that_are_no_peptides_are_warned_of_and_refused_if_they_are_all(tmp_path, caplog):
    settings = Settings(enzyme_mode="none")
    mixed = write_fasta(tmp_path / "a.fasta", ["SIINFEKL", *random_proteins(2)])
    assert " 1 peptides" in check_search_space(read_fasta([mixed], settings), settings)
    assert "2 of the 3 are not searched" in caplog.text
    with pytest.raises(InputError, match="no precursor"):
        check_search_space(read_fasta([FASTA], settings), settings)
