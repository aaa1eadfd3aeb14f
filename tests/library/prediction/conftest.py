import pytest

from maxdia_py.library.prediction.predictor import FRAGMENT_RANGE, train_predictor
from maxdia_py.library.read import read_library
from maxdia_py.settings.model import Settings
from maxdia_py.simulate import SimulationOptions, simulate


@pytest.fixture(scope="package")
def experiment(tmp_path_factory):
    options = SimulationOptions(
        proteins=70, replicates=1, ion_mobility=True, gradient_seconds=(6.0,), share_present=0
    )
    return simulate(tmp_path_factory.mktemp("simulated"), options)


@pytest.fixture(scope="package")
def measured(experiment):
    return read_library([experiment.msms], Settings())[0]


@pytest.fixture(scope="package")
def trained(measured):
    return train_predictor(measured, FRAGMENT_RANGE, threads=1)
