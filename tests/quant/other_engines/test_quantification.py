import numpy as np
import pandas as pd
import pytest

import maxdia_py
from maxdia_py import InputError
from maxdia_py.cli import main

LOADS = {"A1": 1.0, "A2": 1.5, "B1": 0.7, "B2": 2.0}
PROTEINS, CHANGED = 60, 10
EVIDENCE = {
    "Run": "Raw file",
    "Protein group": "Leading razor protein",
    "Precursor": "Modified sequence",
    "Quantity": "Intensity",
}


@pytest.fixture
def rows():
    """Four precursors a protein. The first ten proteins are four times as high in B."""
    rng = np.random.default_rng(1)
    table = pd.DataFrame(
        [
            (run, f"P{p:02}", f"PEP{p}K{k}", level * load * (4 if p < CHANGED and run > "B" else 1))
            for p in range(PROTEINS)
            for k, level in enumerate(rng.lognormal(12, 1, 4))
            for run, load in LOADS.items()
        ],
        columns=list(EVIDENCE),
    )
    return table.assign(Quantity=table.Quantity * rng.lognormal(0, 0.02, len(table)))


@pytest.fixture
def quantify(tmp_path):
    def run(table, name="table.tsv", design=None, **settings):
        path = tmp_path / name
        if name.endswith("parquet"):
            table.to_parquet(path)
        else:
            table.to_csv(path, sep="," if ".csv" in name else "\t", index=False)
        matrix = maxdia_py.quantify(
            path, tmp_path / "out", design=design, threads=1, settings=settings
        )
        return matrix.set_index("Majority protein IDs")

    return run


def lfq(matrix):
    return matrix.filter(like="LFQ intensity")


def assert_true_ratios(matrix):
    ratios = matrix["LFQ intensity B2"] / matrix["LFQ intensity A1"]
    np.testing.assert_allclose(ratios, [4] * CHANGED + [1] * (PROTEINS - CHANGED), rtol=0.08)


@pytest.mark.parametrize("name", ["table.tsv", "table.csv.gz", "table.parquet"])
def test_four_columns_give_the_true_ratios(rows, quantify, name):
    matrix = quantify(rows, name)
    assert_true_ratios(matrix)
    assert set(matrix["Precursors"]) == {4} and matrix.attrs["warnings"] == ()


