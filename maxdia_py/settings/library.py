"""Settings for reading libraries and FASTA files."""

from __future__ import annotations

import re

from pydantic import field_validator

from maxdia_py.settings.section import Section, setting


class LibrarySettings(Section):
    identifier_rule: str | None = setting(
        None,
        "Regular expression whose first group is the identifier in a FASTA header. "
        "Unset, or where it does not match: the UniProt accession, or else the first word.",
        "identifierParseRule",
    )
    description_rule: str | None = setting(
        None,
        "The same for a protein's name. Unset: the header after its first word.",
        "descriptionParseRule",
    )

    @field_validator("identifier_rule", "description_rule")
    @classmethod
    def _has_a_group(cls, rule: str | None) -> str | None:
        try:
            if rule and re.compile(rule).groups == 0:
                raise ValueError("put the part to keep in brackets, as in >(\\S+)")
        except re.error as error:
            raise ValueError(f"not a regular expression ({error})") from None
        return rule or None
