import csv
import io
import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from pyteomics import fasta, mass

import maxdia_py
from maxdia_py.cli import main
from maxdia_py.output.tables import rollup
from maxdia_py.output.tables.columns import significant
from maxdia_py.output.writing import write_outcome
from maxdia_py.proteins.model import PeptideGroups
from maxdia_py.text_files.inert import inert_line
from tests.conftest import EXAMPLE
from tests.output.conftest import FORMULA_PROTEINS, FORMULA_RUN, MARKUP_RUN
from tests.output.mocks import with_mobility, written_to


def ids(cell):
    return [int(part) for part in cell.split(";") if part]


def is_formula(cell):
    try:
        float(cell)
    except ValueError:
        return cell not in ("+", "-") and cell.lstrip().startswith(tuple("=+-@"))
    return False


def cells_of(text):
    return list(csv.reader(io.StringIO(text), delimiter="\t"))


def targets(table):
    return table[table["Reverse"] == ""]


def test_text_and_parquet_hold_the_same_tables(example_search):
    for path in (example_search.folder / "txt").iterdir():
        table = example_search.table(path.name)
        words = dict.fromkeys(table.columns.difference(table.select_dtypes("number").columns), str)
        text = pd.read_csv(path, sep="\t", dtype=words)
        text = text.fillna(dict.fromkeys(words, ""))
        pd.testing.assert_frame_equal(text, table, check_dtype=False, rtol=1e-12, atol=0)


def test_every_parquet_table_has_a_format_version(any_search):
    paths = list((any_search.folder / "parquet").iterdir())
    assert {path.stem for path in paths} == {p.stem for p in (any_search.folder / "txt").iterdir()}
    assert {pq.read_schema(path).metadata[b"maxdia_py.format_version"] for path in paths} == {b"1"}


def test_evidence_has_one_row_for_a_run_and_precursor(any_search):
    assert not any_search.evidence.duplicated(["Raw file", "Modified sequence", "Charge"]).any()


def test_ids_agree_between_the_tables(any_search):
    evidence, groups = any_search.evidence, any_search.protein_groups
    peptides, forms = any_search.peptides, any_search.table("modificationSpecificPeptides")
    for table in (evidence, peptides, forms, groups):
        assert table["id"].tolist() == list(range(len(table)))
    for table, link, name in (
        (peptides, "Peptide ID", "Sequence"),
        (forms, "Mod. peptide ID", "Modified sequence"),
    ):
        for column in (name, "Reverse", "Protein group IDs"):
            assert list(table[column][evidence[link]]) == list(evidence[column].str.strip(";"))
        assert table["Evidence IDs"].map(ids).tolist() == [
            rows.tolist() for rows in evidence.groupby(link).groups.values()
        ]
    assert peptides["Mod. peptide IDs"].map(ids).tolist() == [
        rows.tolist() for rows in forms.groupby("Peptide ID").groups.values()
    ]
    for table, link in (
        (evidence, "Evidence IDs"),
        (peptides, "Peptide IDs"),
        (forms, "Mod. peptide IDs"),
    ):
        up = {(g, row) for row, cell in table["Protein group IDs"].items() for g in ids(cell)}
        assert up == {(g, row) for g, cell in groups[link].items() for row in ids(cell)}


def test_a_peptide_is_razor_in_the_group_of_its_leading_razor_protein(awkward_search):
    peptides, groups = awkward_search.peptides, awkward_search.protein_groups
    assert (groups["Number of proteins"] > 1).any()
    for _, group in groups.iterrows():
        own = peptides.loc[ids(group["Peptide IDs"])]
        razor = own["Leading razor protein"] == group["Protein IDs"].split(";")[0]
        assert group["Peptide is razor"] == ";".join(map(str, razor))
        assert group["Peptides"] == len(own)
        assert group["Razor + unique peptides"] == razor.sum()
        assert group["Unique peptides"] == (own["Unique (Groups)"] == "yes").sum()
        assert group["Peptides sample 1"] == (own["Experiment sample 1"] > 0).sum()


