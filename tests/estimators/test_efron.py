"""Efron's rule for ties, against R and against a twin that writes out every step."""

import numpy as np
import pandas as pd
import pytest

import survpkg
from survpkg.outcomes import ties
from tests.estimators import direct
from tests.support import COMPETING, FAMILIES, chain_of, ties_from_r

COLON = {"time": "years", "event": "status", "covariates": ["rx", "node4"], "categorical": {"rx": "Obs"}}
EFRON = COLON | {"ties": "efron", "penalty": "none"}
DESIGNS = {
    "plain": {},
    "strata": {"strata": "sex"},
    "sampled": {"case_weights": "w"},
    "clusters": {"cluster": "centre"},
    "entry": {"entry": "entry"},
    "all": {"entry": "entry", "strata": "sex", "case_weights": "w", "cluster": "centre"},
    "periods": {"periods": {"node4": [2]}},
}


@pytest.mark.parametrize("estimator", ["ee", "npmle"])
@pytest.mark.parametrize("case", DESIGNS)
def test_the_fit_is_that_of_coxph(colon, case, estimator):
    table = survpkg.fit(colon, **EFRON, **DESIGNS[case], estimator=estimator).coefficients
    errors = ties_from_r(f"{case}_se")
    for column in ("initial", "estimate"):
        assert np.abs((table[column] - ties_from_r(case)) / errors).max() < 1e-5
    np.testing.assert_allclose(table.initial_se, errors, rtol=1e-5)


def test_the_baseline_the_checks_and_the_screen_are_those_of_r(colon):
    fit = survpkg.fit(colon, **EFRON, screen={"keep": 2})
    np.testing.assert_allclose(
        fit.predict_survival(colon[:1], range(1, 6)).iloc[0], ties_from_r("survival"), 1e-6
    )
    np.testing.assert_allclose(fit.assumptions.statistic, ties_from_r("zph"), rtol=1e-5)
    np.testing.assert_allclose(fit.residuals().martingale[:20], ties_from_r("martingale"), atol=1e-7)
    np.testing.assert_allclose(fit.residuals().influence_node4[:20], ties_from_r("dfbeta"), atol=1e-8)
    np.testing.assert_allclose(fit.screening.chi_square, ties_from_r("scores"), rtol=1e-7)


@pytest.mark.parametrize("error", ["ph", "po"])
def test_count_weights_equal_repeated_rows(colon, error):
    some = colon[:150].assign(count=1 + colon.id % 4)
    weighted = survpkg.fit(some, **EFRON, error=error, case_weights="count")
    repeated = survpkg.fit(some.loc[some.index.repeat(some["count"])], **EFRON, error=error)
    for table in ("coefficients", "baseline", "assumptions"):
        pd.testing.assert_frame_equal(getattr(weighted, table), getattr(repeated, table), rtol=1e-6)


@pytest.mark.parametrize("error", ["ph", "po"])
def test_joining_steps_in_large_risk_sets_moves_nothing_that_matters(colon, monkeypatch, error):
    def fitted():
        chain = chain_of(colon.assign(n=200), **EFRON, error=error, case_weights="n")
        return chain.initial, len(chain.model.sample.risk.time)

    joined, few = fitted()
    monkeypatch.setattr(ties, "STEP_SHARE", 1e-9)
    exact, all_steps = fitted()
    assert (few < 5000, all_steps) == (True, 200 * colon.status.sum())
    assert (
        np.abs((joined.coefficients - exact.coefficients) / np.sqrt(exact.covariance.diagonal())).max() < 1e-5
    )
    np.testing.assert_allclose(joined.covariance, exact.covariance, rtol=1e-5)


def twin_score(error, frame, weights, coefficients, groups=None):
    """U, by the steps of each event time. Status 2 is a competing event, after which a row stays at risk."""
    cumulative, _ = direct.family(error)
    time, status, matrix = frame.time.to_numpy(), frame.status.to_numpy(), frame[["x", "z"]].to_numpy()
    predictor, groups, score = matrix @ coefficients, np.zeros(len(time)) if groups is None else groups, 0

    def uncensored_before(now, group):
        steps = np.unique(time[group & (status == 0) & (time < now)])
        drops = [
            weights @ (group & (time == s) & (status == 0)) / (weights @ (group & (time >= s))) for s in steps
        ]
        return np.prod(1 - np.array(drops)) * (now <= time[group].max())

    level = -np.inf
    for now in np.unique(time[status == 1]):
        dies, present = (time == now) & (status == 1), 1.0 * ((time >= now) & (frame.entry.to_numpy() < now))
        for row in np.flatnonzero((status == 2) & (time < now)):
            group = groups == groups[row]
            present[row] = uncensored_before(now, group) / uncensored_before(time[row], group)
        for step in range(count := dies.sum()):
            counted, before = weights * present * (1 - dies * step / count), cumulative(predictor + level)
            level = direct.solve_level(
                cumulative, predictor, counted, counted @ before + weights @ dies / count
            )
            score += (weights * dies / count - counted * (cumulative(predictor + level) - before)) @ matrix
    return score


