from pathlib import Path

import pytest

from maxdia_py.errors import InputError
from maxdia_py.planning.arguments import make_plan
from maxdia_py.planning.manual import generated_files
from maxdia_py.settings.catalog import declared_settings
from maxdia_py.settings.config import settings_text
from maxdia_py.settings.model import Settings
from tests.planning.conftest import places

METHOD_PARAMETERS = """lcmsRunType diaMinPeakLen diaInitialPrecMassTolPpm diaInitialFragMassTolPpm
diaCorrThresholdFeatureClustering diaPrecTolPpmFeatureClustering diaFragTolPpmFeatureClustering
diaScoreN diaMinScore diaQuantMethod diaFeatureQuantMethod diaTopNForQuant
diaTopMsmsIntensityQuantileForQuant diaMinMsmsIntensityForQuant diaPrecursorFilterType
diaMinFragmentOverlapScore diaMinPrecursorScore diaMinProfileCorrelation diaGlobalMl
diaAdaptiveMassAccuracy diaMassWindowFactor diaXgBoostBaseScore diaXgBoostSubSample
diaXgBoostLearningObjective diaXgBoostMinChildWeight diaXgBoostMaximumTreeDepth
diaXgBoostEstimators diaXgBoostGamma diaXgBoostMaxDeltaStep diaNoMl diaTransferQvalue peptideFdr
proteinFdr lfqMode lfqNormType fastLfq lfqMinRatioCount lfqStabilizeLargeRatios""".split()


def test_every_parameter_of_the_published_method_has_a_setting():
    tags = {tag for declared in declared_settings().values() for tag in declared.tags}
    assert not set(METHOD_PARAMETERS) - tags


def test_the_manual_and_the_example_configurations_are_current():
    for path, text in generated_files(Path(__file__).parents[2]).items():
        assert path.read_text("utf-8") == text, "run: python -m maxdia_py.planning.manual"


def test_without_a_design_each_run_is_its_own_experiment_in_order_of_name(plan_of):
    assert places(plan_of("b", "a.centroid")) == [
        ("a.centroid", "a.centroid", None),
        ("b", "b", None),
    ]


def test_single_relative_paths_become_absolute(touch, tmp_path, monkeypatch):
    library, run = touch("msms.txt", "runs/a.mzML")
    monkeypatch.chdir(tmp_path)
    plan = make_plan("msms.txt", "runs")
    assert (plan.libraries, plan.design.runs[0].path) == ((library,), run)
    assert plan.out == tmp_path / "maxdia-results"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"library": None}, "nothing to search for"),
        ({"library": "absent.txt"}, "absent.txt does not exist"),
        ({"dia": []}, "no runs"),
        ({"dia": ""}, "path is empty"),
        ({"dia": ["x/a.mzML", "y/a.mzML"]}, "both be the run 'a'"),
        ({"out": "msms.txt/results"}, "is a file"),
        ({"threads": 0}, "--threads"),
    ],
)
def test_unusable_arguments_are_refused(options, message, touch, tmp_path, monkeypatch):
    touch("msms.txt", "x/a.mzML", "y/a.mzML")
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=message):
        make_plan(**{"library": "msms.txt", "dia": "x"} | options)


@pytest.mark.parametrize(
    ("key", "given", "name", "value"),
    [
        ("diaNoMl", "True", "no_ml", True),
        ("no-ml", True, "no_ml", True),
        ("DIASCOREN", " 9 ", "score_n", 9),
        ("peptideFdr", "0,050", "precursor_fdr", 0.05),
        ("lcmsRunType", "TIMS MaxDIA", "run_type", "tims"),
        ("lcmsRunType", "TIMS-MaxDIA", "run_type", "tims"),
        ("lcmsRunType", "MaxDIA", "run_type", "standard"),
        ("diaPrecursorFilterType", 2, "precursor_filter", "and"),
        ("precursor_filter", "None", "precursor_filter", "none"),
        ("xgboost_max_depth", "unset", "xgboost_max_depth", None),
        ("enzymes", "trypsin/p; LysC", "enzymes", ("Trypsin/P", "LysC")),
        ("fixedModifications", "", "fixed_modifications", ()),
    ],
)
def test_a_setting_is_changed_by_any_of_its_names(plan_of, key, given, name, value):
    assert getattr(plan_of(overrides={key: given}).settings, name) == value


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"protien_fdr": "0.1"}, "Did you mean 'protein_fdr'"),
        ({"proteinFdr": "5"}, "proteinFdr: '5' cannot be used for protein_fdr.*less than"),
        ({"proteinFdr": "nan"}, "finite"),
        ({"proteinFdr": True}, "valid number"),
        ({"diaMaxTrainInstances": "1,000"}, "valid integer"),
        ({"diaPrecursorFilterType": "-1"}, "'none', 'or' or 'and'"),
        ({"diaNoMl": "1", "no_ml": "0"}, "given twice"),
        ({"min_charge": 4, "max_charge": 2}, "do not fit together"),
    ],
)
def test_a_wrong_setting_is_refused_with_its_name(plan_of, overrides, message):
    with pytest.raises(InputError, match=message):
        plan_of(overrides=overrides)


def test_an_override_beats_the_settings_file_even_where_that_is_wrong(plan_of):
    config = 'score_n = "many"\nmin_score = 2\n[runs.a]\ndiaMinPeakLen = 2'
    plan = plan_of(config=config, overrides={"diaScoreN": 5, "min_peak_length": 3})
    own = plan.design.runs[0].settings
    assert (own.score_n, own.min_score, own.min_peak_length) == (5, 2, 3)


def test_resolved_settings_give_the_same_plan_again(plan_of):
    config = r"""identifier_rule = '>"é\|(.*)'
    [runs."b.1"]
    initial_fragment_ppm = 40"""
    plan = plan_of("a", "b.1", config=config)
    assert [run.settings.initial_fragment_ppm for run in plan.design.runs] == [20, 40]
    assert plan_of("a", "b.1", config=settings_text(plan.settings, plan.design.runs)) == plan


def test_the_written_defaults_are_the_defaults(plan_of):
    assert plan_of(config=settings_text(Settings())).settings == Settings()


def test_a_window_table_is_found_beside_the_settings_file(plan_of, tmp_path):
    (tmp_path / "windows.txt").write_text("400\t425\n425\t450\n")
    plan = plan_of(config='isolation_windows = "windows.txt"')
    assert plan.settings.isolation_windows == ((400, 425), (425, 450))


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ("format_version = 2", "Upgrade"),
        ("no_ml = True", "line 1"),
        ("[search]\nno_ml = true", "no sections"),
        ("runs = ['a.mzML']", "--dia"),
        ("[runs.a]\nno_ml = true", "whole search"),
    ],
)
def test_a_wrong_settings_file_is_refused(plan_of, config, message):
    with pytest.raises(InputError, match=message):
        plan_of(config=config)
