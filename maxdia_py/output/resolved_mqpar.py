"""The mqpar.xml of a finished search: its plan, and what other tools look for in such a file."""

from __future__ import annotations

import statistics
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from lxml import etree

from maxdia_py.output.manifest import RunRecord
from maxdia_py.output.search_outcome import SearchOutcome
from maxdia_py.planning.mqpar.writer import write_mqpar
from maxdia_py.version import VERSION


def write_resolved_mqpar(path: Path, outcome: SearchOutcome, records: Sequence[RunRecord]) -> None:
    settings = outcome.plan.settings
    write_mqpar(path, outcome.plan)
    root = etree.fromstring(path.read_bytes())
    fragment_ppm = _usual(run.fragment_ppm for run in records)
    analyser = {"Name": "FTMS", "MatchTolerance": fragment_ppm, "MatchToleranceInPpm": True}
    version = f"maxdia-py {VERSION}"
    _describe(root, {"maxQuantVersion": version, "matchBetweenRuns": outcome.match_between_runs})
    # ProteoBench takes the array for a list only if it has several entries.
    analysers = etree.SubElement(root, "msmsParamsArray")
    for name in ("FTMS", "TOF"):
        _add(etree.SubElement(analysers, "msmsParams"), analyser | {"Name": name})
    for group in root.iter("parameterGroup"):
        facts = {
            "mainSearchTol": _usual(run.precursor_ppm for run in records),
            "maxMissedCleavages": settings.missed_cleavages,
            "maxNmods": settings.max_variable_modifications,
            "maxCharge": int(outcome.library.charge.max()),
        }
        _describe(group, facts)
    etree.indent(root)
    path.write_bytes(etree.tostring(root, xml_declaration=True, encoding="utf-8") + b"\n")


def _usual(tolerances: Iterable[float | None]) -> float | str:
    known = [ppm for ppm in tolerances if ppm is not None]
    return round(statistics.median(known), 2) if known else "NaN"


def _describe(parent: etree._Element, facts: Mapping[str, object]) -> None:
    parent.append(etree.Comment(" What follows describes the search to other tools. "))
    _add(parent, {tag: value for tag, value in facts.items() if parent.find(tag) is None})


def _add(parent: etree._Element, facts: Mapping[str, object]) -> None:
    for tag, value in facts.items():
        etree.SubElement(parent, tag).text = str(value)
