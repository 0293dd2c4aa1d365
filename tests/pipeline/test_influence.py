"""`method: influence`, on estimators whose answer is known in closed form."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import survpkg
from tests.support import fit_veteran

INFLUENCE = {"replicates": 800, "method": "influence"}
NOISE = 0.1  # four times that of a standard error from so many replicates


@pytest.mark.parametrize("more", [{}, {"variance": "robust"}, {"cluster": "pair"}], ids=str)
def test_without_a_penalty_ee_gets_its_robust_errors(veteran, more):
    frame, settings = veteran.assign(pair=veteran.index // 2), {"error": "po", "penalty": "none"} | more
    robust = fit_veteran(frame, **settings | {"variance": "robust"}).coefficients
    assert_allclose(
        fit_veteran(frame, **settings, resampling=INFLUENCE).coefficients.se, robust.se, rtol=NOISE
    )


def test_the_lasso_of_least_squares_gets_the_sandwich_of_its_selected_terms():
    # The penalty's pull is constant, so the shifted solution is linear in the shift while no sign changes.
    generator = np.random.default_rng(0)
    x = generator.normal(size=(200, 3)) + generator.normal(size=(200, 1))
    y = x @ [2, 0, -2] + generator.normal(size=200) * np.abs(x[:, 0])
    frame = pd.DataFrame(x).assign(y=y)
    fit = survpkg.fit(
        frame, estimator="aipw", response="y", penalty="lasso", lambdas=[0.3], resampling=INFLUENCE
    )
    table, kept = fit.coefficients, x[:, [0, 2]] - x[:, [0, 2]].mean(axis=0)
    assert table.selected.tolist() == [True, False, True]
    influence = np.linalg.pinv(kept) * (y - fit.intercept - x @ table.estimate)
    assert_allclose(table.se[table.selected], np.linalg.norm(influence, axis=1), rtol=NOISE)
    assert np.isnan(table.se[1])
    assert table.selection_frequency.isna().all()


@pytest.mark.parametrize(
    "settings", [{"solver": "iterated"}, {"estimator": "buckley_james", "penalty": "scad"}], ids=str
)
def test_the_order_of_the_rows_changes_nothing(veteran, settings):
    settings |= {"lambdas": [0.05], "resampling": INFLUENCE | {"replicates": 10}}
    plain, shuffled = (fit_veteran(f, **settings) for f in (veteran, veteran.sample(frac=1, random_state=0)))
    assert (plain.coefficients.se[plain.coefficients.selected] > 0).all()
    assert_frame_equal(shuffled.coefficients, plain.coefficients, rtol=1e-6)
