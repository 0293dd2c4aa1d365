from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import survpkg
from survpkg.cohort.assembly.steps import assemble
from survpkg.cohort.preparation import prepare
from survpkg.cohort.subjects import prepare_held_out, read_subjects
from survpkg.config.analysis import AnalysisSpec
from survpkg.config.dataset import DesignSpec
from survpkg.errors import InputError
from survpkg.workflow.plan import Plan
from tests.support import ROOT
from tests.workflow.in_process import run_jobs

OUTCOME = {"time": "time", "event": "status"}
DEATH = {"time": "time", "event": {"column": "status", "values": [2]}}


def spec_of(**keys):
    return DesignSpec.parse(OUTCOME | keys)


def design_of(frame, **keys):
    return prepare(frame, spec_of(**keys))


def read_new(frame, design, imputes=False):
    values, _ = read_subjects(frame, design.overview, design.encoder, imputes=imputes)
    return {name: column.tolist() for name, column in values.items()}


def test_each_rule_counts_its_false_and_its_empty_rows_apart(pbc):
    rules = ["chol > 250", {"women": "sex == 'f'"}, "sex != 'm'"]
    table = assemble(pbc, spec_of(where=rules))
    high = pbc[pbc.chol > 250]
    assert [(each.reason, each.removed, each.label) for each in table.record.exclusions] == [
        ("failed", (pbc.chol <= 250).sum(), None),
        ("undecided", pbc.chol.isna().sum(), None),
        ("failed", (high.sex == "m").sum(), "women"),
        ("failed", 0, None),
    ]
    pd.testing.assert_frame_equal(table.frame, high[high.sex == "f"])
    pd.testing.assert_frame_equal(table.frame, pbc.iloc[table.origin])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"where": "age"}, "where: 'age': needs true or false"),
        ({"where": {"old": "age > 200"}}, "where.old: leaves no row, of 418"),
        ({"derive": {"AGE": "1"}}, "derive.AGE: the table already has"),
        ({"derive": {"x": "log(edema)"}, "where": "age > 30"}, r"derive.x: log\(0\) is undefined"),
        ({"levels": {"stage": [1, 2, 3]}}, r"levels.stage: .* isn't listed \('4'\) in index 0"),
        ({"levels": {"sex": ["f", "m", "mm"]}}, "no row has the level 'mm'. Did you mean 'm'"),
        ({"levels": {"sex": ["f", "m", "M"]}}, "'m' and 'M' are one level"),
        ({"levels": {"status": [0, 1, 2]}}, "is the event column"),
        ({"levels": {"stag": [1]}}, "levels.stag: there is no column 'stag'. Did you mean 'stage'"),
    ],
)
def test_a_step_that_cannot_be_done_is_refused_by_its_key(pbc, keys, message):
    with pytest.raises(InputError, match=message):
        assemble(pbc, spec_of(**keys))


def test_a_value_need_not_exist_in_a_row_that_where_leaves_out(pbc):
    table = assemble(pbc, spec_of(derive={"x": "log(edema)"}, where="edema > 0")).frame
    np.testing.assert_array_equal(table.x, np.log(pbc.edema[pbc.edema > 0]))


def test_a_derived_value_that_equals_a_code_for_missing_is_kept(veteran):
    keys = {"derive": {"x": "karno + 9"}, "where": "x > 0", "covariates": ["x"], "missing_values": [69]}
    table = veteran[(veteran.time != 69)]
    design = design_of(table, **keys)
    np.testing.assert_array_equal(design.values["x"], table.karno + 9)
    assert read_new(pd.DataFrame({"karno": [60]}), design) == {"x": [69]}


def test_levels_give_the_order_and_the_reference_and_lose_those_left_out(pbc):
    keys = DEATH | {"covariates": ["stage"], "strata": "sex", "where": "stage != 4"}
    keys["levels"] = {"stage": [4, 3, 1, 2], "sex": ["M", "f"]}
    design = design_of(pbc, **keys)
    assert (design.encoder.names, design.overview.strata) == (["stage[1]", "stage[2]"], ("m", "f"))
    np.testing.assert_array_equal(design.matrix[:, 0], pbc.stage[pbc.stage < 4] == 1)
    assert design_of(pbc, **keys, categorical={"stage": 1}).encoder.names == ["stage[3]", "stage[2]"]


