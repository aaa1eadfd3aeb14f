"""The calibration of a run, and the constraints on matching that follow from it."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from maxdia_py.calibration.curves import Alignment, Curve
from maxdia_py.calibration.masses import TERMS, MassModel
from maxdia_py.matching.constraints import (
    MOBILITY_BINS,
    MOBILITY_STEP,
    MZ_BINS,
    MZ_STEP,
    Constraints,
    Expected,
    MassWindows,
)
from maxdia_py.matching.lanes import MS_LEVEL
from maxdia_py.matching.queries import Queries
from maxdia_py.peaks.model import LEVELS, Peaks

TOLERANCE_SPREADS = 5.0
"""The tolerance of time and mobility in the bootstrap rounds."""
LAST_MOBILITY_SPREADS = 12.0


@dataclass(frozen=True)
class Calibration:
    precursor_mass: MassModel
    fragment_mass: MassModel
    peak_sigma: float
    mobility_scatter: float
    adaptive_mass_accuracy: bool
    retention: Alignment | None = None
    mobility: Alignment | None = None
    mobility_by_charge: dict[int, Alignment] = field(default_factory=dict)
    """From m/z, for entries that have no mobility in the library."""

    def constraints(
        self, peaks: Peaks, queries: Queries | None = None, last_round: bool = True
    ) -> Constraints:
        """Without queries the constraints serve extraction, which expects no positions."""
        nothing = np.zeros(0, np.float32)
        seconds = mobility = Expected(nothing, nothing)
        if queries is not None:
            seconds = expect(self.retention, queries.rt)
            mobility = self._expected_mobility(queries)
        return Constraints(
            masses=self._mass_windows(peaks),
            seconds=seconds,
            mobility=mobility,
            seconds_reach=np.inf if last_round else TOLERANCE_SPREADS,
            mobility_reach=LAST_MOBILITY_SPREADS if last_round else TOLERANCE_SPREADS,
            peak_sigma=float(self.peak_sigma),
            mobility_scatter=float(self.mobility_scatter),
        )

    def library_scale(self, seconds: np.ndarray) -> np.ndarray:
        """Times of the run on the library's scale; in minutes if the two were not aligned."""
        return self.retention.inverse(seconds) if self.retention else seconds / 60

    def _expected_mobility(self, queries: Queries) -> Expected:
        expected = expect(self.mobility, queries.mobility)
        for charge, trend in self.mobility_by_charge.items():
            rows = np.flatnonzero(np.isnan(expected.centre) & (queries.charge == charge))
            expected.centre[rows], expected.spread[rows] = expect(trend, queries.mz[rows])
        return expected

    def _mass_windows(self, peaks: Peaks) -> MassWindows:
        models, levels = (self.precursor_mass, self.fragment_mass), np.arange(LEVELS)

        def table(curve: str, x: np.ndarray) -> np.ndarray:
            return np.array([getattr(model, curve)(x) for model in models], np.float32)

        is_ms1 = np.repeat(peaks.window_fields[:, MS_LEVEL] == 1, np.diff(peaks.window_scans))
        by_scan, by_level = table("seconds", peaks.scan_seconds), table("level", levels)
        by_mobility = table("mobility", (np.arange(MOBILITY_BINS) + 0.5) * MOBILITY_STEP)
        spread = table("spread", levels)
        tolerance = np.array([np.full(LEVELS, model.tolerance) for model in models], np.float32)
        if self.adaptive_mass_accuracy:
            tolerance *= spread / spread[:, :1]
        return MassWindows(
            mz_shift=table("mz", (np.arange(MZ_BINS) + 0.5) * MZ_STEP),
            scan_shift=np.where(is_ms1, by_scan[0], by_scan[1]),
            level_shift=by_level,
            mobility_shift=by_mobility,
            spread=spread,
            tolerance=tolerance,
            reach=np.sum(
                [np.abs(t).max(axis=1) for t in (tolerance, by_scan, by_level, by_mobility)], axis=0
            ),
        )

    def to_json(self) -> dict[str, Any]:
        """Nested dictionaries, with arrays at the leaves."""
        return asdict(self)

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Calibration:
        def curve(fields: dict[str, Any]) -> Curve:
            return Curve(np.array(fields["x"]), np.array(fields["y"]))

        def alignment(fields: dict[str, Any]) -> Alignment:
            return Alignment(curve(fields["centre"]), curve(fields["spread"]))

        values = dict(stored)
        for name in ("precursor_mass", "fragment_mass"):
            curves = {term: curve(stored[name][term]) for term in (*TERMS, "spread")}
            values[name] = MassModel(**curves, tolerance=stored[name]["tolerance"])
        for name in ("retention", "mobility"):
            values[name] = stored[name] and alignment(stored[name])
        values["mobility_by_charge"] = {
            int(charge): alignment(trend) for charge, trend in stored["mobility_by_charge"].items()
        }
        return cls(**values)


def expect(alignment: Alignment | None, library: np.ndarray) -> Expected:
    if alignment is None:
        return Expected(*np.full((2, len(library)), np.nan, np.float32))
    centre, spread = alignment.centre(library), alignment.spread(library)
    return Expected(centre.astype(np.float32), spread.astype(np.float32))
