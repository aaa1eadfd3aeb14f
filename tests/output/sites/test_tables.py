import re
import shutil

import numpy as np
import pandas as pd
import pytest
from pyteomics import fasta, mass

import maxdia_py
from maxdia_py.cli import main
from maxdia_py.output.folder import site_table_names
from maxdia_py.output.saved_search import SavedSearch
from maxdia_py.output.tables.site_probabilities import parsed
from maxdia_py.output.traces import find_precursors, trace_precursors
from tests.conftest import EXAMPLE

NAME = "Phospho (STY)"


@pytest.fixture(scope="module")
def result(site_search):
    return site_search[0]


@pytest.fixture(scope="module")
def uses(result):
    """A row for each row of the evidence and site that it names."""
    rows = result.evidence[result.evidence[NAME] > 0]
    marked = rows["Modified sequence"].str.strip("_").str.replace(f"({NAME})", "*")
    places = [
        [m.start() - 1 - n for n, m in enumerate(re.finditer(r"\*", text))] for text in marked
    ]
    rows = rows.assign(site=rows[f"{NAME} site IDs"].str.split(";"), place=places)
    rows = rows.explode(["site", "place"]).astype({"site": int, "place": int})
    stated = zip(rows[f"{NAME} Probabilities"], rows["place"], strict=True)
    return rows.assign(probability=[parsed(text)[place] for text, place in stated])


def test_probabilities_are_spelt_as_maxquant_does_and_add_up(result, uses):
    evidence = result.evidence
    text, is_modified = evidence[f"{NAME} Probabilities"], evidence[NAME] > 0
    assert (text[~is_modified] == "").all() and (~is_modified).any()
    assert text[is_modified].str.fullmatch(r"([A-Z]|[STY]\((1|0|0\.\d{1,3})\))+").all()
    assert text.str.replace(r"\(.*?\)", "", regex=True).eq(evidence["Sequence"])[is_modified].all()
    assert np.allclose([sum(parsed(own).values()) for own in text], evidence[NAME], atol=0.005)
    least = uses.groupby(level=0)["probability"].min()
    assert np.allclose(least, evidence["Localization prob"][is_modified])


def test_sites_lie_in_their_proteins(result, site_search):
    proteins = {name.split("|")[1]: text for name, text in fasta.read(str(site_search[1].fasta))}
    sites = result.table(f"{NAME}Sites").query("Reverse != '+'").dropna(subset="Position")
    assert len(sites) > 200 and not sites.duplicated(["Protein", "Position"]).any()
    for _, site in sites.iterrows():
        at, padded = int(site["Position"]), "_" * 15 + proteins[site["Protein"]] + "_" * 15
        assert site["Sequence window"] == padded[at - 1 : at + 30]
        assert (
            site["Amino acid"]
            == padded[at + 14]
            == site["Sequence"][site["Position in peptide"] - 1]
        )
        assert site["Positions within proteins"] == str(at)


def test_intensities_are_those_of_the_evidence_by_multiplicity(result, uses):
    sites = result.table(f"{NAME}Sites")
    assert np.allclose(sites["Localization prob"], uses.groupby("site")["probability"].max())
    sums = uses.pivot_table("Intensity", "site", ["Experiment", NAME], "sum", fill_value=0)
    assert len(sums.columns) == 4
    for experiment, count in sums:
        assert np.allclose(
            sites[f"Intensity {experiment}___{count}"], sums[experiment, count], 1e-4
        )
    assert np.allclose(sites["Intensity"], sums.sum(axis=1), 1e-4)


