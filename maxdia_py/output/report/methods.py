"""A methods paragraph for a paper, from what the search was asked to do."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from maxdia_py.output.manifest import Manifest
from maxdia_py.output.search_outcome import SearchOutcome

MAXDIA = "Sinitcyn et al., 2021"
MAXLFQ = "Cox et al., 2014"
TARGET_DECOY = "Elias and Gygi, 2007"
XGBOOST = "Chen and Guestrin, 2016"
PICKED_GROUPS = "The et al., 2022"
IBAQ = "Schwanhäusser et al., 2011"
REFERENCES = {
    XGBOOST: "Chen T, Guestrin C. XGBoost: a scalable tree boosting system. Proceedings of the "
    "22nd ACM SIGKDD International Conference on Knowledge Discovery and Data Mining, 785–794 "
    "(2016). doi:10.1145/2939672.2939785",
    MAXLFQ: "Cox J, Hein MY, Luber CA, Paron I, Nagaraj N, Mann M. Accurate proteome-wide "
    "label-free quantification by delayed normalization and maximal peptide ratio extraction, "
    "termed MaxLFQ. Mol Cell Proteomics 13, 2513–2526 (2014). doi:10.1074/mcp.M113.031591",
    TARGET_DECOY: "Elias JE, Gygi SP. Target-decoy search strategy for increased confidence in "
    "large-scale protein identifications by mass spectrometry. Nat Methods 4, 207–214 (2007). "
    "doi:10.1038/nmeth1019",
    IBAQ: "Schwanhäusser B, et al. Global quantification of mammalian gene expression control. "
    "Nature 473, 337–342 (2011). doi:10.1038/nature10098",
    MAXDIA: "Sinitcyn P, et al. MaxDIA enables library-based and library-free data-independent "
    "acquisition proteomics. Nat Biotechnol 39, 1563–1573 (2021). doi:10.1038/s41587-021-00968-7",
    PICKED_GROUPS: "The M, Samaras P, Kuster B, Wilhelm M. Reanalysis of ProteomicsDB using an "
    "accurate, sensitive, and scalable false discovery rate estimation approach for protein "
    "groups. Mol Cell Proteomics 21, 100437 (2022). doi:10.1016/j.mcpro.2022.100437",
}
_SIGNALS = {
    "precursor": "their MS1 isotopes",
    "fragments": "up to {} fragment ions",
    "mixed": "up to {} fragment ions and the MS1 isotopes",
}
_DIGESTIONS = {
    "specific": "digested in silico with {}",
    "semi_free_n": "digested in silico with {}, a free N terminus",
    "semi_free_c": "digested in silico with {}, a free C terminus",
    "semi_specific": "digested in silico with {}, semi-specific cleavage",
    "unspecific": "digested in silico without cleavage specificity",
    "none": "read as a list of peptides, without digestion",
}
_NORMALISED_CHANNELS = {
    "total": "the sum of the channels",
    "light": "the lightest channel",
    "heavy": "the heaviest channel",
    "each": "each channel separately",
}
_PEPTIDES = {"all": "all", "razor": "unique and razor", "unique": "unique"}


class Methods(NamedTuple):
    paragraph: str
    references: list[str]  # those that the paragraph cites


def methods_of(outcome: SearchOutcome, manifest: Manifest) -> Methods:
    sentences = [
        f"The data-independent acquisition (DIA) data of {_counted(len(manifest.runs), 'run')} "
        f"were analysed with maxdia-py {manifest.program_version}, an independent implementation "
        f"of the MaxDIA method ({MAXDIA}).",
        *_search_space(outcome),
        *_identification(outcome),
        *_sites(outcome),
        *_channels(outcome),
        *_quantification(outcome),
    ]
    paragraph = " ".join(sentences)
    return Methods(paragraph, [text for cited, text in REFERENCES.items() if cited in paragraph])


def _search_space(outcome: SearchOutcome) -> Iterator[str]:
    plan, settings, catalog = outcome.plan, outcome.plan.settings, outcome.catalog
    database = ""
    if catalog is not None:
        database = f"{_joined(path.name for path in plan.fastas)} "
        database += f"({_counted(len(catalog), 'protein sequence')})"
    if plan.libraries:
        yield (
            f"The spectral library was {_joined(path.name for path in plan.libraries)}"
            + (f", and proteins were annotated from {database}." if database else ".")
        )
        return
    digestion = _DIGESTIONS[settings.enzyme_mode].format(_joined(settings.enzymes))
    if settings.cutting_enzymes:
        digestion += f" and up to {_counted(settings.missed_cleavages, 'missed cleavage')}"
    yield (
        f"The search was library-free: {database} was {digestion}. Spectra and retention times "
        f"were predicted for peptides of {settings.min_peptide_length} to "
        f"{settings.max_peptide_length} residues with charges of {settings.min_charge} to "
        f"{settings.max_charge}."
    )
    if settings.preselection:
        yield (
            "Precursors were preselected together with their decoys, by a screening of all runs "
            "and a prior from their traits and the other peptides of their protein."
        )
    variable = settings.variable_modifications if settings.max_variable_modifications else ()
    most = f" (at most {settings.max_variable_modifications} per peptide)" if variable else ""
    yield (
        f"Fixed modifications: {_joined(settings.fixed_modifications)}; variable modifications: "
        f"{_joined(variable)}{most}."
    )


def _identification(outcome: SearchOutcome) -> Iterator[str]:
    settings, runs = outcome.plan.settings, len(outcome.calibrations)
    if calibrated := sum(calibration.calibrated for calibration in outcome.calibrations):
        which = "each run" if calibrated == runs else f"{calibrated} of the {runs} runs"
        yield f"In {which}, masses and retention times were calibrated on confident matches."
    ranker = outcome.classifier.replace("XGBoost", f"XGBoost ({XGBOOST})", 1)
    yield f"Matches were ranked by {ranker}."
    if runs > 1:
        yield _match_between_runs(outcome)
    yield (
        "The false discovery rate (FDR) was estimated by target-decoy competition "
        f"({TARGET_DECOY}) and limited to {_percent(settings.precursor_fdr)} for precursors, both "
        f"in each run and over all runs, and to {_percent(settings.protein_fdr)} for protein "
        f"groups, using picked groups ({PICKED_GROUPS})."
    )


def _match_between_runs(outcome: SearchOutcome) -> str:
    settings, means = outcome.plan.settings, []
    if settings.second_pass:
        means.append("each run was searched again with what the other runs had shown")
    limit = max(settings.transfer_q_value, settings.transfer_q_value_between_fractions or 0)
    if limit > settings.precursor_fdr:
        means.append(
            "precursors identified in another run were also quantified from matches with a "
            f"q-value of up to {limit:g}, which the precursor FDR does not cover"
        )
    if not means:
        return "Match between runs (MBR) was off."
    return f"For match between runs (MBR), {', and '.join(means)}."


def _sites(outcome: SearchOutcome) -> Iterator[str]:
    if outcome.sites is not None:
        yield (
            "Variable modifications were localised from site-determining fragment ions, and the "
            "site matrices were limited to a localisation probability of at least "
            f"{outcome.plan.settings.site_min_probability:g}."
        )


def _channels(outcome: SearchOutcome) -> Iterator[str]:
    labels, settings = outcome.plan.labels, outcome.plan.settings
    if outcome.quantified.channels is None:
        return
    named = (f"{name} ({text})" for name, text in zip(labels.names, labels.texts, strict=True))
    yield (
        f"The label channels {_joined(named).replace('(none)', '(unlabelled)')} were searched "
        "together. Each was quantified on the ions that it alone has, where it passed a "
        f"channel-specific FDR of {_percent(settings.channel_fdr)}."
    )
    if settings.normalisation != "none":
        yield f"Normalisation was based on {_NORMALISED_CHANNELS[settings.channel_normalisation]}."


def _quantification(outcome: SearchOutcome) -> Iterator[str]:
    settings, proteins = outcome.plan.settings, outcome.quantified.proteins
    signals = _SIGNALS[settings.quant_method.removesuffix("_split")]
    yield f"Precursors were quantified from {signals.format(settings.top_n_for_quant)}."
    if settings.normalisation == "none":
        yield "Intensities were not normalised."
    elif len(outcome.calibrations) > 1:
        named = settings.normalisation_proteins
        yield (
            f"Runs were normalised by delayed normalisation ({MAXLFQ})"
            + (f" on {_joined(named)}" if named else "")
            + (", with a correction along the gradient." if settings.normalise_over_time else ".")
        )
    peptides = f"{_PEPTIDES[settings.peptides_for_quant]} peptides"
    if proteins.lfq is None:
        yield f"Protein groups were quantified by the summed intensities of {peptides}."
    else:
        yield (
            f"Protein groups were quantified with MaxLFQ ({MAXLFQ}) from {peptides}, with a "
            f"minimum ratio count of {settings.lfq_min_ratio_count}."
        )
    if proteins.ibaq is not None:
        yield f"iBAQ intensities ({IBAQ}) were also computed."


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _percent(share: float) -> str:
    return f"{100 * share:g} %"


def _joined(names: Iterable[str]) -> str:
    *others, last = list(names) or ["none"]
    return f"{', '.join(others)} and {last}" if others else last