def test_decoys_and_contaminants_are_flagged(awkward_search):
    evidence, groups = awkward_search.evidence, awkward_search.protein_groups
    assert (evidence["Reverse"] == "+").any() and (groups["Potential contaminant"] == "+").any()
    assert evidence["Precursor ID"].isna().equals(evidence["Reverse"] == "+")
    for table, names in ((groups, "Protein IDs"), (evidence, "Leading razor protein")):
        table = table[table[names] != ""]
        assert table[names].str.startswith("REV__").equals(table["Reverse"] == "+")
        assert table[names].str.startswith("CON__").equals(table["Potential contaminant"] == "+")


def test_intensities_add_up_from_evidence_to_peptides_and_matrices(example_search):
    evidence = targets(example_search.evidence)
    summed = evidence.pivot_table("Intensity", "Peptide ID", "Experiment", "sum", fill_value=0)
    listed = targets(example_search.peptides).filter(like="Intensity ")
    np.testing.assert_allclose(listed, summed, rtol=1e-4)
    normalised = evidence.pivot_table("Normalized intensity", "Precursor ID", "Raw file")
    matrix = example_search.table("precursorMatrix").filter(like="Normalized intensity ")
    np.testing.assert_array_equal(matrix, normalised.where(normalised > 0))
    np.testing.assert_array_equal(
        example_search.table("proteinMatrix").filter(like="LFQ").fillna(0),
        targets(example_search.protein_groups).filter(like="LFQ"),
    )


def test_positions_coverage_and_masses_follow_from_the_fasta_file(example_search):
    with fasta.read(str(EXAMPLE / "proteins.fasta")) as entries:
        proteins = {header.split("|")[1]: sequence for header, sequence in entries}
    peptides = example_search.peptides
    for _, group in targets(example_search.protein_groups).iterrows():
        protein, covered = proteins[group["Protein IDs"].split(";")[0]], set()
        for _, peptide in peptides.loc[ids(group["Peptide IDs"])].iterrows():
            first, last = int(peptide["Start position"]), int(peptide["End position"])
            sequence = peptide["Sequence"]
            around = peptide["Amino acid before"] + sequence + peptide["Amino acid after"]
            assert f"-{protein}-"[first - 1 : last + 2] == around
            expected = mass.fast_mass(sequence) + 57.021464 * sequence.count("C")
            assert peptide["Mass"] == pytest.approx(expected, abs=1e-3)
            covered |= set(range(first, last + 1))
        coverage = 100 * len(covered) / len(protein)
        assert group["Sequence coverage [%]"] == pytest.approx(coverage, abs=0.051)
        kilodaltons = mass.calculate_mass(sequence=protein, average=True) / 1000
        assert group["Mol. weight [kDa]"] == pytest.approx(kilodaltons, abs=0.011)


def test_summary_counts_the_targets_of_each_run_and_ends_in_the_total(any_search):
    evidence, summary = targets(any_search.evidence), any_search.summary.set_index("Raw file")
    for run, row in summary[:-1].iterrows():
        transferred = evidence["Transferred"][evidence["Raw file"] == run]
        assert row["Precursors identified"] == (transferred == "").sum()
        assert row["Precursors transferred"] == (transferred == "+").sum()
    assert summary.index[-1] == "Total"
    assert summary["Protein groups identified"].iloc[-1] == len(targets(any_search.protein_groups))


def test_fragments_point_to_their_evidence(awkward_search):
    fragments = awkward_search.table("fragments")
    evidence = awkward_search.evidence.loc[fragments["Evidence ID"]]
    for column in ("Raw file", "Modified sequence", "Charge"):
        assert fragments[column].tolist() == evidence[column].tolist()
    plain = fragments[~fragments["Modified sequence"].str.contains(r"[C(]")]
    y3 = plain[plain["Ion"] == "y3"]
    expected = [mass.fast_mass(text[-4:-1], "y", 1) for text in y3["Modified sequence"]]
    assert len(y3) and y3["Ion m/z"].to_numpy() == pytest.approx(expected, abs=1e-3)


