"""The order of the scans in a simulated run."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np

from maxdia_py.simulate.options import MOBILITY_RANGE, SimulationOptions

_BOXES = 12


@dataclass(frozen=True)
class Gate:
    """A range of precursors that a scan lets in."""

    mz_low: float
    mz_high: float
    mobility_low: float = MOBILITY_RANGE[0]
    mobility_high: float = MOBILITY_RANGE[1]
    transmission: float = 1.0


@dataclass(frozen=True)
class ScanKind:
    ms_level: int
    gates: tuple[Gate, ...]
    fill: float = 1.0
    """Relative time for which ions are collected. The reported intensity is corrected for it."""


@dataclass(frozen=True)
class Method:
    kinds: tuple[ScanKind, ...]
    kind: np.ndarray  # a scan, index into `kinds`
    seconds: np.ndarray  # a scan


def make_method(options: SimulationOptions, gradient_seconds: float) -> Method:
    surveys = _survey_scans(options)
    cycles = [surveys + _fragment_scans(options, shifted=False)]
    if options.staggered:
        cycles.append(surveys + _fragment_scans(options, shifted=True))
    kinds = tuple(dict.fromkeys(itertools.chain(*cycles)))
    numbered = [[kinds.index(scan) for scan in cycle] for cycle in cycles]
    kind, seconds = [], []
    for turn in range(int(gradient_seconds / options.cycle_seconds)):
        cycle = numbered[turn % len(numbered)]
        kind += cycle
        seconds += [turn + (place + 1) / len(cycle) for place in range(len(cycle))]
    return Method(kinds, np.array(kind), np.array(seconds) * options.cycle_seconds)


def _survey_scans(options: SimulationOptions) -> list[ScanKind]:
    if not options.ms1:
        return []
    mz_range = options.precursor_range[0] - 20, options.precursor_range[1] + 20
    if not options.boxcar:
        return [ScanKind(1, (Gate(*mz_range),))]
    edges = np.linspace(*mz_range, _BOXES + 1)
    boxes = [
        Gate(low - 1, high + 1, transmission=0.7 + 0.2 * np.sin(low))
        for low, high in itertools.pairwise(edges)
    ]
    full = ScanKind(1, (Gate(*mz_range),), fill=0.03)
    return [full, ScanKind(1, tuple(boxes[::2])), ScanKind(1, tuple(boxes[1::2]))]


def _fragment_scans(options: SimulationOptions, shifted: bool) -> list[ScanKind]:
    edges = np.linspace(*options.precursor_range, options.windows + 1)
    if shifted:
        half = (edges[1] - edges[0]) / 2
        edges = np.append(edges - half, edges[-1] + half)
    windows = list(itertools.pairwise(edges.tolist()))
    if not options.ion_mobility:
        return [ScanKind(2, (Gate(*window),)) for window in windows]
    frames = []
    for light, heavy in zip(windows, windows[options.windows // 2 :], strict=False):
        # A diaPASEF frame changes window where the mobilities of the two part.
        parting = 0.55 + 0.00057 * (light[1] + heavy[0]) / 2
        gates = Gate(*heavy, mobility_low=parting), Gate(*light, mobility_high=parting)
        frames.append(ScanKind(2, gates))
    return frames
