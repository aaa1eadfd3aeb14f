import shutil

import numpy as np
import pandas as pd
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest

import maxdia_py
from tests.conftest import EXAMPLE
from tests.releases.test_releases import RELEASES, unpacked
from tests.viewer.conftest import (
    FORMULA,
    MARKUP,
    ODD_PROTEIN,
    Visitor,
    column,
    figure_data,
    named,
    strongest,
)
from tests.viewer.mocks import with_column, with_runs


def test_a_search_finds_proteins_genes_and_peptides_in_any_notation(visitor, example_search):
    match = strongest(example_search)
    for text in (match["Leading razor protein"], f" {match['Gene names'].lower()} "):
        assert (
            column(visitor.page("search", q=text), "proteins")[0] == match["Leading razor protein"]
        )
    oxidised = example_search.evidence.query("Reverse == '' and Modifications == 'Oxidation (M)'")
    peptide, sequence = named(oxidised.iloc[0])["peptide"], oxidised.iloc[0]["Sequence"]
    unimod = peptide.replace("(Oxidation (M))", "[UNIMOD:35]")
    for text in (f"_{peptide}_", f"{unimod}/2", sequence[1:].lower().replace("l", "i")):
        assert peptide in column(visitor.page("search", q=text), "peptides")
    assert not visitor.page("search", q="(.*").xpath("//table")


def test_tables_are_sorted_and_paged_and_download_whole(visitor, example_search):
    groups = example_search.protein_groups.query("Reverse == ''")
    expected = groups.sort_values("Intensity", ascending=False)["Protein IDs"].tolist()
    page = visitor.page("", proteins_sort="-Intensity", proteins_page=2)
    assert column(page, "proteins") == expected[25:50]
    assert visitor.table("", "proteins")["Intensity"].tolist() == groups["Intensity"].tolist()


def test_a_protein_has_the_quantities_peptides_and_coverage_of_the_tables(visitor, example_search):
    fasta = (EXAMPLE / "proteins.fasta").read_text().replace("\n", "")
    for _, group in example_search.protein_groups.query("Reverse == ''")[::20].iterrows():
        page = visitor.page("protein", name=group["Protein IDs"])
        data = figure_data(page, "bars")
        lfq = [group[f"LFQ intensity {name}"] or None for name in data["names"]]
        assert (data["values"], data["condition"]) == (lfq, [0, 0, 1, 1])
        peptides = example_search.peptides.iloc[list(map(int, group["Peptide IDs"].split(";")))]
        bars = figure_data(page, "coverage")["bars"]
        assert {bar["start"] for bar in bars} == set(peptides["Start position"])
        [sequence] = page.find_class("sequence")
        assert sequence.text_content() in fasta
        covered = len("".join(sequence.xpath(".//mark/text()"))) / group["Sequence length"]
        assert 100 * covered == pytest.approx(group["Sequence coverage [%]"], abs=0.06)


def test_a_precursor_has_the_limits_q_values_and_traces_of_each_run(visitor, example_search):
    match = strongest(example_search)
    page = visitor.page("precursor", **named(match))
    evidence = example_search.evidence.query(f"`Precursor ID` == {match['Precursor ID']}")
    traces = example_search.traces("{peptide}/{charge}".format(**named(match)))
    shown = zip(evidence.iterrows(), page.iter("article"), visitor.run_figures(page), strict=True)
    for (_, row), article, figure in shown:
        facts = dict(zip(article.xpath(".//dt/text()"), article.xpath(".//dd/text()"), strict=True))
        for name in ("Q-value", "Experiment q-value", "Peptidoform q-value", "PEP"):
            assert facts[name.replace("Q-", "Run q-")] == f"{row[name]:.2g}"
        assert figure["limits"] == [row["Retention time start"], row["Retention time finish"]]
        own = traces[traces["Raw file"] == row["Raw file"]].groupby("Ion")["Intensity"]
        for line in figure["fragments"] + figure["isotopes"]:
            np.testing.assert_allclose(line["intensity"], own.get_group(line["ion"]), rtol=1e-3)
        observed = [figure["observed"][ion] for ion in figure["library"]["ions"]]
        assert np.corrcoef(observed, figure["library"]["intensity"])[0, 1] > 0.7
    downloaded = visitor.table("precursor", "evidence", **named(match))
    assert downloaded["id"].tolist() == evidence["id"].tolist()


