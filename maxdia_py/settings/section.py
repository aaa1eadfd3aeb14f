"""How a setting is declared."""

from __future__ import annotations

from typing import Any

from pydantic import BaseModel, ConfigDict, Field


class Section(BaseModel):
    """The settings that one stage reads. Its stored results are keyed on exactly these."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


def setting(
    default: Any,
    description: str,
    *mqpar_tags: str,
    mqpar_codes: dict[int, Any] | None = None,
    **limits: Any,
) -> Any:
    """A field with its line for the manual and its names in mqpar.xml, the newest first.

    `mqpar_codes` gives the value meant by each integer that mqpar.xml may hold.
    """
    extra: dict[str, Any] = {"mqpar": list(mqpar_tags), "codes": mqpar_codes or {}}
    return Field(default, description=description, json_schema_extra=extra, **limits)
