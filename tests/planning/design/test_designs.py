import io

import pytest

from maxdia_py.cli import main
from maxdia_py.errors import InputError
from tests.conftest import EXAMPLE
from tests.planning.conftest import places

TABLE = "Name\tFraction\tExperiment\tPTM\na\t1\tlévél 1\tFalse\nb\t2\tlévél 1\tFalse\nc\t\t\t\n"
METHOD = "comment[proteomics data acquisition method]"
MODIFICATION = "comment[modification parameters]"


@pytest.mark.parametrize(
    "design",
    [
        TABLE,
        TABLE.replace("2\tlévél 1", "2E+00\tle\u0301vél\u00a01"),
        TABLE.replace("a\t1", "a\tF01").replace("b\t2", "b\tFraction 2"),
        TABLE.encode("utf-16"),
        TABLE.encode("cp1252"),
        "My design\n\n" + TABLE.replace("\t", ";").replace("\n", "\r\n").replace("Name", "NAME"),
        TABLE.replace("\na\t1", "\nD:\\raw\\A.RAW\t1.0").replace("c\t\t", "c.d.zip\t32767\t"),
    ],
)
def test_a_design_table_gives_experiments_and_fractions(plan_of, design):
    expected = [("a", "lévél 1", 1), ("b", "lévél 1", 2), ("c", "c", None)]
    assert places(plan_of("a", "b", "c", design=design)) == expected


def test_names_that_look_like_numbers_stay_text(plan_of):
    plan = plan_of("01", "1", design="Name,Experiment\n1,1e3\n01,NA\n")
    assert places(plan) == [("01", "NA", None), ("1", "1e3", None)]


def test_a_run_is_matched_whatever_its_kind_of_space(plan_of):
    plan = plan_of("a 1.centroid", design="Name\tExperiment\na\u00a01.centroid\tx\n")
    assert places(plan) == [("a 1.centroid", "x", None)]


def test_the_plan_is_shown_on_a_console_that_lacks_its_letters(tmp_path, monkeypatch):
    (tmp_path / "design").write_text("Name\tExperiment\nA1\t肝\n", "utf-8")
    monkeypatch.setattr("sys.stdout", console := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    files = {"library": EXAMPLE / "library", "dia": EXAMPLE / "runs" / "A1.mzML"}
    files |= {"design": tmp_path / "design", "out": tmp_path / "out"}
    assert main(["search", "--dry-run", *(f"--{key}={path}" for key, path in files.items())]) == 0
    assert b"A1: experiment \\u809d" in console.detach().getvalue()


def test_rows_without_a_run_are_noted(plan_of):
    assert "not among the runs: b, c" in plan_of("a", design=TABLE).notes[0]


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ("Name\tExperiment\nb\tx\n", "no row for the run a"),
        ("Name\tFraction\tExperiment\na\t1.5\tx\n", "line 2.*is no fraction"),
        ("Name\tExperiment\na\tx\na.raw\ty\n", "line 3.*placed differently"),
        ("Name\tGroup\na\tx\n", "is not a design"),
    ],
)
def test_a_wrong_design_table_is_refused(plan_of, design, message):
    with pytest.raises(InputError, match=message):
        plan_of("a", design=design)


def sdrf(columns, *rows):
    lines = [("source name", "comment[data file]", *columns), *rows]
    return "".join("\t".join(line) + "\n" for line in lines)


def test_sdrf_fractions_are_pooled_and_replicates_are_not(plan_of):
    design = sdrf(
        ["comment[technical replicate]", "comment[fraction identifier]", "factor value[disease]"],
        ("s", "a.raw", "1", "1", "ill"),
        ("s", "b.wiff", "1", "2", "ill"),
        ("s", "c.d.zip", "2", "1", "ill"),
        ("t", "d.raw", "1", "1", "normal"),
    )
    plan = plan_of(*"abcd", design=design)
    assert places(plan) == [("a", "s_1", 1), ("b", "s_1", 2), ("c", "s_2", 1), ("d", "t", 1)]
    assert [run.condition for run in plan.design.runs] == ["ill", "ill", "ill", "normal"]


def test_unnumbered_sdrf_replicates_are_not_summed(plan_of):
    plan = plan_of("a", "b", design=sdrf([], ("s", "a.raw"), ("s", "b.raw")))
    assert places(plan) == [("a", "a", None), ("b", "b", None)]
    assert "its own experiment" in plan.notes[0]


