import logging

import pytest

from maxdia_py.errors import InputError
from maxdia_py.pseudo_spectra.parameters import read_parameters
from maxdia_py.pseudo_spectra.settings import PseudoSpectraSettings
from tests.conftest import EXAMPLE

TEXT = """#Signal extraction, café
Thread = 6
Thread=3
RPmax = 12  # a remark
CorrThreshold = 0,35
SE. MinFrag=7
BoostComplementaryIon = false
SE.Resolution = 17000
Fasta =
WindowType = V_SWATH
WindowSize = 26
==window setting begin
400\t451
449\t600
==window setting end
==File list begin
a.mzXML
==File list end
"""


@pytest.fixture
def parameters(tmp_path):
    def read(text, encoding="utf-8", **overrides):
        (tmp_path / "se.params").write_bytes(text.encode(encoding))
        return read_parameters(tmp_path / "se.params", overrides)

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_parameter_file(parameters, encoding, caplog):
    with caplog.at_level(logging.INFO, "maxdia_py"):
        settings, threads = parameters(TEXT.replace("\n", "\r\n"), encoding)
    assert threads == 3
    assert settings == PseudoSpectraSettings(
        precursor_rank=12,
        min_correlation=0.35,
        min_fragments=7,
        boost_complementary=False,
        isolation_windows=((400, 451), (449, 600)),
    )
    assert "no effect here: SE.Resolution" in caplog.text


def test_the_table_counts_only_for_variable_windows(parameters):
    settings = parameters(TEXT.replace("V_SWATH", "SWATH")).settings
    assert (settings.isolation_windows, settings.isolation_width) == ((), 26)


def test_overrides_win_under_either_name(parameters):
    settings = parameters(TEXT, PrecursorRank="5", min_fragments="4").settings
    assert (settings.precursor_rank, settings.min_fragments) == (5, 4)
    with pytest.raises(InputError, match="Did you mean min_fragments"):
        parameters(TEXT, min_fragment="4")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("0,35", "1.5", "line 5, CorrThreshold: '1.5'"),
        ("RPmax =", "RPmax", "line 4"),
        ("V_SWATH", "other", "line 10"),
        ("449\t600", "600\t449", "line 14"),
        ("==File list end", "", "has no end"),
        ("Fasta =", "SE.StartCharge = 5", "min_charge is above max_charge"),
        (TEXT, "a = 1", "holds no DIA-Umpire parameters"),
    ],
    ids=range(7),
)
def test_faults_are_placed(parameters, old, new, words):
    with pytest.raises(InputError, match=words):
        parameters(TEXT.replace(old, new))


def test_a_real_file(shared_data):
    settings, threads = read_parameters(shared_data / "diaumpire" / "se_params", {})
    assert (threads, settings.ms1_signal_to_noise, settings.isolation_width) == (8, 2, 25)


def test_the_manual_names_every_setting():
    manual = (EXAMPLE.parents[1] / "docs" / "pseudo-spectra.md").read_text(encoding="utf-8")
    assert [name for name in PseudoSpectraSettings.model_fields if f"`{name}`" not in manual] == []
