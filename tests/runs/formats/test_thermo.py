"""The misreadings that opentfraw documents, imitated by a stand-in for it."""

from types import SimpleNamespace

import numpy as np
import opentfraw
import pytest

from maxdia_py.errors import InputError
from maxdia_py.runs.read import check_run
from maxdia_py.settings.runs import RunSettings
from tests.runs.files import isolations, read

SURVEY = "FTMS + p NSI Full ms [350.0000-1200.0000]"
NO_PRECURSOR = {"precursor_mz": None, "isolation_target_mz": None, "isolation_width": None}
HALF = {"precursor_mz": 0.5, "isolation_target_mz": 0.5}
AS_MS1 = {"ms_level": 1, "filter_string": SURVEY, **NO_PRECURSOR}


def scan(number, misread):
    fields = {
        "mz": np.array([400.0, 500.0]),
        "intensity": np.ones(2),
        "scan_mode": "centroid",
        "retention_time": number / 60,
        "analyzer": "FTMS",
        "polarity": "+",
        "charge": None,
        "faims_cv": None,
        "extra": {"opentfraw.hcd_energy": ""},
    }
    if number % 4 == 1:
        return fields | AS_MS1
    centre = 410.0 + 20 * ((number - 2) % 4)
    fragments = {
        "ms_level": 2,
        "filter_string": f"FTMS + c NSI Full ms2 {centre:.4f}@hcd30.00 [200.0000-1800.0000]",
        "precursor_mz": centre,
        "isolation_target_mz": centre,
        "isolation_width": 20.0,
    }
    return fields | fragments | misread


@pytest.fixture
def raw(tmp_path, monkeypatch):
    def misreading(misread):
        file = SimpleNamespace(
            first_scan=1, num_scans=40, instrument_model="Lumos", scan=lambda n: scan(n, misread)
        )
        monkeypatch.setattr(opentfraw, "RawFile", lambda _: file)
        (tmp_path / "a.raw").write_bytes(b"\x01\xa1" + "Finnigan".encode("utf-16-le"))
        return tmp_path / "a.raw"

    return misreading


@pytest.mark.parametrize("misread", [{}, HALF, {"ms_level": 1, "polarity": "-", **HALF}])
def test_a_filter_line_that_is_right_gives_the_windows(raw, misread):
    run = read(raw(misread))
    assert isolations(run) == [(400, 420), (420, 440), (440, 460)]
    assert (run.ms1_scans, run.ms2_scans) == (10, 30)


@pytest.mark.parametrize(
    "misread",
    [
        AS_MS1 | {"polarity": "-", "filter_string": SURVEY.replace("+", "-")},
        AS_MS1 | {"polarity": "-"},
        AS_MS1 | {"extra": {"opentfraw.hcd_energy": "30.00"}},
        HALF | {"filter_string": "FTMS + c NSI Full ms2 0.5000@hcd30.00 [200.0000-1800.0000]"},
        HALF | {"filter_string": SURVEY},
    ],
)
def test_any_other_misreading_is_refused_with_the_conversion(raw, misread):
    with pytest.raises(InputError, match="misreads.*Lumos.*msconvert"):
        check_run(raw(misread), RunSettings())
