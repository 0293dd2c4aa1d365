"""Files with repeated names, GEO's series matrices, and columns of fixed widths."""

import gzip

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import survpkg
from survpkg import InputError, read_table

MATRIX = """\
!Series_title\t"Three tumours"

!Sample_title\t"first"\t"second"\t"third"
!Sample_geo_accession\t"GSM1"\t"GSM2"\t"GSM3"
!Sample_characteristics_ch1\t"age: 61"\t"death (1: yes, 0: no): 0"\t"age: NA"
!Sample_characteristics_ch1\t"death (1: yes, 0: no): 1"\t"taken: 09:30"\t"death (1: yes, 0: no): 1"
!Sample_characteristics_ch1\t"taken: 11:00"\t""\t""
!Sample_contact_city\t"Leeds"\t"Leeds"\t"Leeds"
!series_matrix_table_begin
"ID_REF"\t"GSM2"\t"GSM1"\t"GSM3"
"1007_s_at"\t2.5\t1.5\tnull
0042\t5\t4\t6
!series_matrix_table_end
"""


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_series_matrix_has_a_row_for_each_sample(tmp_path, newline):
    (tmp_path / "matrix.txt.gz").write_bytes(gzip.compress(MATRIX.replace("\n", newline).encode()))
    frame = read_table(tmp_path / "matrix.txt.gz")
    numbers = ["age", "death (1: yes, 0: no)", "1007_s_at", "0042"]
    assert set(frame) == {"geo_accession", "title", "taken", *numbers}
    assert frame["geo_accession"].tolist() == ["GSM1", "GSM2", "GSM3"]
    assert frame["taken"].dropna().tolist() == ["11:00", "09:30"]
    assert_array_equal(frame[numbers], [[61, 1, 1.5, 4], [np.nan, 0, 2.5, 5], [np.nan, 1, np.nan, 6]])


def test_a_series_matrix_may_have_no_probes(tmp_path):
    (tmp_path / "matrix.txt").write_text(MATRIX.partition('"1007')[0] + "!series_matrix_table_end\n")
    assert read_table(tmp_path / "matrix.txt").shape == (3, 5)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("!series_matrix_table_end", "", "cut short"),
        ('\t"third"', "", "!Sample_title has 2 cells for 3 samples"),
        ("2.5", "high", "can't be read as a GEO series matrix"),
    ],
)
def test_a_damaged_series_matrix_is_refused(tmp_path, old, new, message):
    (tmp_path / "matrix.txt").write_text(MATRIX.replace(old, new))
    with pytest.raises(InputError, match=message):
        read_table(tmp_path / "matrix.txt")


@pytest.mark.parametrize(
    "line",
    [
        lambda k: f"{k:05}1{k % 2}{37 * k:04}",
        lambda k: f"{k:<8}1{k % 2}{'  7' if k % 3 else '   '}{37 * k:4}",
        lambda k: f"{k:<8}{k % 2} {37 * k:4}",
        lambda k: f"{k:<8}1{k % 2}" + " 12 7" * (k % 3),
    ],
)
def test_fixed_widths_are_named(tmp_path, line):
    (tmp_path / "deaths.dat").write_text("".join(f"{line(k)}\n" for k in range(40)))
    with pytest.raises(InputError, match="columns of fixed widths"):
        read_table(tmp_path / "deaths.dat")


@pytest.mark.slow
@pytest.mark.parametrize("from_file", [True, False])
def test_a_repeated_name_is_an_error_only_if_it_is_used(tmp_path, veteran, from_file):
    frame = pd.concat([veteran[["time", "status", "karno", "age"]], veteran.diagtime.rename("age")], axis=1)
    if from_file:
        frame.to_csv(tmp_path / "data.csv", index=False)
        frame = read_table(tmp_path / "data.csv")
    keys = {"time": "time", "event": "status", "penalty": "none", "checks": False}
    second = survpkg.fit(frame, covariates=["karno", "age (column 5)"], **keys)
    expected = survpkg.fit(veteran, covariates=["karno", "diagtime"], **keys)
    assert_array_equal(second.coefficients["estimate"], expected.coefficients["estimate"])
    for covariates in (["karno", "Age"], None):
        with pytest.raises(InputError, match="more than one column is named 'age'"):
            survpkg.fit(frame, covariates=covariates, **keys)
