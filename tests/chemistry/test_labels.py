import pytest
from pyteomics import mass

from maxdia_py.chemistry.labels import NAMED_LABELS, SCHEMES, channel_names, parse_labels
from maxdia_py.chemistry.unimod import unimod_records
from maxdia_py.errors import InputError


def masses(*texts):
    channels = parse_labels(texts).channels
    return [{r.residues or r.terminus: round(r.modification.mass, 3) for r in c} for c in channels]


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (["SILAC"], [{}, {"K": 8.014, "R": 10.008}]),
        (["triple-silac"], [{}, {"K": 4.025, "R": 6.02}, {"K": 8.014, "R": 10.008}]),
        (["dimethyl"], [{"n": m, "K": m} for m in (28.031, 32.056, 36.076)]),
        (["mTRAQ"], [{"n": m, "K": m} for m in (140.095, 144.102, 148.109)]),
        (["Lys6"], [{}, {"K": 6.02}]),
        (["none", "+4.0251 (K) + +6.0201 (R)"], [{}, {"K": 4.025, "R": 6.02}]),
        (["", "Label:2H(3) (L)", "UniMod:695 (L)"], [{}, {"L": 3.019}, {"L": 7.017}]),
        (["none"], []),
        ([], []),
    ],
)
def test_channels_by_name_and_by_modifications(texts, expected):
    assert masses(*texts) == expected


def test_heavy_nitrogen_follows_the_formula_of_each_residue():
    light, heavy = masses("15N")
    assert light == {}
    for residue in "ACDEFGHIKLMNPQRSTVWY":
        assert heavy[residue] == pytest.approx(0.997 * mass.std_aa_comp[residue]["N"], abs=2e-3)


def test_named_labels_have_the_masses_and_titles_of_unimod():
    for name, rule in NAMED_LABELS.items():
        if (label := rule.modification).unimod:
            record = unimod_records()[label.unimod]
            assert label.mass == pytest.approx(record.mass, abs=2e-5), name
            assert label.name == name or label.name.startswith(f"{record.title} ("), name


@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_texts_of_a_scheme_give_it_again(scheme):
    labels = parse_labels((scheme,))
    assert parse_labels(labels.texts) == labels


def test_names_run_from_light_to_heavy():
    assert [" ".join(channel_names(n)) for n in (1, 2, 3, 4)] == ["", "L H", "L M H", "L M1 M2 H"]


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (["TMT"], "isobaric.*reporter ions"),
        (["none", "iTRAQ4plex (K)"], "isobaric"),
        (["silak"], "not known.*silac"),
        (["Lys8", "Arg10"], "by a plus"),
        (["Lys8", "none"], "from the lightest"),
        (["none", "Lys4+Lys8"], "two labels on one site"),
        (["Lys8", "+8.0502 (K)"], "same nominal mass"),
        (["none", "none"], "same nominal mass"),
        (["DimethLys0"], "one channel"),
    ],
)
def test_what_gives_no_channels_is_refused(texts, message):
    with pytest.raises(InputError, match=message):
        parse_labels(tuple(texts))
