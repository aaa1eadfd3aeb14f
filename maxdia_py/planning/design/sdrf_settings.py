"""The tolerances, enzymes, modifications and DIA method of SDRF rows, as settings."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cache

from maxdia_py.chemistry.common_modifications import COMMON
from maxdia_py.chemistry.enzymes import enzyme_named, mode_named
from maxdia_py.chemistry.modification_names import common_rules, modification_rule
from maxdia_py.errors import InputError
from maxdia_py.planning.design.sdrf_row import SdrfRow
from maxdia_py.planning.modifications import FIXED, VARIABLE, pooled_modifications
from maxdia_py.settings.catalog import PER_RUN, declared_settings, plain
from maxdia_py.settings.overrides import Layer, Override, Overrides

_TOLERANCES = {
    "initial_precursor_ppm": "comment[precursor mass tolerance]",
    "initial_fragment_ppm": "comment[fragment mass tolerance]",
}
_ENZYME = "comment[cleavage agent details]"
_MODIFICATION = "comment[modification parameters]"
_METHODS = ("comment[DIA method]", "comment[proteomics data acquisition method]")

_TYPICAL_MZ = 600
_PPM_PER_UNIT = {"ppm": 1, "mmu": 1e3 / _TYPICAL_MZ, "mda": 1e3 / _TYPICAL_MZ}
_PPM_PER_UNIT |= dict.fromkeys(("da", "dalton", "th", "m/z"), 1e6 / _TYPICAL_MZ)
_TOLERANCE = re.compile(r"[±+]?\s*(\d*[.,]?\d+(?:e-?\d+)?)\s*(\S+)")
_RUN_TYPES = {"pasef": "tims", "pride0000650": "tims", "boxcar": "boxcar"}
_TERMINI = {
    "proteinnterm": "Protein N-term",
    "proteincterm": "Protein C-term",
    "anynterm": "N-term",
    "anycterm": "C-term",
    "peptidenterm": "N-term",
    "peptidecterm": "C-term",
    "nterm": "N-term",
    "cterm": "C-term",
}


def sdrf_layer(rows: dict[str, SdrfRow], discovery: bool) -> Layer:
    """Every row speaks for its own run. In what holds for the search, the first decides."""
    notes: list[str] = []
    overrides = {run: _row_overrides(row, discovery, notes) for run, row in rows.items()}
    first, shared = next(iter(overrides.items()))
    names = {name for own in overrides.values() for name in own}
    shared = shared | _modifications_of_all(list(overrides.values()), notes)
    for name in sorted(names - PER_RUN - {FIXED, VARIABLE}):
        stated = [own[name] for own in overrides.values() if name in own]
        shared = shared | {name: stated[0]}
        if any(override != stated[0] for override in stated):
            notes.append(
                f"The SDRF rows differ in {name}, which holds for the whole search. That of "
                f"{stated[0].origin} is used."
            )
    defaults = {name: Override(declared_settings()[name].default, "default") for name in PER_RUN}
    by_run = {
        run: {name: own.get(name, defaults[name]) for name in sorted(names & PER_RUN)}
        for run, own in overrides.items()
        if run != first
    }
    return Layer(shared, by_run, tuple(dict.fromkeys(notes)))


def _modifications_of_all(rows: list[Overrides], notes: list[str]) -> Overrides:
    """A row that names no fixed modification leaves those to the rows that do."""
    if any(own[FIXED].value for own in rows if FIXED in own):
        rows = [{k: v for k, v in own.items() if k != FIXED or v.value} for own in rows]
    pooled, remarks = pooled_modifications(rows, "SDRF rows")
    notes += remarks
    return pooled


def _row_overrides(row: SdrfRow, discovery: bool, notes: list[str]) -> Overrides:
    overrides = {
        name: Override(_ppm(row, column, notes), row.place(column))
        for name, column in _TOLERANCES.items()
        if row.text(column)
    }
    for column in _METHODS:
        for word, run_type in _RUN_TYPES.items():
            if word in plain(row.text(column)):
                overrides["run_type"] = Override(run_type, row.place(column))
    overrides |= _digestion(row, discovery, notes)
    if modifications := list(_modifications(row, discovery, notes)):
        for name, fixed in ((FIXED, True), (VARIABLE, False)):
            names = {modification for modification, is_fixed in modifications if is_fixed == fixed}
            overrides[name] = Override(tuple(sorted(names)), row.place(_MODIFICATION))
    return overrides


def _ppm(row: SdrfRow, column: str, notes: list[str]) -> float:
    text = row.text(column)
    match = _TOLERANCE.fullmatch(text.casefold())
    if not match or match[2] not in _PPM_PER_UNIT:
        raise row.error(column, "is no tolerance. Write it like `15 ppm` or `0.02 Da`")
    ppm = round(float(match[1].replace(",", ".")) * _PPM_PER_UNIT[match[2]], 1)
    if match[2] != "ppm":
        notes.append(f"The SDRF tolerance {text} is taken as {ppm:g} ppm, as at m/z {_TYPICAL_MZ}.")
    return ppm


def _digestion(row: SdrfRow, discovery: bool, notes: list[str]) -> Overrides:
    """Unspecific cleavage gives all that an enzyme beside it could, and no cleavage gives least."""
    terms = row.terms(_ENZYME)
    modes = [mode_named(term.get("NT", "")) or mode_named(term.get("AC", "")) for term in terms]
    names = tuple(
        term.get("NT") or term.get("AC", "")
        for term, mode in zip(terms, modes, strict=True)
        if mode is None
    )
    values: dict[str, object] = {}
    if "unspecific" in modes:
        values = {"enzyme_mode": "unspecific"}
    elif enzymes := _enzymes(names, discovery, notes):
        values = {"enzyme_mode": "specific", "enzymes": enzymes}
    elif "none" in modes:
        values = {"enzyme_mode": "none"}
    return {name: Override(value, row.place(_ENZYME)) for name, value in values.items()}


def _enzymes(names: tuple[str, ...], discovery: bool, notes: list[str]) -> tuple[str, ...]:
    """With a library nothing is digested, so an unknown enzyme need not stop the search."""
    if discovery:
        return names
    try:
        return tuple(map(enzyme_named, names))
    except ValueError:
        notes.append(
            f"The SDRF enzyme {', '.join(names)} is not known here. Missed cleavages and iBAQ "
            "follow the `enzymes` setting."
        )
        return ()


def _modifications(row: SdrfRow, discovery: bool, notes: list[str]) -> Iterator[tuple[str, bool]]:
    """Each modification's name with its site, and whether it is fixed."""
    for term in row.terms(_MODIFICATION):
        for site in _sites(term):
            if name := _likeliest_name(term, site, notes):
                yield name, plain(term.get("MT", "")) == "fixed"
                continue
            problem = f"the modification {term.get('NT', '')} at '{site}' is not known"
            if discovery:
                raise InputError(
                    f"{row.place(_MODIFICATION)}: {problem}. Write it like "
                    "`NT=Oxidation;MT=Variable;TA=M;AC=UNIMOD:35`."
                )
            notes.append(f"In the SDRF file, {problem}. The library's own modifications count.")


