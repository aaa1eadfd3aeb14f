"""The bootstrap: rounds of matching, each followed by a finer calibration and tighter windows."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from maxdia_py.calibration import anchors as measured
from maxdia_py.calibration.curves import Alignment, fit_alignment, level_curve
from maxdia_py.calibration.mass_course import MassCourse, describe_courses, find_course
from maxdia_py.calibration.mass_offsets import far_offsets
from maxdia_py.calibration.masses import MassModel, fit_mass_model, on_course, open_window
from maxdia_py.calibration.model import Calibration
from maxdia_py.matching.matches import Matches, join
from maxdia_py.matching.search import Matcher
from maxdia_py.settings.identification import MatchSettings

FIRST_SAMPLE = 8000
WANTED_ANCHORS = 1200
LEAST_ANCHORS = 20
LEAST_ANCHORS_FOR_CURVES = 60
WIDENING = 2.5
WORSE = 0.8
"""A round that keeps less than this share of the anchors has made things worse."""
SURPLUS_FDR = 0.15
FIRST_MOBILITY_SCATTER = 0.01
EVIDENCE_EDGES = np.arange(0.0, 61.0)


class RoundScores(NamedTuple):
    """Histograms over EVIDENCE_EDGES of a round's winners."""

    name: str
    targets: np.ndarray
    decoys: np.ndarray

    @property
    def surplus(self) -> int:
        """The most by which targets exceed decoys above a score where they clearly do."""
        targets, decoys = np.cumsum(self.targets[::-1]), np.cumsum(self.decoys[::-1])
        return int((targets - decoys)[decoys <= SURPLUS_FDR * targets].max(initial=0))


