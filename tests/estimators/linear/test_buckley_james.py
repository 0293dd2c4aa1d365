import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import survpkg
from survpkg.estimators.buckley_james import least_squares
from survpkg.estimators.linear.kaplan_meier import KaplanMeier
from tests.support import ROOT, fit_veteran

SETTINGS = {"estimator": "buckley_james", "response": "y", "event": "seen"}
TRUTH = np.array([3, 1.5, 0, 0, 2, 0, 0, 0])


def papers_design(rows, seed):
    """Section 5.1 of Johnson, Lin and Zeng."""
    generator, position = np.random.default_rng(seed), np.arange(8)
    x = generator.normal(size=(rows, 8)) @ np.linalg.cholesky(0.5 ** abs(position - position[:, None])).T
    y, censoring = x @ TRUTH + generator.normal(size=rows), generator.uniform(0, 5, rows)
    return x, pd.DataFrame(x).assign(y=np.minimum(y, censoring), seen=y <= censoring)


def plain_imputed(values, event, weights):
    """The product-limit estimate at each distinct value, written out."""
    event = event | (values == values.max())
    points = np.unique(values[event])
    hazards = [weights[event & (values == u)].sum() / weights[values >= u].sum() for u in points]
    mass = -np.diff(np.cumprod(1 - np.array(hazards)), prepend=1)
    beyond = [
        v if seen else np.average(points, weights=mass * (points > v))
        for v, seen in zip(values, event, strict=True)
    ]
    return np.array(beyond)


def plain_step(x, frame, coefficients):
    residuals = frame.y.to_numpy() - x @ coefficients
    filled = x @ coefficients + plain_imputed(residuals, frame.seen.to_numpy(), np.ones(len(x)))
    return np.linalg.lstsq(np.column_stack([x, np.ones(len(x))]), filled)[0][:-1], filled


@st.composite
def residuals(draw):
    generator, rows = np.random.default_rng(draw(st.integers(0, 2**32))), draw(st.integers(1, 30))
    values = generator.integers(0, draw(st.sampled_from([4, 10**6])), rows) / 7
    values /= max(values.max(), 1)
    return (
        values,
        generator.random(rows) < 0.6,
        0.1 + generator.random(rows),
        generator.normal(size=(rows, 2)),
    )


def test_five_residuals_worked_by_hand():
    # The event at 1 has mass 1/5. The other 4/5 goes in thirds to the event at 3 and, twice, to the largest
    # value, 6, which counts as an event. So beyond 2 the mean is (3 + 2 × 6) / 3 = 5, and beyond 3 it is 6.
    values, event = np.array([3.0, 1, 2, 6, 3]), np.array([False, True, False, False, True])
    assert_allclose(KaplanMeier(values, event, np.ones(5), 1e-10).imputed(), [6, 1, 5, 6, 3])


@given(residuals())
def test_the_sweep_equals_its_plain_twin_with_ties_and_weights(case):
    values, event, weights, _ = case
    assert_allclose(
        KaplanMeier(values, event, weights, 1e-10).imputed(), plain_imputed(values, event, weights)
    )


@given(residuals())
def test_influence_rows_are_the_derivatives_of_the_score_in_the_weights(case):
    values, event, weights, x = case

    def score(w):
        return (w * plain_imputed(values, event, w)) @ (x - np.average(x, axis=0, weights=w))

    differences = [(score(weights + d) - score(weights - d)) / 2e-5 for d in 1e-5 * np.eye(len(weights))]
    centred = x - np.average(x, axis=0, weights=weights)
    assert_allclose(KaplanMeier(values, event, weights, 1e-10).influence(centred), differences, atol=1e-7)


def test_the_veteran_trial_agrees_with_rms(veteran):
    expected = pd.read_csv(ROOT / "tests/reference/buckley_james.csv", index_col="term").estimate
    table = fit_veteran(veteran, estimator="buckley_james", penalty="none").coefficients.set_index("term")
    assert_allclose(table.estimate, expected[table.index], atol=0.01)


@pytest.mark.slow
def test_a_fit_is_the_root_or_the_mean_of_the_cycle_that_the_plain_iteration_ends_in():
    lengths = []
    for seed in range(8):
        x, frame = papers_design(50, seed)
        fit = survpkg.fit(frame, **SETTINGS, penalty="none")
        iterates = [np.linalg.lstsq(np.column_stack([x, np.ones(50)]), frame.y)[0][:-1]]
        for _ in range(150):
            iterates.append(plain_step(x, frame, iterates[-1])[0])
        period = next(
            k for k in range(1, 50) if np.allclose(iterates[-1], iterates[-1 - k], rtol=0, atol=1e-9)
        )
        # Cycles narrower than a thousandth of a standard error count as roots, and long ones end early.
        assert_allclose(
            (fit.coefficients.estimate - np.mean(iterates[-period:], axis=0)) / fit.coefficients.se,
            0,
            atol=0.01,
        )
        lengths.append((fit.diagnostics["initial_cycle"], fit.selection.cycle[0], period))
    assert all(recorded == in_path for recorded, in_path, _ in lengths)
    assert any(recorded == period > 1 for recorded, _, period in lengths)
    assert all(recorded == 1 for recorded, _, period in lengths if period == 1)


