"""A small neural network with two hidden layers, and its training by Adam."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from maxdia_py.kernel import kernel
from maxdia_py.parallel import chunks

FIRST_WIDTH, SECOND_WIDTH = 64, 32
_ROWS_AT_ONCE = 2048
"""Few enough that the hidden layers stay in the processor's cache."""
_MOMENTUM, _MEMORY = 0.9, 0.99


class Inputs(NamedTuple):
    """The rows of example i are offsets[i]:offsets[i + 1]."""

    offsets: np.ndarray
    tokens: np.ndarray  # int16 (row, place): rows of the embedding, which are summed
    numbers: np.ndarray  # float32 (row, feature)

    def rows_of(self, examples: slice) -> slice:
        return slice(self.offsets[examples.start], self.offsets[examples.stop])


class Network(NamedTuple):
    """float32 weights."""

    embedding: np.ndarray
    first: np.ndarray
    second: np.ndarray
    bias: np.ndarray
    last: np.ndarray

    def outputs(self, inputs: Inputs) -> np.ndarray:
        """float32 (row, output)."""
        parts = chunks(len(inputs.tokens), _ROWS_AT_ONCE)
        return np.concatenate([self._hidden(inputs, rows)[1] @ self.last for rows in parts])

    def _hidden(self, inputs: Inputs, rows: slice) -> tuple[np.ndarray, np.ndarray]:
        first = inputs.numbers[rows] @ self.first
        _embed_and_rectify(self.embedding, inputs.tokens[rows], first)
        second = first @ self.second
        _shift_and_rectify(self.bias, second)
        return first, second

    def gradient(
        self, inputs: Inputs, rows: slice, slope_at: Callable[[np.ndarray], np.ndarray]
    ) -> Network:
        """Of a loss, whose derivative by the outputs of the rows is given by `slope_at`."""
        first, second = self._hidden(inputs, rows)
        slope = slope_at(second @ self.last).astype(np.float32, copy=False)
        at_second = slope @ self.last.T
        at_second *= second > 0
        at_first = at_second @ self.second.T
        embedding = np.zeros_like(self.embedding)
        _spread_over_tokens(at_first, first, inputs.tokens[rows], embedding)
        return Network(
            embedding,
            inputs.numbers[rows].T @ at_first,
            first.T @ at_second,
            at_second.sum(axis=0),
            second.T @ slope,
        )


class Schedule(NamedTuple):
    epochs: int
    batch: int  # examples a step
    rate: float
    penalty: float
    """On the squared weights, against the summed loss. It keeps few examples from being learnt by
    heart, and fades as they grow."""


def network_shapes(tokens: int, numbers: int, outputs: int) -> list[tuple[int, ...]]:
    """In the order of the fields of `Network`."""
    return [
        (tokens, FIRST_WIDTH),
        (numbers, FIRST_WIDTH),
        (FIRST_WIDTH, SECOND_WIDTH),
        (SECOND_WIDTH,),
        (SECOND_WIDTH, outputs),
    ]


def fit_network(
    inputs: Inputs,
    shapes: list[tuple[int, ...]],
    slope_of: Callable[[slice, np.ndarray], np.ndarray],
    schedule: Schedule,
) -> Network:
    """Starts from outputs of 0. The examples must be in no meaningful order.

    `slope_of` takes some examples and the outputs of their rows, and derives the loss by those.
    """
    rng, examples = np.random.RandomState(0), len(inputs.offsets) - 1
    scales = (0.02, shapes[1][0] ** -0.5, (2 / FIRST_WIDTH) ** 0.5, 0.0, 0.0)
    start = [
        scale * rng.standard_normal(shape) for scale, shape in zip(scales, shapes, strict=True)
    ]
    network = Network(*(weights.astype(np.float32) for weights in start))
    moments = [np.zeros((2, weights.size), np.float32) for weights in network]
    batches = chunks(examples, schedule.batch)
    order = np.concatenate([rng.permutation(len(batches)) for _ in range(schedule.epochs)])
    penalty = np.float32(schedule.penalty / len(batches))
    for step, number in enumerate(order.tolist(), start=1):
        batch = batches[number]
        gradient = network.gradient(inputs, inputs.rows_of(batch), partial(slope_of, batch))
        rate = schedule.rate * min(step / 20, 1 - (step - 1) / len(order))
        rate *= (1 - _MEMORY**step) ** 0.5 / (1 - _MOMENTUM**step)
        for weights, slopes, own in zip(network, gradient, moments, strict=True):
            _adam_step(weights.reshape(-1), slopes.reshape(-1), own, np.float32(rate), penalty)
    return network


@kernel
def _embed_and_rectify(embedding: np.ndarray, tokens: np.ndarray, hidden: np.ndarray) -> None:
    """Tokens come in fours, which spares three of four passes over the row."""
    for row in range(len(tokens)):
        own = hidden[row]
        for at in range(0, tokens.shape[1], 4):
            a, b = embedding[tokens[row, at]], embedding[tokens[row, at + 1]]
            c, d = embedding[tokens[row, at + 2]], embedding[tokens[row, at + 3]]
            least = np.float32(0 if at + 4 == tokens.shape[1] else -np.inf)
            for unit in range(len(own)):
                total = own[unit] + ((a[unit] + b[unit]) + (c[unit] + d[unit]))
                own[unit] = total if total > least else least


@kernel
def _shift_and_rectify(bias: np.ndarray, hidden: np.ndarray) -> None:
    for row in range(len(hidden)):
        own = hidden[row]
        for unit in range(len(own)):
            total = own[unit] + bias[unit]
            own[unit] = total if total > 0 else np.float32(0)


@kernel
def _spread_over_tokens(
    slope: np.ndarray, hidden: np.ndarray, tokens: np.ndarray, gradient: np.ndarray
) -> None:
    """Clears the slope of the units that were off, and adds the rest to each of a row's tokens."""
    for row in range(len(tokens)):
        own, level = slope[row], hidden[row]
        for unit in range(len(own)):
            own[unit] *= np.float32(level[unit] > 0)
        for place in range(tokens.shape[1]):
            total = gradient[tokens[row, place]]
            for unit in range(len(own)):
                total[unit] += own[unit]


@kernel
def _adam_step(
    weights: np.ndarray,
    slopes: np.ndarray,
    moments: np.ndarray,
    rate: np.float32,
    penalty: np.float32,
) -> None:
    mean, square = moments[0], moments[1]
    for at in range(len(weights)):
        # The offset keeps unused weights from fading into subnormal numbers, which are slow.
        slope = slopes[at] + penalty * weights[at] + np.float32(1e-9)
        mean[at] += np.float32(1 - _MOMENTUM) * (slope - mean[at])
        square[at] += np.float32(1 - _MEMORY) * (slope * slope - square[at])
        weights[at] -= rate * mean[at] / (np.sqrt(square[at]) + np.float32(1e-3))
