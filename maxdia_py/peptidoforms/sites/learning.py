"""How a run's ions and sites behave, learnt from a sample of its own matches."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from maxdia_py.features.ion_learning import measured_ratios
from maxdia_py.features.ratio_kernels import KNOTS
from maxdia_py.peptidoforms.sites.reading import KINDS, LISTED, LOSS, UNLISTED, Reading
from maxdia_py.peptidoforms.sites.weighing import SiteModel, evidence, log_prior, normalised, weigh

SURE = 0.95
ROUNDS = 20
IMAGINED_SPOTS = 20.0
"""They hold the odds of a second isomer near SECOND_ODDS where matches are few."""
SECOND_ODDS = 0.1


def learn_model(readings: Sequence[Reading], fits: np.ndarray) -> SiteModel:
    """The readings must have their twins."""
    model = SiteModel(np.tile(KNOTS, (len(KINDS), 1)), fits, SECOND_ODDS)
    for kind in (LISTED, UNLISTED):
        model.curves[kind] = _curve([_shared_ions(reading, kind) for reading in readings])
    model.curves[LOSS] = _curve([_losses(reading, model) for reading in readings])
    return model._replace(second_odds=_second_odds(readings, model))


def _curve(parts: list[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
    present, absent = map(np.concatenate, zip(*parts, strict=True))
    count = min(len(present), len(absent))
    evenly = (side[np.arange(count) * len(side) // max(count, 1)] for side in (present, absent))
    return measured_ratios(*evenly)


def _shared_ions(reading: Reading, kind: int) -> tuple[np.ndarray, np.ndarray]:
    """An ion of all isomers is there, whichever is. With a substance more or less, it is not."""
    is_shared = ~reading.ions.is_contested & ~reading.ions.is_loss
    is_kind = reading.ions.kind[is_shared] == kind
    return reading.ratio[is_shared][is_kind], reading.twin_ratio[is_kind]


def _losses(reading: Reading, model: SiteModel) -> tuple[np.ndarray, np.ndarray]:
    """Where the intact ions settle the sites: the losses of that isomer, and those of others."""
    isomers, ions = reading.isomers, reading.ions
    logs = log_prior(reading, model.fits) + evidence(reading, model, with_losses=False)
    is_sure = normalised(isomers, logs[:, None])[:, 0] > SURE
    is_settled = isomers.total(1 * is_sure)[isomers.peptide] > 0
    is_own, is_any = np.zeros((2, len(reading.cell_spot), 2), bool)
    for marks, rows in ((is_own, is_sure), (is_any, is_settled)):
        isomer, bond, is_y = np.nonzero(reading.can_lose & rows[:, None, None])
        marks[reading.path[isomer, bond], is_y] = True
    at, counts = (ions.cell, 1 * ions.is_y), ions.is_loss & ions.is_contested
    return reading.ratio[counts & is_own[at]], reading.ratio[counts & (is_any & ~is_own)[at]]


def _second_odds(readings: Sequence[Reading], model: SiteModel) -> float:
    """By expectation maximisation."""
    paired = np.concatenate(
        [each.isomers.total(weigh(each, model).paired.sum(axis=1)) for each in readings]
    )
    odds = model.second_odds
    for _ in range(ROUNDS):
        weight = paired * odds / model.second_odds
        pairs = (weight / (weight + 1 - paired)).sum()
        odds = (pairs + IMAGINED_SPOTS * SECOND_ODDS) / (len(paired) - pairs + IMAGINED_SPOTS)
    return float(odds)
