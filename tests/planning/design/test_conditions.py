import pytest

from maxdia_py.errors import InputError
from maxdia_py.planning.dry_run import describe_plan
from tests.planning.conftest import places


def labels(plan):
    return [(run.experiment, run.condition, run.replicate) for run in plan.design.runs]


def test_a_design_table_states_conditions_and_replicates(plan_of):
    design = "Name,Fraction,Experiment,Condition,Replicate\na,1,x,ill,m1\nb,2,x,,\nc,1,y,NA,01\n"
    plan = plan_of(*"abc", design=design)
    assert labels(plan) == [("x", "ill", "m1"), ("x", "ill", "m1"), ("y", "NA", "01")]
    assert "condition ill, replicate m1" in describe_plan(plan)
    assert not plan.notes


def test_different_samples_are_not_summed_under_one_experiment(plan_of):
    design = "Name,Experiment,Condition,Replicate\na,x,ill,1\nb,x,ill,2\nc,y,ill,3\n"
    plan = plan_of(*"abc", design=design)
    assert plan.design.experiments == ("x_1", "x_2", "y")
    assert "split and not summed: x." in plan.notes[0]


@pytest.mark.parametrize(
    "design",
    [
        "Run,Condition,BioReplicate\na.raw,A,1\nb.raw,A,1\nc.raw,B,1\n",
        "Run,Condition,BioReplicate,Fraction\na,A,1,1\nb,A,1,1\nc,B,1,1\n",
        '"","Run","Raw.file","Condition","BioReplicate","IsotopeLabelType"\n'
        '"1",1,"a","A",1,"L"\n"2",2,"b","A",1,"L"\n"3",3,"c","B",1,"L"\n',
    ],
)
def test_the_injections_of_an_msstats_annotation_stay_apart(plan_of, design):
    expected = [("a", "A", "1"), ("b", "A", "1"), ("c", "B", "1")]
    assert labels(plan_of(*"abc", design=design)) == expected


def test_the_fractions_of_an_msstats_annotation_are_summed(plan_of):
    design = "Run,Condition,BioReplicate,Fraction,TechReplicate\n"
    design += "a,A,1,1,1\nb,A,1,2,1\nc,A,1,1,2\nd,A,1,2,2\n"
    expected = [("a", "A_1_1", 1), ("b", "A_1_1", 2), ("c", "A_1_2", 1), ("d", "A_1_2", 2)]
    assert places(plan_of(*"abcd", design=design)) == expected
    with pytest.raises(InputError, match="repeat a fraction"):
        plan_of(*"abcd", design=design.replace("TechReplicate", "Note"))


def test_a_fragpipe_manifest_gives_conditions_and_sets_library_runs_aside(plan_of):
    design = (
        "D:\\raw\\a.raw\till\t1\tDIA\r\nD:\\raw\\b.d\till\t2\tDIA-Quant\r\n/raw/c.mzML\t\t\tDIA\r\n"
        "d.raw\tpool\t\tDDA\r\ne.raw\tpool\t\tGPF-DIA\r\nf.raw\tpool\t\tDDA\r\n"
    )
    plan = plan_of(*"abcde", design=design)
    assert labels(plan) == [("ill_1", "ill", "1"), ("ill_2", "ill", "2"), ("c", "", "")]
    assert [note.split(": ")[-1] for note in plan.notes] == ["d, e."]


def test_runs_that_a_manifest_does_not_tell_apart_are_not_summed(plan_of, tmp_path):
    (path := tmp_path / "old.fp-manifest").write_text("a.raw\till\t\nb.raw\till\nc.raw\twell\t\n")
    plan = plan_of(*"abc", design=path)
    assert labels(plan) == [("a", "ill", ""), ("b", "ill", ""), ("well", "well", "")]
    assert "not summed" in plan.notes[0]


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ("a.raw\tx\t1\tDDA\n", "marks every run as DDA"),
        ("b.raw\tx\t1\tDIA\na.raw\tx\t2\tSRM\n", "line 2.*no data type"),
        ("b.raw\tx\t1\tDIA\n", "no row for the run a"),
        ("Run,Condition\na,x\na.raw,y\n", "line 3.*placed differently"),
    ],
)
def test_a_wrong_manifest_or_annotation_is_refused(plan_of, design, message):
    with pytest.raises(InputError, match=message):
        plan_of("a", design=design)


def test_an_sdrf_file_gives_the_biological_replicate(plan_of):
    design = "source name\tcomment[data file]\tcharacteristics[biological replicate]\n"
    assert labels(plan_of("a", design=design + "s\ta.raw\t2\n")) == [("s", "", "2")]
