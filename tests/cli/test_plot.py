import shutil
from xml.etree import ElementTree

import pytest

from maxdia_py.cli import main
from maxdia_py.output.protein_plot import ProteinNames, precursors_of
from maxdia_py.output.saved_search import SavedSearch


def words_of(folder, name, path, *extra):
    assert main(["plot", str(folder), name, "--out", str(path), *extra]) == 0
    return "\n".join(ElementTree.parse(path).getroot().itertext())


@pytest.mark.parametrize(
    "name", ["SIM0030", "gsim0030", "SIM0030_SIMUL", "sp|SIM0030|SIM0030_SIMUL"]
)
def test_a_protein_goes_by_any_of_its_names(example_search, name):
    [found] = ProteinNames(SavedSearch.open(example_search.folder)).find(name)
    assert example_search.protein_groups["Protein IDs"][found.group] == "SIM0030"


def test_a_protein_has_the_precursors_and_intensities_of_its_evidence(example_search):
    stored = SavedSearch.open(example_search.folder)
    found = precursors_of(stored, ProteinNames(stored).find("SIM0030")[0])
    rows = example_search.evidence.query("Proteins == 'SIM0030'")
    sums = rows.groupby("Raw file")["Normalized intensity"].sum()
    assert found.sum().to_dict() == pytest.approx(sums.to_dict(), rel=1e-4)


def test_a_gene_shows_quantities_and_xics_and_without_peaks_the_former(example_copy, capsys):
    words = words_of(example_copy, "GSIM0030", example_copy / "a.svg", "--runs", "B2")
    for expected in ("SIM0030 (GSIM0030)", "LFQ intensity", "A1", "B2: q = ", "Fragment intensity"):
        assert expected in words
    shutil.rmtree(example_copy / "checkpoints")
    words = words_of(example_copy, "GSIM0030", example_copy / "a.svg")
    assert "LFQ intensity" in words and "Fragment intensity" not in words
    assert "Only the quantities" in capsys.readouterr().err


def test_a_wrong_protein_or_run_gets_the_right_one(example_search, capsys):
    assert main(["plot", str(example_search.folder), "GSIM0030x"]) == 2
    assert "did you mean GSIM0030" in capsys.readouterr().err
    assert main(["plot", str(example_search.folder), "SIM0030", "--runs", "C1"]) == 2
    assert "It has A1" in capsys.readouterr().err
