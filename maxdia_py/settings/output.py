"""Settings that choose the optional files of a search. Changing one repeats no search."""

from __future__ import annotations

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