def test_a_transfer_is_marked_and_runs_can_be_filtered(example_search, tmp_path):
    def transferred_in_b(name, table):
        if name != "evidence":
            return table
        flags = pc.if_else(pc.equal(table["Raw file"], "B1"), "+", "")
        return with_column(table, "Transferred", flags)

    runs = [("one", "A1", "liver", ""), ("two", "A2", "lung", ""), ("three", "B1", "liver", "")]
    visitor = Visitor(with_runs(example_search.folder, tmp_path / "r", runs, transferred_in_b))
    page = visitor.page("precursor", **named(strongest(example_search)), runs="LIV")
    assert page.xpath("//article//b/text()") == ["one", "three"]
    assert page.xpath("//article//mark/text()") == ["identified", "transferred (MBR)"]


def test_a_run_without_the_match_is_drawn_at_the_expected_time(visitor, example_search):
    evidence = example_search.evidence.query("Reverse == ''")
    runs = evidence.groupby("Precursor ID")["Raw file"].transform("sum")
    page = visitor.page("precursor", **named(evidence[runs == "A1A2"].iloc[0]))
    assert page.xpath("//article//mark/text()")[2:] == ["not found"] * 2
    found, _, absent, _ = visitor.run_figures(page)
    minutes = [np.median(figure["fragments"][0]["minutes"]) for figure in (found, absent)]
    assert absent["limits"] is None and minutes[1] == pytest.approx(minutes[0], abs=0.1)


def test_sites_show_on_their_protein_and_with_the_ions_that_decide_them(site_search):
    result, visitor = site_search[0], Visitor(site_search[0].folder)
    name, evidence = "Phospho (STY) Probabilities", result.evidence.query("Reverse == ''")
    movable = evidence[evidence["Sequence"].str.count("[STY]") > evidence["Phospho (STY)"]]
    match = movable[movable["Localization prob"] > 0.99].query("`Phospho (STY)` == 1")
    match = match.loc[match["Intensity"].idxmax()]
    page = visitor.page("precursor", **named(match), runs=match["Raw file"])
    assert match[name] in page.xpath("//article//dd/text()")
    areas = pd.DataFrame(visitor.run_figures(page)[0]["siteIons"]).groupby("reported")["area"].sum()
    assert areas[True] > 3 * areas[False]

    sites = result.table("Phospho (STY)Sites").query("Protein == @match['Leading razor protein']")
    page = visitor.page("protein", name=match["Leading razor protein"])
    expected = sites["Amino acid"] + sites["Position"].astype(int).astype(str)
    assert set(expected) <= set(column(page, "sites"))
    assert set(sites["Position"]) <= {s["position"] for s in figure_data(page, "coverage")["sites"]}


def test_each_channel_has_its_own_traces_quantities_and_q_value(labelled_search):
    result, visitor = labelled_search[1], Visitor(labelled_search[1].folder)
    evidence = result.evidence.query("Reverse == '' and `Ratio H/L` < 0.6")
    match = evidence.loc[evidence["Intensity"].idxmax()]
    page = visitor.page("precursor", **named(match), runs=match["Raw file"])
    q_values = page.xpath("//dt[.='Channel q-value']/../dd/text()")
    assert q_values == [f"{match[f'Q-value {channel}']:.2g}" for channel in "LMH"]
    light, _, heavy = (figure["isotopes"][0]["area"] for figure in visitor.run_figures(page))
    assert heavy / light == pytest.approx(match["Intensity H"] / match["Intensity L"], rel=0.3)
    traces = result.traces("{peptide}/{charge}".format(**named(match)), match["Raw file"])
    mz = traces[traces["Ion"] == "M"].groupby("Channel")["Ion m/z"].first()
    assert mz["H"] > mz["M"] > mz["L"] == pytest.approx(match["m/z"], abs=1e-4)

    name = match["Leading razor protein"]
    group = result.protein_groups.set_index("Protein IDs").loc[name]
    shown = visitor.table("protein", "experiments", name=name)
    samples = shown["Channel"] + " " + shown["Experiment"]
    assert shown["LFQ intensity"].tolist() == group["LFQ intensity " + samples].tolist()
    assert shown["Ratio H/L"].tolist() == group["Ratio H/L " + shown["Experiment"]].tolist()


