"""Searches of peptides that are not tryptic, with the settings files of configs/."""

from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import maxdia_py
from maxdia_py.cli import main
from maxdia_py.planning.arguments import make_plan
from maxdia_py.simulate import SimulationOptions, simulate
from tests.conftest import EXAMPLE
from tests.pipeline.honesty import assert_honest, claims_of

CONFIGS = Path(__file__).parents[2] / "configs"
SMALL = SimulationOptions(
    proteins=40,
    peptides_per_protein=8,
    protein_length=50,
    share_present=0.9,
    unknown_proteins=5,
    replicates=1,
    gradient_seconds=(60.0,),
)
HLA = replace(SMALL, peptides="hla", proteins=25, precursor_range=(330.0, 1230.0), windows=12)
LOOSE_FDR = 0.05  # among 200 precursors, one lucky decoy keeps all from 1 %


def search(experiment, config, fasta=None):
    return maxdia_py.search(
        fasta=fasta or experiment.fasta,
        dia=experiment.runs,
        out=experiment.runs.parent / config,
        config=CONFIGS / f"{config}.toml",
        settings={"fixed_modifications": ["Carbamidomethyl (C)"], "precursor_fdr": LOOSE_FDR},
        threads=1,
    )


def true_share(experiment, result, is_counted):
    """Of the precursors in the runs that `is_counted` picks."""
    key = ["Raw file", "Modified sequence", "Charge"]
    present = experiment.truth.elution[is_counted(experiment.truth.elution)]
    return len(present.merge(result.evidence, on=key)) / len(present)


def assert_few_are_false(experiment, result):
    for fdr in (0.01, LOOSE_FDR):
        assert_honest(claims_of(experiment, result), fdr)


@pytest.fixture(scope="module")
def hla(tmp_path_factory):
    experiment = simulate(tmp_path_factory.mktemp("hla"), HLA)
    return experiment, search(experiment, "immunopeptidomics")


@pytest.mark.parametrize("config", sorted(CONFIGS.glob("*.toml")), ids=lambda path: path.name)
def test_a_settings_file_loads(config):
    plan = make_plan(fasta=EXAMPLE / "proteins.fasta", dia=EXAMPLE / "runs", config=config)
    assert not plan.notes


def test_hla_peptides_are_found_at_every_charge_and_few_are_false(hla):
    for charge in (1, 2, 3):
        assert true_share(*hla, lambda rows, z=charge: rows["Charge"] == z) > 0.6
    assert_few_are_false(*hla)


def test_the_results_of_an_unspecific_search_name_no_enzyme(hla):
    _, result = hla
    assert main(["export", str(result.folder), "--mztab", "--sdrf"]) == 0
    assert result.evidence["Sequence"].str[:-1].str.contains("K").any()
    assert not result.evidence["Missed cleavages"].any()
    assert result.table("summary")["Enzyme mode"][0] == "unspecific"
    for pattern, text in {
        "*sdrf*": "NT=unspecific cleavage;AC=MS:1001956",
        "*.mzTab": "sample_processing[1]\t[MS, MS:1001956, unspecific cleavage, ]",
        "mqpar.resolved.xml": "<enzymeMode>4</enzymeMode>",
        "log.txt": "Search space: enzyme_mode unspecific",
    }.items():
        assert text in next(result.folder.rglob(pattern)).read_text("utf-8")


def test_a_list_of_peptides_is_searched_as_it_is(hla):
    experiment, _ = hla
    listed = pd.unique(experiment.truth.precursors["Sequence"])
    fasta = experiment.fasta.with_name("peptides.fasta")
    fasta.write_text("".join(f">{peptide}\n{peptide}\n" for peptide in listed))
    result = search(experiment, "peptide-list", fasta)
    targets = result.evidence[result.evidence["Reverse"] != "+"]
    assert (targets["Proteins"] == targets["Sequence"]).all()
    assert true_share(experiment, result, lambda rows: rows["Charge"] > 0) > 0.6


def test_truncated_peptides_are_found_and_their_absent_rivals_are_not(tmp_path):
    experiment = simulate(tmp_path, replace(SMALL, peptides="semi_tryptic", proteins=60))
    result = search(experiment, "semi-specific")
    assert true_share(experiment, result, lambda rows: rows["Charge"] > 0) > 0.7
    assert (
        true_share(experiment, result, lambda r: ~r["Modified sequence"].str.contains("K|R")) > 0.5
    )
    assert_few_are_false(experiment, result)
