"""The sweep against its plain twin, and its derivatives against finite differences."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from survpkg.config.model import ModelSpec
from survpkg.estimators.families import family_of
from survpkg.estimators.transformation.equations import Equations
from survpkg.estimators.transformation.lattice import empty_tiles
from survpkg.estimators.transformation.residuals import Residuals
from survpkg.estimators.weighted import LONG_TABLE
from survpkg.outcomes.right_censored import SurvivalTimes
from survpkg.outcomes.risk_sets import build_risk_sets
from tests.estimators import direct
from tests.support import FAMILIES, fit_veteran

ERRORS = st.sampled_from([*FAMILIES.values(), {"odds_rate": 1e-3}, {"odds_rate": 30}])


@dataclass
class Case:
    error: object
    frame: pd.DataFrame
    matrix: np.ndarray
    coefficients: np.ndarray

    def risk_sets(self):
        columns = (self.frame[name].to_numpy() for name in ("time", "event", "entry", "stratum"))
        return build_risk_sets(SurvivalTimes(*columns))

    def fast(self):
        risk = self.risk_sets()
        tiles = empty_tiles(family_of(ModelSpec.parse({"error": self.error}).error))
        weights = self.frame.weight.to_numpy()[risk.rows]
        matrix = self.matrix[risk.rows]
        return Equations(Residuals(tiles, risk, weights, matrix @ self.coefficients), matrix)

    def assert_equal_to_direct(self, tolerance):
        fast, twin = self.fast(), direct.equations(self.error, self.frame, self.matrix, self.coefficients)
        influence = np.zeros_like(self.matrix)
        influence[self.risk_sets().rows] = fast.influence()
        assert_allclose(fast.residuals.transformation, twin.transformation, rtol=tolerance, atol=tolerance)
        for actual, expected in [
            (fast.score, twin.score),
            (fast.slope, twin.slope),
            (fast.variance(), twin.variance),
            (influence, twin.influence),
        ]:
            assert_allclose(actual, expected, rtol=0, atol=tolerance * (1 + np.abs(expected).max()))


@st.composite
def cases(draw, spread=1.0, delayed_entry=True):
    generator = np.random.default_rng(draw(st.integers(0, 2**32)))
    rows, terms = draw(st.integers(2, 60)), draw(st.integers(1, 4))
    time = generator.integers(1, draw(st.sampled_from([3, 12, 10**6])), rows).astype(float)
    late = (generator.random(rows) < 0.5) & (delayed_entry and draw(st.booleans()))
    event = generator.random(rows) < draw(st.sampled_from([0.3, 0.8, 1.0]))
    event[0] = True
    frame = pd.DataFrame(
        {
            "entry": np.floor(late * time * generator.random(rows)),
            "time": time,
            "event": event,
            "stratum": generator.integers(0, draw(st.sampled_from([1, 1, 4])), rows),
            "weight": generator.exponential(size=rows) if draw(st.booleans()) else np.ones(rows),
        }
    )
    coefficients = (
        spread * generator.normal(size=terms) / np.sqrt(terms) * draw(st.sampled_from([0, 1, 1, 1]))
    )
    return Case(draw(ERRORS), frame, generator.normal(size=(rows, terms)), coefficients)


@settings(max_examples=150)
@given(cases())
def test_sweep_equals_direct_with_ties_weights_strata_and_entry(case):
    case.assert_equal_to_direct(1e-10)


@given(cases(spread=25, delayed_entry=False))
def test_sweep_equals_direct_with_a_wide_predictor(case):
    case.assert_equal_to_direct(1e-10)


@given(cases(delayed_entry=False), st.sampled_from([-1e5, -800, -128, 128, 800, 1e5]))
def test_sweep_equals_direct_with_an_outlying_predictor(case, outlier):
    case.matrix = np.column_stack([case.matrix, np.arange(len(case.matrix)) == 0])
    case.coefficients = np.append(case.coefficients, outlier)
    # η + H is rounded at the size of the outlier, in the twin as well.
    case.assert_equal_to_direct(1e-10 + 1e-13 * abs(outlier))


@pytest.mark.parametrize("error", ["po", "probit"])
def test_the_last_subjects_carry_no_rounding_from_heavy_ones_who_left(error):
    generator = np.random.default_rng(0)
    early = np.arange(200) < 190
    frame = pd.DataFrame({"entry": 0.0, "time": np.arange(1.0, 201), "stratum": 0})
    frame = frame.assign(event=~early | (frame.time == 1), weight=np.where(early, 1e12, 1))
    case = Case(error, frame, generator.normal(size=(200, 1)), np.array([0.3]))
    twin = direct.equations(error, frame, case.matrix, case.coefficients)
    assert_allclose(case.fast().residuals.transformation, twin.transformation, rtol=0, atol=1e-11)


@given(cases())
def test_slope_is_minus_the_derivative_of_the_score(case):
    step = 1e-5
    differences = [
        replace(case, coefficients=case.coefficients - step * unit).fast().score
        - replace(case, coefficients=case.coefficients + step * unit).fast().score
        for unit in np.eye(len(case.coefficients))
    ]
    assert_allclose(case.fast().slope, np.column_stack(differences) / (2 * step), rtol=1e-6, atol=1e-6)


@given(cases())
def test_influence_rows_are_the_derivatives_of_the_score_in_the_weights(case):
    step, weights = 1e-4, case.frame.weight.to_numpy()
    for row, influence in list(zip(case.risk_sets().rows, case.fast().influence(), strict=True))[::5]:
        change = step * weights * (np.arange(len(weights)) == row)
        up, down = (
            replace(case, frame=case.frame.assign(weight=weights + c)).fast() for c in (change, -change)
        )
        assert_allclose(weights[row] * influence, (up.score - down.score) / (2 * step), rtol=1e-6, atol=1e-6)


def test_po_on_three_patients_worked_by_hand():
    # At β = 0 each step adds 1 / (number at risk) to Λ(H) = log(1 + exp H): 1/3, then 5/6, then 11/6.
    # So U = Σ z (1 − Λ at exit) = 1 × 2/3 + 0 × 1/6 + 2 × (−5/6) = −1.
    frame = pd.DataFrame({"entry": 0.0, "time": [1.0, 2, 3], "event": True, "stratum": 0, "weight": 1.0})
    equations = Case("po", frame, np.array([[1.0], [0], [2]]), np.zeros(1)).fast()
    assert_allclose(equations.residuals.transformation, np.log(np.expm1([1 / 3, 5 / 6, 11 / 6])), rtol=1e-13)
    assert_allclose(equations.score, [-1], rtol=1e-13)


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{}, {"error": "po"}, {"estimator": "npmle"}, {"error": {"odds_rate": 0.5}}])
def test_a_long_table_gets_the_fit_and_the_checks_of_its_distinct_rows_with_weights(veteran, keys):
    copies = LONG_TABLE // len(veteran) + 1
    long = fit_veteran(
        veteran.loc[veteran.index.repeat(copies)].reset_index(drop=True), **keys, penalty="none"
    )
    short = fit_veteran(veteran.assign(w=copies), **keys, case_weights="w", variance="model", penalty="none")
    assert_allclose(long.coefficients.estimate, short.coefficients.estimate, rtol=1e-8)
    assert_allclose(long.coefficients.se, short.coefficients.se, rtol=1e-6)
    assert_allclose(long.assumptions.statistic, short.assumptions.statistic, rtol=1e-4)
