"""From the ratios of ions to the probability of each isomer, alone or beside a second one."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from maxdia_py.features.ratio_kernels import KNOTS
from maxdia_py.peptidoforms.sites.isomers import Isomers
from maxdia_py.peptidoforms.sites.reading import CENTRE, KINDS, OFFSETS, SHARES, Reading

LEADERS = 6
"""The best isomers of a spot, each of which is tried with every other as a second."""
RUNNERS_UP = 3
OFF_APEX = 0.05
"""The chance that a lone isomer's apex lies beside its spot."""
INDEPENDENCE = 0.75
"""What a sum of ratios is worth. The ions of a spot share the errors of its scale and time."""
SECOND_WORTH = 0.7
"""On top of that. A second isomer is fainter, and has more times and heights to match by chance."""
RELATIVE_ODDS = 0.3
"""That a form with a substance more or fewer elutes at a spot."""
CLEAR_RATIO = 1.0


class SiteModel(NamedTuple):
    """How a run's ions and sites behave."""

    curves: np.ndarray  # (kind of ion, knot): what the modelled ratios of KNOTS are worth
    fits: np.ndarray  # (substance, letter): where it can sit
    second_odds: float  # that a second isomer elutes within OFFSETS of the first


class Weighed(NamedTuple):
    """The posterior of each spot. `alone` and `paired` sum to 1 over its isomers."""

    prior: np.ndarray  # an isomer
    alone: np.ndarray  # an isomer
    leaders: np.ndarray  # (spot, rank): isomers
    paired: np.ndarray  # (isomer, rank): that it elutes as the second beside that leader


class Verdict(NamedTuple):
    """Arrays (role, spot, ...): the first role is the likeliest isomer, and the other a second."""

    choices: np.ndarray  # (role, spot, choice, place): its isomer, and then the likeliest others
    probability: np.ndarray  # (role, spot, place, substance - 1)
    confidence: np.ndarray  # (role, spot, choice): the probability of all its sites together
    sigmas: np.ndarray  # from the spot to its apex
    height: np.ndarray  # in detection floors
    is_there: np.ndarray


def _measured(model: SiteModel, kind: np.ndarray, modelled: np.ndarray) -> np.ndarray:
    ratios = np.zeros_like(modelled)
    for each in KINDS:
        ratios[kind == each] = np.interp(modelled[kind == each], KNOTS, model.curves[each])
    return np.float32(INDEPENDENCE) * ratios


