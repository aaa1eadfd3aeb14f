"""What an mqpar.xml says: its runs, its input files as written, and its settings."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from maxdia_py.errors import InputError
from maxdia_py.planning.design.assignment import some_of, stem_of, whole_number
from maxdia_py.planning.design.table import NO_FRACTION
from maxdia_py.planning.modifications import pooled_modifications
from maxdia_py.planning.mqpar.labels import label_overrides
from maxdia_py.planning.mqpar.xml_file import Element, parse_xml
from maxdia_py.settings.catalog import PER_RUN, Declared, declared_settings, plain
from maxdia_py.settings.overrides import Layer, Override, Overrides

MAX_BYTES = 64 << 20
"""The most text in a file of settings. An mqpar.xml of 10,000 runs has about 4 MB."""

LIBRARY_TAGS = ("diaMsmsPaths", "diaEvidencePaths", "diaPeptidePaths", "diaLibraryPaths")
PARSE_RULE = "identifierParseRule"

# Tags that MaxQuant reads only while another one is True.
SWITCHES = {"diaMinFragProfileCorrelation": "diaUseProfileCorrelation"}

# Besides the dia* and lfq* tags, these would change a MaxDIA search.
_OTHER_DIA_TAGS = frozenset(
    "decoymode matchbetweenruns includecontaminants minpeptides minrazorpeptides minuniquepeptides "
    "quantmode restrictproteinquantification sitefdr separatelfq fastlfq ibaq top3 "
    "maxpeptidemass mintime maxtime msinstrument usems1centroids usems2centroids "
    "intensitythresholdms1dia intensitythresholdms2 fixedcombinedfolder".split()
)


@dataclass(frozen=True)
class ListedRun:
    path: Element
    experiment: str
    fraction: int | None
    group: int


@dataclass(frozen=True)
class Mqpar:
    path: Path
    root: Element
    groups: dict[int, Element]
    """The DIA parameter groups in use, by their index."""
    runs: tuple[ListedRun, ...]
    notes: tuple[str, ...]

    def place(self, element: Element) -> str:
        return f"{self.path}, line {element.line}"


def parse_mqpar(text: str, path: Path) -> Mqpar:
    root = parse_xml(text, path)
    if plain(root.tag) != "maxquantparams":
        raise InputError(
            f"{path} is not an mqpar.xml: it starts with <{root.tag}>, not <MaxQuantParams>. "
            "`maxdia-py init` writes one."
        )
    groups = root.items_of("parameterGroups") or [Element("parameterGroup", root.line)]
    listed = _listed_runs(root, len(groups), path)
    used = sorted({run.group for run in listed}) or range(len(groups))
    types = {index: _setting_text(root, groups[index], "lcmsRunType") for index in used}
    dia = {index: groups[index] for index in used if _is_dia(types[index])}
    if not dia:
        raise InputError(
            f"{path} describes a DDA search (lcmsRunType is '{types[used[0]]}'), and maxdia-py "
            "searches DIA runs only. Search DDA runs with MaxQuant; their msms.txt can then be "
            "the library. If the runs are DIA, set lcmsRunType to MaxDIA."
        )
    aside = [stem_of(run.path.text) for run in listed if run.group not in dia]
    notes = [f"{path}: runs of DDA groups are set aside: {some_of(aside)}."] if aside else []
    return Mqpar(path, root, dia, tuple(run for run in listed if run.group in dia), tuple(notes))


def _is_dia(run_type: str) -> bool:
    """MaxQuant's `Standard` and `BoxCar` are DDA."""
    return "maxdia" in plain(run_type) or plain(run_type) in ("", "auto")


def _setting_text(root: Element, group: Element, tag: str) -> str:
    return group.text_of(tag) or root.text_of(tag)


def _listed_runs(root: Element, group_count: int, path: Path) -> list[ListedRun]:
    paths = root.items_of("filePaths")

    def parallel(tag: str) -> list[Element]:
        entries = root.items_of(tag)
        if entries and len(entries) != len(paths):
            raise InputError(
                f"{path}, line {entries[0].line}: <{tag}> has {len(entries)} entries for "
                f"{len(paths)} in <filePaths>. Give one for each run, or none."
            )
        return entries or [Element(tag, root.line)] * len(paths)

    runs = []
    lists = map(parallel, ("experiments", "fractions", "paramGroupIndices"))
    for file, experiment, fraction, group in zip(paths, *lists, strict=True):
        number, index = _number(fraction, NO_FRACTION, path), _number(group, 0, path)
        if index >= group_count:
            raise InputError(
                f"{path}, line {group.line}: there is no parameter group {index}. The file has "
                f"{group_count}, counted from 0."
            )
        if file.text:
            runs.append(
                ListedRun(file, experiment.text, None if number == NO_FRACTION else number, index)
            )
    return runs


def _number(element: Element, default: int, path: Path) -> int:
    number = whole_number(element.text) if element.text else default
    if number is None:
        raise InputError(f"{path}, line {element.line}: '{element.text}' should be a whole number.")
    return number