@pytest.mark.parametrize("least", [0.75, 0.999])
def test_the_matrix_holds_the_values_above_the_cut_off(site_search, uses, tmp_path, least):
    result, experiment = site_search
    if least != 0.75:
        out = shutil.copytree(result.folder, tmp_path / "out")
        given = experiment.libraries["random"], experiment.runs, out
        result = maxdia_py.search(
            *given, fasta=experiment.fasta, settings={"site_min_probability": least}
        )
    kept = uses[(uses["probability"] >= least) & (uses["Reverse"] != "+")]
    sums = kept.pivot_table("Normalized intensity", "site", "Experiment", "sum").replace(0, np.nan)
    matrix = result.table(f"{NAME}SiteMatrix").set_index("Site ID")
    assert matrix.index.tolist() == sums.index.tolist() and len(kept) < len(uses)
    assert np.allclose(matrix.filter(like="Normalized intensity"), sums, 1e-4, equal_nan=True)


def test_mztab_has_the_probabilities(result):
    lines = [
        line.split("\t") for line in (result.folder / "results.mzTab").read_text().splitlines()
    ]
    header, *rows = (line for line in lines if line[0] in ("PSH", "PSM"))
    psms, evidence = pd.DataFrame(rows, columns=header), result.evidence.set_index("id")
    stated = psms[psms["modifications"].str.contains("MS:1001876")]
    assert len(stated) > 200 and stated["modifications"].str.contains("]|", regex=False).any()
    for _, psm in stated.iterrows():
        found = re.findall(
            r"(\d+)\[MS, MS:1001876, modification probability, (.*?)\]", psm["modifications"]
        )
        own = evidence.loc[int(psm["PSM_ID"])]
        assert {int(at) - 1: float(p) for at, p in found} == parsed(own[f"{NAME} Probabilities"])
        assert psm["modifications"].count("UNIMOD:21") == own[NAME]


def test_the_plot_marks_the_ions_that_decide(result, tmp_path):
    rows = result.evidence.query(f"`{NAME}` == 1 and `Localization prob` > 0.99 and Charge == 2")
    rows = rows[rows["Sequence"].str.fullmatch("[^STYC]*[ST][^STYC]{2,}[ST][^STYC]*")]
    rows = rows[~rows.duplicated(["Raw file", "Sequence"], keep=False)]
    row = rows.loc[rows["Intensity"].idxmax()]
    stored = SavedSearch.open(result.folder)
    precursors = find_precursors(stored, f"{row['Modified sequence']}/2")
    deciding = trace_precursors(stored, precursors, [row["Raw file"]], True).dropna(subset="Site")
    first, last = (found.start() for found in re.finditer("[ST]", row["Sequence"]))
    assert set(deciding["Site"]) == {f"{row['Sequence'][at]}{at + 1}" for at in (first, last)}
    bare = deciding[(deciding["Ion"] == f"b{last}") & deciding["Site"].str.endswith(str(last + 1))]
    assert np.allclose(bare["Ion m/z"], mass.fast_mass(row["Sequence"][:last], "b", 1), atol=1e-3)
    assert deciding["Ion"].str.endswith("-H3PO4").any()
    signal = deciding.groupby("Reported")["Intensity"].sum()
    assert signal[False] < 0.2 * signal[True]
    figure = tmp_path / "plot.svg"
    assert main(["plot", str(result.folder), row["Modified sequence"], "--out", str(figure)]) == 0
    assert row[f"{NAME} Probabilities"] in figure.read_text()
    assert "Site-determining ions" in figure.read_text()


def test_a_later_search_removes_the_tables_of_other_modifications(example_copy):
    for name in ("txt/GlyGly (K)Sites.txt", "parquet/GlyGly (K)Sites.parquet", "txt/mySites.txt"):
        (example_copy / name).write_text("old")
    given = {"fasta": EXAMPLE / "proteins.fasta", "design": EXAMPLE / "design.txt"}
    maxdia_py.search(EXAMPLE / "library" / "msms.txt", EXAMPLE / "runs", example_copy, **given)
    names = sorted(path.name for path in example_copy.glob("*/*Sites.*"))
    assert names == ["Oxidation (M)Sites.parquet", "Oxidation (M)Sites.txt", "mySites.txt"]


def test_a_modification_cannot_name_a_path():
    assert site_table_names("../Label:13C->x (K)")[0] == ".._Label_13C-_x (K)Sites"
