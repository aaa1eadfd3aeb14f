"""Random spectra with masses from pyteomics, and the files that other programs make of them."""

import sqlite3
import zlib
from contextlib import closing
from dataclasses import dataclass

import numpy as np
import pytest
from pyteomics import mass

from maxdia_py.library.read import read_library
from maxdia_py.library.sequences.spelling import unimod_sequences
from maxdia_py.settings.model import Settings

SHIFT = {0: 0.0, 4: 57.021464, 21: 79.966331, 35: 15.994915}
ACETYL, PROTON, WATER = 42.010565, 1.007276467, 18.010564684
UNIMOD = {0: "", 1: "(UniMod:1)", 4: "(UniMod:4)", 21: "(UniMod:21)", 35: "(UniMod:35)"}
MAXQUANT_SHORT = {0: "", 1: "(ac)", 4: "", 21: "(ph)", 35: "(ox)"}
MAXQUANT_LONG = MAXQUANT_SHORT | {
    1: "(Acetyl (Protein N-term))",
    21: "(Phospho (STY))",
    35: "(Oxidation (M))",
}
SPECTRONAUT = {n: tag and f"[{tag[1:-1]}]" for n, tag in MAXQUANT_LONG.items()}
SPECTRONAUT[4] = "[Carbamidomethyl (C)]"
MASSES = {n: f"[{shift:+.6f}]" if n else "" for n, shift in (SHIFT | {1: ACETYL}).items()}


@dataclass
class Spectrum:
    sequence: str
    mods: list[int]
    acetyl: bool
    charge: int
    rt: float
    protein: str
    ions: list[tuple[str, int, int, float]]  # series, number, charge and intensity, falling

    def spelt(self, tags):
        pairs = zip(self.sequence, self.mods, strict=True)
        return tags[int(self.acetyl)] + "".join(residue + tags[mod] for residue, mod in pairs)

    def masses(self, label=None):
        pairs = zip(self.sequence, self.mods, strict=True)
        masses = [mass.std_aa_mass[r] + SHIFT[mod] + (label or {}).get(r, 0) for r, mod in pairs]
        return [masses[0] + ACETYL * self.acetyl, *masses[1:]]

    @property
    def mz(self):
        return (sum(self.masses()) + WATER) / self.charge + PROTON

    def peaks(self, label=None):
        masses = self.masses(label)
        return [
            (sum(masses[:n]) if series == "b" else sum(masses[-n:]) + WATER) / z + PROTON
            for series, n, z, _ in self.ions
        ]


def random_spectra(count=40, seed=0):
    rng = np.random.default_rng(seed)
    return [_random_spectrum(rng) for _ in range(count)]


def _random_spectrum(rng):
    sequence = "".join(rng.choice(list("ACDEFHLMNPQSTVWY"), rng.integers(8, 16)))
    sequence += rng.choice(list("KR"))
    mods = [{"C": 4, "M": 35, "S": 21}.get(residue, 0) for residue in sequence]
    mods = [mod if mod == 4 or rng.random() < 0.3 else 0 for mod in mods]
    kinds = [("y", n, 1) for n in range(2, 8)] + [("b", 2, 1), ("b", 4, 1), ("y", 8, 2)]
    chosen = rng.permutation(len(kinds))
    ions = [(*kinds[at], round(0.8**rank, 4)) for rank, at in enumerate(chosen)]
    rt, protein = round(rng.uniform(5, 90), 3), f"P{rng.integers(20):05d}"
    return Spectrum(sequence, mods, rng.random() < 0.2, int(rng.integers(2, 4)), rt, protein, ions)


def write_table(path, rows, delimiter="\t"):
    lines = [rows[0], *(row.values() for row in rows)]
    path.write_text("".join(delimiter.join(map(str, line)) + "\n" for line in lines), "utf-8")
    return path


def msms_rows(spectra, tags=MAXQUANT_LONG, label=None):
    return [
        {
            "Modified sequence": f"_{s.spelt(tags)}_",
            "Proteins": s.protein,
            "Charge": s.charge,
            "m/z": round(s.mz, 5),
            "Retention time": s.rt,
            "Score": 100,
            "Matches": ";".join(f"{t}{n}" + "(2+)" * (z == 2) for t, n, z, _ in s.ions),
            "Intensities": ";".join(str(round(1e4 * ion[3])) for ion in s.ions),
            "Masses": ";".join(f"{mz:.4f}" for mz in s.peaks(label)),
            "Reverse": "",
            "id": number,
            "Evidence ID": number,
        }
        for number, s in enumerate(spectra)
    ]