def test_msms_has_the_seen_fragments_of_each_identified_target(awkward_search):
    msms, evidence = awkward_search.table("msms"), targets(awkward_search.evidence)
    evidence = evidence[evidence["Transferred"] == ""]
    assert msms["Evidence ID"].tolist() == evidence["id"].tolist()
    assert msms["id"].tolist() == list(range(len(msms)))
    for column in ("Raw file", "Modified sequence", "Charge", "Retention time", "PEP"):
        assert msms[column].tolist() == evidence[column].tolist()
    seen = awkward_search.table("fragments").query("Ion != 'MS1' and Intensity > 0")
    seen = seen[seen["Evidence ID"].isin(evidence["id"])]
    assert ";".join(filter(None, msms["Matches"])) == ";".join(seen["Ion"])
    assert msms["Number of matches"].sum() == len(seen)
    for listed, column in (("Intensities", "Intensity"), ("Masses", "Ion m/z")):
        values = np.array(";".join(filter(None, msms[listed])).split(";"), float)
        np.testing.assert_allclose(values, seen[column], rtol=1e-3)


def test_the_protein_matrix_counts_peptides_and_precursors(awkward_search):
    matrix, groups = awkward_search.table("proteinMatrix"), targets(awkward_search.protein_groups)
    for column in ("Peptides", "Razor + unique peptides", "Unique peptides"):
        assert matrix[column].tolist() == groups[column].tolist()
    assert (matrix["Peptides"] > matrix["Razor + unique peptides"]).any()
    razor = awkward_search.table("precursorMatrix")["Leading razor protein"].value_counts()
    leaders = groups["Protein IDs"].str.split(";").str[0]
    assert matrix["Precursors"].tolist() == razor.reindex(leaders, fill_value=0).tolist()


@pytest.mark.parametrize(
    ("second_pass", "transfer", "declared"),
    [(True, 0, "True"), (False, 0.2, "True"), (False, 0, "False")],
)
def test_match_between_runs_is_declared_as_set(second_pass, transfer, declared, outcome, tmp_path):
    changes = {"second_pass": second_pass, "transfer_q_value": transfer}
    settings = outcome.plan.settings.model_copy(update=changes)
    write_outcome(written_to(outcome, tmp_path, settings=settings))
    parameters = maxdia_py.load(tmp_path).table("parameters").set_index("Parameter")["Value"]
    assert parameters["Match between runs"] == declared
    root = ElementTree.parse(tmp_path / "mqpar.resolved.xml")
    assert root.findtext("matchBetweenRuns") == declared


def test_tables_do_not_depend_on_block_size_or_threads(
    outcome, awkward_search, tmp_path, monkeypatch
):
    monkeypatch.setattr(rollup, "CELLS_IN_BLOCK", 1)
    monkeypatch.setattr(rollup, "CELLS_IN_PART", 50)
    monkeypatch.setattr(rollup, "METADATA_ROWS", 3)
    write_outcome(written_to(outcome, tmp_path, threads=1))
    for path in (awkward_search.folder / "txt").iterdir():
        assert (tmp_path / "txt" / path.name).read_bytes() == path.read_bytes()


def test_no_cell_of_any_text_table_is_a_formula(awkward_search):
    folder = awkward_search.folder
    others = [folder / "results.mzTab", folder / "results.sdrf.tsv", folder.parent / "observed.tsv"]
    others += [*folder.glob("report.*.tsv"), folder / "results.msstats.tsv"]
    for path in [*(folder / "txt").iterdir(), *others]:
        rows = cells_of(path.read_text("utf-8"))
        assert not [cell for row in rows for cell in row if is_formula(cell)], path.name
        assert path.suffix == ".mzTab" or len(set(map(len, rows))) == 1, path.name
    evidence = pd.read_csv(folder / "txt" / "evidence.txt", sep="\t")
    assert set(evidence["Raw file"]) >= {f"'{FORMULA_RUN}", MARKUP_RUN}
    assert set(evidence["Reverse"].dropna()) == {"+"} and evidence["Mass error [ppm]"].min() < 0


