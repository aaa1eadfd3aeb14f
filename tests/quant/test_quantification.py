"""The whole of quantification, on the stored matches of the example."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

import maxdia_py
from maxdia_py.chemistry.digestion import count_theoretical_peptides
from maxdia_py.matching.chromatograms import ISOTOPES
from maxdia_py.pipeline import quantification, search
from maxdia_py.quant import maxlfq
from maxdia_py.settings.quantification import QuantSettings
from tests.conftest import EXAMPLE


@pytest.fixture(scope="module")
def identified(example_search, tmp_path_factory):
    caught = []

    def catch(identified):
        caught.append(identified)
        return quantification.quantify(identified)

    out = shutil.copytree(example_search.folder, tmp_path_factory.mktemp("quant") / "results")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(search, "quantify", catch)
        maxdia_py.search(
            EXAMPLE / "library" / "msms.txt",
            EXAMPLE / "runs",
            out,
            fasta=EXAMPLE / "proteins.fasta",
            design=EXAMPLE / "design.txt",
            threads=1,
        )
    slots = tuple(map(with_near_misses, caught[0].runs.slots, range(4)))
    return replace(with_shared_peptides(caught[0]), runs=replace(caught[0].runs, slots=slots))


def with_near_misses(slot, first):
    """Every seventh match just fails in its run, so that there is something to transfer."""
    arrays, changed = slot.load().arrays, slot.next("near-misses")
    arrays["q_value"][first::7] = arrays["q_value"][first::7].clip(min=0.015)
    changed.fill(arrays)
    return changed


def with_shared_peptides(identified):
    """Every fifth entry also occurs in the library's first protein."""
    library = identified.library
    sets, is_shared = library.protein_sets, np.arange(len(library.mz)) % 5 == 0
    wider = tuple(";".join(sorted({*own.split(";"), *sets[0].split(";")})) for own in sets)
    numbers = library.protein_set + np.int32(len(sets)) * is_shared
    return replace(
        identified, library=replace(library, protein_set=numbers, protein_sets=sets + wider)
    )


def quantify(identified, threads=1, places=None, **changes):
    """`places` gives each run another experiment and fraction."""
    plan = identified.plan
    plan = replace(plan, settings=plan.settings.model_copy(update=changes), threads=threads)
    if places:
        runs = [
            replace(run, experiment=experiment, fraction=fraction)
            for run, (experiment, fraction) in zip(plan.design.runs, places, strict=True)
        ]
        plan = replace(plan, design=replace(plan.design, runs=tuple(runs)))
    quantified = quantification.quantify(replace(identified, plan=plan))
    return replace(quantified, runs=list(quantified.runs))  # the next call replaces the checkpoints


def figures(quantified):
    proteins = quantified.proteins
    parts = [proteins.lfq, proteins.ibaq, *(run.normalised for run in quantified.runs)]
    return np.concatenate([part.ravel() for part in parts if part is not None]).tolist()


FRACTIONS = [("A", 1), ("A", 2), ("B", 3), ("B", 4)]
# Each change, and what else must hold for it to matter.
CHANGES = [
    ("precursor_fdr", 0.05, {}),
    ("protein_fdr", 1e-6, {}),
    ("min_peptides", 3, {}),
    ("min_razor_peptides", 3, {}),
    ("min_unique_peptides", 3, {}),
    ("transfer_q_value", 0, {}),
    ("transfer_q_value_between_fractions", 0, {"places": FRACTIONS}),
    ("quant_method", "precursor", {}),
    ("quant_method", "fragments", {}),
    ("quant_method", "mixed_split", {}),
    ("quant_method", "fragments_split", {"quant_method": "fragments"}),
    ("feature_quant_method", "apex", {}),
    ("feature_quant_method", "scan", {"feature_quant_method": "apex"}),
    ("top_n_for_quant", 3, {}),
    ("top_fragment_quantile", 0.5, {}),
    ("min_fragment_intensity", 1e12, {}),
    ("peptides_for_quant", "unique", {}),
    ("peptides_for_quant", "all", {}),
    ("restrict_modifications", True, {"modifications_for_quant": ()}),
    ("modifications_for_quant", (), {"restrict_modifications": True}),
    ("normalisation", "none", {}),
    ("normalisation_proteins", ("*1",), {}),
    ("normalise_over_time", False, {}),
    ("lfq", False, {}),
    ("lfq_min_ratio_count", 3, {}),
    ("lfq_min_presence", 0.9999, {}),
    ("lfq_ratio_type", "median", {}),
    ("lfq_ratio_type", "weighted_median", {}),
    (
        "lfq_stabilise_large_ratios",
        True,
        {"quant_method": "fragments", "top_fragment_quantile": 0.2},
    ),
    ("lfq_top_n_precursors", 2, {}),
    ("fast_lfq", False, {"lfq_min_neighbours": 1, "lfq_average_neighbours": 1}),
    ("lfq_min_neighbours", 1, {"lfq_average_neighbours": 1}),
    ("lfq_average_neighbours", 1, {"lfq_min_neighbours": 1}),
    ("ibaq", False, {}),
]


def test_no_setting_is_left_out_of_the_changes():
    assert {name for name, _, _ in CHANGES} == set(QuantSettings.model_fields)


