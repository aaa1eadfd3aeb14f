"""The exports for DIA-NN's tools, MSstats and Skyline, and the design in them."""

import re
import sqlite3
from contextlib import closing
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyteomics import mass

import maxdia_py
from maxdia_py.cli import main
from maxdia_py.library.formats.native import load_library
from maxdia_py.library.read import read_library
from maxdia_py.library.sequences.spelling import unimod_sequences
from maxdia_py.output import folder
from maxdia_py.output.agreement import replicate_groups
from maxdia_py.output.export.blib import write_blib
from maxdia_py.output.export.diann import gene_quantities
from maxdia_py.output.saved_search import SavedSearch
from maxdia_py.output.writing import write_outcome
from maxdia_py.proteins.model import PeptideGroups
from maxdia_py.settings.model import Settings
from tests.output.conftest import FORMULA_RUN
from tests.output.mocks import with_design, with_mobility, written_to

FLAGS = ["--diann", "--msstats", "--blib"]


def read(path):
    return pd.read_csv(path, sep="\t")


def query(path, statement):
    with closing(sqlite3.connect(path)) as database:
        return pd.read_sql(statement, database)


def target_evidence(result):
    return result.evidence.query("Reverse == ''").reset_index()


def exported(outcome, out, *flags, **changes):
    write_outcome(written_to(outcome, out, **changes))
    assert main(["export", str(out), *(flags or FLAGS)]) == 0
    return maxdia_py.load(out)


def test_the_report_has_each_target_row_with_its_own_q_values(example_copy):
    assert main(["export", str(example_copy), "--diann"]) == 0
    report = pd.read_parquet(example_copy / "report.parquet")
    evidence = target_evidence(maxdia_py.load(example_copy))
    for theirs, ours in {
        "Run": "Raw file",
        "Stripped.Sequence": "Sequence",
        "Protein.Group": "Leading razor protein",
        "Genes": "Gene names",
        "RT": "Retention time",
        "Q.Value": "Q-value",
        "Global.Q.Value": "Experiment q-value",
        "Peptidoform.Q.Value": "Peptidoform q-value",
        "Precursor.Quantity": "Intensity",
        "Precursor.Normalised": "Normalized intensity",
    }.items():
        pd.testing.assert_series_equal(report[theirs], evidence[ours], check_names=False)
    assert (report["Q.Value"] > 0.01).equals(evidence["Transferred"] == "+")
    assert report["RT"].between(report["RT.Start"], report["RT.Stop"]).all()
    grouped = report[report["Protein.Group"] != ""]
    assert (grouped["Protein.Names"] == grouped["Protein.Group"] + "_SIMUL").all()
    assert not {"IM", "Ms1.Area", "Genes.MaxLFQ"} & set(report)


def test_the_reports_notation_gives_the_precursors_mass(awkward_search):
    report = pd.read_parquet(awkward_search.folder / "report.parquet")
    modified, charge = report["Modified.Sequence"], report["Precursor.Charge"]
    assert (report["Precursor.Id"] == modified + charge.astype(str)).all()
    shifts = modified.str.count(r"C\(UniMod:4\)") * 57.021464
    shifts += modified.str.count(r"M\(UniMod:35\)") * 15.994915
    neutral = report["Stripped.Sequence"].map(mass.fast_mass) + shifts
    np.testing.assert_allclose(neutral / charge + 1.007276, report["Precursor.Mz"], atol=1e-4)
    assert set(report["Proteotypic"][~report["Protein.Ids"].str.contains(";")]) == {1}
    assert set(report["Proteotypic"][report["Protein.Ids"].str.contains("twin")]) == {0}


def test_the_reports_protein_columns_are_those_of_the_razor_group(awkward_search):
    report = pd.read_parquet(awkward_search.folder / "report.parquet")
    report = report[(report["Run"] == FORMULA_RUN) & (report["Protein.Group"] != "")]
    for table, ours, theirs in (
        ("proteinMatrix", "LFQ intensity sample 1", "PG.MaxLFQ"),
        ("proteinMatrix", "Q-value", "Global.PG.Q.Value"),
        ("proteinRunQValues", f"Q-value {FORMULA_RUN}", "PG.Q.Value"),
    ):
        values = awkward_search.table(table).set_index("Majority protein IDs")[ours]
        values = values.fillna(1) if theirs == "PG.Q.Value" else values
        np.testing.assert_array_equal(report[theirs], values[report["Protein.Group"]])


