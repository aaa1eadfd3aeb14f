import numpy as np
import pytest

from maxdia_py.errors import InputError
from maxdia_py.library.sequences.fasta import read_fasta
from maxdia_py.proteins.model import PeptideGroups, ProteinGroups
from maxdia_py.quant.normalisation.named_proteins import named_peptides, named_proteins
from maxdia_py.settings.model import Settings

FASTA = """>sp|P1|ACTB_HUMAN Actin OS=Homo sapiens OX=9606 GN=ACTB
MDDDIAALVK
>sp|P12|ALBU_HUMAN Albumin OS=Homo sapiens OX=9606 GN=ALB
MKWVTFISLK
>sp|Q3|ADH1_YEAST Dehydrogenase OS=Saccharomyces cerevisiae OX=4932 GN=ADH1
MSIPETQK
"""


@pytest.fixture
def catalog(tmp_path):
    (tmp_path / "three.fasta").write_text(FASTA)
    return read_fasta([tmp_path / "three.fasta"], Settings())


@pytest.mark.parametrize(
    ("names", "found"),
    [
        (["P1"], {"P1"}),
        (["actb", "ADH1_YEAST"], {"P1", "Q3"}),
        (["*_HUMAN"], {"P1", "P12"}),
        (["Homo sapiens"], {"P1", "P12"}),
        (["iRT[1]"], {"iRT[1]"}),
    ],
)
def test_proteins_are_named_by_identifier_gene_entry_name_or_organism(catalog, names, found):
    assert named_proteins(names, ["P1", "P12", "Q3", "iRT[1]"], catalog) == found


def test_a_name_that_fits_nothing_is_said_and_no_fit_at_all_is_refused(caplog):
    assert named_proteins(["P1", "GAPDH"], ["sp|P1|ACTB_HUMAN"], None) == {"sp|P1|ACTB_HUMAN"}
    assert "no protein called GAPDH" in caplog.text
    with pytest.raises(InputError, match="no protein called GAPDH"):
        named_proteins(["GAPDH"], ["P1"], None)


def test_a_peptide_that_another_group_shares_is_not_used():
    groups = ProteinGroups((("A",), ("B",)), ((2,), (2,)), *np.zeros((4, 2)))
    peptides = PeptideGroups(np.array([0, 1, 3, 4, 4]), np.array([0, 0, 1, 1]), np.zeros(4, int))
    assert named_peptides({"A"}, groups, peptides).tolist() == [True, False, False, False]
