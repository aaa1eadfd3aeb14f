"""How a run's ions behave, learnt from its confident matches and from twins of their ions."""

from __future__ import annotations

import numpy as np

from maxdia_py.calibration.intensities import adapt_intensities
from maxdia_py.fdr.error_rates import compete, q_values
from maxdia_py.features.ion_reader import IonModel, IonReader
from maxdia_py.features.ratio_kernels import KNOTS
from maxdia_py.features.spectra import read_listed
from maxdia_py.matching.constraints import Constraints
from maxdia_py.matching.matches import Matches
from maxdia_py.matching.search import Matcher

CONFIDENT_Q_VALUE = 0.05
MOST_EXAMPLES = 2000
PRIOR_IONS = 3.0
SUBSTITUTIONS = np.array([14.01565, -14.01565, 26.01565, -30.01056, 12.03638])
"""Changes of mass by one residue for another: V to L, T to S, A to P, T to A and T to L."""


def fit_to_run(matcher: Matcher, limits: Constraints, matches: Matches) -> tuple[Matcher, IonModel]:
    """A matcher whose library intensities are adapted for these matches, and the run's model."""
    examples = _confident(matches)
    if not len(examples.query):
        return matcher, IonModel()
    mz = matcher.queries.fragment_mz[examples.query]
    heights = IonReader(matcher, limits, examples.places).fragments(np.arange(len(mz)), mz).height
    intensity = adapt_intensities(
        matcher.queries, np.flatnonzero(np.bincount(matches.query)), examples.query, heights
    )
    adapted = matcher.with_intensities(intensity)
    return adapted, _learn_model(IonReader(adapted, limits, examples.places), examples.query)


def _confident(matches: Matches) -> Matches:
    winners = compete(matches.evidence, matches.entry, matches.is_decoy)
    is_decoy = matches.is_decoy[winners]
    rows = winners[(q_values(matches.evidence[winners], is_decoy) <= CONFIDENT_Q_VALUE) & ~is_decoy]
    return matches.take(np.sort(rows)[:: len(rows) // MOST_EXAMPLES + 1])


def _learn_model(reader: IonReader, query: np.ndarray) -> IonModel:
    fragments, (mz, charge, scale, height, _) = read_listed(reader, query)
    is_clear = scale >= np.quantile(scale, 0.7)
    precursor_yield = float(np.median((height[is_clear] + 0.3) / scale[is_clear]))
    rows, is_used = np.arange(len(query)), fragments.mz > 0
    change = SUBSTITUTIONS[(query >> 1) % len(SUBSTITUTIONS)]
    twins = reader.fragments(rows, (fragments.mz + change[:, None] / fragments.charge) * is_used)
    twin_ratios = reader.listed_ratios(twins, fragments.expected)
    of_precursors = (
        reader.precursors(rows, each, charge, scale * precursor_yield).ratio
        for each in (mz, mz + change / charge)
    )
    of_fragments = measured_ratios(fragments.ratio[is_used], twin_ratios[is_used])
    return IonModel(precursor_yield, of_fragments, measured_ratios(*of_precursors))


def measured_ratios(present: np.ndarray, absent: np.ndarray) -> np.ndarray:
    """The log ratio at each of KNOTS, from the modelled ratios of ions that are there and are not.

    A few imagined ions at each knot obey the model, so scarce data leave it as it is. An ion that
    the model finds uninformative stays so.
    """
    middles = (KNOTS[1:] + KNOTS[:-1]) / 2
    there, not_there = (
        np.bincount(np.searchsorted(middles, ratios), minlength=len(KNOTS))
        for ratios in (present, absent)
    )
    odds = (there + PRIOR_IONS * np.exp(KNOTS / 2)) / (not_there + PRIOR_IONS * np.exp(-KNOTS / 2))
    least, most = np.where(KNOTS < 0, KNOTS[0], 0), np.where(KNOTS > 0, KNOTS[-1], 0)
    return np.maximum.accumulate(np.log(odds).clip(least, most))