def test_channels_of_the_same_runs_are_compared_in_pairs(labelled_search):
    result = labelled_search[1]
    assert "paired within" in Visitor(result.folder).page("compare").text_content()
    table = result.compare("H", "L").set_index("Protein group ID").dropna(subset="p-value")
    matrix = result.table("proteinMatrix").set_index("Protein group ID").loc[table.index]
    heavy, light = (matrix.filter(like=f"intensity {name} ").to_numpy() for name in "HL")
    assert len(table) > 20
    np.testing.assert_allclose(table["log2 fold change"], np.log2(heavy / light).mean(axis=1))


def test_the_volcano_and_its_downloads_are_the_comparison(visitor, example_search):
    expected = example_search.compare("B", "A", fdr=0.01, min_fold=3)
    query = {"first": "B", "second": "A", "fdr": 0.01, "fold": 3}
    points, tested = figure_data(visitor.page("compare", **query), "volcano"), expected.dropna()
    assert points["protein"] == tested["Majority protein IDs"].tolist()
    np.testing.assert_allclose(points["y"], -np.log10(tested["p-value"]), rtol=1e-3)
    np.testing.assert_allclose(
        visitor.table("compare", "all", **query)["p-value"], expected["p-value"]
    )
    changed = visitor.table("compare", "changed", **query)
    assert set(changed["Change"]) == {"up"} and len(changed) == sum(expected["Change"] == "up")


def test_a_wrong_address_says_what_is_wrong(visitor):
    for address, status, words in (
        ("protein?name=P0", 404, "no protein 'P0'"),
        ("precursor?peptide=AAA&charge=x", 404, "no precursor 'AAA/x'"),
        ("xics?precursor=0&run=4", 404, "no run number"),
        ("?proteins_page=x", 400, "whole number"),
        ("?download=x", 404, "no table 'x'"),
        ("nothing/here", 404, "no such view"),
        ("compare?first=A&second=A", 200, "two different"),
        ("compare?fdr=nan", 200, "Give a share"),
    ):
        assert words in visitor.page(address, status).text_content()


def test_names_stay_text_in_pages_and_downloads(odd_folder, example_search):
    visitor, match = Visitor(odd_folder), strongest(example_search)
    pages = [visitor.page(view) for view in ("runs", "compare")]
    pages += [visitor.page("search", q=MARKUP), visitor.page("protein", name=ODD_PROTEIN)]
    pages += [visitor.page("precursor", **named(match)), visitor.page("protein", 404, name=MARKUP)]
    for page in pages:
        assert MARKUP in page.text_content() and not page.xpath("//img | //b[text()='bold']")
    assert visitor.table("runs", "runs")["Condition"].tolist() == [MARKUP] * 2 + [f"'{FORMULA}"] * 2
    assert f"'{FORMULA}" in set(visitor.table("compare", "all")["Gene names"])


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_an_earlier_result_opens_with_and_without_its_checkpoints(release, tmp_path):
    folder = unpacked(release, tmp_path) / "result"
    match, visitor = strongest(maxdia_py.load(folder)), Visitor(folder)
    assert all(visitor.page(view).xpath("//table") for view in ("", "runs", "files", "compare"))
    protein = visitor.page("protein", name=match["Leading razor protein"])
    assert match["Sequence"] in "".join(protein.xpath("//*[@class='sequence']//mark/text()"))
    page = visitor.page("precursor", **named(match))
    traced = visitor.run_figures(page)[0]
    assert max(traced["fragments"][0]["intensity"]) > 0 and not page.find_class("cautions")

    shutil.rmtree(folder / "checkpoints")
    for table in ("fragments", "msms", "none"):  # each serves once the one before it has gone
        visitor = Visitor(folder)
        page = visitor.page("precursor", **named(match))
        assert "folder checkpoints" in page.find_class("cautions")[0].text_content()
        figure, ions = visitor.run_figures(page)[0], traced["library"]["ions"]
        spectra = [[found["observed"].get(ion, 0) for ion in ions] for found in (figure, traced)]
        assert "fragments" not in figure and np.corrcoef(spectra)[0, 1] > 0.9
        (folder / "parquet" / f"{table}.parquet").unlink(missing_ok=True)
    assert figure["observedIn"] == "mean of all runs"


