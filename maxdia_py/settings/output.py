"""Settings that choose the optional files of a search. Changing one repeats no search."""

from __future__ import annotations

from pydantic import field_validator

from maxdia_py.settings.section import Section, setting


class OutputSettings(Section):
    write_fragment_table: bool = setting(
        False,
        "Write fragments.txt: the intensity of every ion behind the quantities.",
        "writeDiaFragmentQuantTable",
        "writeDiaFragmentTable",
    )
    write_mztab: bool = setting(
        False, "Write the mzTab file and the MSP library of a PRIDE submission.", "writeMzTab"
    )
    write_sdrf: bool = setting(False, "Write an SDRF table of the runs.", "writeSdrf")
    write_diann: bool = setting(False, "Write a report and matrices in DIA-NN's format.")
    write_msstats: bool = setting(False, "Write the long table that MSstats takes.")
    write_blib: bool = setting(
        False, "Write a library with each run's peak boundaries, for Skyline."
    )
    site_min_probability: float = setting(
        0.75,
        "Least localisation probability, in its own run, of a value in the site matrices.",
        ge=0,
        le=1,
    )
    site_decoy_residues: str = setting(
        "A",
        "Residues that cannot carry the variable modifications. Sites that are placed on them "
        "give the false localisation rate in siteErrorRates.txt.",
    )

    @field_validator("site_decoy_residues")
    @classmethod
    def _are_residues(cls, letters: str) -> str:
        if not letters or set(letters) - set("ACDEFGHIKLMNPQRSTVWY"):
            raise ValueError("give one or more amino acids as capital letters, such as A or AL")
        return letters
