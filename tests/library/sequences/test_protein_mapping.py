import random
from dataclasses import replace

import pytest

from maxdia_py.library.model import ProteinNames
from maxdia_py.library.prediction.candidates import candidate_library
from maxdia_py.library.sequences.fasta import read_fasta
from maxdia_py.library.sequences.protein_lists import names_of_proteins, split_identifiers
from maxdia_py.library.sequences.protein_mapping import spelt_as_in
from maxdia_py.library.sequences.spelling import plain_sequences
from maxdia_py.library.write import write_library
from maxdia_py.settings.model import Settings
from tests.library import mocks

SPECTRA = mocks.random_spectra(4)
A, B, C, D = (spectrum.sequence for spectrum in SPECTRA)


@pytest.fixture
def catalog_of(tmp_path):
    def read(**files):
        for name, proteins in files.items():
            text = "".join(f">{header}\n{sequence}\n" for header, sequence in proteins.items())
            (tmp_path / f"{name}.fasta").write_text(text)
        return read_fasta([tmp_path / f"{name}.fasta" for name in files], Settings())

    return read


@pytest.fixture
def library_of(tmp_path):
    def read(*proteins, catalog=None, spectra=SPECTRA):
        named = [replace(s, protein=name) for s, name in zip(spectra, proteins, strict=False)]
        path = mocks.write_table(tmp_path / "library.tsv", mocks.transition_rows(named))
        return mocks.read(path, catalog=catalog)[0]

    return read


def proteins_of(library):
    sets = (library.protein_sets[number] for number in library.protein_set)
    return dict(zip(plain_sequences(library.peptides).to_pylist(), sets, strict=True))


def test_the_sequence_overrules_the_proteins_that_the_library_names(library_of, catalog_of):
    catalog = catalog_of(own={"P1": A + B, "P2": B.replace("L", "I") + C, "P3": "MKKK"})
    library = library_of("P1", "P1", "P3", "sp|P3|X_HUMAN", catalog=catalog)
    assert proteins_of(library) == {A: "P1", B: "P1;P2", C: "P2", D: "P3"}


def test_a_field_that_identifiers_share_links_no_proteins(library_of, catalog_of):
    catalog = catalog_of(own={"gi|1|ref|NP_1.1|": A, "gi|2|ref|NP_2.2|": B})
    stated = "gi|7|ref|NP_7.1|", "gi|8|ref|NP_2.1|", "gi|9|ref|NP_9.1|", "ref|NP_2.2|"
    meant = "gi|1|ref|NP_1.1|", "gi|2|ref|NP_2.2|", stated[2], "gi|2|ref|NP_2.2|"
    assert proteins_of(library_of(*stated, catalog=catalog)) == dict(
        zip((A, B, C, D), meant, strict=True)
    )


def test_leucine_twins_in_a_library_share_their_proteins(library_of):
    twins = [replace(SPECTRA[0], sequence=f"AA{x}DEFHPQK", mods=[0] * 10) for x in "IL"]
    assert set(proteins_of(library_of("P1", "P2", spectra=twins)).values()) == {"P1;P2"}


def test_leucine_twins_in_a_digest_are_one_peptide_of_both_proteins(catalog_of):
    catalog = catalog_of(own={"P1": "AALDEFHKGGIGGGGR", "P2": "AAIDEFHK"})
    library = candidate_library(catalog, Settings(missed_cleavages=0), (0, 5000))
    assert proteins_of(library) == {"AALDEFHK": "P1;P2", "GGIGGGGR": "P1"}
    respelt = spelt_as_in(library, ["P2"] * len(library), catalog)
    assert proteins_of(respelt) == {"AAIDEFHK": "P1;P2", "GGIGGGGR": "P1"}


@pytest.mark.parametrize("header", ["P02768", "P02768-1", "sp|ALBU_HUMAN|", "CON__P02768 albumin"])
def test_a_protein_is_a_contaminant_even_where_that_file_has_it_shortened(
    library_of, catalog_of, header
):
    catalog = catalog_of(
        own={"sp|P02768|ALBU_HUMAN": A + B, "1": C}, contaminants={header: A, "1": "MWWWWWWWWK"}
    )
    digest = candidate_library(catalog, Settings(missed_cleavages=0), (0, 5000))
    for library in (library_of("P02768", "P02768", "1", catalog=catalog), digest):
        found = proteins_of(library)
        assert found[A] == found[B] and found[C] == "1"
        assert found[A].startswith("CON__") and found[A].endswith(";P02768")