@dataclass
class Bootstrap:
    """The state between rounds. `calibrate` drives it."""

    matcher: Matcher
    settings: MatchSettings
    calibration: Calibration
    sample: np.ndarray = field(init=False)
    anchors: Matches = field(init=False)
    first_anchors: Matches = field(init=False)
    scores: RoundScores = field(init=False)  # of the round that gave the anchors
    rounds: list[RoundScores] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    courses: dict[int, MassCourse] = field(default_factory=dict)
    """By MS level, where the mass error steps or drifts far."""

    @property
    def is_calibrated(self) -> bool:
        return len(self.anchors.query) >= LEAST_ANCHORS

    def match(self, calibration: Calibration, name: str) -> tuple[Matches, RoundScores]:
        limits = calibration.constraints(self.matcher.peaks, self.matcher.queries, last_round=False)
        matches = self.matcher.best_positions(limits, self.sample, self.settings.score_n)
        scores = score_histograms(name, matches.evidence, matches.is_decoy)
        return measured.choose_anchors(matches, self.matcher), scores

    def first_round(self) -> None:
        """Match without limits on time, on more of the library or in wider windows if need be."""
        candidates = np.flatnonzero(self.matcher.is_in_range)
        candidates = candidates[np.argsort(self.matcher.queries.lot[candidates], kind="stable")]
        size = FIRST_SAMPLE
        while True:
            self.sample = np.zeros(len(self.matcher.is_in_range), bool)
            self.sample[candidates[:size]] = True
            self.anchors, scores = self.match(self.calibration, "initial windows")
            if self._needs_wider_windows():
                scores = self._try_wider_windows() or scores
            found = len(self.anchors.query)
            if found >= WANTED_ANCHORS * 0.6 or size >= len(candidates):
                break
            size = int(size * min(WANTED_ANCHORS / (found + 1), 16))
        self.first_anchors, self.scores = self.anchors, scores
        self.rounds.append(scores)

    def _needs_wider_windows(self) -> bool:
        model = self.calibration.fragment_mass
        if model.tolerance > self.settings.initial_fragment_ppm:
            return False
        if not self.is_calibrated:
            return True
        limits = self.calibration.constraints(self.matcher.peaks)
        ppm = measured.mass_errors(self.anchors, self.matcher, limits, 2).ppm
        return len(ppm) == 0 or float(np.median(np.abs(ppm))) > 0.45 * model.tolerance

    def _try_wider_windows(self) -> RoundScores | None:
        wider = self._opened(WIDENING)
        anchors, scores = self.match(wider, "widened windows")
        if len(anchors.query) < max(1.2 * len(self.anchors.query), LEAST_ANCHORS):
            return None
        self.calibration, self.anchors = wider, anchors
        return scores

    def _opened(self, factor: float, offset: float = 0.0) -> Calibration:
        return replace(
            self.calibration,
            precursor_mass=open_window(factor * self.settings.initial_precursor_ppm, offset),
            fragment_mass=open_window(factor * self.settings.initial_fragment_ppm, offset),
        )

    def follow_mass_course(self) -> None:
        """Centre the first windows on the mass error of the moment, if it steps or drifts far."""
        anchors, farthest = self._anchors_throughout()
        factor = WIDENING + abs(farthest) / self.settings.initial_fragment_ppm
        limits = self._opened(factor).constraints(self.matcher.peaks)
        models = {2: self.calibration.fragment_mass, 1: self.calibration.precursor_mass}
        courses: dict[int, MassCourse] = {}
        for level, model in models.items():
            errors = measured.ion_errors(anchors, self.matcher, limits, level)
            likely = courses[2].steps if 2 in courses else []
            if course := find_course(errors, model.tolerance, limits.peak_sigma, likely):
                courses[level], models[level] = course, on_course(model, course.shift)
        if not courses:
            return
        calibration = replace(self.calibration, precursor_mass=models[1], fragment_mass=models[2])
        anchors, scores = self.match(calibration, "mass steps and drift")
        if not self._is_worse(anchors, scores):
            self.calibration, self.courses, self.scores = calibration, courses, scores
            self.anchors = self.first_anchors = anchors
            self.rounds.append(scores)
            self.warnings += describe_courses(courses)

    def _anchors_throughout(self) -> tuple[Matches, float]:
        """With those that only shifted windows find, and the farthest shift that found some."""
        matcher, anchors, farthest = self.matcher, self.anchors, 0.0
        sigma, tolerance = self.calibration.peak_sigma, self.calibration.fragment_mass.tolerance
        for offset in far_offsets(matcher.peaks, matcher.queries.fragment_mz, sigma, tolerance):
            found, _ = self.match(self._opened(1, offset), "shifted windows")
            if np.count_nonzero(~np.isin(found.entry, anchors.entry)) >= LEAST_ANCHORS / 2:
                both = join((found, anchors.take(~np.isin(anchors.entry, found.entry))))
                anchors = both.take(np.argsort(both.lane, kind="stable"))
                farthest = max(farthest, offset, key=abs)
        return anchors, farthest

    def refine(self, name: str, fit: Callable[[], Calibration], least_anchors: int) -> None:
        """Fit, match again, and keep the fit unless it loses matches."""
        before = len(self.anchors.query)
        if before < least_anchors:
            self.warnings.append(
                f"{before} confident matches are too few for the {name} calibration; "
                "the previous one is kept."
            )
            return
        calibration = fit()
        anchors, scores = self.match(calibration, name)
        self.rounds.append(scores)
        if self._is_worse(anchors, scores):
            self.warnings.append(
                f"The {name} calibration gave {len(anchors.query)} confident matches in place of "
                f"{before}; the previous one is kept."
            )
        else:
            self.calibration, self.anchors, self.scores = calibration, anchors, scores

    def _is_worse(self, anchors: Matches, scores: RoundScores) -> bool:
        """Where many decoys score well, a few more cost many anchors, and the surplus stays."""
        count = len(anchors.query)
        has_lost = count < WORSE * len(self.anchors.query)
        return count < LEAST_ANCHORS or (has_lost and scores.surplus < WORSE * self.scores.surplus)

    def fit_retention(self, linear: bool) -> Calibration:
        limits = self.calibration.constraints(self.matcher.peaks)
        sigma, scatter = measured.peak_shape(self.anchors, self.matcher, limits)
        anchors = self._all_anchors()
        retention = align(
            self.matcher.queries.rt[anchors.entry], anchors.seconds, sigma / 3, linear
        )
        return replace(
            self.calibration, retention=retention, peak_sigma=sigma, mobility_scatter=scatter
        )

    def fit_mobility(self, linear: bool) -> Calibration:
        queries, anchors = self.matcher.queries, self._all_anchors()
        least, by_charge = self.calibration.mobility_scatter / 2, {}
        for charge in np.unique(queries.charge[np.isnan(queries.mobility)]).tolist():
            rows = queries.charge[anchors.entry] == charge
            if trend := align(
                queries.mz[anchors.entry[rows]], anchors.mobility[rows], least, linear
            ):
                by_charge[charge] = trend
        mobility = align(queries.mobility[anchors.entry], anchors.mobility, least, linear)
        return replace(self.calibration, mobility=mobility, mobility_by_charge=by_charge)

    def _all_anchors(self) -> Matches:
        """The latest anchors, and those of the first round that a window has since shut out."""
        lost = self.first_anchors.take(~np.isin(self.first_anchors.entry, self.anchors.entry))
        return join((self.anchors, lost))

    def fit_masses(self, linear: bool) -> Calibration:
        return replace(
            self.calibration,
            precursor_mass=self._fit_mass(self.calibration.precursor_mass, 1, linear),
            fragment_mass=self._fit_mass(self.calibration.fragment_mass, 2, linear),
        )

    def _fit_mass(self, model: MassModel, ms_level: int, linear: bool) -> MassModel:
        # The errors are gathered in a wider window, so that its edges do not cut their spread.
        searched = WIDENING * model.tolerance
        wide = replace(model, spread=level_curve(searched / 2), tolerance=searched)
        limits = replace(self.calibration, precursor_mass=wide, fragment_mass=wide).constraints(
            self.matcher.peaks
        )
        errors = measured.mass_errors(self.anchors, self.matcher, limits, ms_level)
        course = self.courses.get(ms_level)
        if course:
            errors = errors._replace(ppm=errors.ppm - course.shift(errors.seconds))
        fitted = fit_mass_model(errors, searched, self.settings.mass_window_factor, linear)
        return on_course(fitted, course.shift) if fitted and course else fitted or model

    def report_mass_windows(self) -> None:
        if self.rounds[0].name == "widened windows":
            self.warnings.append(
                f"The first round was widened to {WIDENING * self.settings.initial_fragment_ppm:g}"
                f" ppm: fragment masses are off by {self.calibration.fragment_mass.offset:+.1f} "
                f"ppm and need a tolerance of {self.calibration.fragment_mass.tolerance:.1f} ppm."
            )


