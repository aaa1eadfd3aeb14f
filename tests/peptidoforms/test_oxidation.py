import pandas as pd

import maxdia_py
from tests.conftest import EXAMPLE


def test_the_fragments_of_a_plain_peptide_do_not_identify_its_oxidised_form(tmp_path):
    rows = pd.read_table(EXAMPLE / "library.tsv")
    name = rows["ModifiedPeptide"]
    ever_oxidised = name[name.str.contains("UniMod:35")].str.replace("(UniMod:35)", "")
    is_changed = name.str.contains(r"M(?!od)") & ~name.str.contains("UniMod:35")
    is_changed &= ~name.isin(ever_oxidised)
    rows["ModifiedPeptide"] = name.mask(
        is_changed, name.str.replace(r"M(?!od)", "M(UniMod:35)", n=1, regex=True)
    )
    rows.drop(columns=["PrecursorMz", "ProductMz"]).to_csv(tmp_path / "lib.tsv", sep="\t")
    result = maxdia_py.search(tmp_path / "lib.tsv", EXAMPLE / "runs" / "A1.mzML", tmp_path / "out")
    found = result.evidence.query("Reverse != '+'")
    changed = set(name[is_changed].str.replace(r"\(.*?\)", "", regex=True))
    is_oxidised = found["Modifications"].str.contains("Oxidation")
    assert len(changed) > 50
    assert found["Sequence"].isin(changed).sum() <= 2
    assert (is_oxidised & ~found["Sequence"].isin(changed)).sum() > 10
