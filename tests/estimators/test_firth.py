"""Firth's penalty, against a twin that writes out the likelihood, and what a level with no events costs."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.stats import chi2

import survpkg
from tests.results.writing.reading import word_text
from tests.support import VETERAN

SETTINGS = {"time": "time", "event": "status", "covariates": ["x", "level"]}
FIRTH = SETTINGS | {"initial": "firth", "penalty": "none"}


@pytest.fixture
def frame():
    """Nobody with the level c has an event."""
    generator = np.random.default_rng(0)
    level = np.resize(["a", "b", "c"], 36)
    table = pd.DataFrame(
        {"x": generator.normal(size=36), "level": level, "time": generator.integers(2, 15, 36)}
    )
    status = (generator.random(36) < 0.7) & (level != "c")
    return table.assign(status=status.astype(int), entry=np.arange(36) % 2, site=np.arange(36) // 18)


def penalized(frame, coefficients, ties="breslow", entry=None, strata=None):
    matrix = np.column_stack([frame.x, frame.level == "b", frame.level == "c"])
    risks, value, information = np.exp(matrix @ coefficients), 0.0, np.zeros((3, 3))
    time, start = frame.time.to_numpy(), frame[entry].to_numpy() if entry else 0
    site = frame[strata].to_numpy() if strata else np.zeros(len(frame))
    for place, now in set(zip(site[frame.status == 1], time[frame.status == 1], strict=True)):
        dies = (site == place) & (time == now) & (frame.status.to_numpy() == 1)
        for step in range(dies.sum()):
            weights = (
                risks
                * ((site == place) & (start < now) & (now <= time))
                * (1 - dies * (ties == "efron") * step / dies.sum())
            )
            value += np.log(risks[dies]).mean() - np.log(weights.sum())
            information += np.cov(matrix.T, aweights=weights, bias=True)
    return value + np.linalg.slogdet(information)[1] / 2


@pytest.mark.parametrize(
    "keys", [{}, {"ties": "efron"}, {"ties": "efron", "entry": "entry", "strata": "site"}]
)
@pytest.mark.slow
def test_estimates_intervals_and_tests_are_those_of_the_penalized_profile(frame, keys):
    def highest(fixed):
        free = [k for k in range(3) if k not in fixed]

        def loss(values):
            point = fixed | dict(zip(free, values, strict=True))
            return -penalized(frame, np.array([point[k] for k in range(3)]), **keys)

        return minimize(loss, np.zeros(len(free)), method="BFGS", jac="3-point")

    fit, best = survpkg.fit(frame, **FIRTH, **keys), highest({})
    row = fit.coefficients.iloc[2]
    assert_allclose(fit.coefficients[["estimate", "effect"]].T, [best.x] * 2, atol=1e-4)
    for end in (row.effect_lower, row.effect_upper, row.lower):
        assert_allclose(2 * (highest({2: end}).fun - best.fun), chi2.ppf(0.95, 1), atol=1e-4)
    assert_allclose(row.p_value, chi2.sf(2 * (highest({2: 0}).fun - best.fun), 1), rtol=1e-4)
    assert_allclose(fit.joint_tests.chi_square, 2 * (highest({1: 0, 2: 0}).fun - best.fun), rtol=1e-5)
    assert fit.univariable.effect.notna().all()
    assert "profile of the penalized likelihood" in word_text(fit)


def test_it_goes_through_selection_replicates_and_validation(frame):
    fit = survpkg.fit(
        frame, **SETTINGS, initial="firth", resampling={"replicates": 5}, validation={"folds": 2}
    )
    assert fit.coefficients.selection_frequency.notna().all()
    assert not any("failed" in text or "finite" in text for text in fit.warnings)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"error": "po"}, "any error but ph"),
        ({"estimator": "marginal"}, "estimator: marginal"),
        ({"cluster": "site"}, "the robust variance"),
        ({"case_weights": "weight"}, "sampling weights"),
        ({"covariates": ["gaps"], "missing": "impute"}, "missing: impute"),
    ],
)
def test_what_it_cannot_serve_is_refused_by_name(frame, keys, cause):
    with pytest.raises(survpkg.InputError, match=f"firth.*can't go with {cause}"):
        survpkg.fit(frame.assign(weight=1.5, gaps=frame.x.mask(frame.index < 3)), **FIRTH | keys)


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"initial": "ridge", "resampling": {"replicates": 5}},
        {"penalty": "none", "error": "po"},
        {"penalty": "none", "estimator": "npmle"},
        {"penalty": "lasso", "estimator": "npmle"},
        {"penalty": "none", "estimator": "buckley_james"},
    ],
    ids=str,
)
@pytest.mark.parametrize("reference", ["a", "c"])
def test_a_level_with_no_events_costs_the_other_terms_nothing(frame, keys, reference):
    fit = survpkg.fit(frame, **SETTINGS, **keys, categorical={"level": reference})
    rest = survpkg.fit(frame[frame.level != "c"], **SETTINGS, **keys).coefficients.set_index("term")
    table, decided = fit.coefficients.set_index("term"), ["x", "level[b]"] if reference == "a" else ["x"]
    assert_allclose(table.effect[decided], rest.effect[decided], rtol=1e-6)
    assert_allclose(table.effect_se[decided], rest.effect_se[decided], rtol=1e-6)
    assert table.drop(decided)[["effect", "lower", "upper"]].isna().all(axis=None)
    (warning,) = (text for text in fit.warnings if "no finite estimate" in text)
    assert "no events where level is c" in warning
    assert "initial: ridge" not in warning
    assert "could not be tested" in word_text(fit)


def test_an_empty_cell_of_a_product_is_found_however_its_parts_are_coded(veteran):
    frame = veteran.assign(status=veteran.status * ~((veteran.celltype == "adeno") & (veteran.trt == 2)))
    settings = VETERAN | {"covariates": ["karno", "celltype", "trt", "celltype:trt"], "penalty": "none"}
    from_one, from_zero = (survpkg.fit(rows, **settings) for rows in (frame, frame.assign(trt=frame.trt - 1)))
    for column in ("effect", "effect_se"):
        assert_allclose(from_one.typical_effects[column], from_zero.coefficients[column], rtol=1e-6)
    assert from_one.typical_effects.effect.isna().sum() == 1
    (warning,) = (text for text in from_one.warnings if "no finite estimate" in text)
    assert "so celltype[adeno]:trt can have no finite" in warning
    assert "Nor can celltype[adeno] where" in warning


def test_so_it_is_for_a_cell_of_a_product_and_under_double_selection(veteran):
    cell = (veteran.celltype == "adeno") & (veteran.trt == 2)
    frame = veteran.assign(status=veteran.status * ~cell, arm=veteran.trt - 1)
    fit = survpkg.fit(frame, **VETERAN | {"covariates": ["karno", "celltype:arm"]})
    assert fit.coefficients.term[fit.coefficients.effect.isna()].tolist() == ["celltype[adeno]:arm"]
    frame = veteran.assign(status=veteran.status * (veteran.celltype != "adeno"))
    fit = survpkg.fit(frame, **VETERAN, inference={"method": "double_selection"})
    assert fit.coefficients.term[fit.coefficients.effect.isna()].tolist() == ["celltype[adeno]"]
