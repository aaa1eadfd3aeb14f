import random
from dataclasses import replace

import pyarrow as pa
import pytest

from maxdia_py.errors import InputError
from maxdia_py.library.sequences.fasta import read_fasta
from maxdia_py.library.sequences.identifiers import is_decoy
from maxdia_py.library.sequences.notation import peptides_from_strings
from maxdia_py.library.sequences.protein_lists import are_plain_targets, split_identifiers
from maxdia_py.library.sequences.search import find_in_proteins
from maxdia_py.settings.model import Settings
from tests.library import mocks

FASTA = ">sp|P1|A_HUMAN Protéine A OS=Homo sapiens OX=9606 GN=a1 PE=1\nMPEPTIDEK\nLLR\n>B2 b\nMKR\n"


@pytest.fixture
def catalog_of(tmp_path):
    def read(content, name="proteins.fasta", **settings):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_fasta([tmp_path / name], Settings(**settings))

    return read


@pytest.mark.parametrize(
    "content",
    [
        FASTA,
        FASTA.encode("utf-16"),
        FASTA.encode("cp1252"),
        "\ufeffMy proteins\r\n" + FASTA.replace("\n", " \r\n\r\n"),
        FASTA.replace("LLR", "; a comment\n10 llr*").rstrip(),
        FASTA + ">rev_sp|P1|A_HUMAN\nRLL\n>REV__B2\nRKM\n>sp|P1_REVERSED|A_HUMAN\nRLL\n",
    ],
)
def test_a_fasta_file_gives_its_target_proteins(catalog_of, content):
    catalog = catalog_of(content)
    assert (catalog.identifiers, catalog.sequences) == (("B2", "P1"), ("MKR", "MPEPTIDEKLLR"))
    about = catalog.descriptions[1], catalog.genes[1], catalog.organisms[1]
    assert about == ("Protéine A", "a1", "Homo sapiens")


def test_a_protein_is_found_by_any_of_its_names_under_any_parse_rule(catalog_of):
    catalog = catalog_of(FASTA, identifier_rule=r">(\S+)")
    assert catalog.identifiers[1] == "sp|P1|A_HUMAN"
    assert [catalog.find(name) for name in ("P1", "A_HUMAN", "CON__P1")] == [1, 1, None]


def test_contaminants_are_known_by_their_prefix_or_their_file(catalog_of):
    prefixed = catalog_of(">sp|Cont_P2|K\nMK\n>sp|P3|CON_HUMAN\nMR\n>sp|P4|REV_HV1H2\nMKR\n")
    assert prefixed.contaminant.tolist() == [True, False, False]
    assert catalog_of(FASTA, "contaminants.fasta").identifiers == ("CON__B2", "CON__P1")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Name\tExperiment\n", "not a FASTA file"),
        (">a\nMKR\nMK>b\nMR\n", "line 3"),
        (">a\n" + "ACGT" * 30, "nucleotide"),
        (">a\nMK\n>a\nMR\n>a\nMKR\n", "identifier_rule"),
        (">REV__a\nMK\n", "no target protein"),
    ],
)
def test_a_wrong_fasta_file_is_refused(catalog_of, content, message):
    with pytest.raises(InputError, match=message):
        catalog_of(content)


def test_proteins_that_the_fasta_lacks_are_mapped_by_sequence(tmp_path, catalog_of):
    spectra = mocks.random_spectra(4)
    named = ["sp|P1|A_HUMAN", "OLD_ID", "CON__X;OLD_ID", "ELSEWHERE"]
    catalog = catalog_of(
        f">P1\nM{spectra[0].sequence}\n"
        f">P2\nM{spectra[1].sequence.replace('L', 'I')}{spectra[2].sequence}\n"
    )
    rows = mocks.msms_rows([replace(s, protein=p) for s, p in zip(spectra, named, strict=True)])
    library, report = mocks.read(mocks.write_table(tmp_path / "msms.txt", rows), catalog=catalog)
    meant = zip(spectra, ["P1", "P2", "CON__X;P2", "ELSEWHERE"], strict=True)
    mocks.assert_holds(library, [replace(s, protein=protein) for s, protein in meant])
    assert (report.mapped_by_sequence, report.not_in_fasta) == (2, 1)


@pytest.mark.parametrize("seed", range(3))
def test_the_sequence_search_agrees_with_a_plain_one(seed):
    rng = random.Random(seed)
    proteins = ["".join(rng.choices("AIL", k=rng.randrange(60))) for _ in range(30)]
    peptides = ["".join(rng.choices("AIL", k=rng.randrange(2, 14))) for _ in range(100)]
    expected = [
        (row, number)
        for row, peptide in enumerate(peptides)
        for number, protein in enumerate(proteins)
        if peptide.replace("I", "L") in protein.replace("I", "L")
    ]
    found = find_in_proteins(peptides_from_strings(peptides), proteins)
    assert list(zip(*found, strict=True)) == expected


def test_the_shortcut_for_plain_identifiers_never_skips_one_that_needs_care():
    rng = random.Random(0)
    parts = ["P1", "sp|", "REV__", "DECOY_", "XXX_", "_REVERSED", ";", ",", "2/", " ", "NA", "-"]
    cells = ["".join(rng.choices(parts, k=rng.randrange(4))) for _ in range(2000)]
    plain = pa.array(cells).filter(are_plain_targets(pa.array(cells))).to_pylist()
    assert len(plain) > 50
    for cell in plain:
        assert [name for name in split_identifiers(cell) if not is_decoy(name)] == cell.split(";")
