import re
from dataclasses import replace
from pathlib import Path

import pytest

from maxdia_py.cli import EXIT_BAD_INPUT, main
from maxdia_py.errors import InputError
from maxdia_py.planning.from_mqpar import plan_from_mqpar
from maxdia_py.planning.mqpar.writer import write_mqpar
from maxdia_py.settings.catalog import declared_settings
from maxdia_py.settings.model import Settings
from tests.planning.conftest import places


def tag(name, *items):
    return f"<{name}>{''.join(f'<string>{item}</string>' for item in items)}</{name}>"


def fasta(path, rule):
    return (
        f"<FastaFileInfo><fastaFilePath>{path}</fastaFilePath>"
        f"<identifierParseRule>{rule}</identifierParseRule></FastaFileInfo>"
    )


LIBRARY = tag("diaLibraryPaths", "library.tsv")


@pytest.fixture
def read(tmp_path, touch):
    touch("a.mzML", "b.mzML", "library.tsv")

    def plan(*groups, top="", runs=("a.mzML",), library=LIBRARY, encoding="utf-8", **options):
        body = "".join(f"<parameterGroup>{library}{g}</parameterGroup>" for g in groups or [""])
        text = (
            f'<?xml version="1.0" encoding="utf-8"?>\n<MaxQuantParams>{tag("filePaths", *runs)}\n'
            f"{top}<parameterGroups>{body}</parameterGroups></MaxQuantParams>"
        )
        (tmp_path / "mqpar.xml").write_text(text, encoding)
        return plan_from_mqpar(tmp_path / "mqpar.xml", **options)

    return plan


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_experiments_and_fractions_follow_the_runs(read, encoding):
    top = tag("experiments", "é &amp; 1", "") + tag("fractions", 2, 32767)
    plan = read(top=top, runs=["b.mzML", "a.mzML"], encoding=encoding)
    assert places(plan) == [("a", "a", None), ("b", "é & 1", 2)]


LENGTHS = (
    "<minPeptideLength>6</minPeptideLength>"
    "<minPeptideLengthForUnspecificSearch>8</minPeptideLengthForUnspecificSearch>"
    "<maxPeptideLengthForUnspecificSearch>12</maxPeptideLengthForUnspecificSearch>"
)


def digestion_of(plan):
    settings = plan.settings
    return settings.enzyme_mode, settings.min_peptide_length, settings.max_peptide_length


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        (0, ("specific", 6, 30)),
        (1, ("semi_free_n", 8, 12)),
        (2, ("semi_free_c", 8, 12)),
        (3, ("semi_specific", 8, 12)),
        (4, ("unspecific", 8, 12)),
        (5, ("none", 6, 30)),
    ],
)
def test_the_enzyme_mode_picks_the_lengths_and_is_written_back(read, tmp_path, code, expected):
    plan = read(f"<enzymeMode>{code}</enzymeMode>", top=LENGTHS)
    assert (digestion_of(plan), plan.notes) == (expected, ())
    write_mqpar(tmp_path / "again.xml", plan)
    text = (tmp_path / "again.xml").read_text("utf-8")
    assert f"<enzymeMode>{code}<" in text
    assert ("<maxPeptideLengthForUnspecificSearch>12<" in text) == (1 <= code <= 4)
    assert plan_from_mqpar(tmp_path / "again.xml").settings == plan.settings


def test_a_mode_that_is_set_later_picks_the_lengths_too(read):
    overrides = {"enzymeMode": "unspecific", "max_peptide_length": 11}
    plan = read("<enzymeMode>0</enzymeMode>", top=LENGTHS, overrides=overrides)
    assert digestion_of(plan) == ("unspecific", 8, 11)


def test_an_unknown_enzyme_mode_is_refused(read):
    with pytest.raises(InputError, match="line 3, enzymeMode.*unspecific"):
        read("<enzymeMode>6</enzymeMode>")


def test_the_newest_tag_of_a_setting_counts(read):
    old, new = "<minPepLen>8</minPepLen>", "<minPeptideLength>9</minPeptideLength>"
    assert read(top=old).settings.min_peptide_length == 8
    assert read(top=old + new).settings.min_peptide_length == 9


@pytest.mark.parametrize(("switch", "expected"), [("True", 0.5), ("False", 0)])
def test_the_profile_correlation_follows_its_switch(read, switch, expected):
    group = (
        f"<diaUseProfileCorrelation>{switch}</diaUseProfileCorrelation>"
        "<diaMinFragProfileCorrelation>0.5</diaMinFragProfileCorrelation>"
    )
    assert read(group).settings.min_profile_correlation == expected


