"""The channels that the rows of an SDRF table name in `comment[label]`."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from maxdia_py.chemistry.labels import ISOBARIC, ISOBARIC_REASON, SCHEMES, UNLABELLED, on_amines
from maxdia_py.planning.design.sdrf_row import SdrfRow
from maxdia_py.settings.catalog import plain

LABEL = "comment[label]"
_LEVELS = ("light", "medium", "heavy")
_REAGENTS = {"dimethyl": "Dimeth{}", "dimeth": "Dimeth{}", "mtraq": "mTRAQ-{}", "icpl": "ICPL-{}"}
_REAGENT = re.compile(rf"({'|'.join(_REAGENTS)})(?:lys|nter|d|delta)?(\d+|{'|'.join(_LEVELS)})")
_ATOMS = re.compile(r"([KR]):((?:\d+[CNH]\(\d+\))+)")
_RESIDUES = {"K": "Lys", "R": "Arg"}
_SILAC_LABEL = re.compile(r"(lys|arg|k|r)(\d+)")


def _is_label_free(row: SdrfRow) -> bool:
    term = row.term(LABEL)
    name, accession = plain(term.get("NT", "")), plain(term.get("AC", ""))
    is_named = name.startswith(("labelfree", "unlabel", "lfq", "none"))
    return not term or is_named or accession == "ms1002038"


def channel_of(row: SdrfRow) -> str:
    """As the setting `labels` spells it. What is not known here is left for that to judge."""
    if _is_label_free(row):
        return UNLABELLED
    written = row.term(LABEL).get("NT", "")
    name = plain(written)
    if ISOBARIC.match(name):
        raise row.error(LABEL, f"is an isobarically labelled channel. {ISOBARIC_REASON}")
    if reagent := _REAGENT.fullmatch(name):
        number = 4 * _LEVELS.index(reagent[2]) if reagent[2] in _LEVELS else int(reagent[2])
        return on_amines(_REAGENTS[reagent[1]], number)[0]
    if name.startswith("silac") and (channel := _silac_channel(written)):
        return channel
    if nitrogen := re.search(r"(1[45])n|n(1[45])", name):
        return "15N" if "15" in nitrogen.groups() else UNLABELLED
    return written


def _silac_channel(written: str) -> str:
    """From `SILAC heavy K:13C(6)`, `SILAC heavy Lys6`, or else the usual labels of that level."""
    name = plain(written).removeprefix("silac")
    if name.startswith("light"):
        return UNLABELLED
    counts = {
        residue: sum(map(int, re.findall(r"\((\d+)\)", atoms)))
        for residue, atoms in _ATOMS.findall(written)
    }
    if not counts:
        found = _SILAC_LABEL.findall(name)
        counts = {"K" if word in ("lys", "k") else "R": int(count) for word, count in found}
    if counts:
        return "+".join(f"{_RESIDUES[r]}{count}" for r, count in sorted(counts.items()) if count)
    return dict(zip(_LEVELS, SCHEMES["silac3"], strict=True)).get(name, "")


def label_cells(channels: Sequence[str]) -> list[str]:
    """What `channel_of` reads as each of these channels, in the usual words where there are any."""
    is_silac = any(channel.startswith(("Lys", "Arg")) for channel in channels)
    usual = {f"SILAC {level}": own for level, own in zip(_LEVELS, SCHEMES["silac3"], strict=True)}
    usual = usual if is_silac else {"unlabeled sample": UNLABELLED}
    for word in ("DIMETHYL", "mTRAQ", "ICPL"):
        usual |= {
            f"{word}{n}": on_amines(_REAGENTS[word.casefold()], n)[0] for n in range(0, 11, 2)
        }
    cells = {frozenset(own.split("+")): cell for cell, own in usual.items()}
    return [cells.get(frozenset(channel.split("+")), channel) for channel in channels]


def _weight(channel: str) -> int:
    """Orders the channels of one kind of label."""
    return sum(map(int, re.findall(r"\d+", channel)))


def channels_of(rows: Iterable[SdrfRow]) -> tuple[str, ...]:
    """All that the rows name, from the lightest; none if the rows are label-free."""
    channels = {channel_of(row) for row in rows}
    return (
        ()
        if channels <= {UNLABELLED}
        else tuple(sorted(channels, key=lambda channel: (_weight(channel), channel)))
    )