def test_dda_rows_are_set_aside_by_name_even_with_the_dia_accession(plan_of):
    design = sdrf(
        [METHOD, "comment[label]"],
        ("s", "a.raw", "DATA-INDEPENDENT ACQUISITION", "label free sample"),
        ("t", "b.raw", "NT=Data-dependent acquisition;AC=PRIDE:0000450", "TMT126"),
    )
    plan = plan_of("a", "b", design=design)
    assert places(plan) == [("a", "s", None)]
    assert "set aside: b" in plan.notes[0]


def test_sdrf_tolerances_and_method_belong_to_their_run(plan_of):
    design = sdrf(
        ["comment[fragment mass tolerance]", METHOD],
        ("s", "a.raw", "15 ppm", "NT=diaPASEF;AC=PRIDE:0000650"),
        ("t", "b.raw", "0,03 Da", "NT=SWATH MS"),
        ("u", "c.raw", "not available", "not available"),
    )
    own = [run.settings for run in plan_of(*"abc", design=design).design.runs]
    found = [(settings.initial_fragment_ppm, settings.run_type) for settings in own]
    assert found == [(15, "tims"), (50, "auto"), (20, "auto")]


def test_a_settings_file_beats_the_sdrf(plan_of):
    rows = [("s", "a.raw", "15 ppm"), ("t", "b.raw", "9 ppm")]
    design = sdrf(["comment[fragment mass tolerance]"], *rows)
    plan = plan_of("a", "b", design=design, config="initial_fragment_ppm = 30")
    assert {run.settings.initial_fragment_ppm for run in plan.design.runs} == {30}


def test_sdrf_enzyme_and_repeated_modification_columns_become_settings(plan_of):
    design = sdrf(
        ["comment[cleavage agent details]", MODIFICATION, MODIFICATION + ".1", MODIFICATION],
        (
            *("s", "a.raw", "AC=MS:1001309;NT=Lys-C"),
            "NT=Phosphorylation; MT=Variable; TA=T,S,Y; AC=Unimod:21",
            "NT=Acetyl;PP=Protein N-term;MT=variable",
            "TA=C;NT=Carbamidomethyl;MT=Fixed",
        ),
    )
    settings = plan_of(design=design).settings
    assert settings.enzymes == ("LysC",)
    assert settings.fixed_modifications == ("Carbamidomethyl (C)",)
    assert settings.variable_modifications == ("Acetyl (Protein N-term)", "Phospho (STY)")


@pytest.mark.parametrize(
    ("cell", "name", "is_noted"),
    [
        ("NT=GlyGly;AC=UNIMOD:1212;TA=K", "GlyGly (K)", True),
        ("NT=Oxidation;AC=UNIMOD:4;TA=C", "Carbamidomethyl (C)", True),
        ("NT=Phosphorylation;AC=UNIMOD:21", "Phospho (STY)", False),
        ("NT=Carbamyl;PP=PP=Peptide N-term;AC=UNIMOD:5", "Carbamyl (N-term)", False),
        ("NT=Biotin;AC=UNIMOD:3;TA=K,TERM", "Biotin (K)", False),
    ],
)
def test_flawed_sdrf_modifications_get_their_likeliest_meaning(plan_of, cell, name, is_noted):
    plan = plan_of(design=sdrf([MODIFICATION], ("s", "a.raw", cell)))
    assert plan.settings.variable_modifications == (name,)
    assert any("contradicts itself" in note for note in plan.notes) == is_noted


@pytest.mark.parametrize(
    ("cells", "numbers"), [(["F03", "F10", "7"], [3, 10, 7]), (["A10", "A9", "B1"], [2, 1, 3])]
)
def test_sdrf_fractions_may_have_names(plan_of, cells, numbers):
    rows = [("s", f"{run}.raw", cell) for run, cell in zip("abc", cells, strict=True)]
    plan = plan_of(*"abc", design=sdrf(["comment[fraction identifier]"], *rows))
    assert places(plan) == [(run, "s", n) for run, n in zip("abc", numbers, strict=True)]


def test_an_sdrf_enzyme_may_be_given_by_accession_alone(plan_of):
    design = sdrf(["comment[cleavage agent details]"], ("s", "a.raw", "AC=MS:1001917"))
    assert plan_of(design=design).settings.enzymes == ("GluC",)


