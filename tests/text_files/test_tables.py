import csv
import gzip
import io
import random
import zipfile
from functools import partial

import numpy as np
import pyarrow as pa
import pytest

from maxdia_py.errors import InputError
from maxdia_py.text_files import decoding, table
from maxdia_py.text_files.numbers import UnreadableNumber, parse_numbers

NAMES = ("Raw file", "m/z", "Note")
TEXT = "Raw file\tm/z\tNote\nLéa 1\t400.25\tx\nb\t1234.5\t\n"


@pytest.fixture
def table_of(tmp_path):
    def read(content):
        (tmp_path / "table").write_bytes(content.encode() if isinstance(content, str) else content)
        return table.read_table(tmp_path / "table", NAMES)

    return read


def zipped(**members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, text in members.items():
            archive.writestr(zipfile.ZipInfo(name), text)
    return packed.getvalue()


MESSY = {
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "UTF-16": TEXT.encode("utf-16"),
    "UTF-16 with no mark": TEXT.encode("utf-16-be"),
    "code page": TEXT.encode("cp1252"),
    "both encodings in a line": TEXT.encode().replace(b"x", b"\xb5"),
    "CRLF": TEXT.replace("\n", "\r\n"),
    "CR": TEXT.replace("\n", "\r"),
    "gzip": gzip.compress(TEXT.encode()),
    "zip": zipped(a=TEXT),
    "decimal commas": TEXT.replace("\t", ";").replace(".", ","),
    "thousands": 'Raw file,m/z\n"Léa 1",400.25\n"b","1,234.50"\n',
    "header case": TEXT.replace("Raw file", " RAW_FILE "),
    "title": "Results, final\n\n" + TEXT,
    "empty rows": TEXT.replace("\nb", "\n\n\t\t\nb") + "\n\n",
    "short rows": TEXT.replace("\t\n", "\n"),
    "pandas index": ",Raw file,m/z\n0,Léa 1,400.25\n1,b,1234.5\n",
    "R index": '"Raw file"\t"m/z"\n"1"\t"Léa 1"\t400.25\n"2"\t"b"\t1234.5\n',
    "joined files": TEXT.replace("\nb", "\n\ufeffRaw file\tm/z\tNote\nb"),
    "comments": f"```\n{TEXT}# the end\n```\n",
}


@pytest.mark.parametrize("content", MESSY.values(), ids=MESSY)
def test_a_messy_table_gives_the_clean_result(table_of, content):
    found = table_of(content)
    assert found.text("Raw file").to_pylist() == ["Léa 1", "b"]
    assert found.numbers("m/z").tolist() == [400.25, 1234.5]


@pytest.mark.parametrize("seed", range(40))
def test_what_the_csv_module_writes_is_read_back_in_blocks_of_any_size(table_of, monkeypatch, seed):
    rng = random.Random(seed)
    monkeypatch.setattr(
        table, "text_blocks", partial(decoding.text_blocks, size=rng.randrange(16, 200))
    )
    words = ["a", "é", "様", "1.5", "x y", "x,y", "x;y", 'say "x"', "two\nlines", ""]
    rows = [(f"run{number}", *rng.choices(words, k=2)) for number in range(rng.randrange(30))]
    text = io.StringIO()
    quoting = rng.choice([csv.QUOTE_ALL, csv.QUOTE_MINIMAL])
    csv.writer(text, delimiter=rng.choice("\t,;"), quoting=quoting).writerows([NAMES, *rows])
    found = table_of(text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"])))
    assert found.rows() == rows
    heights = [1 + "".join(row).count("\n") for row in rows]
    assert found.lines.tolist() == np.cumsum([2, *heights])[:-1].tolist()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("\n \n", "is empty"),
        (TEXT + "c\tabout 5\t\n", "line 4, column 'm/z': 'about 5' is not a number"),
        (TEXT + "c\t1\tx\ty\n", "line 4: 4 cells under a header of 3"),
        (TEXT + 'c\t"1\t\nd\t2\t\ne\t3\t\n', "line 4: a quote is opened"),
        (TEXT + "c\t1\tx\n" * 20 + "d\t40", "cut off"),
        ("Raw file\tm/z\na\t1,234\n", "decimal comma or a thousands separator"),
        (gzip.compress(TEXT.encode())[:-9], "cut-off compressed"),
        (zipped(a=TEXT, b=TEXT), "archive of 2 files"),
        (zipped(**{"[Content_Types].xml": ""}), "spreadsheet workbook"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\t" not in value else "",
)
def test_a_wrong_table_is_refused_with_the_place(table_of, content, message):
    with pytest.raises(InputError, match=message):
        table_of(content).numbers("m/z")


@pytest.mark.parametrize("saved_as", ["cp1251", "utf-8", "utf-16"])
def test_xml_is_read_in_its_declared_code_page_unless_it_was_saved_in_unicode(tmp_path, saved_as):
    text = '<?xml version="1.0" encoding="Windows-1251"?>\n<run>печень</run>\n'
    (tmp_path / "mqpar.xml").write_bytes(text.encode(saved_as))
    assert decoding.read_text(tmp_path / "mqpar.xml") == text


def test_a_file_that_decompresses_past_the_limit_is_refused(table_of, monkeypatch):
    monkeypatch.setattr(decoding, "FREE_EXPANSION_BYTES", 1000)
    with pytest.raises(InputError, match="more than 200 times its size"):
        table_of(gzip.compress(TEXT.encode() + b"\n" * 1_000_000))


@pytest.mark.parametrize(
    ("form", "marks"),
    [("{:.4f}", ",."), ("{:.4f}", ".,"), ("{:,.2f}", ",."), ("{:,.2f}", ".,"), ("{:.9E}", ".,")]
    + [("{:,.2f}", "\u00a0,"), ("{:,.2f}", "'.")],
)
def test_numbers_are_read_in_the_spelling_of_any_locale(form, marks):
    rng = np.random.default_rng(0)
    values = (rng.normal(size=200) * 10 ** rng.uniform(0, 7, 200)).round(2)
    cells = [form.format(value).translate(str.maketrans(",.", marks)) for value in values]
    assert parse_numbers(pa.array(cells)) == pytest.approx(values)


def test_missing_numbers_are_nan_and_words_are_refused():
    found = parse_numbers(pa.array(["", "NaN", "#N/A", "-", "\u22121.5", "１２"]))
    assert found == pytest.approx([np.nan] * 4 + [-1.5, 12], nan_ok=True)
    with pytest.raises(UnreadableNumber) as caught:
        parse_numbers(pa.array(["1", "", "one"]))
    assert caught.value.row == 2


@pytest.mark.parametrize(
    ("other", "cells", "meant"),
    [
        ("400,25", ["7.938", "812"], [7938, 812]),
        ("400,25", ["1.207.938", "-1.000"], [1207938, -1000]),
        ("400,125", ["7.938", "812"], [7938, 812]),
        ("400,25", ["7.938", "0.5"], [7.938, 0.5]),
        ("400.25", ["7.938", "812"], [7.938, 812]),
        ("400.25", ["7,938", "812"], [7938, 812]),
        ("400", ["7.938", "812"], [7.938, 812]),
    ],
)
def test_the_rest_of_the_table_says_what_a_lone_separator_means(table_of, other, cells, meant):
    found = table_of("m/z;Note\n" + "".join(f"{other};{cell}\n" for cell in cells))
    assert found.numbers("Note").tolist() == meant


def test_points_that_do_not_group_thousands_are_refused(table_of):
    with pytest.raises(InputError, match="line 3.*'21.12.2026' is not a number"):
        table_of("m/z;Note\n400,25;1\n400,25;21.12.2026\n").numbers("Note")


@pytest.mark.parametrize(
    ("page", "name"), [("cp1251", "печень"), ("cp932", "肝臓表"), ("gbk", "肝脏")]
)
def test_a_table_is_read_in_the_code_page_of_the_system(table_of, monkeypatch, page, name):
    monkeypatch.setattr(decoding.locale, "getencoding", lambda: page)
    found = table_of(TEXT.replace("Léa 1", name).encode(page))
    assert found.text("Raw file").to_pylist() == [name, "b"]


def test_names_in_an_unknown_code_page_stay_distinct(table_of):
    found = table_of(b"Raw file\tm/z\n" + b"".join(b"a%cb\t1\n" % n for n in range(128, 256)))
    assert len(set(found.text("Raw file").to_pylist())) == 128
