import numpy as np
import pytest

from maxdia_py.output.short_names import short_names

METHOD = "Astral_LC2_HeLa_200ng_24min_DIA_2Th"


@pytest.mark.parametrize(
    ("names", "short", "shared"),
    [
        ([f"20260312_{METHOD}_rep0{n}" for n in (1, 2)], "rep01 rep02", f"20260312_{METHOD}_*"),
        ([f"0312_{METHOD}_a", f"0313_{METHOD}_b"], "0312_a 0313_b", f"*_{METHOD}_*"),
        (["Astral_0.5ng_DIA", "Astral_0.25ng_DIA"], "0.5ng 0.25ng", "Astral_*_DIA"),
        (["Astral_DIA_wt_1", "Astral_DIA_blank"], "wt_1 blank", "Astral_DIA_*"),
        ([f"AstralHeLaStandardRun1{n}0ofMarch" for n in (1, 2)], "110 120", None),
        (["liver_1", "liver_2"], "liver_1 liver_2", ""),
        ([METHOD], METHOD, ""),
    ],
)
def test_names_lose_what_they_share(names, short, shared):
    found = short_names(names)
    assert found.names == short.split()
    assert shared is None or found.shared == shared


def test_names_stay_distinct_and_none_is_lost():
    rng = np.random.default_rng(0)
    parts = ["HeLa", "1", "2", "12", "_", "_", "-", " ", "*", "AstralDIA200ng"]
    for _ in range(500):
        names = ["".join(rng.choice(parts, rng.integers(1, 9))) for _ in range(rng.integers(1, 5))]
        short = short_names(names).names
        assert all(short) and len(set(short)) == len(set(names))
