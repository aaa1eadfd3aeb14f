"""Settings of peak detection, matching and rescoring."""

from __future__ import annotations

from typing import Literal

from maxdia_py.settings.section import Section, setting


class PeakSettings(Section):
    min_peak_length: int = setting(1, "Fewest scans in a peak.", "diaMinPeakLen", ge=1)
    isotope_correlation: float = setting(
        0.85,
        "Least cosine between the elution profiles of two peaks of one isotope pattern.",
        "diaCorrThresholdFeatureClustering",
        ge=0,
        le=1,
    )
    precursor_isotope_ppm: float = setting(
        2.0,
        "Tolerance of the isotope spacing in MS1, on top of the run's own mass scatter.",
        "diaPrecTolPpmFeatureClustering",
        ge=0,
        le=1000,
    )
    fragment_isotope_ppm: float = setting(
        2.0, "The same for fragments.", "diaFragTolPpmFeatureClustering", ge=0, le=1000
    )


class MatchSettings(Section):
    initial_precursor_ppm: float = setting(
        20.0,
        "Precursor tolerance of the first round. It is widened if the masses lie beyond it.",
        "diaInitialPrecMassTolPpm",
        gt=0,
        le=1000,
    )
    initial_fragment_ppm: float = setting(
        20.0, "The same for fragments.", "diaInitialFragMassTolPpm", gt=0, le=1000
    )
    mass_window_factor: float = setting(
        3.3,
        "Calibrated mass tolerance, in standard deviations of the mass error.",
        "diaMassWindowFactor",
        gt=0,
        le=20,
    )
    adaptive_mass_accuracy: bool = setting(
        False,
        "Narrow the calibrated mass tolerance for intense peaks, whose masses scatter less.",
        "diaAdaptiveMassAccuracy",
    )
    score_n: int = setting(
        7, "Fragments in the apex-fraction score: the N most intense.", "diaScoreN", ge=3, le=24
    )
    min_score: float = setting(1.0, "Least apex-fraction score of a match.", "diaMinScore", ge=0)
    feature_set: Literal["paper", "extended"] = setting(
        "extended", "The classifier's features: `paper` has 25 + 5 N, `extended` adds to them."
    )
    precursor_filter: Literal["none", "or", "and"] = setting(
        "none",
        "Keep only matches that reach `min_fragment_overlap` or / and `min_precursor_score`.",
        "diaPrecursorFilterType",
    )
    min_fragment_overlap: float = setting(
        1.0,
        "For `precursor_filter`: residues by which the b and y series overlap.",
        "diaMinFragmentOverlapScore",
        ge=0,
    )
    min_precursor_score: float = setting(
        0.5,
        "For `precursor_filter`: apex fraction of the precursor.",
        "diaMinPrecursorScore",
        ge=0,
        le=1,
    )
    min_profile_correlation: float = setting(
        0.0,
        "Least mean co-elution of a match's fragments.",
        "diaMinFragProfileCorrelation",
        "diaMinProfileCorrelation",
        ge=0,
        le=1,
    )


class RescoringSettings(Section):
    classifier: Literal["xgboost", "random_forest", "adaboost", "neural_network", "linear"] = (
        setting("xgboost", "The classifier. A linear model stands in when matches are scarce.")
    )
    no_ml: bool = setting(False, "Rank by the raw score, with no classifier.", "diaNoMl")
    global_ml: bool = setting(
        True, "Learn one classifier from all runs, not one for each run.", "diaGlobalMl"
    )
    second_pass: bool = setting(
        True, "Search each run again with the times and spectra seen in the other runs."
    )
    max_training_rows: int = setting(
        200_000, "Most candidates sampled for training.", "diaMaxTrainInstances", ge=1000
    )
    xgboost_estimators: int | None = setting(
        None, "Number of trees. Unset: sized to the data.", "diaXgBoostEstimators", ge=1
    )
    xgboost_max_depth: int | None = setting(
        None, "Depth of a tree. Unset: sized to the data.", "diaXgBoostMaximumTreeDepth", ge=1
    )
    xgboost_base_score: float = setting(
        0.4, "Probability from which boosting starts.", "diaXgBoostBaseScore", gt=0, lt=1
    )
    xgboost_subsample: float = setting(
        0.9, "Share of the rows that a tree sees.", "diaXgBoostSubSample", gt=0, le=1
    )
    xgboost_min_child_weight: float = setting(
        9.0, "Least weight in a leaf.", "diaXgBoostMinChildWeight", ge=0
    )
    xgboost_gamma: float = setting(0.9, "Least gain of a split.", "diaXgBoostGamma", ge=0)
    xgboost_max_delta_step: float = setting(
        3.0, "Largest step of a leaf.", "diaXgBoostMaxDeltaStep", ge=0
    )
    xgboost_objective: Literal["binary:logitraw", "binary:logistic", "reg:logistic"] = setting(
        "binary:logitraw",
        "Learning objective. All three minimise the logistic loss, so they rank alike.",
        "diaXgBoostLearningObjective",
    )
