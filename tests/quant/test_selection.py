import re
from types import SimpleNamespace

import numpy as np
import pytest

from maxdia_py.quant.selection import TRANSFER_FDR, choose_selection, fraction_numbers, select_run
from maxdia_py.rescoring.identifications import precursor_q_values, score_experiment
from maxdia_py.settings.quantification import QuantSettings


def select_matches(runs, fractions, experiment, entry, settings):
    selection = choose_selection(runs, fractions, experiment, entry, settings)
    pairs = zip(runs, fraction_numbers(fractions), strict=True)
    return [select_run(run, number, selection, settings.precursor_fdr) for run, number in pairs]


def reported(q_values, fractions=None, in_experiment=0.001, decoy=False, alike=100, **settings):
    """For the first of some precursors that fare alike, a letter a run: Passed, Transferred or -.

    Only the first has decoys.
    """
    entry = np.arange(alike)
    decoys = np.broadcast_to(decoy, len(q_values))[:, None] & (entry == 0)
    runs = [
        SimpleNamespace(entry=entry, decoy=side, q_value=np.full(alike, q), ml_score=entry * 0 - q)
        for q, side in zip(q_values, decoys, strict=True)
    ]
    experiment = SimpleNamespace(
        entry=entry, decoy=decoys[0], q_value=np.full(alike, in_experiment)
    )
    fractions = fractions or [None] * len(runs)
    selection = select_matches(runs, fractions, experiment, entry, QuantSettings(**settings))
    return "".join("PT"[int(run.transferred[0])] if 0 in run.row else "-" for run in selection)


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


def test_transfers_too_few_to_be_judged_are_made_only_on_demand():
    assert reported([0.001, 0.015], alike=5) == "P-"
    assert reported([0.001, 0.015], alike=5, transfer_q_value=0.3) == "PT"


def transfers_among(runs, share_present, seed, **settings):
    """Whether each transferred target is false, in runs that each hold their own precursors."""
    rng, entry = np.random.default_rng(seed), np.arange(4000)
    height, matches, present = rng.normal(5, 2.5, len(entry)), [], []
    for _ in range(runs):
        present.append((entry < 2000) & (rng.random(len(entry)) < share_present))
        chance = rng.exponential(0.7, (2, len(entry)))
        chance[0] += present[-1] * np.maximum(rng.normal(height, 1), 0)
        score, decoy = chance.max(axis=0).astype(np.float32), chance[1] > chance[0]
        q_value = precursor_q_values(score, decoy)
        matches.append(SimpleNamespace(entry=entry, decoy=decoy, ml_score=score, q_value=q_value))
    experiment = score_experiment(matches, entry)
    selection = select_matches(matches, [None] * runs, experiment, entry, QuantSettings(**settings))
    return np.concatenate(
        [
            ~here[own.row[own.transferred & ~run.decoy[own.row]]]
            for here, run, own in zip(present, matches, selection, strict=True)
        ]
    )


@pytest.mark.parametrize("runs", [4, 100])
def test_the_false_share_of_transfers_holds_however_many_runs_differ(runs, caplog):
    alike, unlike = (
        [transfers_among(runs, share, seed) for seed in range(8)] for share in (0.95, 0.25)
    )
    assert min(map(len, alike)) > 20 * runs
    for seeds in (alike, unlike):
        assert np.mean([false.sum() / max(len(false), 1) for false in seeds]) <= TRANSFER_FDR
    assert not caplog.records


def test_a_high_limit_is_honoured_with_a_warning_that_gives_the_false_share(caplog):
    false = transfers_among(10, 0.25, 0, transfer_q_value=0.9)
    percent, rows = map(int, re.search(r"About (\d+) % of the (\d+) ", caplog.text).groups())
    assert rows == len(false) > 1000
    assert percent == pytest.approx(100 * false.mean(), abs=4)
