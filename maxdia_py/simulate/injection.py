"""The runs of an experiment, and what elutes when in each."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np
import pandas as pd

from maxdia_py.simulate.options import SimulationOptions

BLANK = "blank"
_FRACTION_REACH = 0.8


@dataclass(frozen=True)
class Injection:
    name: str
    experiment: str
    condition: str
    fraction: int
    gradient_seconds: float


@dataclass(frozen=True)
class Elution:
    """One value for each precursor of the sample."""

    amount: np.ndarray  # ions of the top fragment at the apex; 0 if it is not in the run
    seconds: np.ndarray
    width: np.ndarray  # standard deviation of the peak's front, in seconds
    mobility: np.ndarray


def plan_injections(options: SimulationOptions) -> list[Injection]:
    gradients = itertools.cycle(options.gradient_seconds)
    injections = []
    for condition, replicate in itertools.product("AB", range(1, options.replicates + 1)):
        experiment = f"{condition}{replicate}"
        for fraction in range(1, options.fractions + 1):
            name = experiment if options.fractions == 1 else f"{experiment}_F{fraction}"
            injections.append(Injection(name, experiment, condition, fraction, next(gradients)))
    if options.blank:
        injections.append(Injection(BLANK, BLANK, BLANK, 1, next(gradients)))
    return injections


def elute(
    precursors: pd.DataFrame,
    injection: Injection,
    options: SimulationOptions,
    rng: np.random.Generator,
) -> Elution:
    count = len(precursors)
    position = precursors["retention"].to_numpy() / 100
    bend = rng.uniform(0.03, 0.06) * np.sin(2 * np.pi * position)
    progress = 0.05 + rng.normal(0, 0.005) + 0.88 * (position + bend)
    return Elution(
        amount=_amounts(precursors, injection, options)
        * rng.lognormal(0, 0.15)
        * rng.lognormal(0, 0.04, count),
        seconds=injection.gradient_seconds * (progress + rng.normal(0, 0.001, count)),
        width=options.cycle_seconds * (0.8 + 0.3 * position),
        mobility=precursors["1/K0"].to_numpy() + rng.normal(0, 0.002, count),
    )


def _amounts(
    precursors: pd.DataFrame, injection: Injection, options: SimulationOptions
) -> np.ndarray:
    amount = options.load * precursors["amount"] * precursors["Present"]
    if injection.condition == BLANK:
        amount = amount * ~precursors["known"]
    elif injection.condition == "B":
        amount = amount * ~precursors["Missing in B"] / 2 ** precursors["Log2 ratio"]
    distance = precursors["fraction"].to_numpy()[:, None] - np.arange(1, options.fractions + 1)
    shares = np.maximum(_FRACTION_REACH - np.abs(distance), 0)
    return amount.to_numpy(float) * shares[:, injection.fraction - 1] / shares.sum(axis=1)
