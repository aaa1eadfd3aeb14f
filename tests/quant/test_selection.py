from types import SimpleNamespace

import numpy as np
import pytest

from maxdia_py.quant.selection import select_matches
from maxdia_py.settings.quantification import QuantSettings


def reported(q_values, fractions=None, in_experiment=0.001, decoy=False, **settings):
    """For one precursor, a letter a run: Passed, Transferred or - for no row."""
    entry, decoys = np.zeros(1, int), np.broadcast_to(decoy, len(q_values))
    runs = [
        SimpleNamespace(entry=entry, decoy=np.array([side]), q_value=np.array([q]))
        for q, side in zip(q_values, decoys, strict=True)
    ]
    experiment = SimpleNamespace(entry=entry, decoy=decoys[:1], q_value=np.array([in_experiment]))
    fractions = fractions or [None] * len(runs)
    selection = select_matches(runs, fractions, experiment, entry, QuantSettings(**settings))
    return "".join("PT"[int(run.transferred[0])] if len(run.row) else "-" for run in selection.runs)


@pytest.mark.parametrize(("limit", "rows"), [(0, "PP--"), (0.05, "PPT-"), (0.3, "PPTT")])
def test_matches_are_transferred_up_to_the_transfer_q_value(limit, rows):
    assert reported([0.001, 0.01, 0.04, 0.2], transfer_q_value=limit) == rows


def test_a_precursor_must_pass_in_the_experiment_and_in_a_run():
    assert reported([0.001, 0.015], in_experiment=0.015) == "--"
    assert reported([0.015, 0.015]) == "--"


def test_decoys_are_transferred_like_targets_but_not_from_them():
    assert reported([0.001, 0.015], decoy=True) == "PT"
    assert reported([0.001, 0.015], decoy=[False, True]) == "P-"


def test_transfer_reaches_neighbouring_fractions_only():
    assert reported([0.015, 0.015, 0.001, 0.015, 0.015, 0.015], [1, 2, 3, 3, 4, 5]) == "-TPTT-"


def test_transfer_between_fractions_has_a_limit_of_its_own():
    rows = reported([0.001, 0.015, 0.015], [1, 1, 2], transfer_q_value_between_fractions=0)
    assert rows == "PT-"
