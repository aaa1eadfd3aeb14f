import numpy as np
import pytest

from maxdia_py.library.prediction.network import Inputs, Network, network_shapes


def plain_outputs(network, inputs):
    first = inputs.numbers @ network.first + network.embedding[inputs.tokens].sum(axis=1)
    return np.maximum(np.maximum(first, 0) @ network.second + network.bias, 0) @ network.last


@pytest.mark.parametrize("seed", range(3))
def test_outputs_and_gradient_are_those_of_the_formula(seed):
    rng = np.random.default_rng(seed)
    exact = Network(*(rng.normal(0, 0.3, shape) for shape in network_shapes(20, 5, 2)))
    network = Network(*(weights.astype(np.float32) for weights in exact))
    tokens, numbers = rng.integers(0, 20, (30, 8), np.int16), rng.random((30, 5), np.float32)
    inputs = Inputs(np.arange(31), tokens, numbers)
    assert network.outputs(inputs) == pytest.approx(plain_outputs(exact, inputs), abs=1e-4)
    gradient = network.gradient(inputs, slice(None), lambda outputs: outputs)
    for name, weights in exact._asdict().items():
        step = 1e-7 * rng.normal(size=weights.shape)
        up, down = (
            (plain_outputs(exact._replace(**{name: moved}), inputs) ** 2).sum() / 2
            for moved in (weights + step, weights - step)
        )
        assert (getattr(gradient, name) * step).sum() == pytest.approx((up - down) / 2, rel=1e-2)
