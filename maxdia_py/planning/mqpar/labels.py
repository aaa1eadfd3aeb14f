"""The channels of an mqpar.xml, from `multiplicity` and `labelMods`."""

from __future__ import annotations

from pathlib import Path

from maxdia_py.chemistry.labels import ISOBARIC_REASON, UNLABELLED
from maxdia_py.errors import InputError
from maxdia_py.planning.design.assignment import whole_number
from maxdia_py.planning.mqpar.xml_file import Element
from maxdia_py.settings.overrides import Override, Overrides


def label_overrides(groups: list[Element], path: Path) -> Overrides:
    """Those that all parameter groups share."""
    channels = [_channels(group, path) for group in groups]
    for group, own in zip(groups, channels, strict=True):
        if own != channels[0]:
            raise InputError(
                f"{path}, line {group.line}: this parameter group has other labels than the first, "
                "and the runs of a search share their channels. Give all groups the same "
                "multiplicity and labelMods, or search the groups apart."
            )
    origin = f"{path}, line {groups[0].line}, labelMods"
    return {"labels": Override(channels[0], origin)} if channels[0] else {}


def _channels(group: Element, path: Path) -> tuple[str, ...]:
    if group.items_of("isobaricLabels"):
        raise InputError(
            f"{path}, line {group.line}: this parameter group has isobaricLabels. "
            f"{ISOBARIC_REASON}. To search the runs as label-free, empty isobaricLabels."
        )
    count, listed = whole_number(group.text_of("multiplicity")) or 1, group.items_of("labelMods")
    if count == 1:
        return ()
    if len(listed) < count:
        raise InputError(
            f"{path}, line {group.line}: multiplicity asks for {count} labelled channels, and "
            f"labelMods has {len(listed)}. Give it a <string> for each, such as Arg10;Lys8, and an "
            "empty one for an unlabelled channel."
        )
    names = (sorted(filter(None, map(str.strip, own.text.split(";")))) for own in listed[:count])
    return tuple("+".join(own) or UNLABELLED for own in names)
