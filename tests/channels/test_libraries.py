"""Libraries in other channels, and the channels that a library holds."""

import re

import numpy as np
import pyarrow as pa
import pytest
from pyteomics import mass

from maxdia_py.channels.libraries import in_channel, light_digestion, light_library, relabelled
from maxdia_py.channels.recognition import read_light_library, recognise_labels
from maxdia_py.chemistry.labels import SCHEMES, parse_labels
from maxdia_py.errors import InputError
from maxdia_py.library.entries import concatenate_libraries, sort_library, take_library
from maxdia_py.library.peptides import peptide_mass
from maxdia_py.library.prediction.modified_forms import modification_rules
from maxdia_py.library.read import read_library
from maxdia_py.library.sequences.notation import parse_sequences
from maxdia_py.library.sequences.spelling import modified_sequences, plain_sequences
from maxdia_py.planning.arguments import make_plan
from maxdia_py.settings.model import Settings
from tests.conftest import EXAMPLE


@pytest.fixture(scope="module")
def library():
    return read_library([EXAMPLE / "library.tsv"], Settings())[0]


def labels_of(text):
    return parse_labels(tuple(text.split(", ")))


def holding(library, labels, step=1):
    """The whole light channel, and every so many entries of the others."""
    some = take_library(library, slice(None, None, step))
    heavier = [in_channel(some, labels, channel) for channel in range(1, len(labels))]
    return sort_library(concatenate_libraries([in_channel(library, labels, 0), *heavier]))


@pytest.mark.parametrize(
    ("labels", "sequence", "added"),
    [
        ("silac", "PEKTIDER", 18.0225),
        ("silac", "PEK(UniMod:121)TIDEK", 16.0284),
        ("silac", "PEPTIDEK(UniMod:259)", 0),
        ("silac", "PEPTIDE", 0),
        ("dimethyl", "AEPTIDEK", 72.1513),
        ("dimethyl", "(UniMod:1)AEK(UniMod:1)TIDEK", 36.0757),
        ("dimethyl", "(UniMod:199)AEPTIDEK(UniMod:199)", 8.0385),
        ("none, UniMod:259 (C-term K)", "PEKTIDEK", 8.0142),
        ("15n", "AC(UniMod:4)M(UniMod:35)NR", 8.9733),
    ],
)
def test_the_heavy_channel_labels_each_site_that_it_can(labels, sequence, added):
    peptides, labels = parse_sequences(pa.array([sequence]))[0], labels_of(labels)
    heavy = relabelled(peptides, labels, len(labels) - 1)
    assert peptide_mass(heavy) - peptide_mass(peptides) == pytest.approx(added, abs=1e-3)


def test_fragments_carry_the_labels_of_their_own_residues(library):
    heavy, fragments = in_channel(library, labels_of("15n"), 1), library.fragments
    for row, sequence in enumerate(plain_sequences(library.peptides).to_pylist()[:20]):
        for at in range(*fragments.offsets[row : row + 2]):
            n = int(fragments.ordinal[at])
            part = sequence[-n:] if fragments.series[at] == ord("y") else sequence[:n]
            shift = 0.997035 * mass.Composition(part)["N"] / fragments.charge[at]
            assert heavy.fragments.mz[at] - fragments.mz[at] == pytest.approx(shift, abs=1e-3)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_channels_of_a_library_are_recognised_and_become_its_light_entries(library, scheme):
    labels = labels_of(scheme)
    mixed = holding(library, labels, step=3)
    found = parse_labels(recognise_labels(mixed))
    light = light_library(mixed, found)
    assert len(found) == len(labels)
    assert plain_sequences(light.peptides) == plain_sequences(library.peptides)
    for channel in range(len(labels)):
        ours, known = in_channel(light, found, channel), in_channel(library, labels, channel)
        assert np.sort(ours.mz) == pytest.approx(np.sort(known.mz), abs=1e-4)


def test_the_light_label_is_not_spelt_out(library, caplog):
    light = light_library(library, labels_of("dimethyl"))
    assert modified_sequences(light.peptides) == modified_sequences(library.peptides)
    assert (light.mz > library.mz + 9).all()
    assert "lack the label" in caplog.text


def test_one_channel_and_standards_of_their_own_proteins_are_label_free(library):
    heavy = in_channel(library, labels_of("silac"), 1)
    is_standard = library.protein_set == library.protein_set[0]
    parts = take_library(library, ~is_standard), take_library(heavy, is_standard)
    for one in library, heavy, sort_library(concatenate_libraries(parts)):
        assert recognise_labels(one) == ()


def test_standards_with_a_label_on_their_last_residue_alone(tmp_path):
    ions = "".join(f"{{0}}\t2\tP1\t1\ty\t{n}\t1\n" for n in (3, 4, 5))
    header = "ModifiedPeptide PrecursorCharge ProteinGroup LibraryIntensity FragmentType"
    header = f"{header} FragmentSeriesNumber FragmentCharge\n".replace(" ", "\t")
    light = ["AEKTIDEK", "GEPTKDEK", "LEPTIDEK"]
    sequences = light + [f"{sequence}(UniMod:259)" for sequence in light]
    (tmp_path / "a.tsv").write_text(header + "".join(map(ions.format, sequences)))
    mixed = read_library([tmp_path / "a.tsv"], Settings())[0]
    labels = parse_labels(recognise_labels(mixed))
    light = light_library(mixed, labels)
    assert in_channel(light, labels, 1).mz - light.mz == pytest.approx([4.0071] * 3, abs=1e-4)


def test_a_label_of_no_channel_is_refused(library):
    with pytest.raises(InputError, match="(Lys4|Arg6), which is in none of the channels"):
        light_library(holding(library, labels_of("silac3")), labels_of("silac"))


def test_the_labelling_states_of_a_real_maxquant_search_are_recognised(shared_data):
    path = shared_data / "libraries" / "maxquant" / "v1.5.4.1-silac-cid"
    _, plan = read_light_library(make_plan(path, EXAMPLE / "runs"), None)
    assert [set(re.split(r"\+", text)) for text in plan.labels.texts] == [
        {"none"},
        {"Lys4", "Arg6"},
    ]


def test_a_digest_gets_the_light_label_and_no_other():
    settings = Settings(variable_modifications=("Oxidation (M)", "Dimethyl:2H(4) (K)"))
    fixed, variable = modification_rules(light_digestion(settings, labels_of("dimethyl")))
    names = {"Carbamidomethyl (C)", "Dimethyl (K)", "Dimethyl (N-term)"}
    assert {rule.modification.name for rule in fixed} == names
    assert [rule.modification.name for rule in variable] == ["Oxidation (M)"]
