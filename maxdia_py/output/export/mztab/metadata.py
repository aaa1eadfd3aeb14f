"""The MTD section."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

from maxdia_py.chemistry.modification import Modification
from maxdia_py.output.export.mztab.assays import Lines, design_lines, quantification_method
from maxdia_py.output.export.mztab.notation import SOFTWARE, modification_accession, parameter
from maxdia_py.output.export.vocabulary import cleavage_terms, modification_sites
from maxdia_py.output.folder import MSP
from maxdia_py.output.manifest import Manifest
from maxdia_py.text_files.inert import inert_line

INDEX_FORMAT = parameter("MS:1000774", "multiple peak list nativeID format")
_FILE_FORMATS = {
    ".mzml": ("MS:1000584", "mzML format"),
    ".mzxml": ("MS:1000566", "ISB mzXML format"),
    ".mzmlb": ("MS:1002838", "mzMLb format"),
    ".raw": ("MS:1000563", "Thermo RAW format"),
    ".d": ("MS:1002817", "Bruker TDF format"),
}
_ANY_FORMAT = ("MS:1000560", "mass spectrometer file format")
_UNIT = parameter("PRIDE:0000393", "Relative quantification unit")
_NO_MODIFICATION = {
    "fixed_mod": parameter("MS:1002453", "No fixed modifications searched"),
    "variable_mod": parameter("MS:1002454", "No variable modifications searched"),
}


def metadata_text(
    manifest: Manifest, modifications: Sequence[Modification], id_formats: Mapping[int, str]
) -> str:
    lines = [
        *_search(manifest),
        *_modifications("fixed_mod", [m for m in modifications if m.name and m.fixed]),
        *_modifications("variable_mod", [m for m in modifications if m.name and not m.fixed]),
        ("quantification_method", quantification_method(manifest)),
        ("protein-quantification_unit", _UNIT),
        ("peptide-quantification_unit", _UNIT),
        *_runs(manifest, id_formats),
        ("custom[1]", parameter("", "spectral library", MSP)),
        *design_lines(manifest),
    ]
    return "".join(inert_line(["MTD", key, value]) for key, value in lines)


def _search(manifest: Manifest) -> Lines:
    yield "mzTab-version", "1.0.0"
    yield "mzTab-mode", "Complete"
    yield "mzTab-type", "Quantification"
    yield "description", f"DIA search of {len(manifest.runs)} runs with maxdia-py"
    if agents := [parameter(term, name) for name, term in cleavage_terms(manifest.settings)]:
        yield "sample_processing[1]", "|".join(agents)
    instruments = sorted({run.instrument for run in manifest.runs if run.instrument})
    for number, name in enumerate(instruments, 1):
        yield f"instrument[{number}]-name", parameter("", name)
    yield "software[1]", SOFTWARE
    settings = {"version": manifest.program_version, **manifest.settings}
    for number, (name, value) in enumerate(settings.items(), 1):
        yield f"software[1]-setting[{number}]", f"{name} = {value}"
    yield "protein_search_engine_score[1]", parameter("MS:1002373", "protein group-level q-value")
    yield (
        "peptide_search_engine_score[1]",
        parameter("MS:1001868", "distinct peptide-level q-value"),
    )
    yield "psm_search_engine_score[1]", parameter("MS:1002354", "PSM-level q-value")
    rates = (
        parameter("MS:1002350", "PSM-level global FDR", str(settings["precursor_fdr"])),
        parameter("MS:1002369", "protein group-level global FDR", str(settings["protein_fdr"])),
    )
    yield "false_discovery_rate", "|".join(rates)


def _modifications(key: str, modifications: Sequence[Modification]) -> Lines:
    number = 0
    for found in modifications:
        title, residues, position = modification_sites(found)
        terminus = "" if position == "Anywhere" else position.split()[-1]
        for site in residues or [terminus]:
            number += 1
            yield f"{key}[{number}]", parameter(modification_accession(found), title)
            if site:
                yield f"{key}[{number}]-site", site
                yield f"{key}[{number}]-position", position
    if not number:
        yield f"{key}[1]", _NO_MODIFICATION[key]


def _runs(manifest: Manifest, id_formats: Mapping[int, str]) -> Lines:
    for index, run in enumerate(manifest.runs):
        path = Path(run.path)
        suffix = Path(path.name.lower().removesuffix(".gz").removesuffix(".zip")).suffix
        yield f"ms_run[{index + 1}]-format", parameter(*_FILE_FORMATS.get(suffix, _ANY_FORMAT))
        yield f"ms_run[{index + 1}]-location", path.absolute().as_uri()
        yield f"ms_run[{index + 1}]-id_format", id_formats.get(index, INDEX_FORMAT)