@pytest.mark.parametrize(
    ("score", "kind", "expected"),
    [(0.0, "", "none"), (0.5, "", "and"), (0.5, 0, "none"), (0.5, 1, "or")],
)
def test_a_threshold_acts_alone_in_files_without_a_filter_type(read, score, kind, expected):
    group = f"<diaMinPrecursorScore>{score}</diaMinPrecursorScore>"
    group += f"<diaPrecursorFilterType>{kind}</diaPrecursorFilterType>"
    assert read(group).settings.precursor_filter == expected


def test_dia_settings_without_effect_are_listed_once(read):
    group = "<diaPermuteRt>False</diaPermuteRt><diaScoreN>9</diaScoreN><crossLinker>x</crossLinker>"
    plan = read(group, group, runs=["a.mzML", "b.mzML"], top=tag("paramGroupIndices", 0, 1))
    assert [note.partition(": ")[2] for note in plan.notes] == [
        "these settings have no effect here: diaPermuteRt."
    ]


def test_parameter_groups_differ_in_run_settings_and_other_conflicts_are_noted(read):
    plan = read(
        "<diaMinPeakLen>2</diaMinPeakLen><diaScoreN>8</diaScoreN>",
        "<lcmsRunType>TIMS MaxDIA</lcmsRunType><diaScoreN>9</diaScoreN>",
        runs=["a.mzML", "b.mzML"],
        top=tag("paramGroupIndices", 1, 0),
    )
    own = [run.settings for run in plan.design.runs]
    found = [(each.run_type, each.min_peak_length, each.score_n) for each in own]
    assert found == [("tims", 1, 8), ("auto", 2, 8)]
    assert plan.notes[0].endswith("group 0 are used: score_n.")


def test_runs_of_a_dda_group_are_set_aside(read):
    top = tag("paramGroupIndices", 0, 1)
    plan = read("<lcmsRunType>Standard</lcmsRunType>", "", runs=["x.raw", "b.mzML"], top=top)
    assert places(plan) == [("b", "b", None)]
    assert "set aside: x" in plan.notes[0]


@pytest.mark.parametrize(
    ("written", "found"),
    [
        (r"D:\study\A.MZML", "a.mzML"),
        (r"D:\study\raw\c.raw", "raw/c.mzML"),
        (r"\\server\share\raw\c.wiff", "raw/c.mzML"),
        (r"raw\c.mzML", "raw/c.mzML"),
        ("/elsewhere/b.mzML", "root/b.mzML"),
        (r"D:\study\e.raw", "root/deep/down/e.raw"),
    ],
)
def test_a_path_from_another_machine_is_found(read, touch, tmp_path, written, found):
    touch("raw/c.mzML", "raw/c.wiff", "c.mzML", "root/b.mzML", "root/deep/down/e.raw")
    plan = read(runs=[written], data_root=tmp_path / "root")
    assert plan.design.runs[0].path == tmp_path / found


def test_a_name_that_is_twice_under_the_data_root_is_refused(read, touch, tmp_path):
    touch("root/x/e.raw", "root/y/e.raw")
    with pytest.raises(InputError, match="could be any of"):
        read(runs=[r"D:\e.raw"], data_root=tmp_path / "root")


def test_two_libraries_are_never_taken_for_one_file(read, touch):
    touch("msms.txt")
    with pytest.raises(InputError, match="both found as"):
        read(library=tag("diaMsmsPaths", r"D:\one\msms.txt", r"D:\two\msms.txt"))


def test_maxquant_tables_are_paired_by_position(read, touch):
    one, two, first, second = touch("1/msms.txt", "2/msms.txt", "e1.txt", "e2.txt")
    library = tag("diaMsmsPaths", one, two) + tag("diaEvidencePaths", first, second)
    assert read(library=library).library_companions == {one: (first,), two: (second,)}


def test_each_fasta_keeps_its_parse_rule(read, touch):
    one, two = touch("1.fasta", "2.fasta")
    same = read(top=f"<fastaFiles>{fasta(one, '>(.*)')}{fasta(two, '>(.*)')}</fastaFiles>")
    assert (same.settings.identifier_rule, same.identifier_rules) == (">(.*)", {})
    mixed = read(top=f"<fastaFiles>{fasta(one, '>(.*)')}{fasta(two, '>(.)')}</fastaFiles>")
    assert mixed.identifier_rules == {one: ">(.*)", two: ">(.)"}