def test_dataframes_keep_names_as_they_were_given(awkward_search):
    assert FORMULA_RUN in set(awkward_search.evidence["Raw file"])
    proteins = awkward_search.protein_groups["Protein IDs"].str.split(";").explode()
    assert set(FORMULA_PROTEINS.values()) <= set(proteins)


def test_any_text_stays_in_its_cell_and_harmless_text_is_unchanged():
    rng, letters = np.random.default_rng(0), list('=+-@ \t\r\n"a1.é')
    cells = ["".join(rng.choice(letters, rng.integers(5))) for _ in range(600)]
    for row in ([cell, "end"] for cell in cells):
        [[first, last]] = cells_of(inert_line(row))
        assert last == "end" and not is_formula(first)
    harmless = ["+", "-", "-1.5", "+2e-3", "a=b", "é", ""]
    assert inert_line(harmless) == "\t".join(harmless) + "\n"


def test_rounding_to_significant_digits_agrees_with_formatting():
    values = np.r_[0, 10.0 ** np.random.default_rng(0).uniform(-15, 15, 500)]
    assert significant(values).to_pylist() == [float(f"{value:.6g}") for value in values]


def test_an_empty_result_has_every_column_and_says_why(empty_search, example_search):
    assert empty_search.evidence.empty and empty_search.protein_groups.empty
    evidence = pd.read_csv(empty_search.folder / "txt" / "evidence.txt", sep="\t")
    assert list(evidence) == [name for name in example_search.evidence if name != "Fraction"]
    assert re.search("tables are empty.*species", empty_search.warnings[0])
    assert empty_search.warnings[0] in maxdia_py.load(empty_search.folder).summary_text()


def test_no_target_has_the_empty_list_of_groups_that_pmultiqc_fails_on(outcome, tmp_path):
    peptides = outcome.quantified.peptides
    none = PeptideGroups(0 * peptides.offsets, peptides.groups[:0], np.full(len(peptides), -1))
    quantified = replace(outcome.quantified, peptides=none)
    write_outcome(written_to(replace(outcome, quantified=quantified), tmp_path))
    evidence = pd.read_csv(tmp_path / "txt" / "evidence.txt", sep="\t")
    assert set(evidence["Protein group IDs"][evidence["Reverse"] != "+"]) == {";"}


def test_the_resolved_mqpar_repeats_the_search_and_describes_it(example_search, capsys):
    path = example_search.folder / "mqpar.resolved.xml"
    out = ["--out", str(example_search.folder), "--dry-run"]
    assert main(["run", str(path), *out]) == 0 and "in order" in capsys.readouterr().out
    root, runs = ElementTree.parse(path), example_search.summary[:-1]
    for tag, column in (("mainSearchTol", "Precursor"), ("MatchTolerance", "Fragment")):
        usual = runs[f"{column} tolerance [ppm]"].median()
        assert float(root.findtext(f".//{tag}")) == pytest.approx(usual, abs=0.01)


def test_mobility_reaches_the_evidence_and_the_empirical_library(outcome, tmp_path):
    write_outcome(written_to(with_mobility(outcome), tmp_path))
    evidence = maxdia_py.load(tmp_path).evidence
    np.testing.assert_allclose(evidence["1/K0"], evidence["Library 1/K0"] + 0.02, atol=2e-4)
    assert evidence["CCS"].between(100, 1500).all()
    library = pd.read_parquet(tmp_path / "spectra" / "empirical.parquet")
    np.testing.assert_allclose(library["mobility"], library["mz"] / 700 + 0.02, atol=1e-4)
