"""One precursor's evidence as a figure: for each run its traces and a mirror plot."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Literal

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from maxdia_py.atomic import replacing

RUNS_ON_PAGE = 6
FRAGMENTS_TRACED = 8
DECIDING_TRACED = 3
_OTHER_IONS = "#b4bcc6"
_LABEL_HEIGHT = 0.15
_STYLE = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.limits": (-3, 3),
    "axes.formatter.useoffset": False,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "text.parse_math": False,  # a "$" in a name is a dollar sign
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "maxdia-py",
}


def write_plot(traces: pd.DataFrame, title: str, runs: Sequence[str], path: Path) -> None:
    write_pages(lambda shown: _figure(traces, title, shown), runs, path)


def write_pages(
    figure_of: Callable[[Sequence[str]], Figure], runs: Sequence[str], path: Path
) -> None:
    """In the format of the path's suffix. A PDF has a page for every few runs."""
    with matplotlib.rc_context(_STYLE), replacing(path) as scratch:  # type: ignore[arg-type]
        if path.suffix.lower() != ".pdf":
            figure_of(runs).savefig(scratch, dpi=110)
            return
        with PdfPages(scratch) as pages:
            for start in range(0, len(runs), RUNS_ON_PAGE):
                pages.savefig(figure_of(runs[start : start + RUNS_ON_PAGE]))


def _figure(traces: pd.DataFrame, title: str, runs: Sequence[str]) -> Figure:
    """A row for each run or, with labels, for each channel of it."""
    channels = list(traces["Channel"].unique()) if "Channel" in traces else [""]
    panels = [(run, channel) for run in runs for channel in channels]
    height = 2.1 * len(panels) + 0.9
    columns = 3 + ("Site" in traces)
    figure = Figure(figsize=(4 * columns, height))
    margins = {"left": 0.06, "right": 0.985, "bottom": 0.5 / height, "top": 1 - 0.8 / height}
    rows = figure.subplots(
        len(panels), columns, squeeze=False, gridspec_kw={**margins, "hspace": 0.5, "wspace": 0.24}
    )
    figure.suptitle(title, y=1 - 0.15 / height, fontsize=12, fontweight="bold")
    for (run, channel), (fragments, precursor, mirror, *sites) in zip(panels, rows, strict=True):
        own = traces[traces["Raw file"] == run]
        own, name = (own[own["Channel"] == channel], f"{run}, {channel}") if channel else (own, run)
        ms2, ms1 = own[own["Library intensity"].notna()], own[own["MS level"] == 1]
        fragments.set_title(f"{name}: {verdict(own)}", pad=14, fontweight="bold")
        fragments.set_ylabel("Fragment intensity")
        precursor.set_ylabel("MS1 intensity")
        draw_traces(fragments, ms2)
        draw_traces(precursor, ms1)
        precursor.set_xlim(fragments.get_xlim())
        deciding = own.dropna(subset="Site") if sites else own[:0]
        _draw_mirror(mirror, ms2, deciding["Ion m/z"])
        for axes in sites:
            _draw_deciding(axes, deciding)
            axes.set_xlim(fragments.get_xlim())
    # The channels of a run share their scale, so that an absent one looks absent.
    for alike in rows[:, :2].T.reshape(-1, len(channels)) if channels[1:] else ():
        top = max(axes.get_ylim()[1] for axes in alike)
        for axes in alike:
            axes.set_ylim(0, top)
    for column, axes in enumerate(rows[-1]):
        axes.set_xlabel("m/z" if column == 2 else "Retention time (min)")
    return figure


def verdict(traces: pd.DataFrame) -> str:
    if traces.empty:
        return "not recorded"
    q_value, transferred = traces.iloc[0][["Q-value", "Transferred"]]
    if np.isnan(q_value):
        return "not found; this is the expected time"
    return f"{'transferred, ' if transferred else ''}q = {q_value:.2g}"


def _limits(traces: pd.DataFrame) -> tuple[float, float]:
    start, finish = traces.iloc[0][["Retention time start", "Retention time finish"]]
    return start, finish


def draw_traces(axes: Axes, traces: pd.DataFrame) -> None:
    if traces.empty:
        axes.text(0.5, 0.5, "no scans", ha="center", transform=axes.transAxes, color=_OTHER_IONS)
        return
    ions = list(traces.groupby(["Ion", "Ion m/z"], sort=False))[:FRAGMENTS_TRACED]
    for rank, (_, ion) in enumerate(ions):
        label = ion["Ion"].iloc[0]
        axes.plot(ion["Retention time"], ion["Intensity"], f".-C{rank}", lw=1, ms=3, label=label)
    axes.set_ylim(0, max(axes.get_ylim()[1], 1))
    _finish_traces(axes, traces, "best")


