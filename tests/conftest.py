import shutil
from pathlib import Path

import pytest

from maxdia_py.simulate import SimulationOptions, simulate
from maxdia_py.simulate.isomers import simulate_isomers

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
EXAMPLE = Path(__file__).resolve().parents[1] / "data" / "example"
SITES = SimulationOptions(proteins=200, replicates=1, load=0.5, windows=4)
LABELLED = SimulationOptions(
    proteins=120,
    unknown_proteins=10,
    replicates=1,
    noise_peaks=20,
    gradient_seconds=(100.0,),
    labels=("dimethyl",),
    heavier_load=0.5,
)


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real example files beside the checkout."""
    if not SHARED_DATA.is_dir():
        pytest.skip("the real example files are not beside this checkout")
    return SHARED_DATA


@pytest.fixture(scope="session")
def example_search(tmp_path_factory):
    """The `Result` of one search of data/example. Read it only; `example_copy` may be changed."""
    import maxdia_py

    return maxdia_py.search(
        library=EXAMPLE / "library" / "msms.txt",
        dia=EXAMPLE / "runs",
        fasta=EXAMPLE / "proteins.fasta",
        design=EXAMPLE / "design.txt",
        out=tmp_path_factory.mktemp("example") / "results",
        threads=1,
    )


@pytest.fixture
def example_copy(example_search, tmp_path):
    """A copy of that search's folder. A search of the same files into it reuses its stages."""
    return Path(shutil.copytree(example_search.folder, tmp_path / "results"))


@pytest.fixture(scope="session")
def site_search(tmp_path_factory):
    """A search of phosphopeptides whose library has one random isomer of each, and its truth."""
    import maxdia_py

    folder = tmp_path_factory.mktemp("sites")
    made = simulate_isomers(folder, SITES)
    given = made.libraries["random"], made.runs, folder / "results"
    return maxdia_py.search(*given, fasta=made.fasta, settings={"write_mztab": True}), made


@pytest.fixture(scope="session")
def labelled_search(tmp_path_factory):
    """The simulated experiment LABELLED, and the `Result` of its search with all exports."""
    import maxdia_py

    folder = tmp_path_factory.mktemp("labelled")
    experiment = simulate(folder, LABELLED)
    exports = ("mztab", "sdrf", "diann", "msstats", "fragment_table")
    settings = {"labels": "dimethyl"} | {f"write_{name}": True for name in exports}
    return experiment, maxdia_py.search(
        experiment.msms, experiment.runs, out=folder / "results", threads=1, settings=settings
    )