def mqpar_layer(mqpar: Mqpar, group_of_run: dict[str, int]) -> Layer:
    """The first group's settings, with what the other groups change for their own runs."""
    overrides = {index: _group_overrides(mqpar, group) for index, group in mqpar.groups.items()}
    first, shared = next(iter(overrides.items()))
    pooled, notes = pooled_modifications(list(overrides.values()), "parameter groups")
    shared, notes = shared | pooled, [*mqpar.notes, *notes]
    labels = label_overrides(list(mqpar.groups.values()), mqpar.path)
    if "labels" not in shared or not shared["labels"].value:
        shared |= labels
    for index, own in overrides.items():
        decided = (name for name in own if name not in PER_RUN and name not in pooled)
        if lost := [name for name in decided if own[name] != overrides[first].get(name)]:
            notes.append(
                f"{mqpar.path}: parameter group {index} differs in settings that hold for the "
                f"whole search, so those of group {first} are used: {', '.join(lost)}."
            )
    if idle := _idle_tags(mqpar):
        notes.append(f"{mqpar.path}: these settings have no effect here: {', '.join(idle)}.")
    defaults = {name: Override(declared_settings()[name].default, "default") for name in PER_RUN}
    per_run = {
        index: {name: defaults[name] for name in shared if name in PER_RUN}
        | {name: override for name, override in own.items() if name in PER_RUN}
        for index, own in overrides.items()
    }
    by_run = {run: per_run[index] for run, index in group_of_run.items() if index != first}
    return Layer(shared, by_run, tuple(notes))


def _group_overrides(mqpar: Mqpar, group: Element) -> Overrides:
    def override(element: Element) -> Override:
        entries = [child.text for child in element.children if child.text]
        origin = f"{mqpar.place(element)}, {element.tag}"
        return Override(entries or element.text, origin, mqpar.path.parent)

    overrides = {}
    for name, declared in declared_settings().items():
        # Our own name is a tag too, and goes first: it can say what MaxQuant's cannot.
        if element := _element_of(declared, (name, *declared.usual_tags), mqpar, group):
            overrides[name] = override(element)
        if element := _element_of(declared, filter(None, [declared.unspecific_tag]), mqpar, group):
            usual = overrides.get(name, Override(declared.default, "default"))
            overrides[name] = replace(usual, if_unspecific=override(element))
    return _parse_rules(mqpar) | _with_precursor_filter(overrides, mqpar)


def _parse_rules(mqpar: Mqpar) -> Overrides:
    """The rules on which all FASTA files agree."""
    overrides = {}
    for name, declared in declared_settings().items():
        if declared.is_parse_rule:
            tag = declared.tags[0]
            rules = {fasta.text_of(tag) for fasta in mqpar.root.items_of("fastaFiles")}
            if len(rules) == 1 and (rule := rules.pop()):
                overrides[name] = Override(rule, f"{mqpar.path}, {tag}")
    return overrides


def _with_precursor_filter(overrides: Overrides, mqpar: Mqpar) -> Overrides:
    """From version 2.4 there is no filter type, and each threshold acts once it is above zero."""
    origin = str(mqpar.path)
    zeros = {name: Override(0, origin) for name in ("min_fragment_overlap", "min_precursor_score")}
    raised = any(str(overrides.get(name, zero).value).strip("0.,") for name, zero in zeros.items())
    if "precursor_filter" in overrides or not raised:
        return overrides
    return zeros | overrides | {"precursor_filter": Override("and", origin)}


def _element_of(
    declared: Declared, tags: Iterable[str], mqpar: Mqpar, group: Element
) -> Element | None:
    for tag in tags:
        switch = _setting_text(mqpar.root, group, SWITCHES[tag]) if tag in SWITCHES else ""
        elements = [*group.all(tag)] or [*mqpar.root.all(tag)]
        if not elements or switch.casefold() == "false":
            continue
        if len({element.text for element in elements}) > 1:
            raise InputError(f"{mqpar.place(elements[1])}: <{tag}> is given twice. Keep one.")
        may_be_empty = declared.is_list or declared.optional
        if elements[0].text != "NaN" and (elements[0].text or may_be_empty):
            return elements[0]
    return None


def _idle_tags(mqpar: Mqpar) -> list[str]:
    read = {*LIBRARY_TAGS, *SWITCHES.values(), "diaLibraryType"}
    read.update(tag for each in declared_settings().values() for tag in (each.name, *each.tags))
    known = {tag.casefold() for tag in read}
    idle = {
        element.tag
        for parent in (mqpar.root, *mqpar.groups.values())
        for element in parent.children
        if (tag := element.tag.casefold()) not in known
        # MaxQuant's tags have no underscore, so such a tag is one of our names, misspelt.
        and (tag.startswith(("dia", "lfq")) or tag in _OTHER_DIA_TAGS or "_" in tag)
        and (element.children or element.text not in ("", "NaN"))
    }
    return sorted(idle, key=str.casefold)