def test_the_matrices_follow_from_the_report(example_copy):
    assert main(["export", str(example_copy), "--diann"]) == 0
    report = pd.read_parquet(example_copy / "report.parquet")
    for name, key, quantity, rows in (
        ("pr", "Precursor.Id", "Precursor.Normalised", report[report["Q.Value"] <= 0.01]),
        ("pg", "Protein.Group", "PG.MaxLFQ", report),
        ("gg", "Genes", "PG.MaxLFQ", report),
    ):
        matrix = read(example_copy / f"report.{name}_matrix.tsv").set_index(key)
        expected = rows[rows[quantity] > 0].pivot_table(quantity, key, "File.Name")
        np.testing.assert_allclose(matrix[expected.columns], expected.reindex(matrix.index))


def test_a_gene_of_several_groups_follows_their_ratios_and_not_their_gaps():
    lfq = np.array([[10.0, 20, 40], [5, 5, 5], [100, 200, 0], [7, 0, 7]])
    genes, profiles = gene_quantities(pa.array(["A", "", "A", "B"]), lfq)
    assert genes.to_pylist() == ["A", "B"]
    np.testing.assert_allclose(profiles, [np.array([1, 2, 4]) * 370 / 7, [7, 0, 7]], rtol=1e-4)


def test_fractions_get_no_protein_quantity_of_their_own(outcome, tmp_path, capsys):
    study = with_design(outcome, ("a", 1, "x", "1"), ("a", 2, "x", "1"), ("b", 1, "x", "2"))
    exported(study, tmp_path)
    assert "no PG.MaxLFQ" in capsys.readouterr().err
    counts = pd.read_parquet(tmp_path / "report.parquet").groupby("Run")["PG.MaxLFQ"].count()
    assert (counts > 0).tolist() == [False, False, True]
    samples = read(tmp_path / "report.pg_matrix.tsv").columns[-2:].tolist()
    assert samples == ["a", str(study.plan.design.runs[2].path)]
    table = read(tmp_path / "results.msstats.tsv")
    assert table.groupby("Run")["Fraction"].first().tolist() == [1, 2, 1]


def test_without_lfq_the_export_has_no_protein_quantities(outcome, tmp_path, capsys):
    proteins = outcome.quantified.proteins._replace(lfq=None)
    outcome = replace(outcome, quantified=replace(outcome.quantified, proteins=proteins))
    exported(outcome, tmp_path, settings=outcome.plan.settings.model_copy(update={"lfq": False}))
    assert "lfq is off" in capsys.readouterr().err
    assert "PG.MaxLFQ" not in pd.read_parquet(tmp_path / "report.parquet")
    assert not (tmp_path / "report.pg_matrix.tsv").exists()


def test_precursors_without_any_group_pass_no_protein_filter(outcome, tmp_path):
    found = outcome.quantified
    peptides, groups = found.peptides, found.groups.take(np.zeros(0, int))
    peptides = PeptideGroups(0 * peptides.offsets, peptides.groups[:0], np.full(len(peptides), -1))
    proteins = type(found.proteins)(*(column[:0] for column in found.proteins))
    found = replace(found, peptides=peptides, groups=groups, proteins=proteins)
    exported(replace(outcome, quantified=found), tmp_path)
    report = pd.read_parquet(tmp_path / "report.parquet")
    assert set(report["Protein.Group"]) == {""} and set(report["Global.PG.Q.Value"]) == {1}
    assert read(tmp_path / "results.msstats.tsv").empty


@pytest.mark.parametrize("name", ["report.parquet", "report.pg_matrix.tsv"])
def test_files_of_dia_nn_itself_are_not_replaced(name, example_copy, capsys):
    pd.DataFrame({"Run": ["theirs"]}).to_parquet(example_copy / name)
    assert main(["export", str(example_copy), "--diann"]) == 2
    assert "Move it" in capsys.readouterr().err
    assert pd.read_parquet(example_copy / name)["Run"][0] == "theirs"