@pytest.mark.parametrize("error", ["ph", "po", "probit"], ids=str)
@pytest.mark.parametrize("kind", ["plain", "entry", "competing", "censoring_by"])
def test_the_score_its_slope_and_its_influence_are_the_twins(error, kind):
    generator, rows = np.random.default_rng(3), 30
    frame = pd.DataFrame(generator.normal(size=(rows, 2)), columns=["x", "z"]).assign(
        time=generator.integers(1, 7, rows), status=generator.choice([0, 1, 1, 2], rows), entry=0.0
    )
    frame["w"], frame["era"] = generator.uniform(0.5, 2, rows), np.arange(rows) % 2
    frame.loc[frame.era == 1, "time"] = frame.time.clip(upper=4)
    settings = {"time": "time", "event": {"column": "status", "values": [1], "competing": [2]}}
    if kind in ("plain", "entry"):
        frame["status"], settings["event"] = frame.status % 2, "status"
    if kind == "entry":
        frame["entry"], settings["entry"] = np.minimum(frame.index % 3, frame.time - 1), "entry"
    groups = frame.era.to_numpy() if kind == "censoring_by" else None
    settings |= {} if groups is None else {"censoring_by": "era"}
    chain = chain_of(
        frame, **settings, covariates=["x", "z"], case_weights="w", ties="efron", error=FAMILIES[error]
    )

    sample, scale, point = chain.model.sample, chain.scale, np.array([0.4, -0.3])
    equations, weights = sample.equations(point * scale), frame.w.to_numpy() / frame.w.mean()
    np.testing.assert_allclose(
        equations.score * scale, twin_score(error, frame, weights, point, groups), atol=1e-9
    )

    def change(by_weight=0.0, by_coefficient=0.0):
        ends = [
            twin_score(error, frame, weights + h * by_weight, point + h * by_coefficient, groups)
            for h in (1e-5, -1e-5)
        ]
        return (ends[0] - ends[1]) / 2e-5

    slope = -np.column_stack([change(by_coefficient=unit) for unit in np.eye(2)])
    np.testing.assert_allclose(equations.slope * np.outer(scale, scale), slope, atol=1e-6)
    direction = generator.normal(size=rows)
    np.testing.assert_allclose(
        direction[sample.rows] @ equations.influence() * scale, change(direction), atol=1e-6
    )


def test_censoring_curves_by_group_are_those_of_crr(pbc):
    fit = survpkg.fit(pbc.assign(era=pbc.id // 110), **COMPETING, censoring_by=["era"], penalty="none")
    np.testing.assert_allclose(fit.coefficients.estimate, ties_from_r("cengroup"), rtol=1e-6)


def test_with_many_ties_marginal_predicts_by_its_own_rule(colon):
    marginal, efron = (
        survpkg.fit(colon[:200], **COLON, penalty="none", **keys)
        for keys in [{"estimator": "marginal"}, {"ties": "efron"}]
    )
    pd.testing.assert_frame_equal(marginal.baseline, efron.baseline, rtol=1e-5)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"estimator": "npmle", "error": "po"}, "npmle has Efron's rule under error: ph alone"),
        ({"estimator": "gehan"}, "ties: belongs to ee, npmle, marginal"),
        ({"estimator": "marginal", "ties": "breslow"}, "marginal has Efron's rule built in"),
        ({"smooth": [{"of": "age", "basis": "kernel"}]}, "efron can't go with a kernel term"),
        ({"censoring_by": "sex"}, "censoring_by: has no meaning here"),
        ({"censoring_by": "id", "validation": {"folds": 2}}, "into 929 groups, too many"),
        ({"censoring_by": "sexx", "validation": {"folds": 2}}, "censoring_by: there is no column 'sexx'"),
    ],
)
def test_what_is_not_served_is_refused_by_name(colon, settings, message):
    with pytest.raises(survpkg.InputError, match=message):
        survpkg.fit(colon, **EFRON | settings)
