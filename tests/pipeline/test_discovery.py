"""Searches that start from a FASTA file."""

import re
import shutil
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import maxdia_py
from maxdia_py.cli import EXIT_BAD_INPUT, main
from maxdia_py.library.entries import take_library
from maxdia_py.library.fragments import fragment_mz
from maxdia_py.library.prediction.ions import possible_ions
from maxdia_py.library.prediction.predictor import FRAGMENT_RANGE, Predictor
from maxdia_py.library.read import read_library
from maxdia_py.library.sequences.spelling import modified_sequences
from maxdia_py.pipeline import search
from maxdia_py.pipeline.discovery import learning, search_library
from maxdia_py.pipeline.identified import Identified
from maxdia_py.rescoring import preselection
from maxdia_py.results import Result
from maxdia_py.settings.model import Settings
from maxdia_py.simulate import Experiment, SimulationOptions, judge, simulate
from tests.conftest import EXAMPLE
from tests.pipeline.honesty import assert_honest, claims_of
from tests.pipeline.renaming import assert_same_matches, renamed_example_runs

TIMS = SimulationOptions(
    proteins=130,
    unknown_proteins=30,
    replicates=1,
    gradient_seconds=(75.0,),
    ion_mobility=True,
)


class Discovered(NamedTuple):
    experiment: Experiment
    result: Result
    identified: Identified


def search_fasta(experiment, out, **options):
    return maxdia_py.search(fasta=experiment.fasta, dia=experiment.runs, out=out, **options)


def foreign_proteins(rng):
    residues = rng.choice(list("ACDEFGHIKLMNPQRSTVWY"), (400, 200))
    return "".join(f">FOREIGN{number}\n{''.join(row)}\n" for number, row in enumerate(residues))


@pytest.fixture(scope="module")
def discovered(tmp_path_factory):
    folder = tmp_path_factory.mktemp("discovery")
    experiment, seen, quantify = simulate(folder, TIMS), [], search.quantify
    with experiment.fasta.open("a") as fasta:
        fasta.write(foreign_proteins(np.random.default_rng(0)))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(search, "quantify", lambda found: seen.append(found) or quantify(found))
        # So that this small digest is sampled and preselected, as a large one is.
        patch.setattr(learning, "FIRST_SAMPLE", 4000)
        patch.setattr(preselection, "LEAST_KEPT", 8000)
        result = search_fasta(experiment, folder / "out", threads=2, predictor_out=folder / "p.npz")
    return Discovered(experiment, result, *seen)


def precursors_of(library):
    names = modified_sequences(library.peptides).to_pylist()
    return pd.MultiIndex.from_arrays([names, library.charge.astype(int)])


def test_most_precursors_are_found_and_few_are_false(discovered):
    experiment, result, _ = discovered
    verdict = judge(experiment.truth, result.evidence, result.protein_groups)
    assert verdict.true_precursors > 0.75 * len(experiment.truth.elution)
    assert_honest(claims_of(experiment, result), 0.01)
    assert verdict.true_proteins > 0.9 * verdict.present_proteins


def test_spectra_retention_and_mobility_are_all_learnt(discovered):
    measured, _ = read_library([discovered.experiment.msms], Settings())
    learnt = discovered.identified.library
    rows = precursors_of(learnt).get_indexer(precursors_of(measured))
    measured, rows = take_library(measured, rows >= 0), rows[rows >= 0]
    ions = possible_ions(measured.peptides, measured.charge, FRAGMENT_RANGE)

    def unexplained(library):
        predicted = take_library(library, rows)
        pairs = [
            [ions.intensities_in(side.fragments)[ions.mz > 0] for side in (predicted, measured)],
            (predicted.rt, measured.rt),
            (predicted.mobility, measured.mobility),
        ]
        return np.array([1 - np.corrcoef(*pair)[0, 1] ** 2 for pair in pairs])

    prior = Predictor(FRAGMENT_RANGE).predict(learnt, 1)
    assert all(unexplained(learnt) < 0.8 * unexplained(prior))


def test_absent_targets_score_like_their_decoys(discovered):
    library, runs = discovered.identified.library, discovered.identified.runs
    is_foreign = np.char.startswith(library.protein_sets, "FOREIGN")[library.protein_set]
    for matches in runs:
        foreign = is_foreign[matches.entry]
        scores, decoy = matches.ml_score[foreign], matches.decoy[foreign]
        assert len(scores) > 50
        assert stats.binomtest(int(decoy.sum()), len(decoy)).pvalue > 0.001
        assert stats.ks_2samp(scores[decoy], scores[~decoy]).pvalue > 0.001