def transition_rows(spectra, tags=UNIMOD):
    return [
        {
            "ModifiedPeptide": s.spelt(tags),
            "PrecursorCharge": s.charge,
            "PrecursorMz": round(s.mz, 5),
            "Tr_recalibrated": s.rt,
            "ProteinGroup": s.protein,
            "ProductMz": round(mz, 5),
            "LibraryIntensity": intensity,
            "FragmentType": series,
            "FragmentSeriesNumber": number,
            "FragmentCharge": charge,
        }
        for s in spectra
        for (series, number, charge, intensity), mz in zip(s.ions, s.peaks(), strict=True)
    ]


def without(rows, *columns):
    return [{name: cell for name, cell in row.items() if name not in columns} for row in rows]


def write_msp(path, spectra):
    names = {1: "Acetyl", 4: "CAM", 21: "Phospho", 35: "Oxidation"}
    lines = []
    for s in spectra:
        sites = [(-1, 1)] * int(s.acetyl) + [(at, mod) for at, mod in enumerate(s.mods) if mod]
        mods = "".join(f"({at},{s.sequence[at]},{names[mod]})" for at, mod in sites)
        lines += [
            f"Name: {s.sequence}/{s.charge}_{len(sites)}{mods}_30eV",
            f'Comment: Parent={s.mz:.4f} Mods={len(sites)}{mods} RT={s.rt} Protein="{s.protein}"',
            f"Num peaks: {len(s.ions) + 1}",
            '101.0710\t5.0\t"?"',
        ]
        for (series, number, charge, intensity), mz in zip(s.ions, s.peaks(), strict=True):
            lines.append(f'{mz:.4f}\t{intensity}\t"{series}{number}^{charge}/0.3ppm"')
    path.write_text("\n".join(lines) + "\n")
    return path


def write_dlib(path, spectra):
    def packed(values, kind):
        return zlib.compress(np.array(values, kind).tobytes())

    with closing(sqlite3.connect(path)) as database, database:
        database.execute("CREATE TABLE peptidetoprotein (PeptideSeq, isDecoy, ProteinAccession)")
        database.execute(
            "CREATE TABLE entries (PeptideModSeq, PeptideSeq, PrecursorCharge, PrecursorMz, "
            "RTInSeconds, Score, MassArray, IntensityArray)"
        )
        for s in spectra:
            about = (s.spelt(MASSES), s.sequence, s.charge, s.mz, 60 * s.rt, 0.001)
            peaks = packed(s.peaks(), ">f8"), packed([ion[3] for ion in s.ions], ">f4")
            database.execute("INSERT INTO entries VALUES (?,?,?,?,?,?,?,?)", about + peaks)
            database.execute("INSERT INTO peptidetoprotein VALUES (?,0,?)", (s.sequence, s.protein))
    return path


def read(*paths, catalog=None, **settings):
    return read_library(paths, Settings(**settings), catalog)


def entries(library):
    """Each entry's row, by its UniMod sequence and charge."""
    keys = zip(unimod_sequences(library.peptides).to_pylist(), library.charge, strict=True)
    return {key: row for row, key in enumerate(keys)}


def assert_holds(library, spectra):
    rows, fragments = entries(library), library.fragments
    assert len(library) == len(spectra)
    for s in spectra:
        row = rows[s.spelt(UNIMOD), s.charge]
        own = slice(*fragments.offsets[row : row + 2])
        assert library.mz[row] == pytest.approx(s.mz, abs=1e-5)
        assert library.rt[row] == pytest.approx(s.rt, abs=1e-3, nan_ok=True)
        assert library.protein_sets[library.protein_set[row]] == s.protein
        assert fragments.mz[own] == pytest.approx(s.peaks(), abs=2e-4)
        assert fragments.intensity[own] == pytest.approx([ion[3] for ion in s.ions], abs=1e-4)


def assert_same(library, other):
    assert entries(library) == entries(other)
    assert [library.protein_sets[n] for n in library.protein_set] == [
        other.protein_sets[n] for n in other.protein_set
    ]
    for name in ("mz", "rt", "mobility", "precursor"):
        np.testing.assert_allclose(getattr(library, name), getattr(other, name), atol=1e-5)
    for name, values in vars(library.fragments).items():
        np.testing.assert_allclose(values, getattr(other.fragments, name), atol=2e-4)
