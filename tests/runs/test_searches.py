"""Each kind of run goes from its file to identifications."""

from dataclasses import replace

import numpy as np
import pytest

import maxdia_py
from maxdia_py.simulate import EXAMPLE, judge, simulate
from tests.runs.files import emptied, faims, spectra_of, write_mzml

OPTIONS = replace(EXAMPLE, replicates=1, windows=4, cycle_seconds=1.0)


def search(experiment, runs, out):
    result = maxdia_py.search(experiment.msms, runs, out, fasta=experiment.fasta, threads=1)
    return result, judge(experiment.truth, result.evidence, result.protein_groups)


def assert_found(verdict, share):
    assert verdict.runs.loc["A1", "true"] >= share * verdict.runs.loc["A1", "present"]
    assert verdict.false_precursor_share <= 0.03


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("plain"), OPTIONS)


def by_cycle(spectra):
    return [spectra[start : start + 5] for start in range(0, len(spectra), 5)]


def together(spectra, windows):
    columns = {n: np.hstack([getattr(s, n) for s in spectra]) for n in ("mz", "intensity")}
    return replace(spectra[0], windows=windows, **columns)


def multiplexed(spectra):
    rng = np.random.default_rng(0)
    for survey, *fragments in by_cycle(spectra):
        yield survey
        for one, other in rng.permutation(fragments).reshape(2, 2):
            yield together([one, other], one.windows + other.windows)


def all_ions(spectra):
    for survey, *fragments in by_cycle(spectra):
        yield from (survey, together(fragments, []))


def two_voltages(spectra):
    for turn, cycle in enumerate(by_cycle(spectra)):
        yield from (replace(one, extra=faims((-45, -65)[turn % 2])) for one in cycle)


def without_ms1_or_widths(spectra):
    fragments = (one for one in spectra if one.level == 2)
    return (replace(one, windows=[(sum(one.windows[0]) / 2,) * 2]) for one in fragments)


def gapped(spectra):
    fate = np.random.default_rng(0).random(len(spectra))
    return (s if f > 0.1 else emptied(s) for s, f in zip(spectra, fate, strict=True) if f > 0.05)


def drifting_windows(spectra):
    for turn, (survey, *fragments) in enumerate(by_cycle(spectra)):
        yield survey
        for one in fragments:
            low, high = one.windows[0]
            yield replace(one, windows=[(low + 0.02 * turn, high + 0.02 * turn)])


def in_profile(spectra):
    for one in spectra:
        place = np.log(one.mz.astype(float))[:, None] / 4e-6
        points = np.round(place) + np.arange(-6, 7)
        heights = one.intensity[:, None] * np.exp(-0.5 * ((points - place) / 1.5) ** 2)
        grid, point = np.unique(points.ravel(), return_inverse=True)
        summed = np.bincount(point, heights.ravel())
        yield replace(one, mz=np.exp(grid * 4e-6), intensity=summed, profile=True)


@pytest.mark.parametrize(
    "method",
    [
        multiplexed,
        all_ions,
        two_voltages,
        without_ms1_or_widths,
        drifting_windows,
        gapped,
        in_profile,
    ],
)
def test_unusual_methods(plain, tmp_path, method):
    run = write_mzml(tmp_path / "A1.mzML", list(method(spectra_of(plain.runs / "A1.mzML"))))
    result, verdict = search(plain, run, tmp_path / "out")
    assert_found(verdict, 0.7)
    assert not result.evidence.duplicated(["Modified sequence", "Charge", "Reverse"]).any()


def test_gas_phase_fractions(plain, tmp_path):
    for name, low in (("A1", True), ("B1", False)):
        spectra = spectra_of(plain.runs / f"{name}.mzML")
        kept = [one for one in spectra if one.level == 1 or (one.windows[0][0] < 700) == low]
        write_mzml(tmp_path / f"{name}.mzML", kept)
    result, verdict = search(plain, tmp_path, tmp_path / "out")
    assert_found(verdict, 0.4)
    assert verdict.runs.loc["B1", "true"] > 50
    assert ((result.evidence["m/z"] <= 700) == (result.evidence["Raw file"] == "A1")).all()


@pytest.mark.parametrize("kind", ["staggered", "boxcar"])
def test_simulated_methods(tmp_path, kind):
    experiment = simulate(tmp_path, replace(OPTIONS, **{kind: True}))
    assert_found(search(experiment, experiment.runs / "A1.mzML", tmp_path / "out")[1], 0.7)


def test_from_bruker_folders_to_proteins(tmp_path):
    experiment = simulate(tmp_path, replace(OPTIONS, ion_mobility=True, load=1.0))
    result, verdict = search(experiment, experiment.runs, tmp_path / "out")
    assert_found(verdict, 0.7)
    assert verdict.true_proteins >= 0.8 * verdict.present_proteins
    assert verdict.false_proteins <= 3
    keys = ["Raw file", "Modified sequence", "Charge"]
    both = result.evidence.merge(experiment.truth.elution, on=keys)
    assert (both["1/K0_x"] - both["1/K0_y"]).abs().median() < 0.005