def test_decoys_have_their_own_spectra_and_their_target_s_position(discovered):
    targets, decoys = discovered.identified.library, discovered.identified.decoys
    assert np.array_equal(decoys.rt, targets.rt)
    assert np.array_equal(decoys.mobility, targets.mobility)
    assert decoys.fragments.mz == pytest.approx(fragment_mz(decoys.peptides, decoys.fragments))
    strongest = [side.fragments.ordinal[side.fragments.offsets[:-1]] for side in (targets, decoys)]
    assert np.mean(strongest[0] != strongest[1]) > 0.3


def test_the_preselection_leaves_out_much_of_the_absent_proteins(discovered):
    library, log = discovered.identified.library, discovered.result.folder / "log.txt"
    kept, digested = map(int, re.findall(r"kept (\d+) of the (\d+)", log.read_text())[0])
    assert len(library) == kept < 0.7 * digested
    is_foreign = np.char.startswith(library.protein_sets, "FOREIGN")[library.protein_set]
    assert is_foreign.mean() < 0.7


def test_a_saved_predictor_takes_the_place_of_learning(discovered, tmp_path, monkeypatch):
    out = shutil.copytree(discovered.result.folder, tmp_path / "out")
    monkeypatch.delattr(learning, "train_predictor")
    saved, settings = discovered.result.folder.parent / "p.npz", {"preselection": False}
    again = search_fasta(discovered.experiment, out, predictor=saved, settings=settings)
    assert len(again.evidence) > 0.9 * len(discovered.result.evidence)
    assert_honest(claims_of(discovered.experiment, again), 0.01)


def test_a_predictor_is_refused_beside_a_library(tmp_path):
    inputs = EXAMPLE / "library.tsv", EXAMPLE / "runs", tmp_path / "out"
    with pytest.raises(maxdia_py.InputError, match="predicts nothing"):
        maxdia_py.search(*inputs, predictor_out=tmp_path / "p.npz")


def test_a_second_search_reuses_the_learnt_library(discovered, tmp_path, monkeypatch):
    out = shutil.copytree(discovered.result.folder, tmp_path / "out")
    assert not list(out.glob("checkpoints/*/candidates*"))
    monkeypatch.delattr(search_library, "_fill")
    monkeypatch.delattr("maxdia_py.pipeline.run_tasks.find_candidates")
    again = search_fasta(discovered.experiment, out, threads=1)
    pd.testing.assert_frame_equal(again.evidence, discovered.result.evidence)