@pytest.mark.parametrize("seed", range(2))
def test_the_order_of_the_rows_does_not_matter(rows, quantify, seed):
    rows = rows.sample(frac=0.8, random_state=seed).assign(RT=lambda x: x.index // 4 % 97)
    pd.testing.assert_frame_equal(quantify(rows), quantify(rows.sort_index()), check_exact=True)


@pytest.mark.parametrize("name", ["report.tsv", "report.parquet"])
@pytest.mark.parametrize(
    ("column", "passes", "fails"),
    [
        ("Q.Value", 0.01, 0.011),
        ("Global.Q.Value", 0.01, 0.02),
        ("Lib.Q.Value", 0, 0.02),
        ("PG.Q.Value", 0.05, 0.06),
        ("Global.PG.Q.Value", 0.01, 0.02),
        ("Decoy", 0, 1),
        ("Reverse", "", "+"),
    ],
)
def test_rows_that_fail_are_set_aside(rows, quantify, name, column, passes, fails):
    rows[column] = np.where(rows["Protein group"] == "P20", fails, passes)
    matrix = quantify(rows, name)
    assert len(matrix) == PROTEINS - 1 and "P20" not in matrix.index


def test_the_limits_follow_the_settings(rows, quantify):
    rows["Q.Value"] = 0.03
    assert_true_ratios(quantify(rows, precursor_fdr=0.05))
    with pytest.raises(InputError, match=r"960 with Q\.Value above 0\.01"):
        quantify(rows)


def test_decoys_and_contaminants_are_known_by_their_names(rows, quantify):
    matrix = quantify(rows.replace({"P20": "REV__P20", "P21": "CON__P21", "P22": ""}))
    assert len(matrix) == PROTEINS - 2
    assert list(matrix.index[matrix["Potential contaminant"] == "+"]) == ["CON__P21"]


def test_one_shared_peptide_makes_no_contaminant(rows, quantify):
    flagged = rows.Precursor.isin(["PEP20K0", "PEP21K0", "PEP21K1", "PEP21K2"])
    matrix = quantify(rows.assign(Contaminant=flagged))
    assert list(matrix.index[matrix["Potential contaminant"] == "+"]) == ["P21"]


def test_retention_times_let_normalisation_follow_a_step(rows, quantify):
    rows["RT"] = np.random.default_rng(2).uniform(0, 60, len(rows) // 4).repeat(4)
    rows.loc[(rows.Run == "A2") & (rows.RT > 35), "Quantity"] /= 2

    def error(**settings):
        matrix = quantify(rows, **settings)
        return np.log2(matrix["LFQ intensity A2"] / matrix["LFQ intensity A1"]).abs().mean()

    assert error() < 0.07 and error(normalise_over_time=False) > 0.2


def test_peps_let_a_lone_doubtful_match_be_left_out(rows, quantify):
    absent = (rows["Protein group"] == "P20") & (rows.Run == "A1")
    rows = rows.assign(PEP=np.where(absent, 0.3, 1e-4))[~absent | (rows.Precursor == "PEP20K0")]
    assert np.isnan(quantify(rows).loc["P20", "LFQ intensity A1"])
    assert quantify(rows, lfq_min_presence=0).loc["P20", "LFQ intensity A1"] > 0


def test_evidence_brings_its_design_transfers_and_split_peaks(rows, quantify):
    rows = rows.assign(Experiment=rows.Run, Fraction=1 + rows.index // 4 % 2, Type="MULTI-MSMS")
    rows["Run"] += "_" + rows.Fraction.astype(str)
    rows.loc[(rows["Protein group"] == "P20") & (rows.Experiment == "B2"), "Type"] = "MULTI-MATCH"
    split = rows.Experiment == "A1"
    parts = [rows[split].assign(Quantity=rows.Quantity * share) for share in (0.7, 0.3, 0.3)]
    evidence = pd.concat([rows[~split], *parts]).rename(columns=EVIDENCE)
    matrix = quantify(evidence)
    assert_true_ratios(matrix)
    assert matrix.attrs["warnings"] == ()
    summed = quantify(evidence, lfq=False)["Intensity A1"]
    np.testing.assert_allclose(summed, rows[split].groupby("Protein group").Quantity.sum(), 1e-4)
    assert np.isnan(quantify(evidence, transfer_q_value=0).loc["P20", "LFQ intensity B2"])


def test_a_design_sums_runs_that_are_named_as_files(rows, quantify, tmp_path):
    design = tmp_path / "design.txt"
    design.write_text("Name\tExperiment\nA1\tA1\nA2\tA1\nB1\tB2\nB2\tB2\n")
    matrix = quantify(rows.assign(Run="D:\\data\\" + rows.Run + ".raw"), design=design)
    assert lfq(matrix).shape[1] == 2
    assert_true_ratios(matrix)


@pytest.fixture
def ions(rows):
    """The last fragment is ten times too high in one run."""
    shares = {"MS1": 20, "y4": 1, "y5": 0.5, "y6": 0.8, "y7": 0.4, "b3": 0.6}
    ions = pd.concat(rows.assign(Ion=ion, Quantity=rows.Quantity * x) for ion, x in shares.items())
    ions.loc[
        (ions.Ion == "b3") & (ions.Run == "B2") & (ions["Protein group"] < "P20"), "Quantity"
    ] *= 10
    return ions


def test_an_interfered_ion_does_not_move_its_protein(ions, quantify):
    assert_true_ratios(quantify(ions))


def test_quant_method_chooses_the_ms_level(ions, quantify):
    matrix = quantify(ions, lfq=False, quant_method="precursor")
    ms1 = ions[(ions.Ion == "MS1") & (ions.Run == "A1")].groupby("Protein group").Quantity.sum()
    np.testing.assert_allclose(matrix["Intensity A1"], ms1, rtol=0.01)


def test_a_column_for_each_run_gives_what_the_long_table_does(ions, quantify):
    kind = np.where(ions.Ion == "MS1", "_MS1ISOTOPES_0_", "_FRGION_" + ions.Ion)
    named = ions.assign(protein=ions["Protein group"], ion=ions.Precursor + kind)
    wide = named.pivot(index=["protein", "ion"], columns="Run", values="Quantity").reset_index()
    pd.testing.assert_frame_equal(quantify(wide), quantify(ions), rtol=1e-4)


def test_normalisation_can_rest_on_named_genes(rows, quantify):
    rows["Genes"] = np.where(rows["Protein group"] < "P10", "BAIT", "OTHER")
    matrix = quantify(rows, normalisation_proteins=["bai*"])
    ratios = matrix["LFQ intensity B2"] / matrix["LFQ intensity A1"]
    np.testing.assert_allclose(ratios, [1] * CHANGED + [0.25] * (PROTEINS - CHANGED), rtol=0.08)
    with pytest.raises(InputError, match=r"table\.tsv has no protein called ACTB"):
        quantify(rows, normalisation_proteins=["ACTB"])


@pytest.mark.parametrize(
    "settings",
    [
        {"classifier": "linear"},
        {"min_peptides": 2},
        {"precursor_fdr": 0.05},
        {"top_n_for_quant": 3},
        {"normalise_over_time": True},
        {"lfq": False, "lfq_min_ratio_count": 2},
    ],
)
def test_settings_that_cannot_apply_are_refused(rows, quantify, settings, tmp_path):
    with pytest.raises(InputError, match=[*settings][-1]):
        quantify(rows, **settings)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda x: x.drop(columns="Quantity"), "no column for the quantity"),
        (lambda x: x.iloc[:0], "no row with a quantity"),
        (lambda x: x.assign(Quantity=-1), "line 2, column 'Quantity'"),
        (lambda x: x.assign(Quantity="much"), "line 2, column 'Quantity'"),
        (lambda x: x.replace({"A2": ""}), "line 3, column 'Run'"),
        (lambda x: x.assign(Channel=x.index % 2), "several channels"),
        (lambda x: x.assign(**{"Intensity H": 1}), "labelled"),
        (lambda x: x.assign(**{"Channel.Evidence.Ms1": 1}), "labelled"),
    ],
)
def test_bad_tables_are_refused(rows, quantify, spoil, message):
    with pytest.raises(InputError, match=message):
        quantify(spoil(rows))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda x: x.assign(Quantity=np.log2(x.Quantity)), "logarithms"),
        (lambda x: x.assign(Quantity=x.Quantity * (x.Run != "A2")), "passes the filters in A2"),
        (lambda x: x.assign(Precursor=x.Precursor.str[:-1]), "They are summed"),
        (lambda x: x.assign(**{"Q.Value": np.nan}), "empty q-value"),
    ],
)
def test_doubtful_tables_get_a_warning(rows, quantify, spoil, message):
    assert message in "".join(quantify(spoil(rows)).attrs["warnings"])


def test_one_row_is_enough(rows, quantify):
    matrix = quantify(rows.iloc[:1].assign(PEP=0.001, RT=5))
    assert lfq(matrix).iloc[0, 0] == pytest.approx(rows.Quantity[0], rel=1e-4)


def test_the_command_repeats_warnings_and_spares_a_search(rows, tmp_path, capsys):
    rows.loc[rows.Run == "B2", "Quantity"] *= 10
    rows.to_csv(tmp_path / "table.csv", index=False)
    command = ["quantify", str(tmp_path / "table.csv"), "--out", str(tmp_path)]
    assert main(command) == 0
    for text in (capsys.readouterr().out, (tmp_path / "quantify.txt").read_text()):
        assert "Warning: Normalisation scaled run B1 up" in text
    assert_true_ratios(pd.read_csv(tmp_path / "txt/proteinMatrix.txt", sep="\t"))
    (tmp_path / "result.json").write_text("{}")
    assert main(command) == 2
