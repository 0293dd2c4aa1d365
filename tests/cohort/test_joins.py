"""`join` adds each row's own cells, and says what it could not match."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import survpkg
from survpkg.cohort.assembly.record import Exclusion, JoinedTable
from survpkg.cohort.assembly.steps import assemble
from survpkg.cohort.preparation import prepare
from survpkg.config.dataset import DesignSpec
from survpkg.errors import InputError

PATIENTS = pd.DataFrame({"patient": ["P-01", "P-02", "P-03"], "time": [5, 6, 7], "event": [1, 0, 1]})
LABS = pd.DataFrame(
    {"patient": ["P-03", "P-09", "P-01"], "bili": [3.5, 9.5, 1.5], "fasted": [True, True, False]}
)
MATRIX = "gene\tEntrez_Gene_Id\tDescription\tP-03\tP-09\tP-01\n"
MATRIX += "TP53\t7157\ttumour\t3.5\t9.5\t1.5\nMYC\t4609\tonco\t30\t90\tNA\n"


def joined(join, frame=PATIENTS, is_held_out=False, **keys):
    spec = DesignSpec.parse(
        {"time": "time", "event": "event", "join": {"other": {"by": "patient"} | join}} | keys
    )
    return assemble(frame, spec, is_held_out)


def turned(folder, text=MATRIX, join=None, **keys):
    (folder / "expr.tsv").write_text(text)
    return joined({"path": str(folder / "expr.tsv"), "transpose": True} | (join or {}), **keys)


@pytest.mark.parametrize("seed", range(24))
def test_a_join_is_that_of_pandas(seed):
    generator = np.random.default_rng(seed)
    by, is_turned = [["a"], ["a", "b"], ["b"]][seed % 3], seed % 6 == 2
    grid = pd.MultiIndex.from_product([range(8), [*"uvwxyz"]], names=["a", "b"]).to_frame(index=False)
    theirs = grid[by].drop_duplicates().sample(frac=0.7, random_state=generator)
    theirs = theirs.assign(x=generator.normal(size=len(theirs)), y=generator.choice([1, np.nan], len(theirs)))
    ours = grid.sample(40, replace=True, random_state=generator).assign(time=1, event=1)
    ours[by[0]] = ours[by[0]].mask(generator.random(40) < 0.1)
    given = theirs.set_index("b").T if is_turned else pd.concat([theirs, theirs[:2]]).astype({by[-1]: "str"})
    for unmatched, how in ("keep", "left"), ("drop", "inner"):
        table = joined({"table": given, "by": by, "unmatched": unmatched, "transpose": is_turned}, ours)
        expected = ours.reset_index().merge(theirs, how, by, validate="m:1").set_index("index")
        assert_frame_equal(
            table.frame, expected.rename_axis(None), check_column_type=False, check_dtype=False
        )
        assert table.record.joins[0].matched == expected["x"].count()
        assert table.record.joins[0].unused == len(given.T if is_turned else given) - expected["x"].nunique()


def test_the_record_counts_the_matches_and_the_rows_that_are_dropped():
    table = joined({"table": LABS, "unmatched": "drop"})
    assert table.record.joins == (JoinedTable("other", ("patient",), 2, matched=2, unmatched=1, unused=1),)
    assert table.record.exclusions == (Exclusion("unmatched", 1, 2, "other"),)
    assert table.origin.tolist() == [0, 2]
    assert "1 of the 3 rows have no match, and were left out (index 1)" in table.record.doubts[0]


def test_a_row_with_no_match_leaves_truth_values_and_long_numbers_as_they_are():
    frame = joined({"table": LABS.assign(code=2**60 + 1)}).frame
    assert frame["fasted"].tolist() == [False, pd.NA, True]
    assert frame["code"].dropna().tolist() == [2**60 + 1] * 2


def test_a_file_is_read_with_its_own_keys_and_keeps_its_labels(tmp_path):
    LABS.assign(bili=[3.5, 9.5, 999]).to_stata(tmp_path / "labs.dta", variable_labels={"bili": "Bilirubin"})
    frame = joined({"path": str(tmp_path / "labs.dta"), "columns": "BILI", "missing_values": [999]}).frame
    assert frame.columns.tolist() == [*PATIENTS, "bili"]
    assert frame["bili"].fillna(0).tolist() == [0, 0, 3.5]
    assert frame.attrs == {"labels": {"bili": "Bilirubin"}}


def test_a_repeated_key_stops_a_join_only_if_its_rows_differ_and_it_is_ours():
    assert joined({"table": pd.concat([LABS, LABS[1:2].assign(bili=0)])}).frame["bili"].count() == 2
    twice = pd.concat([LABS, LABS[:1].assign(bili=0)], ignore_index=True)
    assert joined({"table": twice, "columns": ["fasted"]}).frame["fasted"].count() == 2
    with pytest.raises(
        InputError, match="other: the key 'P-03' stands in index 0, 3, which differ in 'bili'"
    ):
        joined({"table": twice})


@pytest.mark.parametrize(
    ("join", "keys", "message"),
    [
        ({"table": LABS.assign(time=1)}, {}, "join.other: the data set already has 'time'"),
        ({"table": LABS.assign(time=1), "columns": ["time"]}, {}, "Take each such name out of columns"),
        (
            {"table": LABS, "by": {"patent": "patient"}},
            {},
            "in the data set: there is no column 'patent'. Did you mean 'patient'",
        ),
        ({"table": LABS, "by": {"patient": "id"}}, {}, "in this table: there is no column 'id'"),
        ({"table": LABS, "by": {}}, {}, "by: must be a column"),
        ({"table": LABS, "columns": ["billy"]}, {}, "columns: there is no column 'billy'"),
        ({"table": LABS}, {"covariates": ["others.*"]}, r"none has that name. Did you mean 'other.\*'"),
        ({"table": LABS, "path": "labs.csv"}, {}, "table: has no meaning beside path"),
        ({"table": LABS, "sheet": "one"}, {}, "sheet: concerns a file"),
        ({"table": "labs.csv"}, {}, "table: must be a DataFrame, which only Python can give"),
        ({"table": LABS["bili"]}, {}, "join.other: table must be a pandas DataFrame"),
        ({"table": LABS, "by": ["a", "b"], "transpose": True}, {}, "must be one column under transpose"),
        ({}, {}, "path: is required"),
        ({"path": "absent.csv"}, {}, r"join.other \(absent.csv\): the file does not exist"),
    ],
)
def test_a_join_that_cannot_be_made_is_refused(join, keys, message):
    with pytest.raises(InputError, match=message):
        joined(join, **keys)


def test_a_turned_matrix_gives_a_column_for_each_gene_and_counts_no_annotation_as_a_sample(tmp_path):
    table = turned(tmp_path, MATRIX + "\t1\tnone\t1\t2\t3\n")
    expected = PATIENTS.assign(TP53=[1.5, np.nan, 3.5], MYC=[np.nan, np.nan, 30])
    assert_frame_equal(table.frame, expected, check_column_type=False)
    assert table.record.joins[0].unused == 1
    assert "no name was left out: row 4." in table.record.doubts[0]


def test_two_rows_of_one_gene_stay_apart(tmp_path):
    table = turned(tmp_path, MATRIX.replace("MYC", "TP53"))
    assert table.frame.iloc[2, 3:].to_dict() == {"TP53 (column 1)": 3.5, "TP53 (column 2)": 30}
    assert "share a name ('TP53')" in table.record.doubts[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MATRIX.replace("30", "high"), r"column 'P-03' has text \('high'\) in row 3"),
        (
            MATRIX.replace("P-09", "P-03"),
            "the key 'P-03' stands in columns 4, 5, which differ in 'TP53', 'MYC'",
        ),
        (MATRIX.replace("P-0", "P.0"), "some keys nearly do"),
        ("P-01\tP-03\n1.5\t2.5\n2.5\t4.5\n", "the first column, 'P-01', must hold a name"),
        ("P-01\tP-03\n1\t2\n3\t4\n", "'P-01' is a sample"),
    ],
)
def test_a_matrix_that_cannot_be_turned_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        turned(tmp_path, text)


def test_the_wildcard_is_the_columns_that_vary_and_have_no_role():
    other = LABS.assign(silent=0, centre=["a", "b", "c"], MYC=[1, 2, 3])
    table = joined({"table": other}, covariates=["MYC", "other.*", "log(bili)"], strata="centre")
    assert table.spec.covariates == ("MYC", "bili", "fasted", "log(bili)")
    assert "no place in the model: 'silent'" in table.record.doubts[-1]


def test_a_column_of_the_wildcard_may_help_to_impute_and_is_then_no_term(veteran):
    other = veteran[["karno", "diagtime"]].reset_index(names="patient")
    keys = {"covariates": ["log(age)", "other.*"], "missing": "impute", "event": "status"}
    table = joined(
        {"table": other[5:]}, veteran[["time", "status", "age"]].reset_index(names="patient"), **keys
    )
    assert list(prepare(table, table.spec, auxiliary=["diagtime"]).encoder.names) == ["log(age)", "karno"]


def test_a_key_may_be_derived_from_the_samples_barcodes():
    samples = PATIENTS.assign(patient=PATIENTS["patient"] + "-01").rename(columns={"patient": "sample"})
    table = joined({"table": LABS}, samples, derive={"patient": "left(sample, 4)"})
    assert table.frame["bili"].fillna(0).tolist() == [1.5, 0, 3.5]


@pytest.mark.parametrize("rule", ["right(barcode, 2) == '01'", "right(barcode, 2) != '11'"])
def test_a_rule_chooses_among_a_patients_samples(tmp_path, rule):
    text = "gene\tP-01-11\tP-01-01\tP-02-11\tP-02-11\tP-03-01\nTP53\t1\t2\t3\t4\t5\n"
    keys = {"join": {"by": {"patient": "donor"}}, "derive": {"donor": "left(barcode, 4)"}}
    with pytest.raises(InputError, match="the key 'P-01' stands in columns 2, 3"):
        turned(tmp_path, text, **keys)
    table = turned(tmp_path, text, where=rule, **keys)
    assert table.frame[["barcode", "TP53"]].to_numpy().tolist() == [["P-01-01", 2], ["P-03-01", 5]]
    assert [(each.reason, each.removed) for each in table.record.exclusions] == [("failed", 1)]


def test_a_rule_may_name_a_level_that_only_the_rows_not_chosen_have():
    other = pd.DataFrame({"patient": ["P-01", "P-01", "P-02", "P-03"], "kind": ["normal", *["tumour"] * 3]})
    assert joined({"table": other}, where="kind != 'normal'").frame["kind"].tolist() == ["tumour"] * 3


def test_a_rule_on_a_column_of_the_data_set_chooses_no_sample(tmp_path):
    with pytest.raises(InputError, match="the key 'P-01' stands in columns 2, 3"):
        turned(tmp_path, "gene\tP-01\tP-01\nTIME\t1\t9\n", where="time > 2")


def test_held_out_patients_are_joined_only_if_they_lack_the_columns():
    brought = PATIENTS.assign(bili=[7, 8, 9]).drop(columns="patient")
    assert_frame_equal(joined({"table": LABS}, brought, is_held_out=True).frame, brought)
    table = joined({"table": LABS}, is_held_out=True)
    assert table.frame["bili"].count() == 2
    assert "the same patient in both cohorts" in table.record.doubts[-1]


@pytest.mark.slow
def test_a_fit_of_two_tables_is_that_of_the_one_that_they_were_cut_from(veteran):
    keys = {"time": "time", "event": "status", "penalty": "none"}
    frame = veteran.assign(number=range(len(veteran)))
    other = frame[["number", "karno", "celltype"]].sample(frac=1, random_state=1)
    join = {"more": {"table": other, "by": "number"}}
    fit = survpkg.fit(
        frame.drop(columns=["karno", "celltype"]), join=join, covariates=["age", "more.*"], **keys
    )
    whole = survpkg.fit(veteran, covariates=["age", "karno", "celltype"], **keys)
    assert_frame_equal(fit.coefficients, whole.coefficients, check_exact=True)
    assert_frame_equal(fit.predict(veteran, [100]), whole.predict(veteran, [100]), check_exact=True)


@pytest.mark.parametrize(
    "keys",
    [
        {"time": ["died", "seen"]},
        {"time": "SEEN_ONLY"},
        {"covariates": ["stage", "other.*"], "missing_values": ["'--"]},
        {"covariates": ["log(size)", "other.*"]},
        {"case_weights": "weight", "missing": "error"},
    ],
)
def test_a_gene_that_varies_only_in_a_row_left_out_is_no_covariate(keys):
    # Each set of keys leaves out the first patient, who alone expresses RARE.
    patients = pd.DataFrame({"patient": range(6), "time": range(1, 7), "event": [0, 1, 0, 1, 0, 1]}).assign(
        died=[None, 2, None, 4, None, 6],
        seen=[None, None, 3, None, 5, None],
        seen_only=[None, 2, 3, 4, 5, 6],
        stage=["'--", "I", "I", "II", "II", "I"],
        size=[None, 3, 1, 4, 1, 5],
        weight=[0, 1, 1, 1, 1, 1],
    )
    genes = pd.DataFrame({"patient": range(6), "RARE": [1, 0, 0, 0, 0, 0], "MYC": [2, 7, 1, 8, 2, 8]})
    table = joined({"table": genes}, patients, **{"covariates": ["other.*"], "missing": "drop"} | keys)
    design = prepare(table, table.spec)
    assert design.table_rows.tolist() == [1, 2, 3, 4, 5]
    assert "MYC" in table.spec.covariates
    assert "RARE" not in table.spec.covariates
