import pytest
from pandas.testing import assert_frame_equal

from survpkg import InputError, read_table
from survpkg.data.tables import read_rows


def test_parquet_and_csv_give_the_same_table(pbc, tmp_path):
    pbc.to_parquet(tmp_path / "pbc.parquet")
    assert_frame_equal(read_table(tmp_path / "pbc.parquet"), pbc)


def test_missing_marks_are_missing_but_none_is_a_level(tmp_path):
    (tmp_path / "t.csv").write_text("dose,drug\n1,None\nNA,a\n.,a\n#N/A,b\n,c\n")
    table = read_table(tmp_path / "t.csv")
    assert table.dose.isna().tolist() == [False, True, True, True, True]
    assert table.drug.tolist() == ["None", "a", "a", "b", "c"]


def test_rows_keep_the_editors_numbers_past_empty_lines(tmp_path):
    (tmp_path / "t.csv").write_bytes(b"\xef\xbb\xbfa,b\r\n1,2\r\n\r\n,\r\n3,4\r\n\r\n")
    assert read_rows(tmp_path / "t.csv").a.to_dict() == {2: 1, 5: 3}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"a,b\n1,2\n1,2,3\n", "row 3 has 3 cells, but the header has 2"),
        (b"a,b,a\n1,2,3\n", "more than one column is named 'a'"),
        ("a,b\né,1\n".encode("cp1252"), "not UTF-8"),
        (b"PAR1 cut short", "can't be read"),
        (b"", "can't be read"),
        (None, "does not exist"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(tmp_path, content, message):
    if content is not None:
        (tmp_path / "t.csv").write_bytes(content)
    with pytest.raises(InputError, match=rf"t\.csv: .*{message}"):
        read_table(tmp_path / "t.csv")
