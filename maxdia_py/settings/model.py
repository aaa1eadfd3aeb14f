"""All settings of a search, as one flat, frozen object."""

from __future__ import annotations

from typing import Any

from maxdia_py.settings.digestion import DigestionSettings
from maxdia_py.settings.identification import MatchSettings, PeakSettings, RescoringSettings
from maxdia_py.settings.labels import LabelSettings
from maxdia_py.settings.library import LibrarySettings
from maxdia_py.settings.output import OutputSettings
from maxdia_py.settings.quantification import QuantSettings
from maxdia_py.settings.runs import RunSettings
from maxdia_py.settings.section import Section


class Settings(
    OutputSettings,
    LabelSettings,
    QuantSettings,
    RescoringSettings,
    MatchSettings,
    PeakSettings,
    RunSettings,
    DigestionSettings,
    LibrarySettings,
):
    def values_of(self, *sections: type[Section]) -> dict[str, Any]:
        """The values of these sections alone, as JSON would hold them."""
        names = {name for section in sections for name in section.model_fields}
        return self.model_dump(mode="json", include=names)
