"""Settings for reading runs."""

from __future__ import annotations

from typing import Literal

from maxdia_py.settings.section import Section, setting


class RunSettings(Section):
    run_type: Literal["auto", "standard", "tims", "boxcar"] = setting(
        "auto",
        "Kind of run. `auto` reads it from the data; `standard` ignores mobility and box scans.",
        "lcmsRunType",
    )
