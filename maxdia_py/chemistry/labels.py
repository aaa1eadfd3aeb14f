"""The channels of a labelled experiment, and the labels that set them apart."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, reduce
from itertools import combinations, pairwise

from maxdia_py.chemistry.common_modifications import ISOTOPE_LABELS
from maxdia_py.chemistry.modification import (
    C_TERM,
    N_TERM,
    UNMODIFIED,
    Modification,
    ModificationRule,
    stacked,
)
from maxdia_py.chemistry.modification_names import modification_rule
from maxdia_py.errors import InputError

UNLABELLED = "none"
SAME_MASS_DA = 0.002
LEAST_SPACING_DA = 0.9
HEAVY_NITROGEN = 0.997034893

ISOBARIC = re.compile(r"tmt|itraq|dileu|iodotmt", re.IGNORECASE)
ISOBARIC_REASON = (
    "Isobaric labels such as TMT and iTRAQ cannot be quantified in DIA: their channels differ "
    "only in reporter ions, and all peptides in an isolation window add to the same reporters"
)


def _reagent(
    names: str, title: str, mass: float, unimod: int | None
) -> dict[str, ModificationRule]:
    """On amines. MaxQuant has a name for each of the two sites, which goes in place of {}."""
    on_lysine, at_start = (Modification(f"{title} ({s})", mass, unimod) for s in ("K", "N-term"))
    return {
        names.format("Lys"): ModificationRule(on_lysine, "K"),
        names.format("Nter"): ModificationRule(at_start, "", N_TERM),
    }


def _isotopes(atoms: str, mass: float, unimod: int, residue: str) -> ModificationRule:
    label = Modification(f"Label:{atoms} ({residue or 'C-term'})", mass, unimod)
    return ModificationRule(label, residue, "" if residue else C_TERM)


NAMED_LABELS: dict[str, ModificationRule] = {
    **{rule.modification.name: rule for rule in ISOTOPE_LABELS},
    "Leu7": _isotopes("13C(6)15N(1)", 7.017164, 695, "L"),
    "Ile7": _isotopes("13C(6)15N(1)", 7.017164, 695, "I"),
    "Pro6": _isotopes("13C(5)15N(1)", 6.013809, 268, "P"),
    "18O": _isotopes("18O(2)", 4.008491, 193, ""),
    **_reagent("Dimeth{}0", "Dimethyl", 28.031300, 36),
    **_reagent("Dimeth{}2", "Dimethyl:2H(2)", 30.043854, None),
    **_reagent("Dimeth{}4", "Dimethyl:2H(4)", 32.056407, 199),
    **_reagent("Dimeth{}6", "Dimethyl:2H(4)13C(2)", 34.063117, 510),
    **_reagent("Dimeth{}8", "Dimethyl:2H(6)13C(2)", 36.075670, 330),
    **_reagent("mTRAQ-{}0", "mTRAQ", 140.094963, 888),
    **_reagent("mTRAQ-{}4", "mTRAQ:13C(3)15N(1)", 144.102063, 889),
    **_reagent("mTRAQ-{}8", "mTRAQ:13C(6)15N(2)", 148.109162, 1302),
    **_reagent("ICPL-{}0", "ICPL", 105.021464, 365),
    **_reagent("ICPL-{}4", "ICPL:2H(4)", 109.046571, 687),
    **_reagent("ICPL-{}6", "ICPL:13C(6)", 111.041593, 364),
    **_reagent("ICPL-{}10", "ICPL:13C(6)2H(4)", 115.066700, 866),
}
"""By the names that `labelMods` of an mqpar.xml has for them."""

_ALL_NITROGEN = tuple(
    _isotopes(f"15N({count})", round(count * HEAVY_NITROGEN, 6), unimod, residue)
    for count, unimod, residues in (
        (1, 994, "ACDEFGILMPSTUVY"),
        (2, 995, "KNQW"),
        (3, 996, "HO"),
        (4, 897, "R"),
    )
    for residue in residues
)


def on_amines(names: str, *numbers: int) -> tuple[str, ...]:
    """The channels of a reagent, such as those of `Dimeth{}` with 0 and 4."""
    return tuple("+".join(f"{names.format(s)}{n}" for s in ("Nter", "Lys")) for n in numbers)


SCHEMES = {
    "silac": (UNLABELLED, "Lys8+Arg10"),
    "silac3": (UNLABELLED, "Lys4+Arg6", "Lys8+Arg10"),
    "dimethyl": on_amines("Dimeth{}", 0, 4, 8),
    "dimethyl2": on_amines("Dimeth{}", 0, 4),
    "mtraq": on_amines("mTRAQ-{}", 0, 4, 8),
    "15n": (UNLABELLED, "15N"),
}
_OTHER_NAMES = {
    "silac2": "silac",
    "triplesilac": "silac3",
    "silactriple": "silac3",
    "dimethyl3": "dimethyl",
    "n15": "15n",
    "¹⁵n": "15n",
}
# A plus that follows a name or a site joins two labels. Any other is the sign of a mass.
_JOINING_PLUS = re.compile(r"(?<=[\w)])\s*\+\s*")

Rules = tuple[ModificationRule, ...]


@dataclass(frozen=True)
class Labels:
    """The channels, from the lightest. A label-free search has none."""

    texts: tuple[str, ...] = ()
    """Each channel as the setting `labels` spells it."""
    channels: tuple[Rules, ...] = ()

    def __len__(self) -> int:
        return len(self.channels)

    @property
    def names(self) -> tuple[str, ...]:
        return channel_names(len(self))

    def is_label(self, modification: Modification, residue: str, terminus: str) -> bool:
        """By its mass, since libraries have many names for one label."""
        return any(
            abs(rule.modification.mass - modification.mass) < SAME_MASS_DA
            # Libraries write a label of the last residue on that residue.
            and rule.fits(residue, terminus or C_TERM * _is_of_last_residue(rule))
            for rules in self.channels
            for rule in rules
        )

    def relabelled(
        self, held: Modification, residue: str, terminus: str, channel: int
    ) -> Modification:
        """What a site that holds this modification, in any channel, holds in the given one."""
        kept = [part for part in parts_of(held) if not self.is_label(part, residue, terminus)]
        # A reagent cannot reach an amine that is already taken, as by an acetyl group.
        is_free = all(part.is_isotope_label for part in kept)
        added = [
            replace(rule.modification, fixed=True)
            for rule in self.channels[channel]
            if rule.fits(residue, terminus) and (is_free or rule.modification.is_isotope_label)
        ]
        return reduce(stacked, kept + added, UNMODIFIED)


def _is_of_last_residue(rule: ModificationRule) -> bool:
    return rule.terminus == C_TERM and bool(rule.residues)


def channel_names(count: int) -> tuple[str, ...]:
    if count < 2:
        return ()
    return ("L", *(["M"] if count == 3 else (f"M{n}" for n in range(1, count - 1))), "H")


def parts_of(modification: Modification) -> list[Modification]:
    """The modifications that were `stacked` to give this one."""
    names = modification.name.split(" + ")
    if len(names) > 1:
        try:
            return [modification_rule(name).modification for name in names]
        except InputError:
            pass
    return [modification] if modification.name else []


@cache
def parse_labels(texts: tuple[str, ...]) -> Labels:
    """From the name of a scheme, or from the labels of each channel."""
    if len(texts) == 1:
        word = "".join(filter(str.isalnum, texts[0].casefold()))
        texts = SCHEMES.get(_OTHER_NAMES.get(word, word), texts)
    channels = tuple(tuple(_rules_of(text)) for text in texts)
    if len(channels) <= 1 and not any(channels):
        return Labels()
    if len(channels) == 1:
        if not all(rule.modification.is_isotope_label for rule in channels[0]):
            raise InputError(
                f"'{texts[0]}' is one channel. List all channels with commas between "
                "them, or give it as fixed_modifications for a search without channels."
            )
        texts, channels = (UNLABELLED, *texts), ((), *channels)
    _check_channels(texts, channels)
    return Labels(texts, channels)


def _rules_of(channel: str) -> Iterator[ModificationRule]:
    named = {name.casefold(): (rule,) for name, rule in NAMED_LABELS.items()}
    known: dict[str, Rules] = {**named, "15n": _ALL_NITROGEN, UNLABELLED: (), "light": (), "": ()}
    for name in _JOINING_PLUS.split(channel.strip()):
        if ISOBARIC.match(name):
            raise InputError(f"'{name}' is an isobaric label. {ISOBARIC_REASON}.")
        try:
            rules = known.get(name.casefold())
            yield from (modification_rule(name),) if rules is None else rules
        except InputError:
            raise InputError(
                f"'{name}' is not known. Give one of {', '.join(SCHEMES)}, or the labels "
                "of each channel, such as 'none, Lys8+Arg10'. A label is a name of MaxQuant's, or "
                "a UniMod name or a mass with its site, such as '+4.0251 (K)'."
            ) from None


def _check_channels(texts: tuple[str, ...], channels: tuple[Rules, ...]) -> None:
    for text, rules in zip(texts, channels, strict=True):
        for one, other in combinations(rules, 2):
            is_alike = one.modification.is_isotope_label == other.modification.is_isotope_label
            if is_alike and _sites(one) & _sites(other):
                raise InputError(
                    f"The channel '{text}' has two labels on one site. Put a comma "
                    "between channels, and a plus between the labels of one."
                )
    for (lighter, below), (heavier, above) in pairwise(zip(texts, channels, strict=True)):
        steps = [
            _mass_at(above, site) - _mass_at(below, site)
            for rule in below + above
            for site in _sites(rule)
        ]
        if min(steps, default=0) < -SAME_MASS_DA:
            raise InputError(
                f"The channel '{heavier}' is lighter at some site than '{lighter}' before "
                "it. List the channels from the lightest, and join the labels of one channel by a "
                "plus, as in 'none, Lys8+Arg10'."
            )
        if max(steps, default=0) < LEAST_SPACING_DA:
            raise InputError(
                f"The channels '{lighter}' and '{heavier}' have the same nominal mass, so "
                "their signals cannot be told apart. Give channels that differ by 1 Da or more."
            )


def _sites(rule: ModificationRule) -> set[tuple[str, str]]:
    return {(residue, rule.terminus) for residue in rule.residues or "ACDEFGHIKLMNPQRSTVWY"}


def _mass_at(rules: Rules, site: tuple[str, str]) -> float:
    return sum(rule.modification.mass for rule in rules if rule.fits(*site))
