"""Libraries of named peptides, and runs that hold other ones."""

import re

from pyteomics import mass

from maxdia_py.library.read import read_library
from maxdia_py.rescoring.candidates import find_candidates
from maxdia_py.settings.model import Settings

IONS = [*(("y", number) for number in range(4, 11)), ("b", 2), ("b", 3), ("b", 4)]
MODIFICATIONS = {
    "m": (35, 15.994915),
    "n": (7, 0.984016),
    "s": (21, 79.966331),
    "t": (21, 79.966331),
}


def library_of(folder, *forms):
    """A lower-case letter is a modified residue."""
    rows = ["ModifiedPeptide\tPrecursorCharge\tFragmentType\tFragmentSeriesNumber\tFragmentCharge"]
    rows[0] += "\tProductMz\tLibraryIntensity\tiRT"
    for form in forms:
        name = re.sub("[a-z]", lambda a: f"{a[0].upper()}(UniMod:{MODIFICATIONS[a[0]][0]})", form)
        for series, number in IONS:
            mz = ion_mz(form, series, number)
            rows.append(f"{name}\t2\t{series}\t{number}\t1\t{mz}\t{10 + number}\t5")
    (folder / "library.tsv").write_text("\n".join(rows) + "\n")
    return read_library([folder / "library.tsv"], Settings())[0]


def ion_mz(form, series, number):
    piece = form[:number] if series == "b" else form[-number:]
    added = sum(MODIFICATIONS[letter][1] for letter in piece if letter.islower())
    return mass.fast_mass(piece.upper(), series, 1) + added


def candidates_of(matcher, limits, **settings):
    return find_candidates(matcher, limits, matcher.is_in_range, Settings(**settings))
