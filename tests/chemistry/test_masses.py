import numpy as np
import pytest
from pyteomics import mass

from maxdia_py.chemistry.common_modifications import COMMON
from maxdia_py.chemistry.formulas import composition_of
from maxdia_py.chemistry.isotopes import isotope_envelope, isotope_height, second_isotope
from maxdia_py.chemistry.losses import USUAL_LOSS_MASSES, loss_mass, loss_name
from maxdia_py.chemistry.masses import RESIDUE_MASS
from maxdia_py.chemistry.mobility import ccs_from_mobility, mobility_from_ccs
from maxdia_py.chemistry.modification_names import modification_rule
from maxdia_py.chemistry.unimod import unimod_records
from maxdia_py.errors import InputError


def test_residue_masses_agree_with_pyteomics():
    for letter in "ACDEFGHIKLMNOPQRSTUVWY":
        assert RESIDUE_MASS[ord(letter)] == pytest.approx(mass.std_aa_mass[letter], abs=1e-5)


def test_common_modifications_have_the_masses_of_unimod():
    for found in (rule.modification for rule in COMMON):
        assert found.mass == pytest.approx(unimod_records()[found.unimod].mass, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "meant"),
    [
        ("phospho (sty)", (21, "STY", "", False)),
        ("UniMod:21 (S)", (21, "S", "", False)),
        ("+57.0215 (C)", (4, "C", "", False)),
        ("Acetyl@Protein_N-term", (1, "", "n", True)),
        ("Gln->pyro-Glu (N-term Q)", (28, "Q", "n", False)),
        ("Dioxidation (MW)", (425, "MW", "", False)),
    ],
)
def test_a_modification_is_named_with_its_site(name, meant):
    rule = modification_rule(name)
    assert (rule.modification.unimod, rule.residues, rule.terminus, rule.protein_terminal) == meant


@pytest.mark.parametrize("name", ["Homemade (C)", "Phospho", ""])
def test_an_unknown_name_or_a_missing_site_is_refused(name):
    with pytest.raises(InputError, match="with its site"):
        modification_rule(name)


def test_losses_read_back_from_their_names():
    assert [loss_mass(loss_name(loss)) for loss in USUAL_LOSS_MASSES] == pytest.approx(
        USUAL_LOSS_MASSES
    )
    assert loss_mass("1(+H2+O)2(+H3+O4+P)") == pytest.approx(mass.calculate_mass(formula="H8O9P2"))
    assert np.isnan(loss_mass("unknown"))


def test_cross_sections_follow_the_mason_schamp_equation():
    mz, charge, mobility = np.array([622.029]), np.array([1]), np.array([0.9915])
    ccs = ccs_from_mobility(mobility, mz, charge)
    assert ccs == pytest.approx(203.0, rel=0.005)  # the tuning-mix ion at m/z 622
    assert mobility_from_ccs(ccs, mz, charge) == pytest.approx(mobility)


def test_the_isotope_envelope_is_close_to_that_of_a_real_composition():
    atoms = mass.Composition(sequence="LVNELTEFAKTCVADESHAGCEK")
    abundance = {element: mass.nist_mass[element] for element in atoms}
    lightest = {"C": 12, "H": 1, "N": 14, "O": 16, "S": 32}
    monoisotopic = np.prod([abundance[e][lightest[e]][1] ** n for e, n in atoms.items()])
    envelope = isotope_envelope(np.array([mass.calculate_mass(atoms)]), 20)[0]
    assert envelope[0] == pytest.approx(monoisotopic, rel=0.1)
    assert envelope.sum() == pytest.approx(1)


def test_unimod_knows_the_residues_and_termini_of_a_modification():
    from_glutamate, acetyl = unimod_records()[27], unimod_records()[1]
    assert from_glutamate.fits("E", "n") and acetyl.fits("A", "n") and acetyl.fits("K")
    assert not (from_glutamate.fits("Q", "n") or from_glutamate.fits("E") or acetyl.fits("A"))


def test_formulas_agree_with_pyteomics():
    assert loss_mass("C2H5NOS") == pytest.approx(mass.calculate_mass(formula="C2H5NOS"))
    atoms = mass.Composition(sequence="PEPTIDECKUO")
    assert composition_of("PEPTIDECKUO")[:2] == (atoms["C"], atoms["N"])


@pytest.mark.parametrize("weight", [150.0, 1200.0, 5000.0])
def test_single_isotopes_are_those_of_the_envelope(weight):
    envelope = isotope_envelope(np.array(weight), 4)
    heights = [isotope_height(weight, steps) for steps in range(4)]
    assert heights == pytest.approx(envelope / envelope[0])
    assert second_isotope(weight) == pytest.approx(heights[1])
