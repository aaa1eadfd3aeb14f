"""Settings for reading libraries and FASTA files."""

from __future__ import annotations

from maxdia_py.settings.section import Section, setting


class LibrarySettings(Section):
    identifier_rule: str | None = setting(
        None,
        "Regular expression whose first group is the identifier in a FASTA header. "
        "Unset: the UniProt accession, or else the first word.",
        "identifierParseRule",
    )
