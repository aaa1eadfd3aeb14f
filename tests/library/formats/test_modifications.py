"""Libraries whose modifications are not where, or not what, the file seems to say."""

from dataclasses import replace

import pytest
from pyteomics import mass

from maxdia_py.errors import InputError
from maxdia_py.library.formats.text import peak_lists
from maxdia_py.library.quality import warn_of_channels
from maxdia_py.text_files.decoding import text_blocks
from tests.library import mocks
from tests.library.mocks import assert_holds, random_spectra, read, transition_rows, write_table

SPECTRA = random_spectra()
TITLES = {1: "Acetyl", 4: "Carbamidomethyl", 21: "Phospho", 35: "Oxidation"}
HEAVY = {"K": 8.014199, "R": 10.008269}


def warnings(caplog):
    return " ".join(r.getMessage() for r in caplog.records if r.levelname == "WARNING")


def msp_text(spectra, first, named=True):
    lines = []
    for s in spectra:
        mods = [f"/{first - 1},{s.sequence[0]},Acetyl"] * int(s.acetyl)
        mods += [f"/{i + first},{s.sequence[i]},{TITLES[m]}" for i, m in enumerate(s.mods) if m]
        lines += [
            f"Name: {s.sequence}/{s.charge}",
            f"Comment: Mods={len(mods)}{''.join(mods)} Parent={s.mz} RT={s.rt} Protein={s.protein}",
            f"Num peaks: {len(s.ions)}",
        ]
        for (series, number, charge, intensity), mz in zip(s.ions, s.peaks(), strict=True):
            lines.append(f"{mz}\t{intensity}" + f"\t{series}{number}^{charge}" * named)
    return "\n".join(lines) + "\n"


def between_twins(spectrum, site):
    """Its oxidised M has an M on either side, so the stated residue fits both ways of counting."""
    sequence = f"{'ADEFH'[: site - 1]}MMM{'PQTVW'[site - 1 :]}K"
    mods = [35 * (at == site) for at in range(len(sequence))]
    return replace(spectrum, sequence=sequence, mods=mods, acetyl=False)


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("seed", range(3))
def test_msp_places_may_count_from_0_or_1(tmp_path, monkeypatch, first, seed):
    monkeypatch.setattr(peak_lists, "text_blocks", lambda path: text_blocks(path, 3000))
    spectra = random_spectra(seed=seed)
    (tmp_path / "a.msp").write_text(msp_text(spectra, first))
    assert_holds(read(tmp_path / "a.msp")[0], spectra)


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("named", [True, False])
def test_the_peaks_decide_where_the_residues_fit_both_ways(tmp_path, first, named):
    spectra = [between_twins(s, site) for site, s in enumerate(SPECTRA[:3], 3)]
    (tmp_path / "a.msp").write_text(msp_text(spectra, first, named))
    assert_holds(read(tmp_path / "a.msp")[0], spectra)


def test_joined_msp_files_may_count_differently(tmp_path):
    spectra = [between_twins(SPECTRA[0], 3), *SPECTRA, between_twins(SPECTRA[0], 4)]
    (tmp_path / "a.msp").write_text(msp_text(spectra[:10], 0) + msp_text(spectra[10:], 1))
    assert_holds(read(tmp_path / "a.msp")[0], spectra)


@pytest.mark.parametrize("mods", ["2/2,C,CAM/-2,K,Amidated", "2/3,C,CAM/-1,K,Amidated"])
def test_both_ways_of_counting_reach_the_c_terminus(tmp_path, mods):
    peaks = "Num peaks: 3\n72.044 1 b1\n187.071 1 b2\n347.102 1 b3\n"
    (tmp_path / "a.msp").write_text(f"Name: ADCEK/2\nComment: Mods={mods}\n{peaks}")
    assert list(mocks.entries(read(tmp_path / "a.msp")[0])) == [("ADC(UniMod:4)EK.(UniMod:2)", 2)]


def rows_with(spectra, label, tags=mocks.UNIMOD):
    """Rows whose m/z values hold a mass on some residues that their sequences do not state."""
    rows = []
    for s in spectra:
        mz = s.mz + sum(label.get(residue, 0) for residue in s.sequence) / s.charge
        for row, peak in zip(transition_rows([s], tags), s.peaks(label), strict=True):
            rows.append(row | {"PrecursorMz": round(mz, 5), "ProductMz": round(peak, 5)})
    return rows


