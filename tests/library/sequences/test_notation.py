import random

import numpy as np
import pyarrow as pa
import pytest

from maxdia_py.chemistry.unimod import unimod_records
from maxdia_py.library.ions import OTHER_ION, parse_ion
from maxdia_py.library.peptides import peptide_mass
from maxdia_py.library.sequences import spelling as sequences
from maxdia_py.library.sequences.notation import parse_sequences, peptides_from_strings
from tests.library import mocks


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("_(ac)AM(ox)K_", "(UniMod:1)AM(UniMod:35)K"),
        ("_(ac)pSpTPK_", "(UniMod:1)S(UniMod:21)T(UniMod:21)PK"),
        ("n[43]AM[147]C[160]K", "(UniMod:1)AM(UniMod:35)C(UniMod:4)K"),
        ("n[42.0106]AM[15.9949]K", "(UniMod:1)AM(UniMod:35)K"),
        ("n[43.0058]AK", "(UniMod:5)AK"),
        ("_[+42]AC[+57]K_", "(UniMod:1)AC(UniMod:4)K"),
        ("A[+42.0106]CK", "(UniMod:1)ACK"),
        (".(Acetyl)AK(Label:13C(6)15N(2)).", "(UniMod:1)AK(UniMod:259)"),
        ("[UNIMOD:1]-AK-[UNIMOD:2]/2", "(UniMod:1)AK.(UniMod:2)"),
        ("_AK_(Amidated (Protein C-term))", "AK.(UniMod:2)"),
        ("K.AM+15.995K.L", "AM(UniMod:35)K"),
        ("_Q[Gln->pyro-Glu]AK(gl)R_", "(UniMod:28)QAK(UniMod:121)R"),
        ("AM[Common Variable:Oxidation on M]K", "AM(UniMod:35)K"),
        ("AS[+1234.56789]K", "AS[+1234.567890]K"),
        ("acdk", "ACDK"),
    ],
)
def test_the_usual_notations_are_read(written, meant):
    assert sequences.unimod_sequences(peptides_from_strings([written])).to_pylist() == [meant]


@pytest.mark.parametrize("form", ["(UniMod:{0.number})", "({0.title})", "[{0.mass:+.5f}]"])
def test_unimod_modifications_have_their_mass(form):
    records = [record for record in unimod_records().values() if record.title != "TMT"]
    records = random.Random(0).sample(records, 200)
    masses = peptide_mass(
        peptides_from_strings(["AGK", *(f"AG{form.format(r)}K" for r in records)])
    )
    assert masses[1:] - masses[0] == pytest.approx([record.mass for record in records], abs=1e-3)


@pytest.mark.parametrize(
    "spell",
    [sequences.modified_sequences, sequences.unimod_sequences, sequences.proforma_sequences],
)
def test_what_is_written_reads_back(spell):
    written = [spectrum.spelt(mocks.UNIMOD) for spectrum in mocks.random_spectra(200)]
    again = peptides_from_strings(spell(peptides_from_strings(written)))
    assert sequences.unimod_sequences(again).to_pylist() == written


@pytest.mark.parametrize("written", ["", "K", "AXK", "AM(oxK", "AM)ox(K", "AcK", "AÅK", "A" * 256])
def test_what_is_no_peptide_is_unreadable(written):
    assert parse_sequences(pa.array(["AK", written, "M(ox)K"]))[1].tolist() == [True, False, True]


def test_noise_never_changes_how_its_neighbours_are_read():
    rng = random.Random(0)
    noise = ["".join(rng.choices("ACMSK([])_.-+/nc1p ", k=rng.randrange(9))) for _ in range(500)]
    peptides, readable = parse_sequences(pa.array([s for n in noise for s in (n, "AM(ox)K")]))
    assert readable[1::2].all()
    found = sequences.unimod_sequences(peptides, slice(1, None, 2))
    assert set(found.to_pylist()) == {"AM(UniMod:35)K"}


@pytest.mark.parametrize(
    ("name", "meant"),
    [
        ("y5", ("y", 5, 1, 0)),
        ("y7(2+)", ("y", 7, 2, 0)),
        ("b12++", ("b", 12, 2, 0)),
        ('"a2/1.5ppm"', ("a", 2, 1, 0)),
        ("y4-H3O4P1^2", ("y", 4, 2, 97.9769)),
        ("y7+2-1,H2O;1,H3PO4", ("y", 7, 2, 115.9875)),
        ("y5*", ("y", 5, 1, np.nan)),
        ("b9-17^2/0.1,y3/0.2", ("b", 9, 2, np.nan)),
    ],
)
def test_ion_names_are_read(name, meant):
    assert parse_ion(name) == pytest.approx((ord(meant[0]), *meant[1:]), abs=1e-4, nan_ok=True)


@pytest.mark.parametrize("name", ["pY", "?", "b9+i/0.7ppm", "y3i", "c4", "IKD", "p-H2O^2"])
def test_other_ions_are_told_apart(name):
    assert parse_ion(name)[0] == OTHER_ION
