"""Settings of labelled experiments."""

from __future__ import annotations

from typing import Literal

from maxdia_py.settings.section import Section, setting


class LabelSettings(Section):
    labels: tuple[str, ...] = setting(
        (),
        "The channels: `silac`, `silac3`, `dimethyl`, `dimethyl2`, `mtraq`, `15n`, or each one's "
        "labels from the lightest, as in `none, Lys4+Arg6`. Empty: those that the library holds. "
        "`none`: no channels, whatever it holds.",
    )
    channel_fdr: float = setting(
        0.01, "False discovery rate at which a channel of a match is quantified.", gt=0, le=1
    )
    channel_normalisation: Literal["total", "light", "heavy", "each"] = setting(
        "total",
        "Normalise runs on the sum of their channels, or on the lightest or the heaviest, all of "
        "which keep the ratios of channels. `each` also evens out the channels, as samples of "
        "equal load.",
    )