@pytest.mark.parametrize(
    ("residue", "shift", "site", "written", "meant"),
    [
        ("Q", -17.026549, 0, "Q(UniMod:27)", "(UniMod:28)Q"),
        ("Q", -17.026549, 0, "(UniMod:27)Q", "(UniMod:28)Q"),
        ("E", -18.010565, 0, "E(UniMod:28)", "(UniMod:27)E"),
        ("K", 114.042927, 3, "K(UniMod:28)", "K(UniMod:121)"),
        ("K", 8.014199, 3, "K(UniMod:267)", "K(UniMod:259)"),
        ("A", 79.966331, 3, "A(UniMod:21)", "A(UniMod:21)"),
    ],
)
@pytest.mark.parametrize("others", [0, 30])
def test_the_mass_decides_what_a_misplaced_accession_means(
    tmp_path, caplog, residue, shift, site, written, meant, others
):
    rows, expected = transition_rows(SPECTRA[:others]), {}
    for count, s in enumerate(SPECTRA[30:], 2):
        sequence = f"{'HPT'[:site]}{residue}{'V' * count}DFSWYR"
        s = replace(s, sequence=sequence, mods=[0] * len(sequence), acetyl=False)
        own = rows_with([s], {residue: shift})
        rows += [row | {"ModifiedPeptide": sequence.replace(residue, written)} for row in own]
        expected[sequence.replace(residue, meant), s.charge] = own[0]["PrecursorMz"]
    library, report = read(write_table(tmp_path / "a.tsv", rows))
    found = {key: library.mz[row] for key, row in mocks.entries(library).items()}
    assert {key: found.get(key) for key in expected} == pytest.approx(expected, abs=1e-4)
    assert (report.dropped, report.files[0].misfit_fragments) == ({}, 0)
    assert ("is not known on" in warnings(caplog)) == (written != meant)


NITROGEN = {r: 0.997035 * mass.std_aa_comp[r]["N"] for r in "ACDEFHKLMNPQRSTVWY"}


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (rows_with(random_spectra(300), NITROGEN), "15N"),
        (rows_with(SPECTRA, {"K": -30.0, "R": -30.0}), r"off by -30.000 Da"),
        (
            [
                row | {"PrecursorMz": (row["PrecursorMz"] - mocks.PROTON) * row["PrecursorCharge"]}
                for row in transition_rows(SPECTRA)
            ],
            "neutral masses",
        ),
        (mocks.without(rows_with(SPECTRA, NITROGEN), "PrecursorMz"), "fragments are not at"),
    ],
    ids=["15N", "lighter", "neutral", "fragments"],
)
def test_a_library_whose_masses_misfit_is_refused_with_the_shift(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        read(write_table(tmp_path / "a.tsv", rows))


def test_a_large_share_of_dropped_spectra_is_a_warning(tmp_path, caplog):
    rows = transition_rows(SPECTRA[:30]) + rows_with(SPECTRA[30:], {"K": -30.0, "R": -30.0})
    assert_holds(read(write_table(tmp_path / "a.tsv", rows))[0], SPECTRA[:30])
    assert "10 of the library's 40 target spectra are dropped" in warnings(caplog)


def test_an_unusual_modification_that_only_the_masses_show_is_a_warning(tmp_path, caplog):
    rows = rows_with(SPECTRA, {"K": 21.981943, "R": 21.981943})
    library, report = read(write_table(tmp_path / "a.tsv", rows))
    assert (len(library), report.dropped) == (len(SPECTRA), {})
    assert "Cation:Na (C-term)" in warnings(caplog)


@pytest.mark.parametrize(
    "tags",
    [("(UniMod:259)", "(UniMod:267)"), ("[+8.0142]", "[+10.0083]"), ("(SILAC)",) * 2, ("", "")],
)
@pytest.mark.parametrize("with_light", [True, False])
def test_several_channels_of_a_peptide_are_kept_apart_with_a_warning(
    tmp_path, caplog, tags, with_light
):
    rows = transition_rows(SPECTRA) * with_light
    for row in rows_with(SPECTRA[:20], HEAVY):
        sequence = row["ModifiedPeptide"]
        rows.append(row | {"ModifiedPeptide": sequence + tags[sequence.endswith("R")]})
    library, _ = read(write_table(tmp_path / "a.tsv", rows))
    assert len(library) == 20 + 40 * with_light
    warn_of_channels(library)
    assert ("20 peptides in several isotope label channels" in warnings(caplog)) == with_light


def test_a_clean_library_gives_no_warning(tmp_path, caplog):
    read(write_table(tmp_path / "a.tsv", transition_rows(SPECTRA)))
    assert warnings(caplog) == ""


@pytest.mark.parametrize(
    ("label", "meant"), [({"L": 3.01883}, "Label:2H(3) (L)"), ({"H": 6.020129}, "(H)")]
)
def test_a_label_is_not_taken_for_a_usual_one_that_fits_some_masses(tmp_path, label, meant):
    spectra = random_spectra(200)
    library, report = read(write_table(tmp_path / "a.tsv", rows_with(spectra, label)))
    (name,) = report.files[0].implied_modifications
    assert name.endswith(meant)
    assert (len(library), report.files[0].misfit_fragments) == (len(spectra), 0)
