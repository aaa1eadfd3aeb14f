"""Settings for reading runs."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Literal

from pydantic import field_validator

from maxdia_py.settings.section import Section, setting


class RunSettings(Section):
    run_type: Literal["auto", "standard", "tims", "boxcar"] = setting(
        "auto",
        "Kind of run. `auto` reads it from the data; `standard` ignores mobility and box scans.",
        "lcmsRunType",
    )
    isolation_windows: tuple[tuple[float, float], ...] = setting(
        (),
        "Lower and upper m/z of each MS2 window, or the path of a table of them. They replace "
        "what the runs state.",
    )
    isolation_width: float = setting(
        0.0, "Width in m/z of windows for which a run gives only the centre; 0 infers it.", ge=0
    )
    min_ion_events: int = setting(
        2, "Fewest ion events in a frame that make a centroid, in runs with ion mobility.", ge=1
    )

    @field_validator("isolation_windows", mode="before")
    @classmethod
    def _read_window_table(cls, value: Any) -> Any:
        if not isinstance(value, str | Path):
            return value
        from maxdia_py.settings.window_table import read_window_table

        return read_window_table(Path(value).expanduser()) if value else ()

    @field_validator("isolation_windows")
    @classmethod
    def _check_edges(cls, windows: tuple[tuple[float, float], ...]) -> Any:
        if not all(0 <= low < high for low, high in windows):
            raise ValueError("each window needs a lower m/z and then a higher one")
        return windows
