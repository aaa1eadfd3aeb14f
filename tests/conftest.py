from pathlib import Path

import pytest

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real example files beside the checkout."""
    if not SHARED_DATA.is_dir():
        pytest.skip("the real example files are not beside this checkout")
    return SHARED_DATA
