from dataclasses import replace

from maxdia_py.library.model import ProteinNames
from maxdia_py.output.tables.annotation import annotate


def test_without_a_fasta_file_groups_have_the_genes_and_names_of_the_library(outcome):
    names = {name: ProteinNames(f"g{name}", "Kinase") for name in outcome.catalog.identifiers}
    library = replace(outcome.library, protein_names=names)
    columns = annotate(replace(outcome, library=library, catalog=None)).group_columns
    groups = outcome.quantified.groups
    for group, decoy in enumerate(groups.decoy):
        genes = ";".join(f"g{name}" for name in groups.majority_members(group))
        found = columns["Gene names"][group].as_py(), columns["Protein names"][group].as_py()
        assert found == (("", "") if decoy else (genes, "Kinase"))


def test_a_shared_peptide_of_a_digest_has_the_letters_of_its_leading_protein(outcome):
    twins = tuple(sequence.replace("L", "I") for sequence in outcome.catalog.sequences)
    outcome = replace(outcome, catalog=replace(outcome.catalog, sequences=twins))

    def leucines(libraries):
        columns = annotate(
            replace(outcome, plan=replace(outcome.plan, libraries=libraries))
        ).columns
        names = ("Sequence", "Proteins", "Leading razor protein")
        rows = zip(*(columns[name].to_pylist() for name in names), strict=True)
        return sum("L" in sequence for sequence, all_, razor in rows if razor and ";" in all_)

    assert leucines(()) == 0 < leucines(outcome.plan.libraries)
