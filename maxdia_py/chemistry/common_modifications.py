"""The modifications that most libraries hold, under MaxQuant's names, with UniMod's masses."""

from __future__ import annotations

from maxdia_py.chemistry.modification import C_TERM, N_TERM, Modification, ModificationRule

# UniMod number: mass, then UniMod's title and other usual names.
_SUBSTANCES: dict[int, tuple[float, tuple[str, ...]]] = {
    1: (42.010565, ("Acetyl", "Acetylation", "ac", "1Ac")),
    2: (-0.984016, ("Amidated", "Amidation")),
    4: (57.021464, ("Carbamidomethyl", "Carbamidomethylation", "CAM")),
    5: (43.005814, ("Carbamyl", "Carbamylation", "CRM")),
    6: (58.005479, ("Carboxymethyl",)),
    7: (0.984016, ("Deamidated", "Deamidation", "de", "Dea")),
    21: (79.966331, ("Phospho", "Phosphorylation", "ph", "Pho")),
    24: (71.037114, ("Propionamide", "PPa")),
    26: (39.994915, ("Pyro-carbamidomethyl", "PCm")),
    27: (-18.010565, ("Glu->pyro-Glu", "Pyro-glu", "gl", "PGE")),
    28: (-17.026549, ("Gln->pyro-Glu", "Pyro-glu", "gl", "PGQ")),
    34: (14.015650, ("Methyl", "Methylation", "me")),
    35: (15.994915, ("Oxidation", "Hydroxylation", "ox", "Oxi")),
    36: (28.031300, ("Dimethyl", "Dimethylation")),
    37: (42.046950, ("Trimethyl", "Trimethylation")),
    39: (45.987721, ("Methylthio", "MMTS", "MSH")),
    108: (125.047679, ("Nethylmaleimide", "NEM")),
    121: (114.042927, ("GG", "GlyGly", "gl")),
    188: (6.020129, ("Label:13C(6)",)),
    199: (32.056407, ("Dimethyl:2H(4)",)),
    214: (144.102063, ("iTRAQ4plex", "iTRAQ")),
    259: (8.014199, ("Label:13C(6)15N(2)",)),
    267: (10.008269, ("Label:13C(6)15N(4)",)),
    330: (36.075670, ("Dimethyl:2H(6)13C(2)",)),
    481: (4.025107, ("Label:2H(4)",)),
    730: (304.205360, ("iTRAQ8plex",)),
    737: (229.162932, ("TMT6plex", "TMT10plex", "TMT")),
    888: (140.094963, ("mTRAQ",)),
    2016: (304.207146, ("TMTpro", "TMT16plex")),
}


def _rule(name: str, unimod: int, residues: str, terminus: str = "") -> ModificationRule:
    modification = Modification(name, _SUBSTANCES[unimod][0], unimod)
    return ModificationRule(modification, residues, terminus, "(Protein " in name)


def _amine_label(title: str, unimod: int) -> tuple[ModificationRule, ModificationRule]:
    return _rule(f"{title} (N-term)", unimod, "", N_TERM), _rule(f"{title} (K)", unimod, "K")


ISOTOPE_LABELS = (
    _rule("Lys8", 259, "K"),
    _rule("Lys6", 188, "K"),
    _rule("Lys4", 481, "K"),
    _rule("Arg10", 267, "R"),
    _rule("Arg6", 188, "R"),
)
"""They replace atoms, so a residue can carry another modification as well."""

OFTEN_FIXED = (
    _rule("Carbamidomethyl (C)", 4, "C"),
    _rule("Methylthio (C)", 39, "C"),
    _rule("Propionamide (C)", 24, "C"),
    _rule("Carboxymethyl (C)", 6, "C"),
    _rule("Nethylmaleimide (C)", 108, "C"),
    _rule("Oxidation (M)", 35, "M"),
    *ISOTOPE_LABELS,
    *_amine_label("Dimethyl", 36),
    *_amine_label("Dimethyl:2H(4)", 199),
    *_amine_label("Dimethyl:2H(6)13C(2)", 330),
    *_amine_label("TMT6plex", 737),
    *_amine_label("TMTpro", 2016),
    *_amine_label("iTRAQ4plex", 214),
    *_amine_label("iTRAQ8plex", 730),
    *_amine_label("mTRAQ", 888),
)

COMMON = (
    *OFTEN_FIXED,
    _rule("Acetyl (Protein N-term)", 1, "", N_TERM),
    _rule("Acetyl (K)", 1, "K"),
    _rule("Phospho (STY)", 21, "STY"),
    _rule("Deamidation (NQ)", 7, "NQ"),
    _rule("GlyGly (K)", 121, "K"),
    _rule("Methyl (KR)", 34, "KR"),
    _rule("Dimethyl (R)", 36, "R"),
    _rule("Trimethyl (K)", 37, "K"),
    _rule("Gln->pyro-Glu", 28, "Q", N_TERM),
    _rule("Glu->pyro-Glu", 27, "E", N_TERM),
    _rule("Pyro-carbamidomethyl (C)", 26, "C"),
    _rule("Carbamyl (N-term)", 5, "", N_TERM),
    _rule("Amidated (C-term)", 2, "", C_TERM),
)


def substance_names(unimod: int) -> tuple[str, ...]:
    """UniMod's title of a common modification, then its other usual names."""
    return _SUBSTANCES[unimod][1]
