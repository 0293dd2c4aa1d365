import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

from survpkg import InputError
from survpkg.cohort.preparation import prepare
from survpkg.config.dataset import DesignSpec
from tests.support import PBC, VETERAN, fit_veteran


def prepared(frame, **settings):
    return prepare(frame, DesignSpec.parse(VETERAN | settings))


def cell(column, value):
    """A change to the fourth row of one column."""
    return {column: lambda frame: frame[column].astype(object).mask(frame.index == 3, value)}


EXTRA = {"covariates": [*VETERAN["covariates"], "extra"]}


@pytest.mark.parametrize(
    ("columns", "settings", "message"),
    [
        ({}, {"time": "tme"}, "time: there is no column 'tme'. Did you mean 'time'?"),
        (
            {},
            {"covariates": ["karnofsky"]},
            "covariates: there is no column 'karnofsky'. Did you mean 'karno'?",
        ),
        ({}, {"covariates": []}, "covariates: at least one is needed"),
        ({}, {"covariates": ["age"]}, "categorical: there is no covariate 'celltype'"),
        ({}, {"categorical": {"celltype": "larg"}}, "no row has the level 'larg'. Did you mean 'large'?"),
        ({}, {"unpenalized": ["ages"]}, "unpenalized: there is no covariate 'ages'. Did you mean 'age'?"),
        ({}, {"event": {"column": "status", "values": [1, 2]}}, "event.values: no row has '2'"),
        (cell("age", None), {}, "values are missing in 'age' (1: index 3)"),
        (cell("age", "<5"), {}, "column 'age' has text ('<5') in index 3"),
        (cell("age", "old"), {}, "column 'age' has text ('old') in index 3"),
        (cell("age", np.inf), {}, "column 'age' is infinite in index 3"),
        (cell("time", -1), {}, "column 'time' is negative in index 3"),
        ({"age": np.nan}, {"missing": "drop"}, "column 'age' is empty"),
        ({"age": lambda f: f.age[:9], "karno": lambda f: f.karno[9:]}, {"missing": "drop"}, "no row is left"),
        (cell("age", "12mg"), {}, "column 'age' has text ('12mg') in index 3"),
        (cell("age", 1e200), {}, "column 'age' is too large to compute with in index 3"),
        (cell("age", "1,234"), {}, "could have a decimal mark or a mark of thousands ('1,234') in index 3"),
        (cell("age", " NA "), {}, "values are missing in 'age' (1: index 3)"),
        ({"age": lambda f: f.age.astype(str).where(f.index < 50, "refused")}, {}, "{age: [refused]}"),
        ({"age": lambda f: [f"{age % 28 + 1}/3/1950" for age in f.age]}, {}, "column 'age' holds dates"),
        ({"AGE": 1}, {"covariates": ["celltype", "Age"]}, "'Age' could be 'age', 'AGE'"),
        ({}, {"covariates": ["celltype", "Time"]}, "'Time' and 'time' are the same column"),
        ({"Unnamed: 0": lambda f: f.index}, {"covariates": None}, "a column has no name"),
        ({"time": pd.Timestamp("2020-01-01")}, {}, "column 'time' holds dates"),
        ({"status": lambda f: f.status + 1}, {}, "holds '1' (n = 9), '2' (n = 128), so it isn't clear"),
        (
            {"status": lambda f: f.status.map({0: "alive", 1: "dead"})},
            {},
            'event: {column: "status", values:',
        ),
        ({"status": 0}, {}, "there are no events"),
        ({"status": lambda f: f.index < 8}, {}, "there are 8 terms and only 8 events"),
        ({"extra": 0.1}, EXTRA, "column 'extra' is constant"),
        ({"extra": "same"}, EXTRA, "column 'extra' is constant"),
        ({"extra": lambda f: 0.1 * f.age - f.karno}, EXTRA, "terms 'karno', 'age', 'extra' are collinear"),
        ({"extra": lambda f: f.celltype == "adeno"}, EXTRA, "terms 'celltype[adeno]', 'extra' are collinear"),
        ({"extra": lambda f: [f"p{row}" for row in f.index]}, EXTRA, "'extra' has 137 different values"),
        ({"arm": lambda f: f.trt}, {"strata": "arm"}, "'trt' can't be estimated, being constant within"),
        ({"start": 1}, {"entry": "start"}, "'start' is at or after the row's time in index 76, 84"),
        ({"w": -1}, {"case_weights": "w"}, "column 'w' is negative in index 0, 1, 2, 3, 4 and 132 more"),
        ({"w": 1 / 137}, {"case_weights": "w", "variance": "model"}, "the case weights add up to 1 patients"),
        ({"site": lambda f: f.index % 5}, {"cluster": "site"}, "there are 5 clusters, too few for 8 terms"),
    ],
)
def test_bad_input_gets_a_message_that_names_the_cause(veteran, columns, settings, message):
    with pytest.raises(InputError, match=re.escape(message)):
        fit_veteran(veteran.assign(**columns), **settings)