def _draw_deciding(axes: Axes, traces: pd.DataFrame) -> None:
    """The strongest ions of the reported sites above the line, and those of others below it."""
    axes.set_ylabel("Site-determining ions")
    if traces.empty:
        return
    axes.set_title(traces["Site probabilities"].iloc[0], fontsize=8)
    is_reported = traces["Reported"].astype(bool)
    for sign, own in ((1, is_reported), (-1, ~is_reported)):
        ions = [ion for _, ion in traces[own].groupby(["Ion", "Ion m/z"]) if ion["Intensity"].any()]
        ions.sort(key=lambda ion: (-_inside(ion).sum(), -ion["Intensity"].sum()))
        for ion in ions[:DECIDING_TRACED]:
            label = "{Ion} for {Site}".format_map(ion.iloc[0])
            style = ".-" if sign > 0 else ".--"
            axes.plot(
                ion["Retention time"], sign * ion["Intensity"], style, lw=1, ms=3, label=label
            )
    axes.axhline(0, color="black", lw=0.6)
    top = max(1, *np.abs(axes.get_ylim()))
    axes.set_ylim(-top, top)
    axes.set_yticks([-top / 2, top / 2], ["other", "reported"], rotation=90, va="center")
    axes.tick_params(axis="y", length=0)
    _finish_traces(axes, traces, "lower left")


def _finish_traces(
    axes: Axes, traces: pd.DataFrame, legend_at: Literal["best", "lower left"]
) -> None:
    start, finish = _limits(traces)
    if np.isfinite(start):
        axes.axvspan(start, finish, color="#2468b4", alpha=0.08, lw=0)
        for limit in (start, finish):
            axes.axvline(limit, color="#2468b4", lw=0.7, ls="--")
    axes.locator_params(axis="x", nbins=6)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc=legend_at, handlelength=1, labelspacing=0.2)


def _inside(traces: pd.DataFrame) -> pd.Series:
    return traces["Intensity"].where(traces["Retention time"].between(*_limits(traces)), 0)


def _draw_mirror(axes: Axes, traces: pd.DataFrame, deciding_mz: pd.Series) -> None:
    """Above the line the sums within the integration limits, below it the library.

    A diamond marks an ion that decides a site.
    """
    if traces.empty or np.isnan(_limits(traces)[0]):
        axes.set_axis_off()
        return
    ions = (
        traces.assign(Intensity=_inside(traces))
        .groupby(["Ion", "Ion m/z"], sort=False, as_index=False)
        .agg({"Intensity": "sum", "Library intensity": "first"})
    )
    observed = ions["Intensity"] / (ions["Intensity"].max() or 1)
    colours = [f"C{rank}" if rank < FRAGMENTS_TRACED else _OTHER_IONS for rank in range(len(ions))]
    axes.vlines(ions["Ion m/z"], -ions["Library intensity"], observed, colours, lw=1.4)
    deciding = ions[ions["Ion m/z"].isin(deciding_mz)]
    axes.plot(deciding["Ion m/z"], -deciding["Library intensity"], "kD", ms=3)
    mz = ions["Ion m/z"].to_numpy()[:FRAGMENTS_TRACED]
    heights = _apart(mz, observed.to_numpy()[: len(mz)] + 0.04, np.ptp(ions["Ion m/z"]) / 14)
    for rank, place in enumerate(zip(mz, heights, strict=True)):
        axes.text(*place, ions["Ion"][rank], ha="center", fontsize=7, color=colours[rank])
    axes.axhline(0, color="black", lw=0.6)
    axes.set_ylim(-1.1, 1.25)
    axes.set_yticks([-0.55, 0.55], ["library", "observed"], rotation=90, va="center")
    axes.tick_params(axis="y", length=0)
    axes.ticklabel_format(axis="x", style="plain")


def _apart(x: np.ndarray, y: np.ndarray, width: float) -> np.ndarray:
    """Heights at which labels of this width do not cover one another."""
    heights, order = y.copy(), np.argsort(y)
    for done, label in enumerate(order):
        beside = order[:done][np.abs(x[order[:done]] - x[label]) < width]
        heights[label] = max(y[label], heights[beside].max(initial=-1) + _LABEL_HEIGHT)
    return heights