@pytest.mark.parametrize(
    ("cells", "mode"),
    [
        (["NT=unspecific cleavage;AC=MS:1001956"], "unspecific"),
        (["AC=MS:1001956"], "unspecific"),
        (["Trypsin", "Unspecific cleavage"], "unspecific"),
        (["NT=No cleavage;AC=MS:1001955"], "none"),
        (["no cleavage", "Trypsin"], "specific"),
    ],
)
def test_sdrf_cleavage_without_an_enzyme_sets_the_mode(plan_of, touch, cells, mode):
    design = sdrf(["comment[cleavage agent details]"] * len(cells), ("s", "a.raw", *cells))
    plan = plan_of(design=design, library=None, fasta=touch("proteins.fasta"))
    assert (plan.settings.enzyme_mode, plan.notes) == (mode, ())


def test_sdrf_rows_that_differ_in_their_cleavage_are_noted(plan_of):
    rows = ("s", "a.raw", "Trypsin"), ("t", "b.raw", "unspecific cleavage")
    plan = plan_of("a", "b", design=sdrf(["comment[cleavage agent details]"], *rows))
    assert "differ in enzyme_mode" in plan.notes[0]


def test_an_unknown_enzyme_stops_discovery_mode_only(plan_of, touch):
    design = sdrf(["comment[cleavage agent details]"], ("s", "a.raw", "NT=Scissors"))
    assert "Scissors is not known" in plan_of(design=design).notes[0]
    with pytest.raises(InputError, match="line 2.*Scissors"):
        plan_of(design=design, library=None, fasta=touch("proteins.fasta"))


@pytest.mark.parametrize(
    ("column", "cell", "message"),
    [
        ("comment[label]", "NT=TMT126;AC=PRIDE:0000285", "line 2.*labelled channel"),
        ("comment[label]", "glitter", r"comment\[label\]: 'glitter' is not known"),
        (METHOD, "data-dependent acquisition", "every run DDA"),
        ("comment[precursor mass tolerance]", "15", "is no tolerance"),
    ],
)
def test_a_wrong_sdrf_is_refused(plan_of, column, cell, message):
    with pytest.raises(InputError, match=message):
        plan_of(design=sdrf([column], ("s", "a.raw", cell)))


def test_a_published_sdrf_names_zipped_bruker_runs(plan_of, shared_data):
    run = "3817_TIMS2_2col-80m_38_2_Slot1-47_1_4816"
    plan = plan_of(run, design=shared_data / "sdrf" / "quantms_dia_dotd_sample.sdrf.tsv")
    assert places(plan) == [(run, "Sample 2", None)]
    assert (plan.design.runs[0].condition, plan.settings.initial_fragment_ppm) == ("A", 15)


def test_a_published_sdrf_is_read(plan_of, shared_data):
    runs = [f"RD139_Narrow_UPS1_0_1fmol_inj{number}" for number in (1, 2)]
    plan = plan_of(*runs, design=shared_data / "sdrf" / "PXD026600.sdrf.tsv")
    assert plan.design.experiments == ("Sample 1_1", "Sample 1_2")
    assert (plan.settings.initial_precursor_ppm, plan.settings.initial_fragment_ppm) == (10, 33.3)
    assert plan.settings.variable_modifications == ("Oxidation (M)",)


CAM, NEM = "NT=Carbamidomethyl;TA=C;MT=", "NT=Nethylmaleimide;TA=C;MT="
OXIDATION, PHOSPHO = "NT=Oxidation;TA=M;MT=Variable", "NT=Phospho;TA=S,T,Y;MT=Variable"


@pytest.mark.parametrize(
    ("cells", "fixed", "variable"),
    [
        ((CAM + "Fixed", PHOSPHO), ["Carbamidomethyl"], ["Oxidation", "Phospho"]),
        (("not applicable", PHOSPHO), ["Carbamidomethyl"], ["Oxidation", "Phospho"]),
        ((NEM + "Fixed", OXIDATION), [], ["Carbamidomethyl", "Nethylmaleimide", "Oxidation"]),
        ((CAM + "Variable", OXIDATION), [], ["Carbamidomethyl", "Oxidation"]),
    ],
)
@pytest.mark.parametrize("runs", ["ab", "ba"])
def test_no_sdrf_row_loses_its_modifications(plan_of, runs, cells, fixed, variable):
    rows = ("s", f"{runs[0]}.raw", CAM + "Fixed", OXIDATION), ("t", f"{runs[1]}.raw", *cells)
    plan = plan_of(*"ab", design=sdrf([MODIFICATION] * 2, *rows))
    for settings in (plan.settings, *(run.settings for run in plan.design.runs)):
        assert [name.split()[0] for name in settings.fixed_modifications] == fixed
        assert [name.split()[0] for name in settings.variable_modifications] == variable
    assert any("differ in their modifications" in note for note in plan.notes)