def calibrate(matcher: Matcher, settings: MatchSettings) -> Bootstrap:
    peaks = matcher.peaks
    state = Bootstrap(
        matcher,
        settings,
        Calibration(
            precursor_mass=open_window(settings.initial_precursor_ppm),
            fragment_mass=open_window(settings.initial_fragment_ppm),
            peak_sigma=measured.peak_sigma(peaks, measured.tallest_fragment_peaks(peaks)),
            mobility_scatter=FIRST_MOBILITY_SCATTER,
            adaptive_mass_accuracy=settings.adaptive_mass_accuracy,
        ),
    )
    state.first_round()
    if not state.is_calibrated:
        state.warnings.append(
            "Not calibrated: too few confident matches, even in wider mass windows. The run is "
            "searched with the initial tolerances and no expected retention times."
        )
        return state
    state.follow_mass_course()
    fits = {"retention time": state.fit_retention}
    if peaks.has_mobility:
        fits["mobility"] = state.fit_mobility
    fits["m/z"] = state.fit_masses
    for name, fit in fits.items():
        state.refine(f"linear {name}", partial(fit, linear=True), LEAST_ANCHORS)
    for name, fit in fits.items():
        state.refine(f"nonlinear {name}", partial(fit, linear=False), LEAST_ANCHORS_FOR_CURVES)
    state.report_mass_windows()
    return state


def align(
    library: np.ndarray, observed: np.ndarray, least_spread: float, linear: bool
) -> Alignment | None:
    """None if the library gives no value, or only one, for most of the matches."""
    known = np.isfinite(library)
    if known.sum() < LEAST_ANCHORS or np.ptp(library[known]) == 0:
        return None
    return fit_alignment(library[known], observed[known], least_spread, linear)


def score_histograms(name: str, evidence: np.ndarray, is_decoy: np.ndarray) -> RoundScores:
    evidence = evidence.clip(EVIDENCE_EDGES[0], EVIDENCE_EDGES[-1])
    sides = (evidence[~is_decoy], evidence[is_decoy])
    return RoundScores(name, *(np.histogram(side, EVIDENCE_EDGES)[0] for side in sides))