def test_a_search_refuses_such_files_only_if_it_would_write_them(outcome, tmp_path):
    (tmp_path / "report.parquet").write_text("theirs")
    with pytest.raises(maxdia_py.InputError, match="would replace"):
        folder.check_destination(written_to(outcome, tmp_path).plan)
    folder.check_destination(written_to(outcome, tmp_path, settings=Settings()).plan)


def test_exports_do_not_stay_beside_a_later_result(outcome, tmp_path):
    exported(outcome, tmp_path)
    write_outcome(written_to(outcome, tmp_path))
    moved = {path.name for path in (tmp_path / "earlier" / "1").iterdir()}
    assert moved == {*folder.DIANN, folder.MSSTATS, folder.BLIB}


def test_an_empty_search_writes_none_of_them_and_says_so(empty_search):
    for name in (folder.DIANN[0], folder.MSSTATS, folder.BLIB):
        assert not (empty_search.folder / name).exists()
        assert any(f"{name} is not written" in warning for warning in empty_search.warnings)


def test_msstats_has_a_row_for_each_unique_precursor_and_run(example_copy, capsys):
    assert main(["export", str(example_copy), "--msstats"]) == 0
    assert "as in 'A' for 'A1'" in capsys.readouterr().err
    table = read(example_copy / "results.msstats.tsv")
    evidence = target_evidence(maxdia_py.load(example_copy))
    evidence = evidence[evidence["Protein group IDs"].str.isdigit() & (evidence["Intensity"] > 0)]
    assert len(table) == 4 * evidence["Precursor ID"].nunique() > len(evidence)
    assert sorted(table["Intensity"].dropna()) == sorted(evidence["Intensity"])
    assert not table.duplicated(["PeptideSequence", "PrecursorCharge", "Run"]).any()
    assert (table["Condition"] == table["Run"].str[0]).all()
    assert table["BioReplicate"].equals(table["Run"])


def test_msstats_leaves_out_shared_peptides_and_contaminants(awkward_search):
    table = read(awkward_search.folder / "results.msstats.tsv")
    peptides = awkward_search.peptides.query("Reverse == ''")
    wanted = peptides[(peptides["Unique (Groups)"] == "yes") & (peptides["Intensity"] > 0)]
    wanted = wanted["Sequence"][wanted["Potential contaminant"] == ""]
    assert set(table["PeptideSequence"].str.replace(r"\(.*?\)", "", regex=True)) == set(wanted)
    assert len(wanted) < len(peptides)


@pytest.mark.parametrize(("last", "paired"), [("cat", False), ("mouse", True)])
def test_the_design_reaches_every_file(last, paired, outcome, tmp_path, capsys):
    places = [("e1", "liver", "mouse"), ("e2", "liver", "mouse"), ("e3", "liver", "rat")]
    places.append(("e4", "<brain>", last))
    study = with_design(outcome, *((name, None, *stated) for name, *stated in places))
    exported(study, tmp_path, "--msstats", "--sdrf", "--mztab")
    assert ("paired design" in capsys.readouterr().err) == paired
    runs = read(tmp_path / "results.msstats.tsv").groupby("Run").first()
    assert list(zip(runs["Condition"], runs["BioReplicate"], strict=True)) == [
        p[1:] for p in places
    ]
    assert runs["TechReplicate"].tolist() == [1, 2, 1, 1]
    sdrf = read(tmp_path / "results.sdrf.tsv")
    assert sdrf["factor value[condition]"].tolist() == runs["Condition"].tolist()
    assert sdrf["characteristics[biological replicate]"].tolist() == [1, 1, 2, 1 if paired else 3]
    assert sdrf["comment[technical replicate]"].tolist() == [1, 2, 1, 1]
    assert "e3; condition liver; biological replicate rat" in (tmp_path / folder.MZTAB).read_text()
    page = (tmp_path / "report.html").read_text("utf-8")
    assert re.search(rf">&lt;brain&gt;</td>\s*<td class=\"text\">{last}<", page)
    assert "within each condition of the design" in page


