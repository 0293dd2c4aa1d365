"""The layouts that portals, R, workbooks and the statistical packages export."""

import csv
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import xlwt
from pandas.testing import assert_frame_equal

from survpkg import InputError, fit, read_table
from survpkg.cohort.preparation import prepare
from survpkg.config.dataset import Dataset
from survpkg.reading.files import read_file
from tests.support import fit_veteran


@pytest.fixture
def read(tmp_path):
    def read(*lines, **keys):
        (tmp_path / "t.txt").write_text("\n".join(lines))
        return read_table(tmp_path / "t.txt", **keys)

    return read


def lines_of(frame, **keys):
    return frame.to_csv(**{"index": False, "sep": "\t"} | keys).splitlines()


def row_of(frame, pattern):
    return "\t".join(pattern.format(f"{name}{k}") for k, name in enumerate(frame.columns))


def test_comments_above_the_names_are_skipped_but_a_lone_header_may_start_like_one(read, veteran):
    comments = [row_of(veteran, "#Title of {}"), row_of(veteran, "#What {} is"), "#" + "\t".join("1" * 8)]
    assert_frame_equal(read(*comments, *lines_of(veteran)), veteran)
    marked = veteran.rename(columns={"trt": "#trt"})
    assert_frame_equal(read("## a note", *lines_of(marked)), marked)


def test_tcgas_further_headers_are_skipped(read, veteran):
    names, *rows = lines_of(veteran)
    assert_frame_equal(read(names, row_of(veteran, "other_{}"), row_of(veteran, "CDE_ID:{}"), *rows), veteran)


def test_any_other_further_header_gets_a_message_that_names_the_key(tmp_path, read, veteran):
    names, *rows = lines_of(veteran)
    lines = [names, "\t\tdays\t\tpercent\tmonths\tyears\t", *rows]
    with pytest.raises(InputError, match=r"further header.*skip_rows"):
        fit_veteran(read(*lines))
    spec = Dataset.parse({"path": "t", "time": "time", "event": "status"})
    with pytest.raises(InputError, match=r"skip_rows: \[2\]"):
        prepare(read_file(tmp_path / "t.txt", spec).frame, spec)
    assert_frame_equal(read(*lines, skip_rows=[2]), veteran)


def test_header_row_and_skip_rows_overrule_the_reader(read, veteran):
    lines = [row_of(veteran, "Title of {}"), *lines_of(veteran), "Source: a trial"]
    assert_frame_equal(read(*lines, header_row=2, skip_rows=[140]), veteran)
    with pytest.raises(InputError, match="header_row: row 500 is empty"):
        read(*lines, header_row=500)
    with pytest.raises(InputError, match="skip_rows: the table ends before row 500"):
        read(*lines, skip_rows=[140, 500])
    with pytest.raises(InputError, match=r"header_row: .* Give it to read_table"):
        fit_veteran(veteran, header_row=2)


@pytest.mark.parametrize("pattern", ["{}_s_at", "{}"])
@pytest.mark.parametrize("corner", [None, "sample"])
def test_names_may_start_with_digits(read, pattern, corner):
    values = np.random.default_rng(0).normal(8, size=(40, 400)).round(4)
    frame = pd.DataFrame(
        values, [f"GSM{k}" for k in range(40)], [pattern.format(k) for k in range(2000, 2400)]
    )
    found = read(*lines_of(frame, sep=",", index=True, index_label=corner))
    assert_frame_equal(found.iloc[:, 1:], frame.reset_index(drop=True))


@pytest.mark.parametrize("separator", [" ", "\t"])
@pytest.mark.parametrize("row_names", [False, True])
@pytest.mark.parametrize("quoting", [csv.QUOTE_NONNUMERIC, csv.QUOTE_MINIMAL])
def test_rs_write_table_is_read(read, veteran, separator, row_names, quoting):
    frame = veteran.replace({"celltype": {"large": "large, or giant"}})
    keys = {"sep": separator, "index": row_names, "index_label": False, "quoting": quoting}
    assert_frame_equal(read(*lines_of(frame.set_axis((frame.index + 1).astype(str)), **keys)), frame)


def test_aligned_columns_are_read(read, veteran):
    assert_frame_equal(read(veteran.to_string(index=False)), veteran)


def test_a_users_own_codes_leave_numbers_as_numbers(read):
    lines = ["a;b;c", "1,5;999;x", "refused;2;999"]
    assert read(*lines, missing_values=["refused", 999]).isna().sum().tolist() == [1, 1, 1]
    table = read(*lines, missing_values={"A": ["refused"]})
    assert (table.a[0], table.b[0]) == (1.5, 999)


def test_an_index_that_is_also_a_column_is_read_once(tmp_path, veteran):
    veteran.set_index("age", drop=False).to_parquet(tmp_path / "t.parquet")
    assert_frame_equal(read_table(tmp_path / "t.parquet")[veteran.columns], veteran)
    frame = veteran.assign(id=veteran.index).rename_axis("id")
    frame.to_parquet(tmp_path / "t.parquet")
    assert_frame_equal(read_table(tmp_path / "t.parquet"), frame.reset_index(drop=True))


