import re
import shutil
from collections import defaultdict

import numpy as np
import pandas as pd
import pytest

import maxdia_py
from maxdia_py.cli import main
from tests.conftest import EXAMPLE
from tests.output.conftest import SDRF_HEADER

_SHARED = "accession database database_version search_engine modifications"
_ABUNDANCES = "assay[1] study_variable[1] stdev_study_variable[1] std_error_study_variable[1]"
_SCORES = "best_search_engine_score[1] search_engine_score[1]_ms_run[1]"
MANDATORY_COLUMNS = {
    "PRH": f"{_SHARED} {_SCORES} description taxid species ambiguity_members protein_coverage "
    + " ".join(f"protein_abundance_{name}" for name in _ABUNDANCES.split()),
    "PEH": f"{_SHARED} {_SCORES} sequence unique retention_time retention_time_window charge "
    "mass_to_charge spectra_ref "
    + " ".join(f"peptide_abundance_{name}" for name in _ABUNDANCES.split()),
    "PSH": f"{_SHARED} sequence PSM_ID unique search_engine_score[1] spectra_ref retention_time "
    "charge exp_mass_to_charge calc_mass_to_charge pre post start end",
}
MANDATORY_METADATA = """mzTab-version mzTab-mode mzTab-type description ms_run[1]-location
software[1] fixed_mod[1] variable_mod[1] quantification_method protein-quantification_unit
peptide-quantification_unit protein_search_engine_score[1] peptide_search_engine_score[1]
psm_search_engine_score[1] assay[1]-ms_run_ref assay[1]-quantification_reagent
study_variable[1]-assay_refs study_variable[1]-description"""


@pytest.fixture(scope="module")
def exported(example_search, tmp_path_factory):
    """The example's folder after an export, which needs no checkpoints."""
    folder = tmp_path_factory.mktemp("exported") / "results"
    shutil.copytree(example_search.folder, folder, ignore=shutil.ignore_patterns("checkpoints"))
    options = ["--mztab", "--msp", "--sdrf", "--library-out", str(folder / "observed.tsv")]
    assert main(["export", str(folder), *options]) == 0
    return folder


@pytest.fixture(params=["exported", "awkward_search", "empty_search"])
def mztab_path(request):
    value = request.getfixturevalue(request.param)
    return getattr(value, "folder", value) / "results.mzTab"


def read_mztab(path):
    from pyteomics.mztab import MzTab

    with path.open(encoding="utf-8") as file:
        return MzTab(file)


def read_sdrf(path):
    return pd.read_csv(path, sep="\t", dtype=str, keep_default_na=False)


def test_mztab_has_every_mandatory_field_and_no_empty_cell(mztab_path):
    sections = defaultdict(list)
    for line in filter(None, mztab_path.read_text("utf-8").splitlines()):
        kind, *cells = line.split("\t")
        sections[kind].append(cells)
        assert all(cells), line
    assert set(MANDATORY_METADATA.split()) <= {key for key, _ in sections["MTD"]}
    for header, kind in (("PRH", "PRT"), ("PEH", "PEP"), ("PSH", "PSM")):
        if sections[kind]:
            [names] = sections[header]
            assert set(MANDATORY_COLUMNS[header].split()) <= set(names)
            assert {len(row) for row in sections[kind]} == {len(names)}


def test_mztab_loads_in_pyopenms_and_pyteomics(mztab_path, tmp_path):
    import pyopenms

    evidence = maxdia_py.load(mztab_path.parent).evidence
    identified = ((evidence["Reverse"] == "") & (evidence["Transferred"] == "")).sum()
    assert len(read_mztab(mztab_path).spectrum_match_table) == identified
    try:
        loaded = pyopenms.MzTabFile().load(str(mztab_path))
    except TypeError:  # older versions fill an argument
        pyopenms.MzTabFile().load(str(mztab_path), loaded := pyopenms.MzTab())
    pyopenms.MzTabFile().store(str(tmp_path / "again.mzTab"), loaded)
    assert (tmp_path / "again.mzTab").read_text("utf-8").count("\nPSM\t") == identified


def test_mztab_holds_the_quantities_of_the_tables(exported, example_search):
    mztab = read_mztab(exported / "results.mzTab")
    for section, name, column in (
        (mztab.protein_table, "proteinMatrix", "LFQ intensity B1"),
        (mztab.peptide_table, "precursorMatrix", "Normalized intensity B1"),
    ):
        values = section.filter(like="abundance_study_variable[3]").iloc[:, 0].astype(float)
        np.testing.assert_allclose(values, example_search.table(name)[column])


def test_a_psm_refers_to_the_scan_at_its_apex_and_to_its_library_spectrum(exported):
    import pyopenms

    run = pyopenms.MSExperiment()
    pyopenms.MzMLFile().load(str(EXAMPLE / "runs" / "A2.mzML"), run)
    scans = {f"ms_run[2]:{scan.getNativeID()}": scan for scan in run.getSpectra()}
    names = re.findall(r"^Name: (.*)", (exported / "results.msp").read_text(), re.MULTILINE)
    psms = read_mztab(exported / "results.mzTab").spectrum_match_table
    psms = psms[psms["spectra_ref"].str.startswith("ms_run[2]")]
    assert len(psms) > 300
    for psm in psms.itertuples():
        scan = scans[psm.spectra_ref]
        assert abs(scan.getRT() - psm.retention_time) <= 2  # one cycle
        assert abs(scan.getPrecursors()[0].getMZ() - psm.calc_mass_to_charge) <= 101
        assert names[psm.opt_global_library_spectrum_index] == f"{psm.sequence}/{psm.charge}"
        cysteines = [f"{at}-UNIMOD:4" for at, code in enumerate(psm.sequence, 1) if code == "C"]
        assert set(cysteines) <= set(str(psm.modifications).split(","))


