import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import survpkg
from tests.support import fit_veteran

PLAIN = {"estimator": "npmle", "error": "po", "penalty": "none", "categorical": {}}


def test_a_spline_spans_the_truncated_power_basis(veteran):
    def powers(age):
        centred = (np.asarray(age) - 60) / 10
        return np.column_stack(
            [centred, centred**2, centred**3, *(np.maximum(centred - k, 0) ** 3 for k in (-1, 0.5))]
        )

    columns = pd.DataFrame(powers(veteran.age)).add_prefix("p")
    linear = fit_veteran(veteran.join(columns), **PLAIN, covariates=["karno", *columns]).coefficients
    curved = fit_veteran(veteran, **PLAIN, covariates=["karno"], smooth=[{"of": "age", "knots": [65, 50]}])
    assert_allclose(curved.coefficients[["estimate", "se"]], linear[["estimate", "se"]][:1], rtol=1e-6)
    expected = (powers(curved.curves.x) - columns.mean().to_numpy()) @ linear.estimate[1:]
    assert_allclose(curved.curves.estimate, expected, atol=1e-6)
    assert (curved.curves.x.min(), curved.curves.x.max()) == (34, 81)


def test_a_straight_varying_coefficient_is_an_interaction(veteran):
    frame = veteran.assign(product=veteran.karno * veteran.age)
    constant, slope = fit_veteran(frame, **PLAIN, covariates=["karno", "product"]).coefficients.estimate
    fit = fit_veteran(
        frame, **PLAIN, covariates=["karno"], smooth=[{"of": "age", "by": "karno", "degree": 1, "knots": 0}]
    )
    assert fit.coefficients.empty
    assert set(fit.curves.term) == {"karno:age"}
    assert_allclose(fit.curves.estimate, constant + slope * fit.curves.x, rtol=1e-6)


@pytest.mark.parametrize("estimator", ["ee", "npmle", "marginal"])
def test_several_curves_are_recovered_while_linear_terms_are_selected(estimator):
    generator = np.random.default_rng(0)
    frame = pd.DataFrame(generator.normal(size=(2000, 3)), columns=["signal", "noise", "z"])
    frame = frame.assign(w=generator.random(2000), u=generator.random(2000), event=1)
    truth = {
        "u": lambda u: 6 * (u - 0.5) ** 2 - 6 * np.mean((frame.u - 0.5) ** 2),
        "z:w": lambda w: 4 * w * (1 - w**2),
    }
    predictor = frame.signal + truth["u"](frame.u) + frame.z * truth["z:w"](frame.w)
    frame["time"] = np.exp(generator.logistic(size=2000) - predictor)
    smooth = [{"of": "u"}, {"of": "w", "by": "z"}]
    fit = survpkg.fit(
        frame, time="time", event="event", estimator=estimator, error="po", smooth=smooth, criterion="plug_in"
    )
    assert dict(zip(fit.coefficients.term, fit.coefficients.selected, strict=True)) == {
        "signal": True,
        "noise": False,
    }
    for name, curve in fit.curves.groupby("term"):
        se = (curve.upper - curve.lower) / (2 * 1.96)
        assert (np.abs(curve.estimate - truth[name](curve.x)) < 4 * se).all()
        assert se.median() < 0.15


def test_curves_that_share_a_column_are_told_apart(veteran):
    smooth = [
        {"of": "age", "by": "karno"},
        {"of": "diagtime", "by": "karno", "knots": 0},
        {"of": "karno", "knots": 0},
    ]
    fit = fit_veteran(veteran, smooth=smooth, error="po")
    assert fit.curves.term.unique().tolist() == ["karno:age", "karno:diagtime", "karno"]
    assert np.isfinite(fit.curves[["estimate", "lower", "upper"]]).all(axis=None)


@pytest.mark.slow
def test_bands_from_replicates_are_about_as_wide_as_the_formulas(veteran):
    settings = PLAIN | {"covariates": ["karno"], "smooth": [{"of": "age", "knots": 0}], "variance": "robust"}
    formula, resampled = (
        fit_veteran(veteran, **settings, resampling={"replicates": b}).curves for b in (0, 300)
    )
    ratios = (resampled.upper - resampled.lower) / (formula.upper - formula.lower)
    assert 0.8 < ratios.median() < 1.25
    assert not np.allclose(ratios, 1)


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ({"of": "ages"}, "smooth: there is no column 'ages'. Did you mean 'age'?"),
        ({"of": "trt"}, "smooth.0: column 'trt' has 2 distinct values, and this spline needs 6"),
        ({"of": "age", "knots": [20]}, "smooth.0: knots must lie inside the range of 'age', 34 to 81"),
        ({"of": "age", "degree": 1, "knots": [75, 76, 77]}, "smooth.0: 'age' has no data between some knots"),
        ({"of": "patchy"}, "values are missing in 'patchy'"),
    ],
)
def test_a_smooth_term_that_cannot_be_built_is_named(veteran, term, message):
    with pytest.raises(survpkg.InputError, match=re.escape(message)):
        fit_veteran(veteran.assign(patchy=veteran.age.mask(veteran.index == 0)), smooth=[term])
