"""Text files, as people and programs save them."""

import csv
import gzip
import io
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from survpkg import InputError, read_table
from survpkg.config.reader import FileSpec
from survpkg.reading.columns import as_numbers
from survpkg.reading.files import read_file
from tests.support import ROOT

PBC = (ROOT / "resources/pbc.csv").read_text()
EUROPEAN = re.sub(r"(\d)\.(\d)", r"\1,\2", PBC.replace(",", ";"))
PADDING = "," * PBC.splitlines()[0].count(",")
FORMS = {
    "byte-order mark": PBC.encode("utf-8-sig"),
    "UTF-16": PBC.encode("utf-16"),
    "UTF-16 with no mark": PBC.encode("utf-16-be"),
    "Excel's Unicode text": PBC.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "old Mac": PBC.replace("\n", "\r").encode(),
    "mixed line ends": PBC.replace("\n", "\r\n", 100).encode(),
    "no last line end": PBC.rstrip().encode(),
    "DOS": PBC.encode() + b"\x1a",
    "gzip": gzip.compress(PBC.encode()),
    "European": EUROPEAN.encode(),
    "tabs and decimal commas": EUROPEAN.replace(";", "\t").encode(),
    "sep line": f"sep=;\r\n{EUROPEAN}".encode(),
    "bars": PBC.replace(",", "|").encode(),
    "titles": f"PBC trial, Mayo Clinic\nExported:,2024-01-31\n\n{PBC}".encode(),
    "titles in a code page": f"Étude, à Mayo\nExporté, 1984\n{EUROPEAN}".encode("cp1252"),
    "titles from a sheet": f"PBC{PADDING}\n{PADDING}\n{PBC}{PADDING}\n".encode(),
    "a long comment": ("# " + ", ".join(f"w{k}" for k in range(30)) + f"\n{PBC}").encode(),
    "empty rows": (PBC.replace("\n", "\n\n  \n,,\n", 5) + "\n\n").encode(),
    "empty columns": ("," + PBC.rstrip().replace("\n", ",,\n,") + ",,\n").encode(),
    "a comma after each row of data": PBC.replace("\n", ",\n").replace(",\n", "\n", 1).encode(),
    "a comma after the header": PBC.replace("\n", ",\n", 1).encode(),
    "padding": PBC.replace(",", " , ").encode(),
    "quotes and spaces": "\n".join(
        ", ".join(f'"{c}"' for c in row) for row in csv.reader(PBC.splitlines())
    ).encode(),
}