@pytest.mark.parametrize(
    ("conditions", "groups"),
    [("    ", [[0, 1], [2, 3]]), ("x x ", [[0, 2]]), ("wxyz", [[0, 1, 2, 3]])],
)
def test_names_are_not_guessed_from_once_a_condition_is_stated(conditions, groups, outcome):
    names = zip(("a1", "a2", "b1", "b2"), conditions, strict=True)
    study = with_design(outcome, *((name, None, stated.strip(), "") for name, stated in names))
    assert replicate_groups(study.plan.design)[0] == groups


def test_the_blib_has_the_boundaries_of_every_run(awkward_search):
    path, evidence = awkward_search.folder / "results.blib", target_evidence(awkward_search)
    peaks = query(
        path,
        """SELECT fileName, peptideSeq, t.* FROM RetentionTimes t
        JOIN RefSpectra r ON r.id = RefSpectraID
        JOIN SpectrumSourceFiles f ON f.id = SpectrumSourceID ORDER BY t.rowid""",
    )
    theirs = peaks[["peptideSeq", "startTime", "retentionTime", "endTime", "score"]]
    times = [f"Retention time{ending}" for ending in (" start", "", " finish")]
    assert theirs.values.tolist() == evidence[["Sequence", *times, "Q-value"]].values.tolist()
    assert peaks["fileName"][0].endswith(f"{evidence['Raw file'][0]}.mzML")
    spectra = query(path, "SELECT * FROM RefSpectra")
    best = peaks[peaks["bestSpectrum"] == 1].sort_values("RefSpectraID")
    assert best["score"].tolist() == peaks.groupby("RefSpectraID")["score"].min().tolist()
    assert spectra["retentionTime"].tolist() == best["retentionTime"].tolist()
    assert spectra["fileID"].tolist() == best["SpectrumSourceID"].tolist()
    assert spectra["copies"].sum() == len(evidence)
    assert query(path, "SELECT * FROM LibInfo")["numSpecs"][0] == len(spectra)


def test_the_blib_reads_back_as_the_identified_library(outcome, tmp_path):
    exported(with_mobility(outcome), tmp_path)
    assert "IM" in pd.read_parquet(tmp_path / "report.parquet")
    given = load_library(tmp_path / folder.IDENTIFIED_LIBRARY)
    again, _ = read_library([tmp_path / "results.blib"], Settings())
    assert unimod_sequences(again.peptides) == unimod_sequences(given.peptides)
    np.testing.assert_allclose(again.mobility, given.mobility + 0.02, atol=1e-4)
    np.testing.assert_allclose(again.fragments.intensity, given.fragments.intensity, atol=1e-6)
    proteins = [[one.protein_sets[n] for n in one.protein_set] for one in (again, given)]
    assert proteins[0] == proteins[1]


def test_a_terminal_modification_joins_its_residue_in_the_blib(example_search, tmp_path):
    stored = SavedSearch.open(example_search.folder)
    library = stored.library(folder.IDENTIFIED_LIBRARY)
    peptides = library.peptides
    oxidation = [found.unimod for found in peptides.modifications].index(35)
    ends = np.full(len(library), oxidation, np.uint16)
    library = replace(library, peptides=replace(peptides, nterm_mod=ends, cterm_mod=ends))
    write_blib(stored, library, tmp_path / "a.blib")
    spelt = set(query(tmp_path / "a.blib", "SELECT * FROM RefSpectra")["peptideModSeq"])
    assert "A[+15.994915]ALDPLLLAK[+15.994915]" in spelt


def test_the_blib_has_the_columns_of_a_real_one(awkward_search, shared_data):
    columns = "SELECT t.name || '.' || c.name FROM sqlite_master t, pragma_table_info(t.name) c"
    real = shared_data / "libraries" / "skyline-blib" / "Firstexp.blib"
    theirs, ours = (
        set(query(path, columns).iloc[:, 0])
        for path in (real, awkward_search.folder / "results.blib")
    )
    assert len(theirs) > 50 and theirs <= ours
