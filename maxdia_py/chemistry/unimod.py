"""All of UniMod, through pyopenms. It is imported on first use, since most searches need none."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache

from maxdia_py.chemistry.modification import C_TERM, N_TERM

_ANY_RESIDUE = "X"


@dataclass(frozen=True)
class UnimodRecord:
    number: int
    title: str
    full_name: str
    mass: float
    sites: frozenset[tuple[str, str]]  # a residue, and its terminus or "" for the side chain

    def fits(self, residue: str, terminus: str = "") -> bool:
        on_any = bool(terminus) and (_ANY_RESIDUE, terminus) in self.sites
        return on_any or (residue, terminus) in self.sites


@cache
def unimod_records() -> dict[int, UnimodRecord]:
    """By rising number."""
    import pyopenms

    database = pyopenms.ModificationsDB()
    records: dict[int, UnimodRecord] = {}
    for index in range(database.getNumberOfModifications()):
        found = database.getModification(index)  # one for each site of a modification
        number, position = found.getUniModRecordId(), found.getFullId().rpartition(" (")[2]
        if number > 0:
            terminus = N_TERM if "N-term" in position else C_TERM if "C-term" in position else ""
            record = records.get(number) or UnimodRecord(
                number, found.getId(), found.getFullName(), found.getDiffMonoMass(), frozenset()
            )
            records[number] = replace(record, sites=record.sites | {(found.getOrigin(), terminus)})
    return dict(sorted(records.items()))
