import itertools

import numpy as np
import pytest

from maxdia_py.errors import InputError
from maxdia_py.library.entries import sort_library
from maxdia_py.library.prediction.candidates import candidate_library, check_digestion
from maxdia_py.library.sequences.fasta import read_fasta
from maxdia_py.library.sequences.spelling import modified_sequences
from maxdia_py.settings.model import Settings


@pytest.fixture
def candidates(tmp_path):
    def of(*proteins, mz_range=(0, 5000), **changes):
        path = tmp_path / "proteins.fasta"
        path.write_text("".join(f">P{n}\n{sequence}\n" for n, sequence in enumerate(proteins)))
        plain = {"missed_cleavages": 0, "max_charge": 2, "variable_modifications": ()}
        settings = Settings(**plain | changes)
        return candidate_library(read_fasta([path], settings), settings, mz_range)

    return of


def spelled(library):
    return sorted(name.strip("_") for name in modified_sequences(library.peptides).to_pylist())


def test_a_shared_peptide_is_one_entry_of_all_its_proteins(candidates):
    library = candidates("PEPTIDEKLLLLLLLRPEPTIDEK", "PEPTIDEK")
    assert spelled(library) == ["LLLLLLLR", "PEPTIDEK"]
    assert [library.protein_sets[number] for number in library.protein_set] == ["P0", "P0;P1"]


def proteins_of(library):
    names = modified_sequences(library.peptides).to_pylist()
    sets = (library.protein_sets[number] for number in library.protein_set)
    return {name.strip("_"): proteins for name, proteins in zip(names, sets, strict=True)}


def test_an_unspecific_peptide_belongs_to_every_protein_that_holds_it(candidates):
    library = candidates("SIINFEKL", "ASLLNFEK", "AAAAAAAA", enzyme_mode="unspecific")
    assert proteins_of(library) == {
        **dict.fromkeys(["SIINFEKL", "IINFEKL"], "P0"),
        **dict.fromkeys(["ASLLNFEK", "ASLLNFE"], "P1"),
        **dict.fromkeys(["AAAAAAAA", "AAAAAAA"], "P2"),
        "SIINFEK": "P0;P1",
    }


def test_a_listed_peptide_is_searched_whole_and_belongs_to_its_own_entries(candidates):
    library = candidates("SIINFEKL", "MSIINFEKL", "SLLNFEKL", enzyme_mode="none")
    assert proteins_of(library) == {"SIINFEKL": "P0;P2", "MSIINFEKL": "P1"}


def test_a_semi_specific_search_without_an_enzyme_is_refused_up_front():
    with pytest.raises(InputError, match="enzymes is empty"):
        check_digestion(Settings(enzyme_mode="semi_specific", enzymes=()))


def test_only_charges_within_the_range_are_kept(candidates):
    library = candidates("PEPTIDEK", mz_range=(300, 500), min_charge=1, max_charge=4)
    assert library.charge.tolist() == [2, 3]
    assert library.mz == pytest.approx([464.73474, 310.15892], abs=1e-5)


def test_peptides_with_an_ambiguous_residue_are_left_out(candidates):
    assert spelled(candidates("PEPXIDEKLLLLLLLRPEPBIDEK")) == ["LLLLLLLR"]


def test_a_fixed_modification_adds_mass_and_is_not_written(candidates):
    fixed, bare = candidates("PEPCIDECK"), candidates("PEPCIDECK", fixed_modifications=())
    assert spelled(fixed) == ["PEPCIDECK"]
    assert fixed.mz - bare.mz == pytest.approx(57.021464)


@pytest.mark.parametrize("most", [0, 1, 2, 3])
def test_variable_modifications_agree_with_trying_every_choice(candidates, most):
    sequences = ["AMSPMTEK", "LLLLLLLR", "SEPYIDEM"]
    names = {"M": "Oxidation (M)"} | dict.fromkeys("STY", "Phospho (STY)")
    every = [
        "".join(form)
        for sequence in sequences
        for form in itertools.product(
            *([r, f"{r}({names[r]})"] if r in names else [r] for r in sequence)
        )
        if sum(len(site) > 1 for site in form) <= most
    ]
    library = candidates(
        "".join(sequences),
        variable_modifications=("Oxidation (M)", "Phospho (STY)"),
        max_variable_modifications=most,
    )
    assert spelled(library) == sorted(every)


def test_a_protein_terminal_modification_stays_at_the_start_of_the_protein(candidates):
    acetyl = "Acetyl (Protein N-term)"
    library = candidates("MPEPTIDEKLLLLLLLR", variable_modifications=(acetyl,))
    assert [name for name in spelled(library) if acetyl in name] == [
        f"({acetyl})MPEPTIDEK",
        f"({acetyl})PEPTIDEK",
    ]


def test_entries_come_in_a_library_s_order(candidates):
    library = candidates(
        "YMPEPMIDEKALLLMLLRCCCCCCCK", variable_modifications=("Oxidation (M)",), max_charge=3
    )
    assert np.array_equal(sort_library(library).mz, library.mz)


def test_a_digest_without_precursors_is_refused(candidates):
    with pytest.raises(InputError, match="no precursor"):
        candidates("PEKPEK")


def test_an_unknown_modification_is_refused_up_front():
    with pytest.raises(InputError, match="Nonsense"):
        check_digestion(Settings(variable_modifications=("Nonsense (K)",)))


@pytest.mark.parametrize(
    ("fixed", "variable", "shifts"),
    [
        (["Carbamidomethyl (C)"], "Nethylmaleimide (C)", [57.021, 125.048]),
        (["Carbamidomethyl (C)"], "Carbamidomethyl (C)", [57.021]),
        (["TMT6plex (N-term)"], "Acetyl (Protein N-term)", [42.011, 229.163]),
        (["Dimethyl (K)"], "Dimethyl:2H(4) (K)", [28.031, 32.056]),
        (["Lys4"], "Lys8", [4.025, 8.014]),
        (["Lys8"], "Acetyl (K)", [8.014, 50.025]),
        (["TMT6plex (K)"], "Label:13C(6) (K)", [229.163, 235.183]),
        (["Lys8", "TMT6plex (K)"], "Acetyl (K)", [50.025, 237.177]),
    ],
)
def test_a_variable_modification_replaces_a_fixed_one_but_not_a_label(
    candidates, fixed, variable, shifts
):
    bare = candidates("PEPCIDEK", fixed_modifications=())
    library = candidates("PEPCIDEK", fixed_modifications=fixed, variable_modifications=[variable])
    assert np.sort(2 * (library.mz - bare.mz)) == pytest.approx(shifts, abs=1e-3)


def test_two_fixed_modifications_of_one_site_are_refused_up_front():
    with pytest.raises(InputError, match="on one site"):
        check_digestion(Settings(fixed_modifications=("Carbamidomethyl (C)", "Methylthio (C)")))
