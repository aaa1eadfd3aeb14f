"""Settings that turn a FASTA file into precursors."""

from __future__ import annotations

from maxdia_py.settings.section import Section, setting


class DigestionSettings(Section):
    enzymes: tuple[str, ...] = setting(("Trypsin/P",), "Enzymes, by MaxQuant's names.", "enzymes")
    missed_cleavages: int = setting(
        1, "Most missed cleavages.", "maxMissedCleavagesDia", "maxMissedCleavages", ge=0, le=5
    )
    min_peptide_length: int = setting(
        7, "Fewest residues in a digested peptide.", "minPeptideLength", "minPepLen", ge=5
    )
    max_peptide_length: int = setting(30, "Most residues in a digested peptide.", ge=5, le=100)
    min_charge: int = setting(2, "Lowest predicted precursor charge.", "diaMinCharge", ge=1, le=7)
    max_charge: int = setting(3, "Highest predicted precursor charge.", "diaMaxCharge", ge=1, le=7)
    fixed_modifications: tuple[str, ...] = setting(
        ("Carbamidomethyl (C)",), "Fixed modifications, by MaxQuant's names.", "fixedModifications"
    )
    variable_modifications: tuple[str, ...] = setting(
        (), "Variable modifications of predicted peptides.", "variableModifications"
    )
    max_variable_modifications: int = setting(
        1, "Most variable modifications on a peptide.", "diaMaxModifications", ge=0, le=5
    )
