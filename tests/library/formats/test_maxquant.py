from dataclasses import replace

import numpy as np
import pytest

from maxdia_py.errors import InputError
from maxdia_py.library.sequences.spelling import modified_sequences
from tests.library import mocks
from tests.library.mocks import assert_holds, msms_rows, random_spectra, read, without, write_table

SPECTRA = random_spectra()


def evidence_rows(spectra):
    return [
        {
            "Modified sequence": f"_{s.spelt(mocks.MAXQUANT_LONG)}_",
            "Charge": s.charge,
            "Calibrated retention time": s.rt,
            "1/K0": 0.9,
            "MS/MS IDs": number,
            "id": number,
        }
        for number, s in enumerate(spectra)
    ]


def test_fixed_modifications_come_from_the_masses_and_not_from_the_settings(tmp_path):
    bare = [replace(s, mods=[mod * (mod != 4) for mod in s.mods]) for s in SPECTRA]
    assert_holds(read(write_table(tmp_path / "bare.txt", msms_rows(bare)))[0], bare)
    path = write_table(tmp_path / "alkylated.txt", msms_rows(SPECTRA))
    library, report = read(path, fixed_modifications=("Homemade (C)",))
    assert_holds(library, SPECTRA)
    assert report.files[0].implied_modifications == ("Carbamidomethyl (C)",)
    assert "Carbamido" not in "".join(modified_sequences(library.peptides).to_pylist())


def test_an_unknown_modification_is_weighed_by_the_precursor(tmp_path):
    rows = msms_rows(SPECTRA, mocks.MAXQUANT_LONG | {35: "(Rust (M))"})
    assert_holds(read(write_table(tmp_path / "msms.txt", rows))[0], SPECTRA)


def test_heavy_spectra_give_the_light_entry(tmp_path):
    light = msms_rows(SPECTRA[:20])
    heavy = msms_rows(SPECTRA[20:], label={"K": 8.014199, "R": 10.008269})
    rows = [row | {"Labeling State": int(row in heavy)} for row in light + heavy]
    assert_holds(read(write_table(tmp_path / "msms.txt", rows))[0], SPECTRA)


def test_evidence_beside_the_table_gives_the_times_and_mobilities(tmp_path):
    write_table(tmp_path / "msms.txt", msms_rows([replace(s, rt=s.rt + 2) for s in SPECTRA]))
    write_table(tmp_path / "Evidence.TXT", evidence_rows(SPECTRA)[::-1])
    library, _ = read(tmp_path)
    assert_holds(library, SPECTRA)
    assert library.mobility == pytest.approx(0.9)


def test_evidence_of_another_search_is_not_used(tmp_path):
    write_table(tmp_path / "msms.txt", msms_rows(SPECTRA))
    write_table(tmp_path / "evidence.txt", evidence_rows(random_spectra(seed=1)))
    assert_holds(read(tmp_path / "msms.txt")[0], SPECTRA)


def test_the_reduced_tables_of_a_discovery_library_are_joined(tmp_path):
    lacking = ("Modified sequence", "Proteins", "Charge", "m/z", "Evidence ID", "Reverse")
    path = write_table(tmp_path / "msms.txt", without(msms_rows(SPECTRA), *lacking))
    with pytest.raises(InputError, match="put its evidence.txt beside it"):
        read(path)
    write_table(tmp_path / "evidence.txt", without(evidence_rows(SPECTRA), "id")[::-1])
    peptides = [{"Sequence": s.sequence, "Leading razor protein": s.protein} for s in SPECTRA]
    write_table(tmp_path / "peptides.txt", peptides)
    assert_holds(read(path)[0], SPECTRA)


def test_each_dropped_row_is_counted_under_its_reason(tmp_path):
    faults = [
        ("decoy", {"Reverse": "+"}),
        ("decoy", {"Proteins": "REV__P1"}),
        ("no sequence", {"Modified sequence": ""}),
        ("unreadable sequence or ambiguous residue", {"Modified sequence": "_AXK_"}),
        ("no charge from 1 to 15", {"Charge": 0}),
        ("precursor m/z does not fit the sequence", {"m/z": 333.3}),
        ("damaged peak list", {"Intensities": "1;2"}),
        ("fewer than 3 fragments", {"Matches": "", "Intensities": "", "Masses": ""}),
    ]
    rows = msms_rows(SPECTRA)
    for row, (_, change) in zip(rows, faults, strict=False):
        row |= change
    library, report = read(write_table(tmp_path / "msms.txt", rows))
    assert_holds(library, SPECTRA[len(faults) :])
    assert report.dropped == {reason: 1 for reason, _ in faults} | {"decoy": 2}


def test_each_place_of_elution_gives_an_entry_from_its_best_spectrum(tmp_path):
    rows = msms_rows(SPECTRA)
    weak = {"Score": 50, "Intensities": "1;2;3;4;5;6;7;8;9"}
    rt = rows[0]["Retention time"]
    rows += [rows[0] | weak | {"Retention time": rt + shift} for shift in (-0.2, 0.4)]
    assert_holds(read(write_table(tmp_path / "msms.txt", rows))[0], SPECTRA)
    rows.append(rows[0] | weak | {"Retention time": rt + 20})
    library, report = read(write_table(tmp_path / "msms.txt", rows))
    assert (report.entries, report.precursors) == (len(SPECTRA) + 1, len(SPECTRA))
    twice = library.precursor == np.bincount(library.precursor).argmax()
    assert library.rt[twice] == pytest.approx([rt, rt + 20])


def test_the_order_of_the_rows_never_decides(tmp_path):
    rng = np.random.default_rng(0)
    rows = [
        row | {"Intensities": ";".join(map(str, rng.integers(1, 99, 9))), "Retention time": rt}
        for row in msms_rows(SPECTRA[:10])
        for rt in rng.choice([-20, -19.9, -0.1, 0.2, 50, np.nan], 5)
    ]
    forwards = read(write_table(tmp_path / "a.txt", rows))[0]
    mocks.assert_same(forwards, read(write_table(tmp_path / "b.txt", rows[::-1]))[0])


def test_several_searches_are_put_on_the_time_scale_of_the_largest(tmp_path):
    spectra = random_spectra(400)
    slower = [replace(s, rt=60 * (s.rt + s.rt**2 / 200)) for s in spectra[150:]]
    a = write_table(tmp_path / "a.txt", msms_rows(spectra[:350]))
    b = write_table(tmp_path / "b.txt", msms_rows(slower))
    library, _ = read(a, b)
    rows = mocks.entries(library)
    found = [library.rt[rows[s.spelt(mocks.UNIMOD), s.charge]] for s in spectra]
    assert len(library) == len(spectra)
    assert np.quantile(np.abs(np.array(found) - [s.rt for s in spectra]), 0.9) < 0.3
    mocks.assert_same(library, read(b, a)[0])


def test_a_table_saved_with_semicolons_and_decimal_commas_is_the_same(tmp_path):
    rows = [
        {name: f'"{cell}"'.replace(".", ",") for name, cell in row.items()}
        for row in msms_rows(SPECTRA)
    ]
    assert_holds(read(write_table(tmp_path / "msms.csv", rows, ";"))[0], SPECTRA)