def _likeliest_name(term: dict[str, str], site: str, notes: list[str]) -> str | None:
    """Published files often have a wrong accession, so a common modification beats a rare one."""
    known = (_known_name(term[key], site) for key in ("AC", "NT", "MM") if key in term)
    meanings = {name: modification_rule(name).modification for name in known if name}
    common = {rule.modification for rule in COMMON}
    name = min(meanings, key=lambda name: meanings[name] not in common, default=None)
    if name and any(abs(other.mass - meanings[name].mass) > 0.5 for other in meanings.values()):
        written = ", ".join(term[key] for key in ("NT", "AC", "MM") if key in term)
        notes.append(f"The SDRF modification {written} contradicts itself. It is taken as {name}.")
    return name


@cache
def _known_name(title: str, site: str) -> str | None:
    if not site and len(usual := list(common_rules(title))) == 1:
        return usual[0].modification.name
    name = f"{title} ({site})" if site else title
    try:
        rule = modification_rule(name)
        # MaxQuant's name is the more familiar, but it may stand for more sites.
        return rule.modification.name if modification_rule(rule.modification.name) == rule else name
    except InputError:
        return None


def _sites(term: dict[str, str]) -> list[str]:
    """As MaxQuant spells them: `STY`, `Protein N-term`, `N-term Q`."""
    targets = [plain(target) for target in re.split(r"[,/|]", term.get("TA", ""))]
    letters = (target for target in targets if target not in (*_TERMINI, "term"))
    residues = "".join(sorted(map(str.upper, letters)))
    if position := _TERMINI.get(plain(term.get("PP", "").rpartition("=")[2])):
        return [f"{position} {residues}".strip()]
    termini = [_TERMINI[target] for target in targets if target in _TERMINI]
    return [site for site in (residues, *termini) if site] or [""]
