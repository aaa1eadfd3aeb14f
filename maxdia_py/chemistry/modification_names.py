"""From a modification as any program writes it to the one `Modification` that stands for it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

from maxdia_py.chemistry.common_modifications import COMMON, substance_names
from maxdia_py.chemistry.masses import HYDROGEN, RESIDUE_MASS, WATER
from maxdia_py.chemistry.modification import C_TERM, N_TERM, Modification, ModificationRule
from maxdia_py.chemistry.unimod import UnimodRecord, unimod_records
from maxdia_py.errors import InputError

_ACCESSION = re.compile(r"(?:unimod|u)\s*[:_]?\s*(\d{1,6})", re.IGNORECASE)
_MASS = re.compile(r"([+-]?)\d{1,5}(?:\.(\d*))?")
_NAME_WITH_SITE = re.compile(
    r"(?P<title>.+?)(?: \(|@)(?P<protein>protein[ _])?(?:any[ _]?)?"
    r"(?:(?P<terminus>[NC])-?term ?)?(?P<residues>[A-Z]*)\)?",
    re.IGNORECASE,
)
_SITE_NAMES = {N_TERM: "N-term", C_TERM: "C-term"}
_TERMINAL_GROUP_MASS = {N_TERM: HYDROGEN, C_TERM: WATER - HYDROGEN}
_MASS_SLACK = 0.0006


def modification_rule(name: str) -> ModificationRule:
    """The rule for a name with its site, such as `Phospho (STY)` or `UniMod:21 (S)`."""
    for rule in COMMON:
        if rule.modification.name.casefold() == name.strip().casefold():
            return rule
    parts = _NAME_WITH_SITE.fullmatch(name.strip())
    if parts and (parts["terminus"] or parts["residues"]):
        terminus, residues = (parts["terminus"] or "").lower(), parts["residues"].upper()
        found = [find_modification(parts["title"], letter, terminus) for letter in residues or "A"]
        if found[0] is not None:
            modification = found[0]
            if len(set(found)) > 1:
                modification = replace(modification, name=name.strip())
            return ModificationRule(modification, residues, terminus, bool(parts["protein"]))
    raise InputError(
        f"The modification '{name}' is not known. Give a UniMod name, accession or mass with its "
        "site, such as 'Phospho (STY)', 'UniMod:1 (Protein N-term)' or '+57.0215 (C)'."
    )


def find_modification(tag: str, residue: str, terminus: str = "") -> Modification | None:
    """What a name, accession or mass means on this residue, or at the terminus next to it."""
    tag = tag.split("|")[0].strip()
    if number := _MASS.fullmatch(tag):
        mass = float(tag)
        tolerance = 0.5 * 10.0 ** -len(number[2] or "") + _MASS_SLACK
        if not number[1]:
            mass = _shift_of_unsigned(mass, tolerance, residue, terminus)
        return modification_of_mass(mass, tolerance, residue, terminus)
    if common := common_modification(tag, residue, terminus):
        return common
    record = _record_named(tag)
    if record is None:
        return None
    common = common_modification(record.title, residue, terminus)
    return common or _from_record(record, residue, terminus)


def common_modification(tag: str, residue: str, terminus: str = "") -> Modification | None:
    """The same, among the common modifications at their usual sites."""
    return next((r.modification for r in common_rules(tag) if r.fits(residue, terminus)), None)


def common_rules(tag: str) -> Iterator[ModificationRule]:
    """The common modifications that a name or accession may stand for, at any site."""
    accession = _ACCESSION.fullmatch(tag)
    spellings = _spellings(tag)
    for rule in COMMON:
        if number := rule.modification.unimod:
            names = {name.casefold() for name in (rule.modification.name, *substance_names(number))}
            if names & spellings or (accession and int(accession[1]) == number):
                yield rule


def modification_of_mass(
    mass: float, tolerance: float, residue: str, terminus: str = ""
) -> Modification | None:
    """The likeliest modification of this mass, or the bare mass if that is precise enough."""
    if (found := listed_modification(mass, tolerance, residue, terminus)) or tolerance > 0.01:
        return found
    return Modification(f"{mass:+.4f} ({_SITE_NAMES.get(terminus, residue)})", round(mass, 6))


def listed_modification(
    mass: float, tolerance: float, residue: str, terminus: str = ""
) -> Modification | None:
    """The likeliest modification of this mass that UniMod lists for this site."""
    near = [
        rule.modification
        for rule in COMMON
        if rule.fits(residue, terminus) and abs(rule.modification.mass - mass) <= tolerance
    ]
    if near:
        return near[0] if tolerance > 0.1 else min(near, key=lambda found: abs(found.mass - mass))
    for record in unimod_records().values():
        if abs(record.mass - mass) <= tolerance and record.fits(residue, terminus):
            return _from_record(record, residue, terminus)
    return None


def _shift_of_unsigned(mass: float, tolerance: float, residue: str, terminus: str) -> float:
    """M[147] and n[43] give the modified group's whole mass, but M[15.99] gives the shift."""
    group = _TERMINAL_GROUP_MASS[terminus] if terminus else float(RESIDUE_MASS[ord(residue)])
    usual = [rule.modification.mass for rule in COMMON if rule.fits(residue, terminus)]
    if any(abs(shift + group - mass) <= tolerance for shift in usual):
        return mass - group
    if any(abs(shift - mass) < 0.5 for shift in usual):
        return mass
    return mass - group if terminus or mass > group - 20 else mass


def _spellings(tag: str) -> set[str]:
    """The tag, and the tag without its site or the prefix of a vocabulary."""
    tag = re.sub(r"^(u|unimod|common \w+):\s*", "", tag.casefold())
    return {tag, re.sub(r"( \([^()]*\)|@.*| on \w+)$", "", tag)}


def _record_named(tag: str) -> UnimodRecord | None:
    records = unimod_records()
    if accession := _ACCESSION.fullmatch(tag):
        return records.get(int(accession[1]))
    spellings = _spellings(tag)
    for rule in COMMON:
        number = rule.modification.unimod
        # Two letters are all that old MaxQuant versions keep of a name: they depend on the site.
        if number and spellings & {n.casefold() for n in substance_names(number) if len(n) > 2}:
            return records[number]
    if len(tag) <= 2 and not tag.isupper():
        return None
    by_title = (record for record in records.values() if record.title.casefold() in spellings)
    by_name = (record for record in records.values() if record.full_name.casefold() in spellings)
    return next(by_title, None) or next(by_name, None)


def _from_record(record: UnimodRecord, residue: str, terminus: str) -> Modification:
    site = _SITE_NAMES.get(terminus, residue)
    return Modification(f"{record.title} ({site})", record.mass, record.number)


def unimod_title(number: int) -> str:
    if any(rule.modification.unimod == number for rule in COMMON):
        return substance_names(number)[0]
    return unimod_records()[number].title
