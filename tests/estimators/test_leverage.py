"""The small-sample correction of the sandwich, against cases that are worked out and a plain twin."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import survpkg
from survpkg.estimators.interface import Estimate
from survpkg.estimators.leverage import Leverage
from tests.support import ROOT, chain_of

KEYS = {"time": "time", "event": "status", "penalty": "none"}


def corrected(frame, covariance, **keys):
    chain = chain_of(frame, **KEYS, **keys)
    fit = Estimate(np.zeros(len(covariance)), covariance)
    return Leverage.of(chain.design, chain.spec).corrected(fit, chain.design.matrix)


def test_equal_centres_in_two_arms_get_the_two_sample_t_test():
    # Eight centres' means in two arms of four: each arm's sum of squares keeps 3/4, on 6 degrees of freedom.
    frame = pd.DataFrame({"centre": np.arange(80) % 8, "time": np.arange(1, 81), "status": 1})
    fit = corrected(frame.assign(arm=frame.centre % 2), np.eye(1), covariates=["arm"], cluster="centre")
    assert_allclose([fit.covariance.item(), fit.degrees.item()], [4 / 3, 6])


@pytest.mark.parametrize("keys", [{"cluster": "centre"}, {"cluster": "centre", "strata": "celltype"}, {}])
def test_it_makes_the_sandwich_of_least_squares_unbiased(veteran, keys):
    frame = veteran.assign(centre=veteran.diagtime % 9, w=1 + veteran.index % 4 / 3)
    constants = pd.get_dummies(frame.celltype) if "strata" in keys else frame[[]].assign(one=1)
    matrix = np.sqrt(frame.w.to_numpy())[:, None] * frame[["karno", "prior"]].join(constants).to_numpy(float)
    loads = np.linalg.pinv(matrix)[:2]
    same = np.equal.outer(*[(frame.centre if keys else frame.index).to_numpy()] * 2)
    expected_sandwich = loads @ (same * (np.eye(137) - matrix @ np.linalg.pinv(matrix))) @ loads.T
    fit = corrected(frame, expected_sandwich, covariates=["karno", "prior"], case_weights="w", **keys)
    assert_allclose(fit.covariance, loads @ loads.T, rtol=1e-9)


def test_one_outlier_costs_a_large_cohort_little_and_is_named():
    gbsg = survpkg.read_table(ROOT / "resources/gbsg.csv")
    keys = {"time": "rfstime", "id": "pid", "covariates": ["age", "size", "nodes", "pgr", "hormon"]}
    fit = survpkg.fit(gbsg, **KEYS | keys, variance="robust")
    nodes = fit.coefficients.set_index("term").loc["nodes"]
    assert nodes.effect_upper - nodes.effect_lower < 1.15 * (nodes.upper - nodes.lower)
    (warning,) = (text for text in fit.warnings if "standard error of nodes" in text)
    assert f"id {gbsg.pid[gbsg.nodes.idxmax()]}" in warning


@pytest.mark.parametrize(("centres", "is_warned"), [(7, True), (8, False)])
def test_under_eight_clusters_get_a_warning(veteran, centres, is_warned):
    frame = veteran.assign(centre=veteran.index % centres)
    fit = survpkg.fit(frame, **KEYS, covariates=["karno"], cluster="centre")
    assert any("too few for any interval" in text for text in fit.warnings) == is_warned


def test_the_factors_of_mean_outcomes_make_their_sandwich_unbiased(veteran):
    frame = veteran.assign(centre=veteran.diagtime % 9)
    chain = chain_of(frame, **KEYS, covariates=["trt", "karno"], cluster="centre")
    at_levels = np.array([[level, frame.karno.mean()] for level in (1, 2)])
    matrix = np.column_stack([np.ones(137), chain.design.matrix])
    loads = np.column_stack([np.ones(2), at_levels]) @ np.linalg.pinv(matrix)
    loads = np.vstack([loads, loads[1] - loads[0]])
    kept = np.equal.outer(*[frame.centre.to_numpy()] * 2) * (np.eye(137) - matrix @ np.linalg.pinv(matrix))
    found = Leverage.of(chain.design, chain.spec).of_levels(chain.design.matrix, at_levels)
    assert_allclose(found.factors, np.diag(loads @ loads.T) / np.diag(loads @ kept @ loads.T))