def test_the_residual_variance_weights_events_by_the_chance_of_being_uncensored():
    x, frame = papers_design(60, 0)
    fit = survpkg.fit(frame, **SETTINGS, criterion="bic")
    y, seen, table = frame.y.to_numpy(), frame.seen.to_numpy(), fit.coefficients
    uncensored = np.array([np.prod([1 - 1 / (y >= c).sum() for c in y[~seen] if c < value]) for value in y])
    intercept = plain_step(x, frame, table.initial.to_numpy())[1].mean()
    squares = (y - intercept - (x - x.mean(axis=0)) @ table.estimate) ** 2
    expected = 60 * np.log(np.average(squares, weights=seen / uncensored)) + np.log(60) * table.selected.sum()
    assert fit.selection.criterion.min() == pytest.approx(expected)


@pytest.mark.slow
def test_the_formula_and_both_kinds_of_replicates_agree_in_a_large_sample():
    _, frame = papers_design(1000, 1)
    formula = survpkg.fit(frame, **SETTINGS, penalty="none").coefficients
    assert (np.abs(formula.estimate - TRUTH) < 4 * formula.se).all()
    for method in ("perturbation", "influence"):
        table = survpkg.fit(
            frame, **SETTINGS, penalty="none", resampling={"replicates": 200, "method": method}
        )
        assert_allclose(table.coefficients.se, formula.se, rtol=0.2)  # four times the noise of 200 replicates


def test_a_path_reaches_its_end_when_the_errors_are_tiny_beside_the_effects():
    x, frame = papers_design(60, 0)
    y = x @ TRUTH + 1e-4 * np.random.default_rng(0).normal(size=60)
    fit = survpkg.fit(frame.assign(y=y.clip(max=1), seen=y < 1), **SETTINGS, penalty="scad")
    assert fit.selection["lambda"].min() == 0
    assert_allclose(fit.coefficients.estimate, TRUTH, atol=1e-3)


def test_integer_weights_equal_repeated_rows(veteran):
    frame = veteran.assign(w=1 + veteran.index % 3)
    settings = {"estimator": "buckley_james", "penalty": "none"}
    weighted = fit_veteran(frame, **settings, case_weights="w")
    repeated = fit_veteran(frame.loc[frame.index.repeat(frame.w)], **settings)
    assert_allclose(
        (weighted.coefficients.estimate - repeated.coefficients.estimate) / repeated.coefficients.se,
        0,
        atol=2e-3,
    )


def test_the_baseline_of_an_empty_model_is_the_kaplan_meier_curve():
    # Of five patients one dies at 2, one is lost at 3, and of the three left one dies at 4 and two at 8.
    frame = pd.DataFrame({"time": [2, 3, 4, 8, 8], "seen": [1, 0, 1, 1, 1], "x": [0, 1, 3, 1, 2]})
    fit = survpkg.fit(
        frame, estimator="buckley_james", time="time", event="seen", penalty="lasso", lambdas=[9]
    )
    assert_allclose(fit.baseline[["time", "survival"]], [[2, 4 / 5], [4, 8 / 15], [8, 0]])
    assert fit.intercept == pytest.approx(np.log([2, 4, 8]) @ [1 / 5, 4 / 15, 8 / 15])


def test_the_baseline_and_the_intercept_are_for_terms_of_0(veteran):
    settings = {"estimator": "buckley_james", "covariates": ["karno"], "categorical": {}, "penalty": "none"}
    plain, shifted = (
        fit_veteran(veteran, **settings),
        fit_veteran(veteran.assign(karno=veteran.karno - 60), **settings),
    )
    change = 60 * plain.coefficients.estimate[0]
    assert_allclose(shifted.baseline.time, plain.baseline.time * np.exp(change))
    assert shifted.intercept == pytest.approx(plain.intercept + change)


def test_a_time_of_zero_is_refused_with_its_row(veteran):
    with pytest.raises(survpkg.InputError, match="'time' is 0 in index 4, and buckley_james takes its log"):
        fit_veteran(veteran.assign(time=veteran.time.mask(veteran.index == 4, 0)), estimator="buckley_james")


def test_a_level_without_events_is_named(veteran):
    frame = veteran.assign(celltype=veteran.celltype.mask(veteran.status == 0, "lucky"))
    with pytest.raises(survpkg.ConvergenceError, match=r"no finite estimate for 'celltype\[lucky\]'"):
        fit_veteran(frame, estimator="buckley_james")


def test_follow_up_that_misses_much_of_the_distribution_gets_a_warning(veteran):
    short = veteran.assign(time=veteran.time.clip(upper=15), status=veteran.status * (veteran.time < 15))
    for frame, warned in [(veteran, False), (short, True)]:
        fit = fit_veteran(frame, estimator="buckley_james", covariates=["trt"], categorical={})
        assert any("larger than that of any event" in warning for warning in fit.warnings) == warned


@pytest.mark.slow
def test_stopping_early_in_a_long_table_changes_a_fit_by_under_a_hundredth_of_an_error(monkeypatch):
    frame = papers_design(least_squares.MANY_ROWS, seed=0)[1]
    monkeypatch.setattr(least_squares, "ARRANGED_ROWS", len(frame))
    quick = survpkg.fit(frame, **SETTINGS, checks=False).coefficients
    monkeypatch.setattr(least_squares, "MANY_ROWS", len(frame) + 1)
    monkeypatch.setattr(least_squares, "ARRANGED_ROWS", len(frame) + 1)
    patient = survpkg.fit(frame, **SETTINGS, checks=False).coefficients
    assert quick.selected.tolist() == patient.selected.tolist() == list(TRUTH != 0)
    for column in ("initial", "estimate"):
        assert (abs(quick[column] - patient[column]) < 0.01 * patient.effect_se).all()
