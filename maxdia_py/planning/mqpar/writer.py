"""A Plan as a commented mqpar.xml, which `maxdia-py run` turns back into that plan."""

from __future__ import annotations

import json
import os
import textwrap
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

from maxdia_py.atomic import write_text
from maxdia_py.chemistry.enzymes import MODES_WITH_A_FREE_END
from maxdia_py.planning.design.table import NO_FRACTION
from maxdia_py.planning.mqpar.reader import PARSE_RULE, SWITCHES
from maxdia_py.planning.plan import Plan
from maxdia_py.settings.catalog import Declared, declared_settings
from maxdia_py.settings.model import Settings
from maxdia_py.text_files.table import read_header

# MaxQuant keeps these outside the parameter groups, and other tools look for them there.
_GLOBAL_TAGS = frozenset(
    "peptideFdr proteinFdr minPeptideLength maxPeptideMass matchBetweenRuns includeContaminants "
    "minPeptideLengthForUnspecificSearch maxPeptideLengthForUnspecificSearch "
    "minPeptides minRazorPeptides minUniquePeptides quantMode ibaq lfqStabilizeLargeRatios "
    "decoyMode writeMzTab writeSdrf writeDiaFragmentTable writeDiaFragmentQuantTable".split()
)
_INDENT = "  "


def write_mqpar(path: Path, plan: Plan) -> None:
    """Files in or below the folder of `path` are named relative to it, so that it can be moved."""
    folder = Path(os.path.abspath(path)).parent

    def written(file: Path) -> str:
        inside = file.is_relative_to(folder) and ".." not in file.parts
        return file.relative_to(folder).as_posix() if inside else str(file)

    write_text(path, mqpar_text(plan, written))


def mqpar_text(plan: Plan, written: Callable[[Path], str]) -> str:
    groups = list(dict.fromkeys([run.settings for run in plan.design.runs] or [plan.settings]))
    libraries = list(_library_lines(plan, written))
    group_lines = (
        line
        for settings in groups
        for line in _block("parameterGroup", [*libraries, *_setting_lines(settings, False)])
    )
    body = [
        *_comment("Search with: maxdia-py run mqpar.xml"),
        *_comment("Relative paths start from the folder of this file."),
        *_run_lines(plan, groups, written),
        *_fasta_lines(plan, written),
        *_setting_lines(plan.settings, True),
        *_block("parameterGroups", group_lines),
    ]
    lines = ['<?xml version="1.0" encoding="utf-8"?>', *_block("MaxQuantParams", body)]
    return "\n".join(lines) + "\n"


def _run_lines(plan: Plan, groups: list[Settings], written: Callable[[Path], str]) -> Iterator[str]:
    runs = plan.design.runs
    yield from _comment("The runs. The next three lists have one entry for each, or are empty.")
    yield from _list("filePaths", "string", (written(run.path) for run in runs))
    yield from _comment("Runs of one experiment are summed. Empty: the name of the run.")
    yield from _list("experiments", "string", (run.experiment for run in runs))
    yield from _comment(f"{NO_FRACTION} means that the run is not a fraction.")
    fractions = (NO_FRACTION if run.fraction is None else run.fraction for run in runs)
    yield from _list("fractions", "short", fractions)
    yield from _comment("Each run's parameter group, counted from 0.")
    yield from _list("paramGroupIndices", "int", (groups.index(run.settings) for run in runs))


def _fasta_lines(plan: Plan, written: Callable[[Path], str]) -> Iterator[str]:
    entries: list[str] = []
    for fasta in plan.fastas:
        fields = [_element("fastaFilePath", written(fasta))]
        for name, declared in declared_settings().items():
            if declared.is_parse_rule:
                own = plan.identifier_rules.get(fasta) if PARSE_RULE in declared.tags else None
                fields += _comment(declared.description)
                fields.append(_element(declared.tags[0], own or getattr(plan.settings, name)))
        entries += _block("FastaFileInfo", fields)
    yield from _comment("Optional with a library. Without one, a library is predicted from these.")
    yield from _block("fastaFiles", entries)


def _library_lines(plan: Plan, written: Callable[[Path], str]) -> Iterator[str]:
    msms = [path for path in plan.libraries if path in plan.library_companions or _is_msms(path)]
    yield from _comment("MaxQuant's msms.txt files, and in the same order their other tables.")
    yield from _list("diaMsmsPaths", "string", map(written, msms))
    yield from _comment("Empty: the evidence.txt and peptides.txt beside each msms.txt.")
    companions = [plan.library_companions.get(path, ()) for path in msms]
    complete = [*zip(*companions, strict=False), (), ()]
    for tag, tables in zip(("diaEvidencePaths", "diaPeptidePaths"), complete, strict=False):
        yield from _list(tag, "string", map(written, tables))
    yield from _comment("Libraries in any other format.")
    others = (path for path in plan.libraries if path not in msms)
    yield from _list("diaLibraryPaths", "string", map(written, others))


def _is_msms(path: Path) -> bool:
    return path.suffix.lower() == ".txt" and read_header(path, ["Matches"]).has("Matches")


def _setting_lines(settings: Settings, global_ones: bool) -> Iterator[str]:
    values = settings.model_dump(mode="json")
    for name, declared in declared_settings().items():
        tag = (*declared.usual_tags, name)[0]
        if settings.enzyme_mode in MODES_WITH_A_FREE_END:
            tag = declared.unspecific_tag or tag
        if (tag in _GLOBAL_TAGS) != global_ones or (
            declared.is_parse_rule and values[name] is None
        ):
            continue
        value = values[name]
        codes = {meaning: code for code, meaning in reversed([*declared.codes.items()])}
        yield from _comment(_explanation(declared))
        if name == "run_type" and value == "auto":
            yield _element(tag, "MaxDIA")
            yield from _comment("Remove the next line to have lcmsRunType decide.")
            yield _element(name, value)
        elif declared.is_table:
            yield _element(tag, json.dumps(value) if value else "")
        elif declared.is_list:
            yield from _list(tag, "string", value)
        else:
            yield _element(name if declared.is_parse_rule else tag, codes.get(value, value))
        if tag in SWITCHES:
            yield _element(SWITCHES[tag], True)


def _explanation(declared: Declared) -> str:
    choices = declared.choices_text()
    return f"{declared.description} One of: {choices}." if choices else declared.description


def _comment(text: str) -> list[str]:
    while "--" in text:  # not allowed in an XML comment
        text = text.replace("--", "-")
    return textwrap.wrap(f"<!-- {text} -->", 92, subsequent_indent="     ", break_on_hyphens=False)


def _element(tag: str, value: Any) -> str:
    return f"<{tag}>{escape('' if value is None else str(value))}</{tag}>"


def _list(tag: str, item_tag: str, values: Iterable[Any]) -> list[str]:
    return _block(tag, (_element(item_tag, value) for value in values))


def _block(tag: str, lines: Iterable[str]) -> list[str]:
    return [f"<{tag}>", *(_INDENT + line for line in lines), f"</{tag}>"]
