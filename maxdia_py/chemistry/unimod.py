"""All of UniMod, from the copy that comes with pyopenms."""

from __future__ import annotations

import importlib.util
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

from maxdia_py.chemistry.modification import C_TERM, N_TERM


@dataclass(frozen=True)
class UnimodRecord:
    number: int
    title: str
    full_name: str
    mass: float
    sites: frozenset[str]  # residues, N_TERM and C_TERM


@cache
def unimod_records() -> dict[int, UnimodRecord]:
    """By rising number. The file is read directly, as importing pyopenms takes much longer."""
    package = importlib.util.find_spec("pyopenms")
    if package is None or package.origin is None:
        raise ModuleNotFoundError("pyopenms, which holds the UniMod database, is not installed")
    path = Path(package.origin).parent / "share" / "OpenMS" / "CHEMISTRY" / "unimod.xml"
    records = map(_record, ElementTree.parse(path).iterfind("{*}modifications/{*}mod"))
    return {record.number: record for record in sorted(records, key=lambda r: r.number)}


def _record(element: ElementTree.Element) -> UnimodRecord:
    return UnimodRecord(
        int(element.attrib["record_id"]),
        element.attrib["title"],
        element.attrib["full_name"],
        float(element.findall("{*}delta")[0].attrib["mono_mass"]),
        frozenset(map(_site, element.iterfind("{*}specificity"))),
    )


def _site(specificity: ElementTree.Element) -> str:
    position = specificity.attrib["position"]
    if position.endswith("-term"):
        return N_TERM if position.endswith("N-term") else C_TERM
    return specificity.attrib["site"]
