"""The SDRF table of a search: the user's own, if there is one, completed from the runs."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from pathlib import Path, PurePath

from maxdia_py.atomic import write_text
from maxdia_py.chemistry.modification import Modification
from maxdia_py.output import folder
from maxdia_py.output.export.vocabulary import cleavage_terms, modification_sites
from maxdia_py.output.manifest import Manifest, RunRecord
from maxdia_py.output.saved_search import SavedSearch
from maxdia_py.planning.design.assignment import rows_of_runs, whole_number
from maxdia_py.planning.design.sdrf_labels import LABEL, label_cells
from maxdia_py.text_files.inert import inert_line

Row = list[tuple[str, str]]
"""Header and cell. Headers may repeat."""

MISSING = "not available"
UNKNOWN_ORGANISM = "unidentified"
LEAST_ORGANISM_SHARE = 0.05
EVEN_WIDTHS = 0.02
_DATA_FILE = "comment[data file]"
_METHOD = "comment[proteomics data acquisition method]"
_CONDITION = ("characteristics[condition]", "factor value[condition]")
_ASSAY_COLUMNS = ("assay name", "technology type", "comment[", "factor value[")
_DIA = "Data-independent acquisition"


def sdrf_text(stored: SavedSearch) -> str:
    manifest = stored.manifest
    modifications = stored.library(folder.IDENTIFIED_LIBRARY).peptides.modifications
    labels = (rule.modification for rules in manifest.labels.channels for rule in rules)
    modifications = tuple({m.name: m for m in (*modifications, *labels)}.values())
    shared = [*_organisms(stored), *_search_cells(manifest, modifications)]
    rows = [
        [*_sample_cells(manifest, run), *_acquisition_cells(run), *shared] for run in manifest.runs
    ]
    if manifest.sdrf:
        rows = _carried_through(manifest, rows)
    if manifest.channels and not any(run.channel_samples for run in manifest.runs):
        rows = _with_channels(rows, label_cells(list(manifest.channels.values())))
    rows = [sorted(row, key=lambda cell: _section(cell[0])) for row in rows]
    lines = [[header for header, _ in rows[0]], *([cell for _, cell in row] for row in rows)]
    return "".join(map(inert_line, lines))


def write_sdrf(stored: SavedSearch, path: Path) -> None:
    """Users complete this file by hand, so one that differs is kept beside the new one."""
    text = sdrf_text(stored)
    if path.is_file() and (old := path.read_bytes()) != text.encode():
        backups = (path.with_name(f"{path.name}.{number}.bak") for number in range(1, 1 << 20))
        next(b for b in backups if not b.exists() or b.read_bytes() == old).write_bytes(old)
    write_text(path, text)


def _with_channels(rows: list[Row], labels: list[str]) -> list[Row]:
    """Each row once for each label."""
    return [
        [(header, label if header == LABEL else cell) for header, cell in row]
        for row in rows
        for label in labels
    ]


def _section(header: str) -> int:
    """SDRF wants the sample's columns, then the assay's, then the factors."""
    if header == "source name":
        return -1
    starts = [header.startswith(start) for start in _ASSAY_COLUMNS]
    return starts.index(True) + 1 if any(starts) else 0


def _sample_cells(manifest: Manifest, run: RunRecord) -> Row:
    material = _material(manifest, run)
    repeats = [other.name for other in manifest.runs if _material(manifest, other) == material]
    has_factor = not manifest.sdrf and any(other.condition for other in manifest.runs)
    fractions = [other.fraction for other in manifest.runs if other.fraction is not None]
    # SDRF counts fractions from 1, and a design table may count from 0.
    fraction = 1 if run.fraction is None else run.fraction + max(0, 1 - min(fractions))
    return [
        ("source name", run.experiment),
        ("characteristics[organism part]", MISSING),
        ("characteristics[cell type]", MISSING),
        ("characteristics[disease]", MISSING),
        ("characteristics[biological replicate]", str(_replicate_number(manifest, run))),
        ("assay name", run.name),
        ("technology type", "proteomic profiling by mass spectrometry"),
        ("comment[technical replicate]", str(repeats.index(run.name) + 1)),
        ("comment[fraction identifier]", str(fraction)),
        (LABEL, "NT=label free sample;AC=MS:1002038"),
        (_DATA_FILE, PurePath(run.path).name),
        *((header, run.condition or MISSING) for header in _CONDITION if has_factor),
    ]


def _material(manifest: Manifest, run: RunRecord) -> tuple:
    """Runs that agree in this are technical replicates. An SDRF file has told its sources apart."""
    if run.condition and run.replicate and not manifest.sdrf:
        return run.condition, run.replicate, run.fraction
    return run.experiment, run.fraction


def _replicate_number(manifest: Manifest, run: RunRecord) -> int:
    """SDRF counts replicates from 1, and a design may give them any names."""
    names = list(dict.fromkeys(other.replicate for other in manifest.runs if other.replicate))
    if not run.replicate:
        return 1
    if all(map(whole_number, names)):
        return whole_number(run.replicate) or 1
    return names.index(run.replicate) + 1


def _acquisition_cells(run: RunRecord) -> Row:
    """Ranges and widths have no unit, and the method no accession, as the validator demands."""
    narrowest, widest = run.window_widths
    even = widest - narrowest <= EVEN_WIDTHS * widest
    methods = {"tims": "NT=diaPASEF;AC=PRIDE:0000650"}
    instrument = f"NT={run.instrument}" if run.instrument else "NT=instrument model;AC=MS:1000031"
    return [
        ("comment[instrument]", instrument),
        (_METHOD, _DIA),
        ("comment[dia method]", methods.get(run.run_type, f"NT={_DIA};AC=PRIDE:0000450")),
        ("comment[scan window lower limit]", _amount(run.precursor_range[0])),
        ("comment[scan window upper limit]", _amount(run.precursor_range[1])),
        ("comment[isolation window width]", _amount(widest) if even else "not applicable"),
        ("comment[number of isolation windows]", str(run.windows)),
        ("comment[cycle time]", _amount(run.cycle_seconds, " s")),
        ("comment[precursor mass tolerance]", _amount(run.precursor_ppm, " ppm")),
        ("comment[fragment mass tolerance]", _amount(run.fragment_ppm, " ppm")),
    ]


def _amount(value: float | None, unit: str = "") -> str:
    return MISSING if value is None else f"{round(value, 2):g}{unit}"


def _organisms(stored: SavedSearch) -> Row:
    """Those of a fair share of the protein groups, by their FASTA headers."""
    groups = stored.table("proteinGroups", "Organisms", "Potential contaminant")
    counts = Counter(
        group["Organisms"].split(";")[0].split(" (")[0]
        for group in groups.to_pylist()
        if group["Organisms"] and not group["Potential contaminant"]
    )
    least = LEAST_ORGANISM_SHARE * counts.total()
    names = [name for name, count in counts.most_common() if count >= least]
    return [("characteristics[organism]", name) for name in names or [UNKNOWN_ORGANISM]]


def _search_cells(manifest: Manifest, modifications: Sequence[Modification]) -> Row:
    row = []
    for name, accession in cleavage_terms(manifest.settings):
        row.append(("comment[cleavage agent details]", _term(NT=name, AC=accession)))
    for found in modifications:
        if found.name:
            title, residues, position = modification_sites(found)
            term = _term(
                NT=title,
                AC=f"UNIMOD:{found.unimod}" if found.unimod else "",
                MT="Fixed" if found.fixed else "Variable",
                PP="" if position == "Anywhere" else position,
                TA=",".join(residues),
                MM="" if found.unimod else f"{found.mass:.6f}",
            )
            row.append(("comment[modification parameters]", term))
    libraries = ", ".join(PurePath(path).name for path in manifest.libraries)
    return [
        *row,
        ("comment[spectral library]", libraries or "predicted from the FASTA file"),
        ("comment[sdrf annotation tool]", f"maxdia-py v{manifest.program_version}"),
    ]


def _term(**parts: str) -> str:
    return ";".join(f"{key}={value}" for key, value in parts.items() if value)


def _carried_through(manifest: Manifest, ours: list[Row]) -> list[Row]:
    """Every row and filled cell of the user's table stays. Ours fill gaps and add columns."""
    headers = [header.strip().lower() for header in manifest.sdrf[0]]
    theirs = [list(zip(headers, cells, strict=True)) for cells in manifest.sdrf[1:]]
    files = [dict(row).get(_DATA_FILE, "") for row in theirs]
    places = rows_of_runs([run.name for run in manifest.runs], files, Path("the SDRF file"))
    ours_at = {
        at: row for run, row in zip(manifest.runs, ours, strict=True) for at in places[run.name]
    }
    added = [header for header, _ in ours[0] if header not in headers]
    rows = []
    for at, row in enumerate(theirs):
        known = {h: cell for h, cell in reversed(ours_at.get(at, [])) if headers.count(h) == 1}
        filled = [(header, _completed(header, cell, known)) for header, cell in row if header]
        new = ours_at.get(at) or _unsearched_cells(ours[0], files[at])
        rows.append(filled + [cell for cell in new if cell[0] in added])
    return rows


def _completed(header: str, cell: str, known: dict[str, str]) -> str:
    if cell.lower() in ("", MISSING):
        return known.get(header, MISSING)
    # Of the spellings in use for this term, the DIA template allows one.
    return _DIA if header == _METHOD and _DIA.lower() in cell.lower() else cell


def _unsearched_cells(template: Row, file: str) -> Row:
    """For a row of the user's whose file was not searched."""
    known = {"technology type": dict(template)["technology type"], "assay name": file}
    return [(header, known.get(header, MISSING)) for header, _ in template]