@pytest.fixture
def read(tmp_path):
    def read(content, **keys):
        (tmp_path / "t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_file(tmp_path / "t.csv", FileSpec.parse(keys))

    return read


@pytest.mark.parametrize("form", FORMS)
def test_every_ordinary_form_gives_the_clean_table(read, form):
    expected = pd.read_csv(io.StringIO(PBC))
    assert_frame_equal(read(FORMS[form]).frame.reset_index(drop=True), expected, check_exact=True)


def test_it_says_how_a_file_was_read(read):
    assert read(FORMS["titles in a code page"] + b"\n").source == (
        "text in Windows-1252, by a guess that gives 'Étude'",
        "separated by semicolons",
        "decimal commas",
        "column names from row 3, rows 1 to 2 skipped",
        "empty rows skipped: 1",
    )


def test_missing_marks_are_missing_but_none_is_a_level(read):
    table = read("dose,drug\n1,None\nNA,a\n . ,a\n#N/A,b\n,c\nN/A,c\nNaN,c\n").frame
    assert table.dose.isna().tolist() == [False] + [True] * 6
    assert table.drug.tolist() == ["None", *"aabccc"]


def test_rows_keep_the_editors_numbers(read):
    table = read('Title\na,b,c\r\n1,2,"two\nlines"\r\n\r\n,\r\n \n3,4,x\r\n\r\n').frame
    assert table.a.to_dict() == {3: 1, 7: 3}


@pytest.mark.parametrize(
    ("content", "keys", "expected"),
    [
        ('x,y\n"1,234.5",1\n"1,234",2', {}, [1234.5, 1234]),
        ("x;y\n1.234,5;1\n1.234;2", {}, [1234.5, 1234]),
        ("x;y\n1 234,5;1\n−2;2", {}, [1234.5, -2]),
        ("x;y\n1,234;0,5\n2;2", {}, [1.234, 2]),
        ("x;y\n1.234;0.5\n2;2", {}, [1.234, 2]),
        ("x,y\n1.234,1\n2,2", {}, [1.234, 2]),
        ('x,y\n"1,234",1\n2,2', {"decimal": "point"}, [1234, 2]),
        ('x,y\n"1,234",1\n2,2', {"decimal": "comma"}, [1.234, 2]),
        ("x;y\n1.234;1\n2;2", {"decimal": "comma"}, [1234, 2]),
        ("x;y\n4,500;0,5\n400,000;2", {}, [4.5, 400]),
        ("x;y\n4,501;0,5\n400;2", {}, [4.501, 400]),
        ("x;y\n4,500;0,5\n400;2", {"decimal": "comma"}, [4.5, 400]),
        ("x;y\n4,500;0,5\n400;2", {"decimal": "point"}, [4500, 400]),
        ("x,y\n007,1\n1e-3,2", {}, [7, 0.001]),
    ],
)
def test_a_number_is_read_where_its_marks_are_clear(read, content, keys, expected):
    assert as_numbers(read(content, **keys).frame.x).tolist() == expected


@pytest.mark.parametrize(
    "content",
    [
        'x,y\n"1,234",1\n2,2',
        'x,y\n"1,234",0.5\n2,2',
        "x;y\n1,234;1\n2;2",
        "x;y\n1.234;1\n2;2",
        "x\ty\n1.234\t0,5\n2\t2",
    ],
)
def test_a_number_that_could_be_either_is_not_guessed(read, content):
    with pytest.raises(InputError, match=r"mark of thousands \('1.234'\) in row 2\. Say which with decimal"):
        as_numbers(read(content).frame.x)


@pytest.mark.parametrize("content", ["x;y\n4,500;0,5\n400;2", "x,y\n4.500,0.5\n400,2"])
def test_thousands_are_not_taken_for_the_decimals_that_other_columns_have(read, content):
    with pytest.raises(InputError, match=r"mark of thousands \('4.500'\) in row 2"):
        as_numbers(read(content).frame.x)


def test_long_identifiers_and_padded_codes_stay_as_they_are(read):
    table = read("id,site\n90071992547409931,01\n90071992547409932,02\n,10\n").frame
    assert (table.id.nunique(), table.site.tolist()) == (2, ["01", "02", "10"])


@pytest.mark.parametrize(("word", "page"), [("Москва", "cp1251"), ("男性", "gbk"), ("ザカ", "cp932")])
def test_another_code_page_takes_the_users_word(read, word, page):
    content = f"a,b\n1,x\n2,{word}\n".encode(page)
    with pytest.raises(InputError, match=f"line 3 .* '{word}' in .*set encoding"):
        read(content)
    assert read(content, encoding=page).frame.b.tolist() == ["x", word]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"a,b\n1,2\n1,2,3\n", "row 3 has 3 cells, but the header in row 1 has 2"),
        (b"a,b\n1,2,5\n1,2,3\n", "row 2 has 3 cells, but the header in row 1 has 2"),
        (b"a,b,c\n1,2\n1,2\n", "row 2 has 2 cells, but the header in row 1 has 3"),
        (PBC.encode() + b"Source: Mayo\n", "row 420 has 1 cell, but .* notes below the table"),
        (b'a,b\n1,x\n2,"y\n3,z\n4,z\n', "column 'b' has a \" in row 3 that takes the next rows"),
        ("a,b\né,1\n".encode() + "é,2\n".encode("cp1252"), "line 3 is not UTF-8"),
        (b"a\n1\n", "no commas, semicolons or tabs"),
        (b"a,b\n", "no rows of data"),
        (b"a,b\n,\n", "no rows of data"),
        (b"%PDF-1.7 a,b\n", "not a table in a known format"),
        (gzip.compress(PBC.encode())[:500], "damaged or cut short"),
        (b"", "is empty"),
        (None, "does not exist"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_named_with_its_fault(tmp_path, content, message):
    if content is not None:
        (tmp_path / "t.csv").write_bytes(content)
    with pytest.raises(InputError, match=rf"t\.csv: .*{message}"):
        read_table(tmp_path / "t.csv")


WORDS = st.from_regex(r'[b-h][a-zéñ]?[a-z ,;"(|=<.]{0,6}[x-z]', fullmatch=True)
CELLS = [st.integers(-(10**9), 10**9), st.floats(-1e12, 1e12), WORDS]


@st.composite
def tables(draw):
    """A random table. Its first column is like a time, and so shows the decimal mark."""
    rows, names = draw(st.integers(1, 8)), draw(st.lists(WORDS, min_size=1, max_size=4, unique=True))
    columns = {"time": [row + 0.5 for row in range(rows)]}
    for name in names:
        cells = draw(st.sampled_from(CELLS))
        columns[name] = [draw(cells), *(draw(cells | st.none()) for _ in range(rows - 1))]
    return columns


@pytest.mark.slow
@settings(max_examples=200)
@given(
    columns=tables(),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", ",,"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    gap=st.sampled_from(["", "NA", "."]),
    titles=st.sampled_from([[], [["Trial"], []]]),
    pack=st.sampled_from([bytes, gzip.compress]),
)
def test_a_table_in_any_dialect_reads_back_equal(
    tmp_path_factory, columns, marks, encoding, line_end, quoting, gap, titles, pack
):
    def written(cell):
        return gap if cell is None else cell if isinstance(cell, str) else repr(cell).replace(".", marks[1])

    text, path = io.StringIO(), tmp_path_factory.getbasetemp() / "dialect.csv"
    writer = csv.writer(text, delimiter=marks[0], lineterminator=line_end, quoting=quoting)
    writer.writerows([*titles, columns, *(map(written, row) for row in zip(*columns.values(), strict=True))])
    path.write_bytes(pack(text.getvalue().encode(encoding)))
    expected = pd.DataFrame(
        {name: [np.nan if c is None else c for c in cells] for name, cells in columns.items()}
    )
    assert_frame_equal(read_table(path), expected, check_exact=True, check_dtype=False)


@given(st.binary(max_size=60) | st.text('a1,;."\n\r\t é\0', max_size=60).map(str.encode))
def test_any_bytes_give_a_table_or_a_message(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "noise.csv"
    path.write_bytes(content)
    try:
        assert not read_table(path).empty
    except InputError as error:
        message = str(error)
    else:
        return
    assert message.startswith(str(path))