def test_mztab_falls_back_on_indices_when_the_runs_are_gone(example_copy, capsys):
    manifest = example_copy / "result.json"
    manifest.write_text(manifest.read_text().replace("A1.mzML", "gone.mzML"))
    assert main(["export", str(example_copy), "--mztab"]) == 0
    assert "gone.mzML cannot be read" in capsys.readouterr().err
    assert "ms_run[1]:index=" in (example_copy / "results.mzTab").read_text()


@pytest.mark.parametrize("name", ["results.msp", "observed.tsv", "txt/msms.txt"])
def test_an_exported_library_finds_its_precursors_again(name, exported, example_search, tmp_path):
    def found(result):
        rows = result.evidence.query("`Raw file` == 'A1' and Reverse == '' and Transferred == ''")
        return set(zip(rows["Modified sequence"], rows["Charge"], rows["Proteins"], strict=True))

    again = maxdia_py.search(exported / name, EXAMPLE / "runs" / "A1.mzML", tmp_path, threads=1)
    assert len(found(again) & found(example_search)) > 0.95 * len(found(example_search))


def test_the_empirical_library_has_observed_times_and_intensities(exported, example_search):
    key = ["ModifiedPeptide", "PrecursorCharge", "FragmentType", "FragmentSeriesNumber"]
    observed = pd.read_csv(exported / "observed.tsv", sep="\t")
    minutes = example_search.evidence.groupby("Sequence")["Retention time"].median()
    deviation = observed["Tr_recalibrated"] - observed["PeptideSequence"].map(minutes)
    assert deviation.abs().median() < 0.03
    given = pd.read_csv(EXAMPLE / "library.tsv", sep="\t")
    given["LibraryIntensity"] /= given.groupby(key[:2])["LibraryIntensity"].transform("max")
    both = observed.merge(given, on=[*key, "FragmentCharge"])
    assert 0.7 < both["LibraryIntensity_x"].corr(both["LibraryIntensity_y"]) < 0.999


def test_sdrf_describes_the_acquisition(exported):
    sdrf = read_sdrf(exported / "results.sdrf.tsv")
    assert sdrf["comment[data file]"].tolist() == ["A1.mzML", "A2.mzML", "B1.mzML", "B2.mzML"]
    expected = {
        "scan window lower limit": "400",
        "scan window upper limit": "1000",
        "isolation window width": "200",
        "number of isolation windows": "3",
        "cycle time": "2 s",
        "proteomics data acquisition method": "Data-independent acquisition",
    }
    assert {name: sdrf[f"comment[{name}]"][0] for name in expected} == expected
    assert sdrf["comment[fragment mass tolerance]"].str.fullmatch(r"[\d.]+ ppm").all()


def test_sdrf_keeps_the_users_rows_and_cells_and_fills_the_gaps(awkward_search):
    sdrf = read_sdrf(awkward_search.folder / "results.sdrf.tsv")
    assert set(SDRF_HEADER) <= set(sdrf) and sdrf.columns[-1] == "factor value[treatment]"
    assert sdrf["characteristics[age]"].tolist() == ["1Y", "2Y", "3Y", "4Y"]
    assert set(sdrf["characteristics[organism]"]) == {"Mus musculus"}
    assert set(sdrf["comment[fragment mass tolerance]"]) == {"25 ppm"}
    methods = sdrf["comment[proteomics data acquisition method]"]
    assert set(methods) == {"Data-independent acquisition"}
    assert sdrf["comment[instrument]"].tolist() == ["NT=simulated"] * 3 + ["not available"]


def test_an_exported_sdrf_serves_as_a_design(exported, capsys):
    files = ["--library", EXAMPLE / "library.tsv", "--dia", EXAMPLE / "runs"]
    files += ["--design", exported / "results.sdrf.tsv", "--out", exported.parent / "next"]
    assert main(["search", *map(str, files), "--dry-run"]) == 0
    assert "in order" in capsys.readouterr().out


def test_an_edited_sdrf_is_kept_beside_the_new_one(example_copy):
    (example_copy / "results.sdrf.tsv").write_text("edited")
    for _ in range(2):
        assert main(["export", str(example_copy), "--sdrf"]) == 0
    assert [path.read_text() for path in example_copy.glob("*.bak")] == ["edited"]


def test_an_empty_search_writes_no_library(empty_search):
    assert not (empty_search.folder / "results.msp").exists()
    assert "identified nothing" in (empty_search.folder / "log.txt").read_text()


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ([], "Say what to export"),
        (["--library-out", "library.xlsx"], ".parquet"),
        (["--library-out", "{}/parquet/evidence.parquet"], "a new file"),
    ],
)
def test_export_refuses_with_a_remedy(options, remedy, exported, capsys):
    assert main(["export", str(exported), *(option.format(exported) for option in options)]) == 2
    assert remedy in capsys.readouterr().err
