"""Settings that turn a FASTA file into precursors."""

from __future__ import annotations

from typing import Self, get_args

from pydantic import field_validator, model_validator

from maxdia_py.chemistry.enzymes import MODES_WITHOUT_ENZYME, EnzymeMode, enzyme_named
from maxdia_py.settings.section import Section, setting


class DigestionSettings(Section):
    enzymes: tuple[str, ...] = setting(("Trypsin/P",), "Enzymes, by MaxQuant's names.", "enzymes")
    enzyme_mode: EnzymeMode = setting(
        "specific",
        "Which ends of a peptide the enzymes made: both, the C terminus, the N terminus, at least "
        "one, or neither. With none, each FASTA entry is one peptide.",
        "enzymeMode",
        mqpar_codes=dict(enumerate(get_args(EnzymeMode))),
    )
    missed_cleavages: int = setting(
        1, "Most missed cleavages.", "maxMissedCleavagesDia", "maxMissedCleavages", ge=0, le=5
    )
    min_peptide_length: int = setting(
        7,
        "Fewest residues in a digested peptide.",
        *("minPeptideLength", "minPepLen", "minPeptideLengthForUnspecificSearch"),
        ge=5,
    )
    max_peptide_length: int = setting(
        30,
        "Most residues in a digested peptide.",
        "maxPeptideLengthForUnspecificSearch",
        ge=5,
        le=100,
    )
    min_charge: int = setting(2, "Lowest predicted precursor charge.", "diaMinCharge", ge=1, le=7)
    max_charge: int = setting(3, "Highest predicted precursor charge.", "diaMaxCharge", ge=1, le=7)
    fixed_modifications: tuple[str, ...] = setting(
        ("Carbamidomethyl (C)",), "Fixed modifications, by MaxQuant's names.", "fixedModifications"
    )
    variable_modifications: tuple[str, ...] = setting(
        ("Oxidation (M)",), "Variable modifications of predicted peptides.", "variableModifications"
    )
    max_variable_modifications: int = setting(
        1, "Most variable modifications on a peptide.", "diaMaxModifications", ge=0, le=5
    )
    max_precursors: int = setting(
        20_000_000, "A FASTA file that gives more precursors than this is refused.", ge=1
    )

    @property
    def cutting_enzymes(self) -> tuple[str, ...]:
        return () if self.enzyme_mode in MODES_WITHOUT_ENZYME else self.enzymes

    preselection: bool = setting(
        True,
        "Screen the digest in all runs, and search only its likelier precursors, each with a prior "
        "from its traits and its protein. False searches all of them alike, which takes longer.",
    )

    @field_validator("enzymes")
    @classmethod
    def _known_enzymes(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(enzyme_named(name) for name in names)

    @model_validator(mode="after")
    def _ranges_are_not_empty(self) -> Self:
        if self.min_peptide_length > self.max_peptide_length:
            raise ValueError("min_peptide_length exceeds max_peptide_length")
        if self.min_charge > self.max_charge:
            raise ValueError("min_charge exceeds max_charge")
        return self
