"""Table 1, the observed curves and the univariable effects, against R's survival."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import survpkg
from tests.support import COMPETING, ROOT

R = pd.read_csv(ROOT / "tests/reference/description.csv", index_col="case").value
DEATH = COMPETING | {"event": {"column": "status", "values": [2]}, "group_by": "sex"}
QUARTILES = ["lower_quartile", "median", "upper_quartile"]


def cells(fit):
    return (
        fit.characteristics.fillna("").set_index(["group", "variable", "level", "statistic"]).value.to_dict()
    )


def at(fit, group, cause=""):
    return (
        fit.observed.fillna({"group": "", "cause": ""})
        .set_index(["group", "cause", "time"])
        .loc[[(group, cause, 2000)]]
        .iloc[0]
    )


def test_table_one_has_the_values_before_imputation(pbc):
    keys = {"covariates": ["age", "chol", "stage"], "missing": "impute", "imputation": {"count": 2}}
    found, women = cells(survpkg.fit(pbc, **COMPETING | keys, group_by="sex")), pbc[pbc.sex == "f"]
    assert_allclose([found["f", "chol", "", name] for name in QUARTILES], R["chol_women_1":"chol_women_3"])
    assert found["f", "chol", "", "missing"] == women.chol.isna().sum()
    assert found["f", "stage", "4", "count"] == (women.stage == 4).sum()
    assert_allclose(found["f", "stage", "4", "share"], (women.stage == 4).sum() / women.stage.count())
    assert found["", "stage", "4", "events"] == ((pbc.stage == 4) & (pbc.status == 2)).sum()
    follow_up = [found["", "(outcome)", "", f"follow_up_{name}"] for name in QUARTILES]
    assert_allclose(follow_up, R["follow_up_1":"follow_up_3"])
    assert_allclose(found["m", "(outcome)", "", "follow_up_median"], R["follow_up_men"])


def test_the_curves_are_those_of_survfit(pbc):
    fit = survpkg.fit(pbc, **DEATH)
    assert_allclose(at(fit, "f")[["estimate", "lower", "upper", "at_risk"]].tolist(), R["survival":"at_risk"])
    assert_allclose(cells(fit)["", "(outcome)", "", "log_rank_p"], R["log_rank_p"])
    fit = survpkg.fit(pbc, **COMPETING)
    assert_allclose([at(fit, "", "1").estimate, at(fit, "").estimate], R[["transplant", "death"]])


def test_univariable_effects_are_those_of_coxph(pbc):
    table = survpkg.fit(pbc, **DEATH).univariable.set_index("term")
    assert_allclose(table.effect[["age", "bili"]], R[["age", "bili"]], rtol=1e-6)
    assert_allclose(table.se["age"], R["age_se"], rtol=0.01)  # it is widened by one term in 161 events


def test_a_case_weight_counts_as_so_many_rows(pbc):
    weights = 1 + pbc.index % 3
    weighted = survpkg.fit(pbc.assign(w=weights), **DEATH, case_weights="w")
    repeated = survpkg.fit(pbc.loc[pbc.index.repeat(weights)].reset_index(drop=True), **DEATH)
    for table in ("characteristics", "observed", "univariable"):
        assert_frame_equal(getattr(weighted, table), getattr(repeated, table), rtol=1e-6)


def test_start_stop_rows_are_counted_as_patients_and_followed_to_their_end(pbc):
    early = pbc[pbc.time > 500].assign(start=0, time=500, status=0)
    rows = pd.concat([early, pbc.assign(start=np.where(pbc.time > 500, 500, 0))], ignore_index=True)
    split, whole = survpkg.fit(rows, **DEATH, entry="start", cluster="id", id="id"), survpkg.fit(pbc, **DEATH)
    assert cells(split)["", "(outcome)", "", "patients"] == len(pbc)
    key = ("", "(outcome)", "", "follow_up_median")
    assert cells(split)[key] == cells(whole)[key]
    assert_allclose(*(at(fit, "f")[["estimate", "at_risk"]].tolist() for fit in (split, whole)))


def test_a_later_change_to_the_table_changes_no_description(pbc):
    frame = pbc.copy()
    fit = survpkg.fit(frame, **DEATH)
    frame.loc[:, "age"] = 0.0
    assert_allclose(cells(fit)["", "age", "", "median"], pbc.age.median())


def test_a_covariate_that_has_no_fit_alone_is_named(veteran):
    frame = veteran.assign(flag=1 - veteran.status)
    fit = survpkg.fit(frame, time="time", event="status", covariates=["flag", "karno"], initial="ridge")
    assert "no finite estimate" in fit.univariable.failure[0]
    assert fit.univariable.effect.isna().tolist() == [True, False]


@pytest.mark.parametrize(("column", "message"), [("sexx", "Did you mean 'sex'"), ("age", "from 2 to 8")])
def test_a_column_that_makes_no_groups_is_refused(pbc, column, message):
    with pytest.raises(survpkg.InputError, match=f"group_by: .*{message}"):
        survpkg.fit(pbc, **DEATH | {"group_by": column})