def test_unlisted_covariates_omit_constant_columns_and_those_tied_to_the_outcome(veteran):
    derive = {"months": "time / 30", "long": "time > 99", "old": "age >= 65"}
    design = design_of(veteran, time="months", derive=derive, where="celltype == 'large'")
    assert design.encoder.names == ["trt", "karno", "diagtime", "age", "prior", "old"]
    assert "derive ties 'time', 'long' to the outcome" in design.overview.doubts[0]


def test_a_listed_covariate_that_comes_from_the_outcome_gets_a_warning(veteran):
    design = design_of(veteran, derive={"long": "time > 99"}, covariates=["long"])
    assert "'long' is derived from a column of the follow-up" in design.overview.doubts[0]


@pytest.mark.parametrize("covariates", [["high", "chol"], ["high", "ratio"]])
def test_a_derived_column_is_not_imputed_apart_from_those_tied_to_it(pbc, covariates):
    keys = DEATH | {"derive": {"high": "chol > 300", "ratio": "chol / age"}, "missing": "impute"}
    with pytest.raises(
        InputError, match=f"derive.high: is empty in 134 .* out of step with '{covariates[1]}'"
    ):
        design_of(pbc, **keys, covariates=covariates)
    assert design_of(pbc, **keys, covariates=["high", "age"]).overview.gaps == {"high": 134}


def test_a_model_of_missingness_refuses_tied_columns_too(pbc):
    keys = {"response": "bili", "covariates": ["age", "chol", "high"], "derive": {"high": "chol > 300"}}
    with pytest.raises(InputError, match="missing: model would fill it out of step with 'chol'"):
        prepare(pbc, DesignSpec.parse(keys | {"missing": "model"}))


def test_a_prediction_does_not_fill_a_derived_column_apart_from_its_source(veteran):
    design = design_of(veteran, derive={"old": "age >= 65"}, covariates=["age", "old"], missing="impute")
    with pytest.raises(InputError, match=r"derive.old: is empty in 1 of the 2 rows"):
        read_new(pd.DataFrame({"age": [70, None]}), design, imputes=True)


def test_new_patients_bring_the_sources_or_the_derived_column_or_both_in_agreement(veteran):
    derive = {"unused": "log(diagtime)", "decades": "age / 10", "old": "decades >= 6.5"}
    design = design_of(veteran, derive=derive, covariates=["old"], where="age > 40")
    for columns in (
        {"AGE": [30, 70]},
        {"decades": [3, 7]},
        {"old": [0, 1]},
        {"age": [30, None], "old": [0, 1]},
    ):
        assert read_new(pd.DataFrame(columns), design) == {"old": [0, 1]}
    with pytest.raises(InputError, match=r"'old' disagrees with 'decades >= 6.5' in index 1\."):
        read_new(pd.DataFrame({"age": [30, 70], "old": [False, False]}), design)
    with pytest.raises(InputError, match="no column 'age', from which 'old' is derived"):
        read_new(pd.DataFrame({"karno": [30]}), design)


def test_one_new_patient_is_read_as_the_fitted_ones_were(veteran):
    table = veteran.assign(
        site=np.resize(["01", "02", "X"], len(veteran)),
        lab=np.resize(["1.5", "2", "3", "4", "Unknown"], len(veteran)),
        grade=pd.Categorical(
            np.resize(["mid", "low", "high", "low"], len(veteran)), ["low", "mid", "high"], True
        ),
    )
    derive = {"a": "site == '01'", "b": "missing(lab)", "c": "grade >= 'mid'", "d": "celltype == 'large'"}
    design = design_of(table, derive=derive, covariates=list(derive))
    new = pd.DataFrame({"site": [1], "lab": ["Unknown"], "grade": ["High"], "celltype": ["adeno"]})
    assert read_new(new, design) == {"a": [1], "b": [1], "c": [1], "d": [0]}
    assert np.isnan(read_new(new.assign(grade=None), design, imputes=True)["c"]).all()
    with pytest.warns(
        UserWarning, match=r"'celltype' has a level that the fit has not seen \('large cell'\)"
    ):
        read_new(new.assign(celltype="large cell"), design)


