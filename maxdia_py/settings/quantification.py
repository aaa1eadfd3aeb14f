"""Settings of reporting and quantification. Changing one repeats no search."""

from __future__ import annotations

from typing import Literal

from maxdia_py.settings.section import Section, setting


class QuantSettings(Section):
    precursor_fdr: float = setting(
        0.01, "False discovery rate of precursors.", "peptideFdr", gt=0, le=1
    )
    protein_fdr: float = setting(
        0.01, "False discovery rate of protein groups.", "proteinFdr", gt=0, le=1
    )
    min_peptides: int = setting(1, "Fewest peptides of a protein group.", "minPeptides", ge=0)
    min_razor_peptides: int = setting(
        1, "Fewest razor and unique peptides of a protein group.", "minRazorPeptides", ge=0
    )
    min_unique_peptides: int = setting(
        0, "Fewest unique peptides of a protein group.", "minUniquePeptides", ge=0
    )
    transfer_q_value: float = setting(
        0.02,
        "A precursor that passes in the experiment is quantified in other runs up to this "
        "q-value. Up to 0.05, transfers are also held at 5 % false. 0 turns transfer off.",
        "diaTransferQvalue",
        ge=0,
        le=1,
    )
    transfer_q_value_between_fractions: float | None = setting(
        None,
        "The same, when it passes only in a neighbouring fraction. Unset: `transfer_q_value`.",
        "diaTransferQvalueBetweenFractions",
        ge=0,
        le=1,
    )
    quant_method: Literal["precursor", "fragments", "mixed", "fragments_split", "mixed_split"] = (
        setting(
            "mixed",
            "Quantify by the MS1 signal, the fragments, or both. With `_split`, each ion enters "
            "MaxLFQ on its own rather than as part of its precursor.",
            "diaQuantMethod",
            mqpar_codes={
                0: "precursor",
                1: "fragments",
                2: "fragments",
                3: "fragments",
                4: "fragments_split",
                5: "fragments_split",
                6: "mixed",
                7: "mixed_split",
                8: "mixed_split",
            },
        )
    )
    feature_quant_method: Literal["scan", "apex", "sum"] = setting(
        "sum",
        "An ion's intensity: that in the scan at the apex, the fitted height, or the area.",
        "diaFeatureQuantMethod",
        mqpar_codes={0: "scan", 1: "apex", 2: "sum"},
    )
    top_n_for_quant: int = setting(
        10, "Fragments that quantify a precursor.", "diaTopNForQuant", ge=1, le=100
    )
    top_fragment_quantile: float = setting(
        1.0,
        "Share of a run's fragment signals, from the highest down, that may be used.",
        "diaTopMsmsIntensityQuantileForQuant",
        gt=0,
        le=1,
    )
    min_fragment_intensity: float = setting(
        0.0, "Least height of a fragment signal that is used.", "diaMinMsmsIntensityForQuant", ge=0
    )
    peptides_for_quant: Literal["all", "razor", "unique"] = setting(
        "razor",
        "Peptides that quantify a protein group: all, the unique and razor ones, or the unique.",
        "quantMode",
        mqpar_codes={0: "all", 1: "razor", 2: "unique"},
    )
    restrict_modifications: bool = setting(
        False,
        "Quantify proteins without the peptides that have a variable modification other than "
        "`modifications_for_quant`.",
        "restrictProteinQuantification",
    )
    modifications_for_quant: tuple[str, ...] = setting(
        ("Oxidation (M)", "Acetyl (Protein N-term)"),
        "For `restrict_modifications`: the modifications that are allowed.",
        "restrictMods",
    )
    normalisation: Literal["none", "classic"] = setting(
        "classic",
        "`classic` is MaxLFQ's delayed normalisation.",
        "lfqNormType",
        mqpar_codes={0: "none", 1: "classic", 2: "classic"},
    )
    normalisation_proteins: tuple[str, ...] = setting(
        (),
        "Normalise on these proteins only: identifiers or, with a FASTA file, entry names, genes "
        "or an organism. `*` stands for any text, as in `*_HUMAN`.",
    )
    normalise_over_time: bool = setting(
        True, "Let normalisation follow drifts and steps of sensitivity along the gradient."
    )
    lfq: bool = setting(
        True, "Compute LFQ intensities.", "lfqMode", mqpar_codes={0: False, 1: True}
    )
    lfq_min_ratio_count: int = setting(
        1,
        "Fewest precursors that two experiments must share for a ratio.",
        "lfqMinRatioCountDia",
        "lfqMinRatioCount",
        ge=1,
    )
    lfq_min_presence: float = setting(
        0.9,
        "A protein group has an LFQ intensity where it is at least this likely to be present, "
        "judged by its precursors that were found and missed. 0 turns the test off.",
        ge=0,
        lt=1,
    )
    lfq_ratio_type: Literal["median", "weighted_median", "robust_mean"] = setting(
        "robust_mean",
        "The ratio of two experiments, from those of their signals. The weights are precisions. "
        "`robust_mean` starts from the weighted median, and averages the ratios near it.",
        "diaLfqRatioType",
        mqpar_codes={0: "median", 1: "weighted_median", 2: "weighted_median", 3: "weighted_median"},
    )
    lfq_stabilise_large_ratios: bool = setting(
        False,
        "Move a ratio towards that of the summed intensities when few precursors are shared.",
        "lfqStabilizeLargeRatios",
    )
    lfq_top_n_precursors: int = setting(
        0, "Use only a protein's N most intense precursors. 0 uses all.", "lfqTopNPeptides", ge=0
    )
    fast_lfq: bool = setting(
        True, "Beyond 24 experiments, compare each with a few others only.", "fastLfq"
    )
    lfq_min_neighbours: int = setting(
        3, "For `fast_lfq`: fewest comparisons of an experiment.", "lfqMinEdgesPerNode", ge=1
    )
    lfq_average_neighbours: int = setting(
        6, "For `fast_lfq`: comparisons of an experiment on average.", "lfqAvEdgesPerNode", ge=1
    )
    ibaq: bool = setting(True, "Compute iBAQ intensities if there is a FASTA file.", "ibaq")