@pytest.mark.parametrize(("name", "value", "given"), CHANGES)
def test_a_setting_takes_effect(identified, monkeypatch, name, value, given):
    # The example is too small for FastLFQ, and too steady for a drift.
    monkeypatch.setattr(maxlfq, "ALL_PAIRS_UP_TO", 2)
    monkeypatch.setattr("maxdia_py.quant.normalisation.drift.SIGNIFICANT", 0.0)
    before, after = quantify(identified, **given), quantify(identified, **given | {name: value})
    assert figures(before) != figures(after)


@pytest.mark.parametrize("method", ["precursor", "fragments", "mixed_split"])
def test_every_match_has_an_intensity(identified, method):
    assert all(run.intensity.min() > 0 for run in quantify(identified, quant_method=method).runs)


@pytest.mark.parametrize("method", ["mixed", "mixed_split"])
def test_blocks_and_threads_change_nothing(identified, monkeypatch, method):
    whole = figures(quantify(identified, quant_method=method))
    monkeypatch.setattr("maxdia_py.quant.disk_matrix.CELLS_A_BLOCK", 500)
    monkeypatch.setattr("maxdia_py.quant.rollup.CELLS_A_CHUNK", 200)
    assert figures(quantify(identified, 2, quant_method=method)) == pytest.approx(whole, rel=1e-4)


@pytest.mark.parametrize("places", [[(name, None) for name in "abcd"], FRACTIONS])
def test_no_digit_depends_on_the_names_or_the_order_of_the_runs(identified, monkeypatch, places):
    monkeypatch.setattr(maxlfq, "ALL_PAIRS_UP_TO", 2)
    rules = {"lfq_min_neighbours": 1, "lfq_average_neighbours": 1}
    backwards = replace(
        identified,
        runs=identified.runs[::-1],
        stored_runs=identified.stored_runs[::-1],
    )
    renamed = [(chr(200 - ord(name)), fraction) for name, fraction in places[::-1]]
    before = quantify(identified, places=places, **rules)
    after = quantify(backwards, places=renamed, **rules)
    assert np.array_equal(before.proteins.lfq, after.proteins.lfq[:, ::-1])
    assert np.array_equal(before.proteins.intensity, after.proteins.intensity[:, ::-1])
    assert np.array_equal(before.normalisation, after.normalisation[::-1])
    for one, other in zip(before.runs, after.runs[::-1], strict=True):
        assert np.array_equal(one.normalised, other.normalised)


def test_naming_the_proteins_that_changed_makes_them_level(identified):
    plain = quantify(identified)
    lfq = np.where(plain.proteins.lfq > 0, plain.proteins.lfq, np.nan)
    doubled = np.flatnonzero(np.abs(np.log2(lfq[:, 0] / lfq[:, 2]) - 1) < 0.3)
    names = tuple(plain.groups.members[group][0] for group in doubled)
    lfq = quantify(identified, normalisation_proteins=names).proteins.lfq[doubled]
    assert np.median(lfq[:, 0] / lfq[:, 2]) == pytest.approx(1, abs=0.05)


def test_names_without_normalisation_are_not_ignored_in_silence(identified, caplog):
    quantify(identified, normalisation="none", normalisation_proteins=("*",))
    assert "normalisation_proteins has no effect" in caplog.text


def test_the_runs_of_an_experiment_are_summed(identified):
    apart = quantify(identified).proteins.intensity
    joined = quantify(identified, places=[("A", 1), ("A", 1), ("B", 1), ("B", 1)]).proteins
    assert joined.intensity == pytest.approx(apart.reshape(-1, 2, 2).sum(axis=2))
    assert joined.lfq.shape == joined.intensity.shape


def test_ibaq_is_the_intensity_over_the_theoretical_peptides(identified):
    quantified, catalog = quantify(identified), identified.catalog
    sequence = catalog.sequences[catalog.find(quantified.groups.members[0][0])]
    count = count_theoretical_peptides([sequence], identified.plan.settings.enzymes)[0]
    assert quantified.proteins.ibaq[0] == pytest.approx(quantified.proteins.intensity[0] / count)
    assert quantify(replace(identified, catalog=None)).proteins.ibaq is None


def test_the_used_ions_are_the_top_fragments_and_add_up_to_about_the_precursor(identified):
    quantified = quantify(identified, quant_method="fragments", top_n_for_quant=3)
    ions, intensity = quantified.ions[0], quantified.runs[0].intensity
    used = quantified.chosen[ions.precursor] & ions.usable
    assert used.sum(axis=1).max() == 3 and not used[:, -ISOTOPES:].any()
    summed = (ions.intensity * used).sum(axis=1)
    assert np.median(summed / intensity) == pytest.approx(1, abs=0.03)


def test_limits_that_no_signal_meets_are_explained(identified, caplog):
    quantified = quantify(identified, quant_method="fragments", min_fragment_intensity=1e12)
    assert not quantified.proteins.lfq.any()
    assert "No signal meets" in caplog.text


def test_nothing_passing_gives_empty_quantities(identified):
    quantified = quantify(identified, precursor_fdr=1e-9)
    assert quantified.proteins.lfq.shape == (0, 4)
    assert not any(len(run.row) for run in quantified.runs)
