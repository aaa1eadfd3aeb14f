"""The example's runs under names that sort the other way round."""

import shutil

import pandas as pd

from tests.conftest import EXAMPLE

OLD_NAMES = {"z": "A1", "y": "A2", "b": "B1", "a": "B2"}


def renamed_example_runs(folder):
    (folder / "runs").mkdir()
    for new, old in OLD_NAMES.items():
        shutil.copy(EXAMPLE / "runs" / f"{old}.mzML", folder / "runs" / f"{new}.mzML")
    return folder / "runs"


def assert_same_matches(renamed, original):
    def matches(result):
        rows = result.evidence.astype({"Raw file": str}).replace({"Raw file": OLD_NAMES})
        rows = rows.set_index(["Raw file", "Modified sequence", "Charge"]).sort_index()
        return rows[["ML score", "PEP", "Q-value", "Experiment q-value", "Retention time"]]

    assert len(original.evidence) > 1000
    pd.testing.assert_frame_equal(matches(renamed), matches(original), check_exact=True)