def test_merged_cells_are_filled_down_and_an_uncalculated_formula_is_named(tmp_path):
    rows = [["arm", "t", "e", "dose"], *([None, t, 1, f"=B{t + 1}*2"] for t in range(1, 7))]
    rows[1][0], rows[4][0] = "A", "B"
    book, old = openpyxl.Workbook(), xlwt.Workbook()
    for row in rows:
        book.active.append(row)
    book.active.merge_cells("A2:A4")
    book.save(tmp_path / "t.xlsx")
    sheet = old.add_sheet("a")
    for i, row in enumerate(rows):
        sheet.write(i, 1, row[1])
    for top, bottom, text in [(0, 0, "arm"), (1, 3, "A"), (4, 4, "B")]:
        sheet.write_merge(top, bottom, 0, 0, text)
    old.save(tmp_path / "t.xls")
    for name in ("t.xls", "t.xlsx"):
        table = read_table(tmp_path / name)
        assert table.arm.fillna("").tolist() == [*"AAAB", "", ""]
    with pytest.raises(InputError, match="column 'dose' has a formula with no saved value"):
        fit(table, time="t", event="e", missing="drop")


def test_a_strict_workbook_gets_a_plain_message(tmp_path):
    with zipfile.ZipFile(tmp_path / "t.xlsx", "w") as archive:
        archive.writestr(
            "xl/workbook.xml", '<workbook xmlns="http://purl.oclc.org/ooxml/spreadsheetml/main"/>'
        )
    with pytest.raises(InputError, match="Strict Open XML"):
        read_table(tmp_path / "t.xlsx")


def test_a_transport_file_with_two_data_sets_is_refused(tmp_path, veteran):
    pyreadstat.write_xport(veteran, tmp_path / "t.xpt")
    content = (tmp_path / "t.xpt").read_bytes()
    (tmp_path / "t.xpt").write_bytes(content + content[240:])  # all but the library's three records
    with pytest.raises(InputError, match="holds 2 data sets"):
        read_table(tmp_path / "t.xpt")


# 1 January 2020 is 60 years after 1960, with 15 leap days. SPSS counts from 137,775 days before 1960.
DAYS = 60 * 365 + 15
FORMATS = {
    "dta": {
        "%tdnn/dd/CCYY": DAYS,
        "%td": DAYS,
        "%d": DAYS,
        "%tcHH:MM": DAYS * 864e5,
        "%tm": 720,
        "%tq": 240,
        "%tw": 3120,
    },
    "sav": dict.fromkeys(["MOYR8", "QYR8", "JDATE7", "ADATE8", "DATETIME17"], (DAYS + 137_775) * 86_400),
    "xport": dict.fromkeys(["MONYY7.", "WORDDATE18.", "DDMMYYP10.", "B8601DA8."], DAYS)
    | {"E8601DT19.": DAYS * 86_400},
}


@pytest.mark.parametrize("kind", FORMATS)
def test_a_date_is_a_date_under_any_display_format(tmp_path, kind):
    frame = pd.DataFrame({f"v{k}": [float(value), np.nan] for k, value in enumerate(FORMATS[kind].values())})
    formats = dict(zip(frame.columns, FORMATS[kind], strict=True))
    getattr(pyreadstat, f"write_{kind}")(frame.assign(n=[1, 2]), tmp_path / "t", variable_format=formats)
    table = read_table(tmp_path / "t")[frame.columns]
    assert set(table.iloc[0]) == {pd.Timestamp("2020-01-01")}
    assert table.iloc[1].isna().all()


def test_a_date_out_of_range_matters_only_if_it_is_used(tmp_path, veteran):
    start = (DAYS + 137_775) * 86_400.0
    frame = veteran.assign(a=start, b=(start + 86_400 * veteran.time).mask(veteran.index == 5, 9e15))
    pyreadstat.write_sav(frame, tmp_path / "t.sav", variable_format={"a": "DATE11", "b": "DATE11"})
    assert_frame_equal(fit_veteran(read_table(tmp_path / "t.sav")).baseline, fit_veteran(veteran).baseline)
    with pytest.raises(InputError, match=r"column 'b' has no date that can be read .* in index 5\."):
        fit_veteran(read_table(tmp_path / "t.sav"), time={"start": "a", "end": "b"})


def test_value_labels_that_differ_in_case_stay_apart(tmp_path, veteran):
    labels = {"g": {0: "AA", 1: "Aa", 2: "aa"}}
    pyreadstat.write_sav(
        veteran.assign(g=veteran.index % 3), tmp_path / "t.sav", variable_value_labels=labels
    )
    result = fit_veteran(read_table(tmp_path / "t.sav"), covariates=["g"], categorical={"g": "aa"})
    assert result.coefficients.term.tolist() == ["g[AA]", "g[Aa]"]
