"""What every estimator promises. A new estimator is tested once it is listed in `ESTIMATORS`."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import survpkg
from survpkg.catalog import ESTIMATORS
from survpkg.config.model import ModelSpec
from survpkg.config.project import Call
from survpkg.numerics.quadratic import Shape
from tests.selection.conditions import assert_optimal, slopes
from tests.support import FAMILIES, VETERAN, by_term, chain_of

VARIANTS = {name: {"estimator": name} for name in ESTIMATORS} | {
    "ee-iterated": {"estimator": "ee", "solver": "iterated"},
    "ee-kernel": {"estimator": "ee", "smooth": [{"of": "diagtime", "basis": "kernel"}]},
    "marginal-importance": {"estimator": "marginal", "integration": {"importance": 100}},
}
# The keys that replace `error` for each linear model.
OUTCOMES = {
    "buckley_james": {},
    "gehan": {},
    "aipw": {"time": None, "event": None, "response": "log_time", "missing": "model"},
}
TRANSFORMATIONS = [name for name, variant in VARIANTS.items() if variant["estimator"] not in OUTCOMES]
PENALTIES = ["lasso", "alasso", {"name": "alasso", "exponent": 2}, "scad", "hard", "log"]
PENALTIES += [{"name": "elastic_net", "lambda2": [0.01, 0.3]}]
ON_OWN_SCALE = ["initial", "initial_se", "estimate", "se_formula", "se_sandwich", "se", "lower", "upper"]
ON_OWN_SCALE += ["effect", "effect_se", "effect_lower", "effect_upper", "se_curvature", "se_all_terms"]
# A short path keeps the slower estimators' replicates quick.
RESAMPLED = {"lambdas": [0.1, 0.03, 0.01], "resampling": {"replicates": 3}}


@pytest.fixture(params=VARIANTS)
def settings(request):
    variant = VARIANTS[request.param]
    return VETERAN | OUTCOMES.get(variant["estimator"], {"error": "po"}) | variant


@pytest.fixture
def veteran(veteran, settings):
    """With gaps for the estimator that models them, which depend on the response."""
    if settings.get("missing") != "model":
        return veteran
    gaps = (veteran.index % 3 == 0) & ((veteran.time > 50) | (veteran.index % 2 == 0))
    return veteran.assign(log_time=np.log(veteran.time), diagtime=veteran.diagtime.mask(gaps))


def loss_of(frame, settings):
    """The loss on the standardised scale, and that scale."""
    chain = chain_of(frame, **settings)
    return chain.model.loss(chain.initial, chain.spec), chain.scale


@pytest.mark.parametrize("name", ESTIMATORS)
def test_a_model_is_linear_exactly_if_it_has_no_error_family(name):
    spec = ModelSpec.parse({"estimator": name})
    assert spec.is_linear == (spec.error is None) == (name in OUTCOMES)


@pytest.mark.parametrize("settings", TRANSFORMATIONS, indirect=True)
@pytest.mark.parametrize("error", FAMILIES.values(), ids=FAMILIES)
@pytest.mark.slow
def test_derivatives_equal_finite_differences(veteran, settings, error):
    loss, _ = loss_of(
        veteran, settings | {"error": error, "covariates": ["celltype", "karno"], "strata": "trt"}
    )
    # A sum of squares has its second derivative as its curvature only where it is 0.
    for point, exact_curvature in [(loss.start, True), (loss.start / 2, loss.shape is not Shape.SQUARES)]:
        at, step = loss.expand(point), 1e-4
        pairs = [[loss.expand(point + sign * step * unit) for sign in (1, -1)] for unit in np.eye(len(point))]
        assert_allclose(at.gradient, [(up.value - down.value) / (2 * step) for up, down in pairs], atol=1e-7)
        if exact_curvature:
            differences = [(up.gradient - down.gradient) / (2 * step) for up, down in pairs]
            assert_allclose(at.curvature, differences, atol=1e-6)


@pytest.mark.slow
def test_row_order_and_a_monotone_change_of_time_change_nothing(veteran, settings):
    # A linear model of log time takes only a change of its unit.
    time = np.log1p(veteran.time) if "error" in settings else veteran.time / 365
    changed = veteran.assign(time=time).sample(frac=1, random_state=0)
    actual, expected = (survpkg.fit(frame, **settings, **RESAMPLED) for frame in (changed, veteran))
    assert_frame_equal(actual.coefficients, expected.coefficients, rtol=1e-7, atol=1e-12)


@pytest.mark.parametrize("penalty", ["alasso", "scad"])
@pytest.mark.parametrize(("factor", "shift"), [(1e-9, 0), (1e9, 0), (1, 1e9)])
@pytest.mark.slow
def test_units_only_rescale_the_coefficient(veteran, settings, penalty, factor, shift):
    settings |= RESAMPLED | {"penalty": penalty}
    table = survpkg.fit(veteran.assign(karno=veteran.karno * factor + shift), **settings).coefficients
    table.loc[table.term == "karno", ON_OWN_SCALE] *= factor
    assert_frame_equal(table, survpkg.fit(veteran, **settings).coefficients, rtol=1e-7, atol=1e-12)


@pytest.mark.parametrize("penalty", PENALTIES, ids=str)
@pytest.mark.slow
def test_each_fit_of_a_path_is_optimal(veteran, settings, penalty):
    settings |= {"penalty": penalty, "unpenalized": ["trt"]}
    fit, spec = survpkg.fit(veteran, **settings), Call.parse(settings).penalty
    loss, scale = loss_of(veteran, settings)
    adaptive = np.abs(fit.coefficients.initial.to_numpy() * scale) ** -spec.exponent
    weights = (adaptive if spec.name == "alasso" else 1) * (fit.coefficients.term != "trt").to_numpy()

    assert (fit.selection.df[0], fit.selection.df.max()) == (1, len(weights))
    assert not np.signbit(fit.path.estimate[fit.path.estimate == 0]).any()
    assert not any("path stops" in warning for warning in fit.warnings)
    for _, step in list(fit.path.groupby("step"))[:: 1 + len(fit.selection) // 20]:
        solution, (strength, lambda2) = step.estimate.to_numpy() * scale, step[["lambda", "lambda2"]].iloc[0]
        at = loss.expand(solution)
        value = at.value if loss.residual_variance is None else loss.residual_variance(solution) / 2
        assert_allclose(step.loss, value * loss.size, atol=1e-6)
        # U jumps by about 1 / n, and may jump over the root.
        tolerance = 1 / loss.size if loss.shape is Shape.EQUATIONS else 1e-6
        pulls = weights * slopes(spec.name, np.abs(solution), strength, lambda2)
        assert_optimal(solution, at.gradient, pulls, tolerance)


@pytest.mark.parametrize("penalty", ["alasso", "hard", "none"])
def test_lambda_zero_is_the_initial_fit(veteran, settings, penalty):
    tuning = {"solver": None} if penalty == "none" else {"lambdas": [0]}
    table = survpkg.fit(veteran, **settings | tuning, penalty=penalty).coefficients
    assert_allclose((table.estimate - table.initial) / table.initial_se, 0, atol=1e-5)
    assert_allclose(table.se_formula, table.initial_se, rtol=1e-5)


def test_a_straight_spline_is_a_linear_term(veteran, settings):
    settings |= {"lambdas": [0.02]}
    linear = by_term(survpkg.fit(veteran, **settings, unpenalized=["age"]))
    smooth = [*settings.get("smooth", []), {"of": "age", "degree": 1, "knots": 0}]
    curved = survpkg.fit(veteran, **settings | {"smooth": smooth})
    assert_frame_equal(by_term(curved), linear.drop("age"), rtol=1e-5)
    curve = curved.curves[curved.curves.term == "age"]
    distance = curve.x - veteran.age.mean()
    assert_allclose(curve.estimate, linear.estimate["age"] * distance, rtol=1e-5)
    for upper in (curve.upper, curve.simultaneous_upper):  # one number decides all of a straight line
        assert_allclose(upper - curve.estimate, 1.959964 * linear.se["age"] * distance.abs(), rtol=1e-5)


@pytest.mark.slow
def test_a_ridge_start_gets_past_collinear_and_separating_terms(veteran, settings):
    frame = veteran.assign(twin=2 * veteran.age, alive=1 - veteran.status)
    settings["covariates"] = [*VETERAN["covariates"], "twin", "alive"]
    table = survpkg.fit(frame, **settings, initial="ridge").coefficients.set_index("term")
    assert_allclose(table.initial["age"], 2 * table.initial["twin"])
    assert table.selected["karno"]
    assert (table.estimate.abs() < 30).all()


@pytest.mark.slow
def test_predictions_follow_the_baseline_and_lie_in_their_bands(veteran, settings):
    settings |= {"smooth": [*settings.get("smooth", []), {"of": "age", "by": "trt", "knots": 0, "degree": 1}]}
    fit, frame = (
        survpkg.fit(veteran, **settings, lambdas=[0.02], resampling={"replicates": 8}),
        veteran.dropna(),
    )
    table = fit.predict(frame, [60] * ("event" in settings and settings["event"] is not None))
    linear = fit.coefficients.set_index("term").estimate
    dummies = pd.get_dummies(frame.celltype).rename(columns="celltype[{}]".format)
    predictor = frame.join(dummies)[linear.index].astype(float) @ linear
    for term, curve in fit.curves.groupby("term"):
        by, _, of = term.rpartition(":")
        predictor += np.interp(frame[of], curve.x, curve.estimate) * (frame[by] if by else 1)
    if settings["estimator"] == "aipw":
        assert_allclose(table.response, fit.intercept + predictor)
    elif settings["estimator"] in ("buckley_james", "gehan"):
        assert_allclose(table.risk, -predictor)
        at = [fit.baseline.survival[fit.baseline.time * np.exp(eta) <= 60].min() for eta in predictor]
        assert_allclose(table.survival_60, np.nan_to_num(at, nan=1))
    else:
        assert_allclose(table.risk, predictor)
        odds = np.exp(predictor + fit.baseline.transformation[fit.baseline.time <= 60].iloc[-1])
        assert_allclose(table.survival_60, 1 / (1 + odds))
    last = table.columns[-3]
    assert table[last].between(table[f"{last}_lower"], table[f"{last}_upper"]).mean() > 0.8
    assert (table[f"{last}_lower"] < table[f"{last}_upper"]).all()


@pytest.mark.parametrize("penalty", ["alasso", "scad"])
@pytest.mark.slow
def test_a_grouped_factor_is_kept_whole_whichever_level_is_the_reference(veteran, settings, penalty):
    settings |= {"grouped": True, "penalty": penalty, "lambdas": [0.3, 0.1, 0.03]}
    large, adeno = (
        survpkg.fit(veteran, **settings | {"categorical": {"celltype": x}}) for x in ("large", "adeno")
    )
    levels = large.path[large.path.term.str.startswith("celltype")]
    assert set((levels.estimate != 0).groupby(levels.step).sum()) <= {0, 3}
    assert large.selection.df.tolist() == adeno.selection.df.tolist()
    # Buckley-James is exact only to a jump of its equations.
    tolerance = 0.01 if settings["estimator"] == "buckley_james" else 1e-4
    first, second = (fit.path.set_index(["term", "step"]).estimate for fit in (large, adeno))
    assert first["celltype[adeno]"].iloc[-1] != 0
    assert_allclose(first["celltype[adeno]"], -second["celltype[large]"], atol=tolerance)