def test_a_changed_digestion_is_learnt_anew(discovered, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    out = shutil.copytree(discovered.result.folder, tmp_path / "out")
    monkeypatch.setattr(learning, "_learn", interrupt)
    with pytest.raises(KeyboardInterrupt):
        search_fasta(discovered.experiment, out, settings={"fixed_modifications": []})


def test_what_is_learnt_depends_on_neither_the_names_nor_the_order_of_the_runs(tmp_path):
    def found(runs, out):
        settings = {"missed_cleavages": 0, "second_pass": False}
        return maxdia_py.search(
            fasta=EXAMPLE / "proteins.fasta", dia=runs, out=out, settings=settings
        )

    renamed = found(renamed_example_runs(tmp_path), tmp_path / "renamed")
    assert_same_matches(renamed, found(EXAMPLE / "runs", tmp_path / "original"))


@pytest.mark.parametrize(
    "fractions, chosen",
    [([None] * 5, [0, 1, 2]), ([1, 1, 1, 2, 2], [0, 3, 1]), ([2, 1, 4, 3, 6, 5], [0, 2, 4])],
)
def test_the_fullest_runs_of_each_part_of_the_fractions_are_learnt_from(fractions, chosen):
    runs = [SimpleNamespace(rank=rank, fraction=own) for rank, own in enumerate(fractions)]
    learnt_from = learning.learning_runs(SimpleNamespace(runs_by_content=runs))
    assert [run.rank for run in learnt_from] == chosen


def test_an_mqpar_without_libraries_is_searched_by_its_digestion(tmp_path):
    mqpar = tmp_path / "mqpar.xml"
    mqpar.write_text(
        f"""<MaxQuantParams>
        <filePaths><string>{EXAMPLE / "runs" / "A1.mzML"}</string></filePaths>
        <fastaFiles><FastaFileInfo>
          <fastaFilePath>{EXAMPLE / "proteins.fasta"}</fastaFilePath>
        </FastaFileInfo></fastaFiles>
        <minPeptideLength>9</minPeptideLength>
        <parameterGroups><parameterGroup>
          <lcmsRunType>MaxDIA</lcmsRunType>
          <diaMsmsPaths />
          <enzymes><string>Trypsin</string></enzymes>
          <maxMissedCleavages>0</maxMissedCleavages>
          <diaMaxCharge>2</diaMaxCharge>
          <variableModifications />
        </parameterGroup></parameterGroups>
        </MaxQuantParams>"""
    )
    assert main(["run", str(mqpar), "--out", str(tmp_path / "out")]) == 0
    evidence = maxdia_py.load(tmp_path / "out").evidence
    assert len(evidence) > 100
    assert evidence["Length"].min() == 9
    assert set(evidence["Charge"]) == {2}
    assert set(evidence["Modifications"]) == {"Unmodified"}
    assert not evidence["Sequence"].str.contains("[KR][^P]").any()


def test_the_proteins_of_another_organism_give_no_matches_and_a_warning(tmp_path):
    fasta = tmp_path / "reversed.fasta"
    lines = (EXAMPLE / "proteins.fasta").read_text().splitlines()
    fasta.write_text("\n".join(line if line[0] == ">" else line[::-1] for line in lines))
    result = maxdia_py.search(fasta=fasta, dia=EXAMPLE / "runs" / "A1.mzML", out=tmp_path / "out")
    assert result.evidence.empty
    assert "the library is the built-in prior" in (result.folder / "log.txt").read_text()


def test_an_unknown_modification_is_refused_before_any_run_is_read(tmp_path, capsys):
    inputs = ["--fasta", EXAMPLE / "proteins.fasta", "--dia", EXAMPLE / "runs"]
    arguments = [*inputs, "--out", tmp_path / "out", "--set", "variable_modifications=Nonsense (K)"]
    assert main(["search", *map(str, arguments)]) == EXIT_BAD_INPUT
    assert "Nonsense" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def write_prosit_table(folder):
    """No proteins, zero intensities, and a LabeledPeptide without its modifications."""
    rows = pd.read_table(EXAMPLE / "library.tsv")
    plain = rows["ModifiedPeptide"].str.replace(r"\(.*?\)", "", regex=True)
    spelled = rows["ModifiedPeptide"].str.replace("(UniMod:4)", "[Carbamidomethyl (C)]")
    table = pd.DataFrame(
        {
            "RelativeIntensity": (rows["LibraryIntensity"] / 1000).round(1),
            "FragmentMz": rows["ProductMz"],
            "ModifiedPeptide": "_" + spelled.str.replace("(UniMod:35)", "[Oxidation (M)]") + "_",
            "LabeledPeptide": plain,
            "StrippedPeptide": plain,
            "PrecursorCharge": rows["PrecursorCharge"],
            "PrecursorMz": rows["PrecursorMz"],
            "iRT": 1.6 * rows["Tr_recalibrated"] - 50,
            "FragmentNumber": rows["FragmentSeriesNumber"],
            "FragmentType": rows["FragmentType"],
            "FragmentCharge": rows["FragmentCharge"],
            "FragmentLossType": "noloss",
        }
    )
    table.to_csv(folder / "myPrositLib.csv", index=False)
    return folder / "myPrositLib.csv"


def write_prism_tables(folder):
    """MaxQuant's tables, cut down: the spectra name no peptide, and evidence.txt links to them."""
    kept = {
        "msms.txt": ["Fragmentation", "Mass analyzer", "Score", "Matches", "Intensities", "id"],
        "evidence.txt": ["Modified sequence", "Charge", "Calibrated retention time", "MS/MS IDs"],
        "peptides.txt": ["Sequence", "Proteins"],
    }
    for name, columns in kept.items():
        table = pd.read_table(EXAMPLE / "library" / name)
        table[columns].to_csv(folder / name, sep="\t", index=False)
    return folder / "msms.txt"


@pytest.mark.parametrize("write", [write_prosit_table, write_prism_tables])
def test_a_library_predicted_elsewhere_is_searched(write, example_search, tmp_path):
    def found(result):
        rows = result.evidence.query("`Raw file` == 'A1' and Reverse != '+'")
        return set(zip(rows["Modified sequence"], rows["Charge"], rows["Proteins"], strict=True))

    result = maxdia_py.search(
        library=write(tmp_path),
        dia=EXAMPLE / "runs" / "A1.mzML",
        fasta=EXAMPLE / "proteins.fasta",
        out=tmp_path / "out",
    )
    ours, usual = found(result), found(example_search)
    assert len(ours & usual) > 0.85 * len(usual)
    assert len(ours - usual) < 0.03 * len(ours)
