"""The MTD lines on what was quantified. An assay is a run, or one channel of a labelled run."""

from __future__ import annotations

import re
from collections.abc import Iterator

from maxdia_py.chemistry.labels import UNLABELLED, Rules
from maxdia_py.output.export.channels import channel_manifest
from maxdia_py.output.export.mztab.notation import modification_accession, parameter
from maxdia_py.output.export.vocabulary import modification_sites
from maxdia_py.output.manifest import Manifest

Lines = Iterator[tuple[str, str]]

_UNLABELLED = parameter("MS:1002038", "unlabeled sample")
_SILAC_REAGENTS = {
    "L": parameter("MS:1002614", "SILAC light reagent"),
    "M": parameter("MS:1002613", "SILAC medium reagent"),
    "H": parameter("MS:1002612", "SILAC heavy reagent"),
}


def _is_silac(manifest: Manifest) -> bool:
    names = "+".join(manifest.channels.values()).split("+")
    return all(re.fullmatch(rf"{UNLABELLED}|(Lys|Arg)\d+", name) for name in names)


def quantification_method(manifest: Manifest) -> str:
    if not manifest.channels:
        return parameter("MS:1001834", "LC-MS label-free quantitation analysis")
    if _is_silac(manifest):
        return parameter("MS:1001835", "SILAC quantitation analysis")
    if "15N" in manifest.channels.values():
        return parameter("MS:1001839", "metabolic labeling 14N / 15N quantitation analysis")
    return parameter("MS:1002018", "MS1 label-based analysis")


def design_lines(manifest: Manifest) -> Lines:
    """Each experiment, or each channel of one, is a study variable."""
    reagents, manifest = _reagents(manifest), channel_manifest(manifest)
    assays: dict[str, list[str]] = {name: [] for name in manifest.experiments}
    samples = list(assays) if any(run.condition or run.replicate for run in manifest.runs) else []
    for number, name in enumerate(samples, 1):
        run = next(run for run in manifest.runs if run.experiment == name)
        stated = {"condition": run.condition, "biological replicate": run.replicate}
        facts = (f"{kind} {value}" for kind, value in stated.items() if value)
        yield f"sample[{number}]-description", "; ".join([name, *facts])
    for index, run in enumerate(manifest.runs):
        assay, (ms_run, channel) = f"assay[{index + 1}]", divmod(index, len(reagents))
        yield from ((f"{assay}-{key}", value) for key, value in reagents[channel])
        if samples:
            yield f"{assay}-sample_ref", f"sample[{samples.index(run.experiment) + 1}]"
        yield f"{assay}-ms_run_ref", f"ms_run[{ms_run + 1}]"
        assays[run.experiment].append(assay)
    for number, (experiment, own) in enumerate(assays.items(), 1):
        yield f"study_variable[{number}]-assay_refs", ", ".join(own)
        yield f"study_variable[{number}]-description", experiment


def _reagents(manifest: Manifest) -> list[list[tuple[str, str]]]:
    """The lines of each channel's assays."""
    reagents = []
    for (name, text), rules in zip(
        manifest.channels.items(), manifest.labels.channels, strict=True
    ):
        reagent = parameter("", text) if rules else _UNLABELLED
        if _is_silac(manifest):
            reagent = _SILAC_REAGENTS.get(name, reagent)
        reagents.append([("quantification_reagent", reagent), *_labels(rules)])
    return reagents or [[("quantification_reagent", _UNLABELLED)]]


def _labels(rules: Rules) -> Lines:
    for number, rule in enumerate(rules, 1):
        key, label = f"quantification_mod[{number}]", rule.modification
        title, _, position = modification_sites(label)
        yield key, parameter(modification_accession(label), title)
        yield f"{key}-site", rule.residues or position.split()[-1]
        yield f"{key}-position", position
