"""Workbooks, Parquet and the statistical packages' files, written here by other libraries."""

import datetime

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import xlwt
from pandas.testing import assert_frame_equal

from survpkg import InputError, read_table
from survpkg.config.reader import FileSpec
from survpkg.reading.files import read_file
from tests.support import fit_veteran


def write_xlsx(path, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)


def write_xls(path, sheets):
    book, dates = xlwt.Workbook(), xlwt.easyxf(num_format_str="DD/MM/YYYY")
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for i, row in enumerate(rows):
            for j, cell in enumerate(row):
                sheet.write(i, j, cell, *[dates] * isinstance(cell, datetime.date))
    book.save(path)


def rows_of(frame):
    return [list(frame.columns), *frame.astype(object).where(frame.notna(), None).to_numpy().tolist()]


WRITERS = {
    "parquet": lambda frame, path: frame.to_parquet(path),
    "xlsx": lambda frame, path: write_xlsx(path, {"a": rows_of(frame)}),
    "xls": lambda frame, path: write_xls(path, {"a": rows_of(frame)}),
    "dta": lambda frame, path: frame.to_stata(path, write_index=False, version=118),
    "old.dta": lambda frame, path: frame.to_stata(path, write_index=False, version=114),
    "sav": lambda frame, path: pyreadstat.write_sav(frame, path),
    "zsav": lambda frame, path: pyreadstat.write_sav(frame, path, compress=True),
    "xpt": lambda frame, path: pyreadstat.write_xport(frame, path),
}


@pytest.mark.parametrize("suffix", WRITERS)
def test_every_format_gives_the_same_table_and_names_a_damaged_file(pbc, tmp_path, suffix):
    frame, path = pbc.rename(columns={"alk.phos": "alk"}), tmp_path / f"données 1.{suffix}"
    WRITERS[suffix](frame, path)
    assert_frame_equal(read_table(path), frame, check_dtype=False, rtol=1e-14)
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(InputError, match=r"données 1.* can't be read as"):
        read_table(path)


@pytest.mark.parametrize("write", [write_xlsx, write_xls])
def test_a_sheet_with_titles_gaps_and_numbers_stored_as_text(tmp_path, write):
    day = datetime.datetime(2020, 1, 2)
    rows = [["Trial"], [], [None, "dose ", None, "seen", "flag"], [None, 1.234, None, day, True], []]
    write(tmp_path / "t", {"Notes": [], "Data": [*rows, [None, " 2", None, "NA", False]]})
    table = read_file(tmp_path / "t", FileSpec(sheet="data"))
    assert table.frame[["dose", "flag"]].to_dict() == {"dose": {4: 1.234, 6: 2}, "flag": {4: True, 6: False}}
    assert (list(table.frame), table.frame.seen[4]) == (["dose", "seen", "flag"], day)
    assert table.source[:2] == (
        "sheet 'Data' of an Excel workbook",
        "column names from row 3, rows 1 to 2 skipped",
    )
    assert read_table(tmp_path / "t", sheet="Data", decimal="comma").dose.tolist() == [1.234, 2]
    with pytest.raises(InputError, match="sheet 'Notes' is empty"):
        read_table(tmp_path / "t")
    with pytest.raises(InputError, match="no sheet 'x'\\. The workbook has 'Notes', 'Data'"):
        read_table(tmp_path / "t", sheet="x")


def test_an_error_in_a_cell_is_not_taken_for_a_gap(veteran, tmp_path):
    rows = rows_of(veteran)
    rows[1][rows[0].index("age")] = "#DIV/0!"
    write_xlsx(tmp_path / "t.xlsx", {"a": rows})
    with pytest.raises(InputError, match="column 'age' has text \\('#DIV/0!'\\)"):
        fit_veteran(read_table(tmp_path / "t.xlsx"), missing="drop")


@pytest.mark.parametrize("suffix", ["sav", "dta"])
def test_value_labels_become_levels(veteran, tmp_path, suffix):
    codes, levels = pd.factorize(veteran.celltype, sort=True)
    labels = {"celltype": dict(enumerate(levels)), "age": {999: "unknown"}}
    write, path = getattr(pyreadstat, f"write_{suffix}"), tmp_path / f"t.{suffix}"
    write(veteran.assign(celltype=codes), path, variable_value_labels=labels)
    assert_frame_equal(fit_veteran(read_table(path)).coefficients, fit_veteran(veteran).coefficients)
    write(veteran.assign(celltype=codes).replace({"age": {69: 999}}), path, variable_value_labels=labels)
    with pytest.raises(InputError, match="values are missing in 'age'"):
        fit_veteran(read_table(path))
    labels["age"] = {999: "over 68"}
    write(veteran.assign(celltype=codes).replace({"age": {69: 999}}), path, variable_value_labels=labels)
    with pytest.raises(InputError, match="column 'age' has text \\('over 68'\\)"):
        fit_veteran(read_table(path))


def test_values_declared_missing_in_spss_are_missing(tmp_path):
    frame = pd.DataFrame({"id": [1, 2], "age": [50, 999]})
    pyreadstat.write_sav(frame, tmp_path / "t.sav", missing_ranges={"age": [999]})
    assert np.isnan(read_table(tmp_path / "t.sav").age).tolist() == [False, True]
