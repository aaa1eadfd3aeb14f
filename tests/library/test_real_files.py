"""Libraries that other programs wrote. They are not part of the project."""

import numpy as np
import pytest

from maxdia_py.chemistry.masses import PHOSPHORIC_ACID, PROTON
from maxdia_py.errors import InputError
from maxdia_py.library import ragged
from maxdia_py.library.describe import describe_library
from maxdia_py.library.formats.checking.interpretation import interpret
from maxdia_py.library.formats.sources import find_sources
from maxdia_py.library.fragments import fragment_spans
from maxdia_py.library.read import read_spectra
from maxdia_py.library.sequences.fasta import read_fasta
from maxdia_py.library.write import write_library
from maxdia_py.settings.model import Settings
from tests.library.mocks import assert_same, read

# Distinct target precursors, and how many of them are usable.
LIBRARIES = {
    "diann-small/carafe_pq_speclib.parquet": (1, 1),
    "diann-small/sample_lib.tsv": (1, 1),
    "diann-small/sample_lib.txt": (2, 2),
    "diann-small/sample_pq_speclib.parquet": (3, 3),
    "diann-speclib": (1064, 1064),
    "diann-tsv": (9, 9),
    "dlib-yeast-predicted": (2736, 2736),
    "fragpipe-easypqp": (12, 12),
    "maxquant/hela-hcd-new-notation": (929, 928),
    "maxquant/irt-cut": (21, 21),
    "maxquant/no-fixed-cam-half-decoys": (200, 177),
    "maxquant/v1.5.2.8-mouse-cid": (1200, 1200),
    "maxquant/v1.5.4.1-silac-cid": (1397, 1397),
    "maxquant/v2-slice": (94, 94),
    "maxquant/v2.0.3.0-bsa": (14, 2),
    "msp-nist": (5, 5),
    "msp-proteometools": (82, 75),
    "mzspeclib": (9, 9),
    "openswath-pqp": (26, 26),
    "openswath/irtassays.tabular": (20, 20),
    "openswath/mqout1.tabular": (21, 21),
    "prosit/myPrositLib.csv": (48, 48),
    "prosit/myPrositLib.msp": (48, 48),
    "spectronaut-phospho": (825, 825),
    "spectronaut-tims": (2, 2),
}


@pytest.mark.parametrize("name", LIBRARIES)
def test_computed_masses_agree_with_those_of_the_file(shared_data, name):
    (source,) = find_sources([shared_data / "libraries" / name])
    stated = read_spectra(source)
    found = interpret(stated, ())
    computed, usable = found.spectra, found.usable
    assert (found.target_precursors, len(set(computed.precursor[usable]))) == LIBRARIES[name]

    # Heavy spectra are turned into light ones, so their masses are meant to differ.
    rows = usable & (stated.channel == stated.channel.max().clip(max=0))
    error = np.abs(computed.mz - stated.precursor_mz)
    if name == "msp-proteometools":  # it counts two protons whatever the charge
        error = np.minimum(error, np.abs(error - PROTON / computed.charge))
    assert error[rows].max() < 0.01

    own, theirs = (
        spectra.mz + 1e4 * ragged.row_of_items(spectra.offsets)
        for spectra in (computed.fragments, stated.peaks)
    )
    own, theirs = own[np.repeat(rows, np.diff(computed.fragments.offsets))], np.sort(theirs)
    above = np.searchsorted(theirs, own).clip(1, len(theirs) - 1)
    error = np.minimum(np.abs(theirs[above] - own), np.abs(theirs[above - 1] - own))
    assert np.median(error) < 0.002 and error.max() < 0.04


@pytest.mark.parametrize(
    "name", ["maxquant/v1.5.4.1-silac-cid", "spectronaut-phospho", "fragpipe-easypqp"]
)
def test_a_real_library_survives_conversion(shared_data, tmp_path, name):
    library, _ = read(shared_data / "libraries" / name)
    for suffix in ("parquet", "tsv", "msp"):
        write_library(library, tmp_path / f"library.{suffix}")
        assert_same(read(tmp_path / f"library.{suffix}")[0], library)


@pytest.mark.parametrize(("name", "count"), [("tims-10rows", 6), ("v1.6.10.43-bsa", 8)])
def test_tables_with_hardly_a_fragment_are_described_but_not_searched(shared_data, name, count):
    path = shared_data / "libraries" / "maxquant" / name
    assert describe_library(path)["precursors"] == count
    with pytest.raises(InputError, match="no usable spectrum.*fewer than 3 fragments"):
        read(path)


def test_zipped_deepphospho_spectra_get_their_times(shared_data):
    library, report = read(shared_data / "libraries" / "measured-spectra-rpe1")
    assert (report.precursors, report.dropped) == (39975, {})
    assert np.isfinite(library.rt).mean() > 0.9


@pytest.mark.parametrize(
    "name", ["spectronaut-phospho", "fragpipe-easypqp", "measured-spectra-rpe1"]
)
def test_phosphopeptides_keep_their_losses_on_fragments_with_a_phosphate(shared_data, name):
    library, _ = read(shared_data / "libraries" / name)
    peptides, fragments = library.peptides, library.fragments
    is_phospho = np.array([each.unimod == 21 for each in peptides.modifications])
    phosphates = ragged.offsets_of(is_phospho[peptides.residue_mods])
    first, last = fragment_spans(peptides, fragments)
    has_lost = np.isclose(fragments.loss, PHOSPHORIC_ACID, atol=1e-3)
    assert has_lost.mean() > 0.05
    assert (phosphates[last] > phosphates[first])[has_lost].all()


def test_real_fasta_files_are_read_together(shared_data):
    paths = list((shared_data / "fasta").iterdir())
    headers = {path.name: path.read_bytes().count(b"\n>") + 1 for path in paths}
    catalog = read_fasta(paths, Settings())
    assert len(catalog) == sum(headers.values())
    assert catalog.contaminant.sum() == headers["contaminants.fasta"]