def _by_cell(reading: Reading, rows: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The sums of values (row of the ions, ...)."""
    cell = reading.ions.cell[rows]
    sums = np.zeros((len(reading.cell_spot), *values.shape[1:]), np.float32)
    starts = np.flatnonzero(np.diff(cell, prepend=-1))
    sums[cell[starts]] = np.add.reduceat(values, starts) if len(starts) else 0
    return sums


def evidence(reading: Reading, model: SiteModel, with_losses: bool = True) -> np.ndarray:
    """The log likelihood ratio of each isomer's ions at the spot, but for those that all share."""
    ions, rows = reading.ions, np.flatnonzero(reading.ions.is_contested)
    ratio = _measured(model, ions.kind[rows], reading.ratio[rows])
    column = np.where(ions.is_loss, 1 + ions.is_y, 0)[rows]
    on_path = _by_cell(reading, rows, ratio[:, None] * (column[:, None] == np.arange(3)))[
        reading.path
    ]
    lost = (on_path[:, :, 1:] * reading.can_lose).sum(axis=(1, 2))
    return on_path[:, :, 0].sum(axis=1, dtype=float) + with_losses * lost


def log_prior(reading: Reading, fits: np.ndarray) -> np.ndarray:
    """All residues that can carry a substance start level, so that only ions make a site sure."""
    isomers = reading.isomers
    sits = fits[isomers.carried, reading.placed.letters[isomers.peptide]] | (isomers.carried <= 0)
    is_possible = sits.all(axis=1)
    return np.where(
        is_possible, -np.log(isomers.total(1.0 * is_possible))[isomers.peptide], -np.inf
    )


def normalised(isomers: Isomers, logs: np.ndarray) -> np.ndarray:
    """Probabilities in proportion to exp(logs), which are (isomer, case)."""
    top = np.maximum.reduceat(logs.max(axis=1), isomers.starts)
    weights = np.exp(logs - top[isomers.peptide, None])
    return weights / isomers.total(weights.sum(axis=1))[isomers.peptide, None]


def _log_mean(logs: np.ndarray) -> np.ndarray:
    top = logs.max(axis=-1)
    return top + np.log(np.exp(logs - top[..., None]).mean(axis=-1))


def weigh(reading: Reading, model: SiteModel) -> Weighed:
    """Beside a first isomer, only the intact ions that it lacks count for a second.

    Its losses do not, since the first one's ions without water have the same masses. And a form
    with one substance fewer has all of the second's lighter ions, as one with one more has the
    heavier. Where the window isolates such a relative, the other half must carry the claim.
    """
    isomers, path, spot = reading.isomers, reading.path, reading.isomers.peptide
    prior = log_prior(reading, model.fits)
    here = prior + evidence(reading, model)
    second = _measured(model, reading.ions.kind[reading.second], reading.second_ratio)
    second *= np.float32(SECOND_WORTH)
    second = second.reshape(-1, len(SHARES) * len(OFFSETS))
    is_y = reading.ions.is_y[reading.second]
    b, y = (_by_cell(reading, reading.second[own], second[own])[path] for own in (~is_y, is_y))
    beside = np.delete((b + y)[:, :, : len(OFFSETS)].sum(axis=1), CENTRE, axis=1)
    alone = np.logaddexp(here, prior + np.log(OFF_APEX) + _log_mean(beside))
    leaders = isomers.ranked(here, LEADERS)
    leader = leaders[spot]
    differs = path[leader] != path[:, None]
    is_up = reading.cell_mass[path][:, None] > reading.cell_mass[path[leader]]
    up, down = (differs & is_up).astype(np.float32), (differs & ~is_up).astype(np.float32)
    lighter, heavier = down @ b + up @ y, up @ b + down @ y
    odds = np.where(reading.has_relatives, np.float32(RELATIVE_ODDS), 0)[spot, :, None, None]
    by_relatives = odds[:, 0] * np.exp(lighter.clip(max=80)) + odds[:, 1] * np.exp(
        heavier.clip(max=80)
    )
    gain = _log_mean(lighter + heavier - np.log1p(by_relatives))
    paired = here[leader] + np.log(model.second_odds) + gain
    paired += prior[:, None] - np.log(np.maximum(1 - np.exp(prior[leader]), 1e-9))
    is_repeated = np.diff(leader, axis=1, prepend=-1) == 0
    paired[is_repeated | reading.is_single[spot, None] | ~differs.any(axis=2)] = -np.inf
    posterior = normalised(isomers, np.c_[alone, paired])
    return Weighed(np.exp(prior), posterior[:, 0], leaders, posterior[:, 1:])


def decide(
    reading: Reading, weighed: Weighed, pep: np.ndarray, substances: int, least_second: float
) -> Verdict:
    """Of a pair, the isomer that is more like the likeliest one stands in for it.

    With the chance `pep` a match is false, and then its ions say nothing about the sites.
    """
    isomers, spot, paired = reading.isomers, reading.isomers.peptide, weighed.paired
    leader, carried = weighed.leaders[spot], isomers.carried

    def credited(to_leader: np.ndarray | bool) -> np.ndarray:
        of_leaders = np.bincount(leader.ravel(), (paired * to_leader).ravel(), len(spot))
        return of_leaders + (paired * np.logical_not(to_leader)).sum(axis=1)

    # Ties go to the stronger of two, and then to the entry's own sites.
    is_entry = (carried == reading.placed.carried[spot]).all(axis=1)
    present = weighed.alone + credited(True) + 0.98 * credited(False)
    first = isomers.ranked(present * (1 + 0.01 * is_entry))[:, 0]
    distance = (carried != carried[first[spot]]).sum(axis=1)
    leader_is_first = distance[leader] <= distance[:, None]
    other = credited(~leader_is_first)
    named = np.stack([first, isomers.ranked(other - (distance == 0))[:, 0]])
    shares = weighed.alone + np.stack([credited(leader_is_first), other])
    shares += pep[spot] * (weighed.prior - shares)
    is_on = carried[:, :, None] == np.arange(1, substances)
    probability = [
        isomers.total(share[:, None, None] * is_on) for share in shares.astype(np.float32)
    ]
    is_pair = isomers.total(paired.sum(axis=1)) * (1 - pep) >= least_second
    runners_up = [
        isomers.ranked(share - (np.arange(len(spot)) == own[spot]), RUNNERS_UP)
        for share, own in zip(shares, named, strict=True)
    ]
    choices = np.concatenate([named[:, :, None], runners_up], axis=2)
    is_again = (choices == named[:, :, None]) | (np.diff(choices, prepend=-1) == 0)
    is_again[:, :, 0] = False
    return Verdict(
        carried[choices],
        np.stack(probability),
        shares[np.arange(2)[:, None, None], choices] * ~is_again,
        *_apexes(reading, named, is_pair),
        np.stack([np.ones_like(is_pair), is_pair]),
    )


def _apexes(
    reading: Reading, named: np.ndarray, is_pair: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The time and height of each of two isomers, from the ions that the other lacks.

    Their square roots are summed, so that one interfered ion does not decide.
    """
    is_clear = reading.second_ratio.max(axis=(1, 2), initial=0) > CLEAR_RATIO
    heights = _by_cell(reading, reading.second, np.sqrt(reading.second_height) * is_clear[:, None])
    paths = reading.path[named]
    profile = (heights[paths] * (paths[0] != paths[1])[:, :, None]).sum(axis=2)
    top = profile.argmax(axis=2)[..., None]
    before, apex, after = (
        np.take_along_axis(profile, (top + step).clip(0, len(OFFSETS) - 1), axis=2)[..., 0]
        for step in (-1, 0, 1)
    )
    lean = 0.5 * (after - before) / (2 * apex - before - after + 1e-9)
    is_inner = (top[..., 0] > 0) & (top[..., 0] < len(OFFSETS) - 1)
    sigmas = (OFFSETS[top[..., 0]] + lean * is_inner) * (is_pair & (apex > 0))
    # Where one has no clear ion, the other was still the weaker or it would lead.
    share = np.where((apex > 0).all(axis=0), apex**2, np.array([[1.0], [SHARES[-1]]]))
    share = np.where(is_pair, share / share.max(axis=0), 1)
    return sigmas.astype(np.float32), (reading.scale * share).astype(np.float32)