def test_a_search_that_found_nothing_opens(example_search, tmp_path):
    def emptied(name, table):
        return table if name == "summary" else table[:0]

    runs = [(run, run, run[0], "") for run in ("A1", "A2", "B1", "B2")]
    visitor = Visitor(with_runs(example_search.folder, tmp_path / "empty", runs, emptied))
    assert "reports none" in visitor.page("").text_content()
    assert "No peptide contains" in visitor.page("search", q="K").text_content()
    assert "Nothing could be tested" in visitor.page("compare").text_content()
    assert visitor.table("compare", "all").empty


def test_damaged_peaks_are_not_drawn(example_copy):
    [path] = example_copy.glob("checkpoints/A1-*/peaks.*")
    content = path.read_bytes()
    path.write_bytes(content[:1000] + bytes([content[1000] ^ 1]) + content[1001:])
    figure = Visitor(example_copy).client.get("/xics?precursor=0&run=0").json
    assert "damaged" in figure["problem"] and "fragments" not in figure


def test_of_600_runs_only_those_of_the_page_are_read(example_search, tmp_path, monkeypatch):
    runs = [(f"run{at:03}", f"{'AB'[at % 2]}1", "AB"[at % 2], "") for at in range(600)]
    visitor = Visitor(with_runs(example_search.folder, tmp_path / "cohort", runs))
    read, read_groups = set(), pq.ParquetFile.read_row_groups

    def recording(file, groups, *arguments, **options):
        read.update(groups)
        return read_groups(file, groups, *arguments, **options)

    monkeypatch.setattr(pq.ParquetFile, "read_row_groups", recording)
    match = strongest(example_search)
    page = visitor.page("precursor", **named(match), page=50)
    assert page.xpath("//article//b/text()") == [f"run{at}" for at in range(294, 300)]
    assert all(figure["fragments"] for figure in visitor.run_figures(page))
    assert read == set(range(294, 300))
    assert visitor.study().open_run.cache_info().currsize == 6
    protein = visitor.page("protein", name=match["Leading razor protein"])
    assert (
        len(column(protein, "experiments")) == 12
        and len(column(visitor.page("runs"), "runs")) == 25
    )


def test_a_new_search_into_the_folder_is_shown(example_search, example_copy, tmp_path):
    visitor = Visitor(example_copy)
    other = with_runs(example_search.folder, tmp_path / "other", [("liver", "A1", "", "")])
    shutil.rmtree(example_copy)
    assert "no finished search" in visitor.page("runs", 400).text_content()
    other.rename(example_copy)
    assert column(visitor.page("runs"), "runs") == ["liver"]
    assert "only one condition" in visitor.page("compare").text_content()


def test_no_view_changes_a_file(example_search, example_copy):
    def state():
        return pd.Series({path: path.stat().st_mtime_ns for path in example_copy.rglob("*")})

    before, visitor, match = state(), Visitor(example_copy), strongest(example_search)
    assert visitor.run_figures(visitor.page("precursor", **named(match)))
    assert len(visitor.table("compare", "all")) and state().equals(before)