@pytest.mark.parametrize(
    ("group", "options", "message"),
    [
        ("<lcmsRunType>BoxCar</lcmsRunType>", {}, "DDA search"),
        ("<multiplicity>2</multiplicity>", {}, "labelled channels"),
        ("<diaScoreN>x</diaScoreN>", {}, "line 3, diaScoreN: 'x'"),
        ("<diaScoreN>5</diaScoreN><diaScoreN>6</diaScoreN>", {}, "given twice"),
        ("<diaScoreN>", {}, "line 3: not well-formed"),
        (tag("diaEvidencePaths", "a.mzML"), {}, "has 1 files for 0"),
        ("", {"library": ""}, "nothing to search for"),
        ("", {"runs": []}, "names no runs"),
        ("", {"runs": ["a.mzML", "a.mzML"]}, "named 'a' too"),
        ("", {"runs": [r"D:\x.raw"]}, "line 2.*--data-root"),
        ("", {"top": tag("experiments", "x", "y")}, "2 entries for 1"),
        ("", {"top": tag("paramGroupIndices", 1)}, "no parameter group 1"),
    ],
)
def test_a_wrong_file_is_refused(read, group, options, message):
    with pytest.raises(InputError, match=message):
        read(group, **options)


def test_entities_are_refused(tmp_path):
    path = tmp_path / "mqpar.xml"
    path.write_text('<!DOCTYPE x [<!ENTITY e "a.mzML">]><MaxQuantParams>&e;</MaxQuantParams>')
    with pytest.raises(InputError, match="entities are not read"):
        plan_from_mqpar(path)


def test_config_takes_the_settings_of_an_mqpar_file(read, plan_of, tmp_path):
    read("<diaScoreN>9</diaScoreN>")
    assert plan_of("other", config=tmp_path / "mqpar.xml").settings.score_n == 9


def test_a_written_file_gives_the_same_plan_again(plan_of, touch, tmp_path):
    plan = plan_of(
        "a",
        "b & c",
        fasta=touch("proteins.fasta"),
        design="Name\tFraction\tExperiment\na\t1\t<x>\nb & c\t2\t<x>\n",
        config='isolation_windows = [[400, 425]]\n[runs."b & c"]\nrun_type = "boxcar"',
        overrides={"identifier_rule": ">(.*)", "fixed_modifications": ""},
    )
    write_mqpar(tmp_path / "mqpar.xml", plan)
    assert plan_from_mqpar(tmp_path / "mqpar.xml", out=plan.out) == plan


def test_every_choice_and_flag_survives_being_written(plan_of, tmp_path):
    base = plan_of()
    for name, declared in declared_settings().items():
        for value in (True, False) if declared.kind is bool else declared.choices:
            settings = Settings(**{name: value})
            runs = tuple(replace(run, settings=settings) for run in base.design.runs)
            plan = replace(base, settings=settings, design=replace(base.design, runs=runs))
            write_mqpar(tmp_path / "mqpar.xml", plan)
            assert plan_from_mqpar(tmp_path / "mqpar.xml").settings == settings


def test_the_example_file_names_the_example_data():
    plan = plan_from_mqpar(Path(__file__).parents[3] / "configs" / "mqpar.xml")
    assert (plan.design.experiments, plan.settings) == (("A1", "A2", "B1", "B2"), Settings())
    assert not plan.notes


def test_init_replaces_a_file_only_when_forced(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["init"]) == 0
    assert main(["init", "--set", "diaScoreN=9"]) == EXIT_BAD_INPUT
    assert "<diaScoreN>7<" in Path("mqpar.xml").read_text("utf-8")
    assert main(["init", "--set", "diaScoreN=9", "--force"]) == 0
    assert "<diaScoreN>9<" in Path("mqpar.xml").read_text("utf-8")


def test_a_real_maxdia_file_is_read_as_it_is(shared_data, touch, tmp_path):
    path = shared_data / "mqpar" / "mqpar_maxdia.xml"
    touch(*re.findall(r"\\(\w+\.(?:raw|fasta))<", path.read_text("utf-8")))
    plan = plan_from_mqpar(path, data_root=tmp_path)
    assert (len(plan.design.runs), plan.design.experiments, plan.libraries) == (6, ("A", "B"), ())
    assert (plan.settings.initial_precursor_ppm, plan.settings.score_n) == (10, 12)
    assert plan.settings.identifier_rule == r">([^\t]*)"


def test_real_dda_files_are_refused_as_such(shared_data):
    paths = [*shared_data.glob("mqpar/*MBR.xml"), *shared_data.glob("libraries/*/*/mqpar.xml")]
    assert len(paths) == 5
    for path in paths:
        with pytest.raises(InputError, match="DDA search"):
            plan_from_mqpar(path)


def test_the_modifications_of_all_parameter_groups_are_searched(read):
    fixed = tag("fixedModifications", "Carbamidomethyl (C)")
    groups = (fixed + tag("variableModifications", m) for m in ("Oxidation (M)", "Phospho (STY)"))
    plan = read(*groups, runs=["a.mzML", "b.mzML"], top=tag("paramGroupIndices", 0, 1))
    assert plan.settings.fixed_modifications == ("Carbamidomethyl (C)",)
    assert plan.settings.variable_modifications == ("Oxidation (M)", "Phospho (STY)")
    assert ["differ in their modifications" in note for note in plan.notes] == [True]