def test_held_out_patients_are_derived_and_kept_with_a_warning(veteran):
    graded = veteran.assign(grade=pd.Categorical(np.resize(["b", "a"], len(veteran)), ["b", "a"], True))
    derive = {"large": "celltype == 'large'", "late": "diagtime > 1", "high": "grade > 'b'"}
    spec = spec_of(derive=derive, where=["age >= 50", "late"], covariates=["large", "high"])
    other = graded[graded.celltype != "large"].drop(columns="diagtime").astype({"grade": str})
    design, analysis = prepare(graded, spec), AnalysisSpec.parse({})
    cohort = prepare_held_out(other, spec, analysis, design, False)
    np.testing.assert_array_equal(cohort.values["high"], other.grade == "a")
    [doubt] = cohort.overview.doubts
    assert doubt.startswith(
        f"{(other.age < 50).sum()} of the {len(other)} rows don't meet the rule 'age >= 50'"
    )
    with pytest.raises(InputError, match="no column 'celltype', from which 'large' is derived"):
        prepare_held_out(other.drop(columns="celltype"), spec, analysis, design, False)


def test_a_listed_level_is_no_code_for_missing_in_held_out_patients(veteran):
    table = veteran.assign(grade=np.resize(["1", "2", "Unknown"], len(veteran)))
    spec = spec_of(covariates=["grade"], levels={"grade": ["Unknown", 2, 1]})
    cohort = prepare_held_out(table[:4], spec, AnalysisSpec.parse({}), prepare(table, spec), False)
    assert cohort.values["grade"].tolist() == [2, 1, 0, 2]


@pytest.mark.slow
def test_a_fit_equals_that_of_a_table_prepared_in_pandas_and_predicts_once_loaded(pbc, tmp_path, monkeypatch):
    derive = {"dead": "status == 2", "ratio": "bili / albumin^2", "band": "cut(age, [45, 60])"}
    derive |= {"high": "alk.phos > 1500 | edema > 0", "male": "sex == 'm'"}
    roles = {"time": "time", "event": "dead", "strata": "male"}
    roles["covariates"] = ["ratio", "band", "high", "stage"]
    steps = {"derive": derive, "where": "!missing(trt)", "levels": {"stage": [4, 3, 2, 1]}}
    analysis = {"penalty": "none", "resampling": {"replicates": 20}}
    rows = pbc[pbc.trt.notna()]
    by_hand = rows.assign(
        dead=rows.status == 2,
        ratio=rows.bili / rows.albumin**2,
        band=pd.cut(rows.age, [0, 45, 60, 200], labels=["<=45", ">45 to 60", ">60"]),
        high=(rows["alk.phos"] > 1500) | (rows.edema > 0),
        male=rows.sex == "m",
        stage=pd.Categorical(rows.stage, [4, 3, 2, 1]),
    )
    twin = survpkg.fit(by_hand, **roles, **analysis)
    dataset = roles | steps | {"path": str(ROOT / "resources/pbc.csv"), "group_by": "high"}
    config = {"datasets": {"pbc": dataset}, "analyses": {"main": analysis | {"dataset": "pbc"}}}
    monkeypatch.chdir(tmp_path)
    Path("config").mkdir()
    Path("config/config.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
    run_jobs(Plan.read([], {}))
    for fit in (survpkg.fit(pbc, **roles, **steps, **analysis), survpkg.load("results/analyses/main")):
        pd.testing.assert_frame_equal(fit.coefficients, twin.coefficients)
        pd.testing.assert_frame_equal(fit.predict(rows[:9], [1000]), twin.predict(by_hand[:9], [1000]))
