import re
import warnings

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


def restricted_powers(x, knots):
    """A restricted cubic spline's basis, as truncated powers that cancel beyond the last knot."""
    cubes, (before, last) = [np.maximum(np.asarray(x) - knot, 0) ** 3 for knot in knots], knots[-2:]
    tails = [
        (cubes[-1] * (before - knot) - cubes[-2] * (last - knot)) / (last - before) for knot in knots[:-2]
    ]
    return pd.DataFrame([np.asarray(x), *map(np.add, cubes, tails, strict=False)]).T.add_prefix("p")


def test_a_natural_spline_of_a_transform_is_its_truncated_powers_also_beyond_the_data(veteran):
    knots = [3.3, 3.9, 4.2, 4.45]
    smooth = [{"of": "log(karno)", "basis": "natural", "knots": knots, "reference": 60}]
    curved = fit_veteran(veteran, **PLAIN, covariates=["age"], smooth=smooth)

    def by_hand(karno):
        return restricted_powers(np.log(karno), knots)

    plain = fit_veteran(veteran.join(by_hand(veteran.karno)), **PLAIN, covariates=["age", "p0", "p1", "p2"])
    expected = (by_hand(curved.curves.x) - by_hand([60]).iloc[0]) @ plain.coefficients.estimate[1:].to_numpy()
    assert_allclose(curved.curves.estimate, expected, atol=1e-5)
    new = pd.DataFrame({"age": 60, "karno": [5, 45, 99, 150]})
    with warnings.catch_warnings(action="ignore"):  # of values outside the range
        predicted = (
            curved.predict_survival(new, [90]),
            plain.predict_survival(new.join(by_hand(new.karno)), [90]),
        )
    assert_allclose(*predicted, atol=1e-5)


def test_a_natural_spline_is_imputed_resampled_and_validated(pbc):
    keys = {"time": "time", "event": {"column": "status", "values": [2]}, "covariates": ["age"]}
    keys |= {"missing": "impute", "imputation": {"count": 2, "sweeps": 2}, "resampling": {"replicates": 3}}
    fit = survpkg.fit(
        pbc, **keys, smooth=[{"of": "log(copper)", "basis": "natural"}], validation={"folds": 2}
    )
    assert fit.validation.set_index("measure").value["concordance"] > 0.68
    assert fit.curve_tests.df.tolist() == [3, 2]