def test_contaminants_alone_rule_out_none_of_the_library_s_proteins(library_of, catalog_of, caplog):
    library = library_of("P1", "P2", catalog=catalog_of(contaminants={"K1": A}))
    assert proteins_of(library) == {A: "CON__K1;P1", B: "P2"}
    assert "WARNING" not in caplog.text


def test_a_fasta_of_another_species_is_a_warning(library_of, catalog_of, caplog):
    library_of("P1", "P2", "P3", "P4", catalog=catalog_of(own={"P1": A, "P2": "MKKK"}))
    (warning,) = (record for record in caplog.records if record.levelname == "WARNING")
    assert "3 of the library's 4 peptides are not in the FASTA" in warning.getMessage()


@pytest.mark.parametrize(
    ("cell", "meant"),
    [
        ("P12345,Q67890-2", ["P12345", "Q67890-2"]),
        ("ALBU_HUMAN/NP_000468.1", ["ALBU_HUMAN", "NP_000468.1"]),
        ("known, other", ["known", "other"]),
        ("2/a/b", ["a", "b"]),
        ("1/a;1/b/c", ["a", "b/c"]),
        ("contig_1,frame2", ["contig_1,frame2"]),
        ("2020/01/x;HA/NA", ["2020/01/x", "HA/NA"]),
    ],
)
def test_commas_and_slashes_separate_only_what_is_an_identifier(cell, meant):
    assert split_identifiers(cell, {"known", "other"}) == meant


@pytest.mark.parametrize("suffix", ["tsv", "msp", "parquet"])
def test_any_identifier_survives_a_library_of_ours(tmp_path, library_of, suffix):
    rng, spectra = random.Random(0), mocks.random_spectra(300)
    parts = ["P12345", "sp|", "2/", "NA", "%2C", "a b", "é", "\tx", *"|,/:\"'=-+@>#\\"]
    library = library_of(*(f"P{number}" for number in range(300)), spectra=spectra)
    names = ["".join(rng.choices(parts, k=rng.randint(1, 3))).strip() for _ in range(600)]
    sets = tuple(";".join(sorted(set(names[2 * n : 2 * n + 1 + n % 2]))) for n in range(300))
    library = replace(library, protein_sets=sets)
    write_library(library, tmp_path / f"ours.{suffix}")
    assert proteins_of(mocks.read(tmp_path / f"ours.{suffix}")[0]) == proteins_of(library)


@pytest.mark.parametrize(
    ("rows_of", "gene", "description"),
    [
        (mocks.transition_rows, "Genes", "ProteinDescription"),
        (mocks.transition_rows, "GeneName", "Protein.Names"),
        (mocks.msms_rows, "Gene names", "Protein names"),
    ],
)
def test_the_library_s_genes_and_names_are_kept_and_written(tmp_path, rows_of, gene, description):
    meant = {s.protein: ProteinNames(f"G{s.protein}", f"Kinase, {s.protein}") for s in SPECTRA}
    about = {name: dict(zip((gene, description), own, strict=True)) for name, own in meant.items()}
    rows = [row | about[s.protein] for s in SPECTRA for row in rows_of([s])]
    library, _ = mocks.read(mocks.write_table(tmp_path / "library.txt", rows))
    assert library.protein_names == meant
    for suffix in ("tsv", "msp", "parquet"):
        write_library(library, tmp_path / f"ours.{suffix}")
        assert mocks.read(tmp_path / f"ours.{suffix}")[0].protein_names == meant


def test_the_library_s_genes_fill_only_the_gaps_of_the_fasta(tmp_path, catalog_of):
    spectra = [replace(s, protein=f"sp|P{n}|X") for n, s in enumerate(SPECTRA[:2])]
    rows = [row | {"Genes": "OLD"} for row in mocks.transition_rows(spectra)]
    catalog = catalog_of(own={"P0 Actin GN=NEW": A, "P1 Myosin": B})
    library, _ = mocks.read(mocks.write_table(tmp_path / "a.tsv", rows), catalog=catalog)
    assert library.protein_names == {"P0": ("NEW", "Actin"), "P1": ("OLD", "Myosin")}


def test_genes_are_not_given_to_proteins_by_their_place_in_a_list():
    stated = [("P1;P2", "A;Z", ""), ("P2", "A", ""), ("P2;P2-2", "A", "")]
    genes = {name: about.gene for name, about in names_of_proteins(stated).items()}
    assert genes == {"P1": "Z", "P2": "A", "P2-2": "A"}
