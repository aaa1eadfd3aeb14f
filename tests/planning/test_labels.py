"""Channels from an mqpar.xml and from an SDRF file."""

import pytest

from maxdia_py.chemistry.labels import parse_labels
from maxdia_py.errors import InputError
from maxdia_py.planning.from_mqpar import plan_from_mqpar
from maxdia_py.planning.mqpar.writer import write_mqpar
from tests.planning.design.test_designs import sdrf
from tests.planning.mqpar.test_mqpar import read, tag  # noqa: F401

# ruff: noqa: F811


def same_channels(plan, *texts):
    return list(map(set, plan.labels.channels)) == list(map(set, parse_labels(texts).channels))


def group(*channels):
    return f"<multiplicity>{len(channels)}</multiplicity>" + tag("labelMods", *channels)


@pytest.mark.parametrize(
    ("channels", "scheme"),
    [
        (["", "Arg10;Lys8"], "silac"),
        (["", "Arg6; Lys4", "Arg10;Lys8"], "silac3"),
        (["DimethLys0;DimethNter0", "DimethLys4;DimethNter4"], "dimethyl2"),
        ([f"mTRAQ-Lys{n};mTRAQ-Nter{n}" for n in (0, 4, 8)], "mtraq"),
        ([""], "none"),
    ],
)
def test_an_mqpar_gives_its_channels_and_gets_them_back(read, tmp_path, channels, scheme):
    plan = read("<labels/>" + group(*channels))
    assert same_channels(plan, scheme)
    write_mqpar(tmp_path / "again.xml", plan)
    assert plan_from_mqpar(tmp_path / "again.xml").labels == plan.labels


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        ([tag("isobaricLabels", "TMT126")], "line 3.*reporter ions"),
        ([group("", "Lys9")], "line 3, labelMods: 'Lys9' is not known"),
        ([group("", "Lys8"), group("")], "other labels than the first"),
    ],
)
def test_an_mqpar_with_unusable_labels_is_refused(read, groups, message):
    with pytest.raises(InputError, match=message):
        read(*groups, runs=("a.mzML", "b.mzML"), top=tag("paramGroupIndices", 0, len(groups) - 1))


@pytest.mark.parametrize(
    ("cells", "texts"),
    [
        (["SILAC heavy", "NT=SILAC light;AC=PRIDE:0000326"], ["silac"]),
        (["SILAC medium", "SILAC heavy", "SILAC light"], ["silac3"]),
        (["SILAC light R:12C(6)14N(4)", "SILAC heavy R:13C(6)15N(4)"], ["none", "Arg10"]),
        (["DIMETHYL8", "DIMETHYL0", "DIMETHYL4"], ["dimethyl"]),
        (["mTRAQ light", "mTRAQ medium", "mTRAQ8"], ["mtraq"]),
        (["label free sample", "15N"], ["15n"]),
        (["unlabeled sample", "Leu7"], ["none", "Leu7"]),
    ],
)
def test_an_sdrf_gives_its_channels(plan_of, cells, texts):
    rows = [(f"s{number}", "a.raw", cell) for number, cell in enumerate(cells)]
    assert same_channels(plan_of(design=sdrf(["comment[label]"], *rows)), *texts)


def test_a_label_swap_keeps_the_sample_of_each_channel(plan_of):
    design = sdrf(
        ["comment[label]", "factor value[drug]"],
        ("c1", "a.raw", "SILAC light", "no"),
        ("t1", "a.raw", "SILAC heavy", "yes"),
        ("c2", "b.raw", "SILAC heavy", "no"),
        ("t2", "b.raw", "SILAC light", "yes"),
    )
    runs = plan_of("a", "b", design=design).design.runs
    assert [run.experiment for run in runs] == ["c1+t1", "t2+c2"]
    assert [[own[0] for own in run.channel_samples] for run in runs] == [
        ["no", "yes"],
        ["yes", "no"],
    ]
