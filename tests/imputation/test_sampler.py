"""The imputer, where the truth is known."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats
from sklearn.linear_model import LogisticRegression

import survpkg
from survpkg.estimators.families import family_of
from survpkg.estimators.interface import Baseline
from survpkg.imputation.likelihoods import TransformedTimes
from survpkg.imputation.proposals import RIDGE, fit_multinomial
from survpkg.outcomes.right_censored import SurvivalTimes
from tests.support import PBC

FEW = {"missing": "impute", "imputation": {"count": 3}}
COLUMNS = {"time": "time", "event": "event", "covariates": ["age", "lab", "flag", "group"]}


def cohort(rows, error="ph", curved=False):
    """`lab` is skewed, and all four are correlated."""
    generator = np.random.default_rng(0)
    age = generator.normal(size=rows)
    lab = np.exp(0.7 * (0.6 * age + 0.8 * generator.normal(size=rows)))
    flag = (generator.logistic(size=rows) < age).astype(float)
    group = (generator.gumbel(size=(rows, 3)) + np.outer(age, [0, 0.5, 1])).argmax(axis=1)
    errors = {"ph": np.log(generator.exponential(size=rows)), "po": generator.logistic(size=rows)}
    errors["probit"] = generator.normal(size=rows)
    effect = 2 * np.log(lab) ** 2 if curved else 0.6 * lab
    time = np.exp(errors[error] - 0.3 * age - effect - flag - 0.7 * (group == 2))
    stop = generator.uniform(0, 2, rows)
    columns = {"age": age, "lab": lab, "flag": flag, "group": np.array(list("abc"))[group]}
    return pd.DataFrame(columns | {"time": np.minimum(time, stop), "event": time <= stop})


def with_gaps(frame, names=("lab", "flag", "group")):
    """Early times make each cell likelier to be empty."""
    generator, chance = np.random.default_rng(1), np.where(frame.time < frame.time.median(), 0.45, 0.05)
    return frame.assign(**{name: frame[name].mask(generator.random(len(frame)) < chance) for name in names})


def distance(frame, truth, **settings):
    """The largest error of a coefficient, in standard errors of the fit with nothing missing."""
    table = survpkg.fit(frame, **settings).coefficients
    return np.abs((table.initial - truth.initial) / truth.initial_se).max()


@pytest.mark.parametrize(
    ("error", "settings"),
    [
        ("ph", {}),
        ("po", {"error": "po"}),
        ("probit", {"error": "probit", "estimator": "npmle"}),
        ("probit", {"estimator": "buckley_james"}),
        ("ph", {"strata": "centre", "entry": "entry", "case_weights": "weight"}),
    ],
)
@pytest.mark.slow
def test_imputing_recovers_the_full_datas_fit_where_the_complete_rows_are_far_off(error, settings):
    frame, generator = cohort(12_000, error), np.random.default_rng(2)
    frame = frame.assign(centre=frame.index % 3, weight=generator.uniform(0.5, 2, len(frame)))
    frame = frame.assign(time=frame.time * (1 + frame.centre) if "strata" in settings else frame.time)
    frame = frame.assign(entry=generator.uniform(0, 0.1, len(frame)))
    frame = frame[frame.time > frame.entry] if "entry" in settings else frame
    settings, gappy = COLUMNS | settings | {"penalty": "none"}, with_gaps(frame)
    truth = survpkg.fit(frame, **settings).coefficients
    # Under half of the information is missing, so the difference has a standard deviation below 1.
    assert distance(gappy, truth, **settings | FEW) < 3.5 < distance(gappy, truth, **settings, missing="drop")


def test_an_incomplete_covariate_with_a_spline_keeps_its_curve():
    frame = cohort(8000, curved=True)
    frame = frame[frame.lab.between(0.3, 3)]
    gappy = with_gaps(frame, ["lab"])
    gappy.loc[[frame.lab.idxmin(), frame.lab.idxmax()], "lab"] = frame.lab.min(), frame.lab.max()
    settings = COLUMNS | {"smooth": [{"of": "lab", "knots": [0.7, 1.5]}], "penalty": "none"}
    full, imputed = (survpkg.fit(own, **settings | FEW).curves for own in (frame, gappy))
    # They are centred on different rows. The curve rises by 2.5 on either side of 1.
    assert np.ptp((imputed.estimate - full.estimate)[5:-5]) < 0.25


def test_an_auxiliary_column_restores_information_and_is_no_term():
    frame = cohort(600)
    frame["proxy"] = (np.log(frame.lab) + 0.05 * np.random.default_rng(3).normal(size=600)).mask(
        frame.index < 5
    )
    gappy, settings = with_gaps(frame, ["lab"]), {"time": "time", "event": "event", "missing": "impute"}
    helped = survpkg.fit(gappy, **settings, imputation={"auxiliary": ["proxy"], "count": 10})
    plain = survpkg.fit(gappy.drop(columns="proxy"), **settings, imputation={"count": 10})
    assert helped.coefficients.term.tolist() == plain.coefficients.term.tolist()
    assert helped.coefficients.missing_information[1] < 0.3 * plain.coefficients.missing_information[1]


def test_imputed_values_were_observed_and_each_fills_an_empty_cell(pbc):
    cells = survpkg.fit(pbc, **PBC | FEW | {"categorical": {"sex": "m", "stage": 1}}).imputations
    assert len(cells) == 3 * pbc[PBC["covariates"]].isna().sum().sum()
    for name, own in cells.groupby("column"):
        assert pbc[name].iloc[own.row].isna().all()
        assert (own.level.astype(float) if name == "stage" else own.value).isin(pbc[name].dropna()).all()


def test_a_patients_periods_share_a_baseline_value(heart):
    repeated = heart.id[heart.id.duplicated()].unique()
    lacking, half = heart.id.isin(repeated[:15]), heart.id.isin(repeated[15:25]) & heart.id.duplicated()
    frame = heart.assign(age=heart.age.mask(lacking | half), transplant=heart.transplant.mask(lacking))
    settings = {"entry": "start", "time": "stop", "event": "event", "cluster": "id"}
    cells = survpkg.fit(frame, **settings, covariates=["age", "transplant", "year"], **FEW).imputations
    cells = cells.assign(id=heart.id.to_numpy()[cells.row], truth=heart.age.to_numpy()[cells.row])
    values = cells.groupby(["column", "imputation", "id"]).value.nunique()
    assert (values["age"].max(), values["transplant"].max()) == (1, 2)
    carried = cells[(cells.column == "age") & cells.id.isin(repeated[15:25])]
    assert len(carried) == 30
    assert_allclose(carried.value, carried.truth)


def test_the_order_of_the_rows_and_the_jobs_change_no_number():
    frame = with_gaps(cohort(200))
    one = survpkg.fit(frame, **COLUMNS | FEW).coefficients
    other = survpkg.fit(
        frame[::-1], **COLUMNS, missing="impute", imputation={"count": 3, "jobs": 5}
    ).coefficients
    assert_frame_equal(one, other, rtol=1e-6)


def test_a_factor_that_another_covariate_decides_is_imputed_accordingly():
    frame = cohort(300).assign(flag=lambda own: (own.age > 0).astype(float))
    cells = survpkg.fit(with_gaps(frame, ["flag"]), **COLUMNS | FEW).imputations
    assert (cells.value == frame.flag.to_numpy()[cells.row]).mean() > 0.85


def test_the_model_of_two_levels_is_scikit_learns_and_that_of_three_has_a_score_of_0():
    generator = np.random.default_rng(0)
    x, weights = (
        np.column_stack([np.ones(200), generator.normal(size=(200, 2))]),
        generator.exponential(size=200),
    )
    codes = (generator.gumbel(size=(200, 3)) + x).argmax(axis=1)
    peer = LogisticRegression(alpha=RIDGE, tol=1e-10).fit(x[:, 1:], codes > 0, weights)
    found = fit_multinomial((codes > 0).astype(int), x, weights, np.zeros((1, 3)))
    assert_allclose(found[0], np.r_[peer.intercept_, peer.coef_[0]], atol=1e-3)
    found = fit_multinomial(codes, x, weights, np.full((2, 3), 5.0))
    odds = np.column_stack([np.ones(200), np.exp(x @ found.T)])
    residuals = (np.eye(3)[codes] - odds / odds.sum(axis=1, keepdims=True))[:, 1:]
    assert_allclose((residuals.T * weights) @ x, RIDGE * found * [0, 1, 1], atol=0.01)


def test_the_likelihood_is_the_density_or_the_survival_given_entry():
    baseline = Baseline(np.array([0, 0, 1]), np.array([1.0, 3, 2]), np.array([-1.0, 0.5, 0.2]), np.empty(3))
    columns = {"time": [3.0, 4, 1], "event": [True, False, False], "stratum": [0, 0, 1], "entry": [0.0, 1, 0]}
    outcome = SurvivalTimes.from_columns({name: np.array(values) for name, values in columns.items()})
    found = outcome.log_likelihood(
        TransformedTimes(family_of("po"), baseline), np.arange(3), np.full((3, 1), 0.3)
    )
    law = stats.logistic  # the third row leaves before its stratum's first event
    assert_allclose(found[:, 0], [law.logpdf(0.8), law.logsf(0.8) - law.logsf(-0.7), 0])