@pytest.mark.parametrize("codes", [(False, True), ("no", "Yes"), (0.0, 1.0), ("FALSE", "TRUE")])
def test_plain_event_codings_are_read(veteran, codes):
    design = prepared(veteran.assign(status=[codes[status] for status in veteran.status]))
    assert_array_equal(design.outcome.event, veteran.status == 1)


def test_dropped_rows_are_counted(pbc):
    overview = prepare(pbc, DesignSpec.parse(PBC)).overview
    assert (overview.rows_read, overview.rows, overview.events, overview.incomplete_rows) == (
        418,
        276,
        111,
        142,
    )
    assert overview.missing["chol"] == 134


def test_other_columns_are_the_covariates_by_default_and_text_is_a_factor(veteran):
    terms = prepared(
        veteran[["celltype", "time", "age", "status"]], covariates=None, categorical={}
    ).encoder.terms
    assert [(term.name, term.reference) for term in terms] == [
        ("celltype[large]", "adeno"),
        ("celltype[smallcell]", "adeno"),
        ("celltype[squamous]", "adeno"),
        ("age", None),
    ]


def test_numeric_levels_sort_by_value_and_are_named_as_whole_numbers(veteran):
    frame = veteran.assign(dose=np.resize([10.0, 2.0, 0.5, 1.0], len(veteran)))
    design = prepared(frame, covariates=["dose"], categorical={"dose": 1})
    assert design.encoder.names == ["dose[0.5]", "dose[2]", "dose[10]"]
    assert_array_equal(design.matrix[:4], [[0, 0, 1], [0, 1, 0], [1, 0, 0], [0, 0, 0]])


def test_padding_and_unicode_form_make_no_new_level(veteran):
    frame = veteran.assign(
        site=np.resize(["Besançon", " Besanc\u0327on ", "Le  Mans", "Le Mans"], len(veteran))
    )
    assert prepared(frame, covariates=["site"], categorical={}).encoder.names == ["site[Le Mans]"]


def test_a_rare_level_gets_a_warning(veteran):
    fit = fit_veteran(veteran.assign(**cell("celltype", "sqamous")))
    assert "Very few rows have celltype[sqamous] (n = 1)" in fit.warnings[1]


def test_a_row_of_totals_is_not_taken_for_a_patient(pbc):
    frame = pbc[["albumin", "age", "chol"]]
    spec = DesignSpec.parse({"response": "albumin", "missing": "model"})
    with pytest.raises(InputError, match="index 418 holds the totals of 'albumin', 'age', 'chol'"):
        prepare(pd.concat([frame, frame.sum().round().to_frame().T], ignore_index=True), spec)


def test_every_problem_of_a_table_is_in_one_message(veteran):
    frame = veteran.assign(**cell("age", "<5"), **cell("karno", None), status=veteran.status + 1, prior=0)
    with pytest.raises(InputError) as caught:
        fit_veteran(frame.assign(time=-frame.time).drop(columns="trt"))
    causes = [
        "no column 'trt'",
        "missing in 'karno'",
        "isn't clear",
        "is negative",
        "has text",
        "is constant",
    ]
    assert [cause in problem for cause, problem in zip(causes, caught.value.args, strict=True)] == [True] * 6


def test_names_and_levels_match_in_any_case_and_padding(veteran):
    messy = veteran.assign(
        celltype=veteran.celltype.mask(veteran.index % 3 == 0, " " + veteran.celltype.str.upper()),
        status=veteran.status.map({0: "alive", 1: "dead"}).mask(
            lambda s: s.index % 4 == 0, lambda s: s.str.title()
        ),
    ).rename(columns=lambda name: f" {name.upper()}")
    settings = {"event": {"column": "status", "values": ["DEAD"]}, "categorical": {"Celltype": "Large"}}
    fit = fit_veteran(messy, **settings, unpenalized=["TRT"])
    assert_frame_equal(fit.coefficients, fit_veteran(veteran, unpenalized=["trt"]).coefficients)


@pytest.mark.parametrize(
    ("values", "reference", "names"),
    [
        (["10 mg", "20 mg"], None, ["x[20 mg]"]),
        (["<50", "50-60", ">60"], None, ["x[<50]", "x[>60]"]),
        (["None", "b", "A"], None, ["x[b]", "x[None]"]),
        (["01", "02", "10"], 1, ["x[02]", "x[10]"]),
        ([1, 2, 10], "01", ["x[2]", "x[10]"]),
        (["01", "02", "10"], None, ["x"]),
        (["0,5", "1,5", "2"], None, ["x"]),
        ([True, False], None, ["x"]),
    ],
)
def test_a_column_is_a_factor_or_a_number_as_its_user_means_it(veteran, values, reference, names):
    frame = veteran.assign(x=np.resize(np.array(values, object), len(veteran)))
    categorical = {} if reference is None else {"x": reference}
    assert prepared(frame, covariates=["x"], categorical=categorical).encoder.names == names


def test_a_rare_reference_level_gets_a_warning(veteran):
    fit = fit_veteran(veteran.assign(**cell("celltype", "aaa")), categorical={})
    assert "Very few rows have celltype[aaa] (n = 1)" in fit.warnings[0]
