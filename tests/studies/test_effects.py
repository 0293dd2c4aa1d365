"""The adjusted effects. config/simulations/effects.yaml measures their coverage and false discoveries."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import linalg, stats

import survpkg
from survpkg.api import analyse
from survpkg.estimators.ee.profiled_score import QUICK_TOLERANCE
from survpkg.inference.double_selection import DoubleSelection
from survpkg.numerics.neighbours import find_neighbours, unit_columns
from survpkg.numerics.significance import joint_p_value, q_values
from survpkg.results.writing.page import render
from survpkg.results.writing.sections import Section
from survpkg.results.writing.table import rows
from tests.results.writing.reading import word_text
from tests.support import PBC_LABS, ROOT, VETERAN, chain_of, fit_veteran

EFFECTS = ["effect", "effect_se", "effect_lower", "effect_upper", "p_value", "q_value", "discovery"]
DOUBLE = {"inference": {"method": "double_selection"}}
GENES = [f"g{j}" for j in range(150)]
WIDE = {"time": "time", "event": "event", "covariates": [*GENES, "site"], "screen": {"keep": 5}}
DESIGNS = {
    "ph": {},
    "po": {"error": "po"},
    "probit": {"error": "probit"},
    "npmle": {"estimator": "npmle", "error": "po"},
    "marginal": {"estimator": "marginal"},
    "weights": {"case_weights": "weight"},
    "strata and entry": {"strata": "centre", "entry": "entry"},
    "clusters": {"cluster": "family"},
    "spline": {"smooth": [{"of": "dose", "knots": 0}]},
    "buckley_james": {"estimator": "buckley_james"},
    "least squares": {"estimator": "aipw", "time": None, "event": None, "response": "log_time"},
}


@pytest.fixture(scope="module")
def wide():
    """g0 and g140 have effects. g1 has none, but shares most of its variance with g0."""
    generator, size = np.random.default_rng(0), 200
    frame = pd.DataFrame(generator.normal(size=(size, len(GENES))), columns=GENES)
    frame["g1"] = 0.8 * frame.g0 + 0.6 * frame.g1
    log_time = np.log(generator.exponential(size=size)) - 1.2 * frame.g0 + frame.g140
    return frame.assign(
        log_time=log_time,
        time=np.exp(log_time).clip(upper=5),
        event=np.exp(log_time) < 5,
        entry=np.where(generator.random(size) < 0.3, 1e-6, 0),
        site=generator.choice(list("abc"), size),
        centre=generator.integers(3, size=size),
        family=np.arange(size) // 2,
        weight=generator.uniform(0.5, 2, size),
        dose=generator.random(size),
    )


def test_the_full_fit_is_coxphs_with_a_variance_widened_for_its_terms(veteran):
    reference = pd.read_csv(ROOT / "tests/reference/coxph.csv").query("case == 'veteran_breslow'")
    table = fit_veteran(veteran, resampling={"level": 0.9}, inference={"fdr": 0.05}).coefficients
    effect, se = reference.estimate.to_numpy(), reference.se.to_numpy() * np.sqrt(1 + 8 / 128)
    p = 2 * stats.norm.sf(np.abs(effect) / se)
    q = stats.false_discovery_control(p)
    expected = [effect, se, effect - 1.644854 * se, effect + 1.644854 * se, p, q, q <= 0.05]
    assert_allclose(table[EFFECTS].to_numpy(float).T, expected, rtol=1e-4, atol=1e-8)


@pytest.mark.parametrize("settings", [{"screen": {"keep": 1}}, {"initial": "ridge"}, {"penalty": "scad"}])
def test_no_screen_ridge_or_penalty_changes_an_effect(veteran, settings):
    assert_frame_equal(
        fit_veteran(veteran, **settings).coefficients[EFFECTS], fit_veteran(veteran).coefficients[EFFECTS]
    )


@pytest.mark.parametrize("resampling", [{}, {"replicates": 5}, {"replicates": 5, "method": "influence"}])
def test_a_dropped_term_has_its_effects_interval_and_a_kept_one_its_own(veteran, resampling):
    table = fit_veteran(veteran, resampling=resampling).coefficients
    plain = fit_veteran(veteran, resampling=resampling, inference={"method": "none"}).coefficients
    kept, ends = table.selected, ["lower", "upper"]
    assert 0 < kept.sum() < len(kept)
    assert_allclose(table.loc[~kept, ends], table.loc[~kept, ["effect_lower", "effect_upper"]])
    assert_frame_equal(table.loc[kept, ends], plain.loc[kept, ends])
    assert plain.loc[~kept, ends].isna().all(axis=None)
    assert plain[EFFECTS[:-1]].isna().all(axis=None)
    assert not plain.discovery.any()


def test_least_squares_gets_the_variance_that_allows_for_leverage_and_a_t_interval(veteran):
    table = survpkg.fit(veteran, estimator="aipw", response="time", covariates=["karno", "age"]).coefficients
    x, y = np.column_stack([np.ones(137), veteran.karno, veteran.age]), veteran.time.to_numpy()
    loads, kept = np.linalg.pinv(x)[1:], 1 - (x @ np.linalg.pinv(x)).diagonal()
    sandwich = (loads * (y - x @ np.linalg.pinv(x) @ y) ** 2) @ loads.T
    # The stretch takes the sandwich's expectation to the true variance, if the errors are all alike.
    stretch = linalg.sqrtm(loads @ loads.T @ np.linalg.inv((loads * kept) @ loads.T))
    se = np.sqrt((stretch @ sandwich @ stretch.T).diagonal() * (1 + 2 / 137))
    assert_allclose(table.effect_se, se)
    degrees = (loads**2 @ kept) ** 2 / (loads**4 @ kept)
    assert_allclose(table.effect_upper - table.effect, stats.t.ppf(0.975, degrees) * se)


def test_a_factors_joint_test_is_the_same_for_any_reference_and_is_walds(veteran):
    tests = [
        fit_veteran(veteran, categorical={"celltype": level}).joint_tests for level in ("large", "adeno")
    ]
    assert_frame_equal(*tests)
    # Its information by differences of the partial likelihood's score, written out.
    x, beta = chain_of(veteran, **VETERAN).design.matrix, fit_veteran(veteran).coefficients.effect.to_numpy()
    at_risk = (veteran.time.to_numpy() >= veteran.time.to_numpy()[:, None])[veteran.status == 1]

    def expected_terms(b):
        risk = at_risk * np.exp(x @ b)
        return (risk @ x / risk.sum(axis=1, keepdims=True)).sum(axis=0)

    information = [
        (expected_terms(beta + step) - expected_terms(beta - step)) / 2e-6 for step in 1e-6 * np.eye(8)
    ]
    chi_square = beta[1:4] @ np.linalg.solve(np.linalg.inv(information)[1:4, 1:4] * (1 + 8 / 128), beta[1:4])
    assert tests[0].iloc[0, :4].tolist() == [
        "celltype",
        *(pytest.approx(v, rel=1e-5) for v in (chi_square, 3, stats.chi2.sf(chi_square, 3))),
    ]


def test_a_joint_test_of_one_term_is_the_t_test():
    assert joint_p_value(2.5**2, 1, 7.0) == pytest.approx(2 * stats.t.sf(2.5, 7))


def test_a_test_that_could_not_be_made_still_counts_among_those_tried():
    assert_allclose(q_values(np.array([0.01, np.nan, 0.04, 0.03])), [0.04, np.nan, 0.16 / 3, 0.16 / 3])


def test_neighbours_are_those_of_plain_forward_selection():
    generator = np.random.default_rng(0)
    x = generator.normal(size=(80, 6)) @ generator.normal(size=(6, 30)) + generator.normal(size=(80, 30))
    x, groups = x - x.mean(axis=0), np.arange(30) // 2

    def squares(target, chosen):
        return np.sum((x[:, target] - x[:, chosen] @ np.linalg.lstsq(x[:, chosen], x[:, target])[0]) ** 2)

    def forward(target):
        chosen = []
        while len(chosen) < 4:
            best = min(
                (k for k in range(30) if groups[k] != groups[target]),
                key=lambda k: squares(target, [*chosen, k]),
            )
            if squares(target, [*chosen, best]) > 0.9 * squares(target, chosen):
                break
            chosen.append(best)
        return chosen

    columns = unit_columns(x, np.ones(80), np.zeros(80, int))
    expected = [forward(target) for target in range(30)]
    assert find_neighbours(columns, np.arange(30), groups, 0.1, 4) == expected
    assert len(set(map(len, expected))) > 1


@pytest.mark.parametrize("design", DESIGNS.values(), ids=DESIGNS)
@pytest.mark.slow
def test_double_selection_finds_the_causes_and_not_their_correlate(wide, design):
    # At this rate a false discovery comes once in a thousand data sets, so the result doesn't hang on the
    # seed.
    fit = survpkg.fit(wide, **WIDE | design, inference={"fdr": 0.001})
    table = fit.coefficients.set_index("term")
    assert "g1" in set(fit.screening.covariate[fit.screening.kept])
    assert table.index[table.discovery].tolist() == ["g0", "g140"]
    assert table.effect.notna().all()
    assert fit.joint_tests.df.tolist() == [2]


@pytest.mark.parametrize("name", ["po", "weights", "strata and entry", "clusters", "spline", "least squares"])
def test_an_effect_by_double_selection_is_that_of_a_plain_fit_beside_its_two_sets(wide, name):
    settings = WIDE | DESIGNS[name] | {"covariates": GENES}
    chain = chain_of(wide, **settings)
    chooser = DoubleSelection(chain)
    beside = [GENES[position] for position in chooser.predictors if position < len(GENES)]
    (near,) = find_neighbours(chooser.columns, np.array([1]), chooser.groups, chooser.share, chooser.most)
    assert {"g0", "g140"} <= set(beside)
    few = settings | {
        "covariates": list(dict.fromkeys(["g1", *beside, *(GENES[k] for k in near)])),
        "screen": None,
    }
    found, expected = (survpkg.fit(wide, **each).coefficients.set_index("term") for each in (settings, few))
    assert found.effect["g1"] == pytest.approx(expected.effect["g1"], rel=1e-5)
    # The quick fits take their variance from before the last Newton step.
    least = expected.effect_se["g1"]
    if name == "clusters":  # a sandwich is never below the model's variance
        least = max(least, survpkg.fit(wide, **few, variance="model").coefficients.effect_se[0])
    ratio = found.effect_se["g1"] / least / np.sqrt(chooser.dispersion or 1)
    assert (
        ratio > 1 - QUICK_TOLERANCE if name == "weights" else ratio == pytest.approx(1, abs=QUICK_TOLERANCE)
    )


def test_double_selection_allows_for_residuals_that_vary_more_than_the_model_says(veteran):
    frame = veteran.assign(time=veteran.time + veteran.index / 1000)  # no ties
    chooser = DoubleSelection(chain_of(frame, **VETERAN))
    beside = pd.DataFrame(chooser.design.matrix[:, [*chooser.predictors]]).add_prefix("x")
    plain = survpkg.fit(beside.join(frame[["time", "status"]]), time="time", event="status", penalty="none")
    at_risk = frame.time.rank(ascending=False)[frame.status == 1]
    expected = (plain.residuals().martingale ** 2).sum() / (1 - 1 / at_risk).sum()
    assert expected > 1.1
    assert chooser.dispersion == pytest.approx(expected, rel=1e-4)

    fit = fit_veteran(frame, **DOUBLE)
    found = fit.coefficients.set_index("term").loc["karno"]
    critical = (found.effect_upper - found.effect) / found.effect_se
    assert stats.t.ppf(0.975, 127) <= critical <= stats.t.ppf(0.975, 120)
    assert "overdispersion of the martingale residuals" in word_text(fit)


@pytest.mark.parametrize("name", ["po", "weights", "strata and entry", "least squares"])
def test_the_residuals_make_up_the_score_which_is_0_at_the_fit(wide, name):
    chain = chain_of(wide, **WIDE | DESIGNS[name] | {"covariates": ["g0", "g1"], "screen": None})
    weighted = chain.design.weights * chain.model.residuals(chain.initial.coefficients)
    assert_allclose(weighted @ wide[["g0", "g1"]], 0, atol=1e-5)
    assert abs(weighted @ wide.g140) > 4 * np.linalg.norm(weighted)


def test_the_number_of_jobs_changes_no_number(wide):
    one, three = (survpkg.fit(wide, **WIDE, inference={"jobs": jobs}).coefficients for jobs in (1, 3))
    assert_frame_equal(one, three, check_exact=True)


def test_a_covariate_whose_own_fit_fails_is_named_and_the_others_are_tested(veteran):
    frame = veteran.assign(twin=2 * veteran.age)
    fit = fit_veteran(frame, covariates=["karno", "age", "twin", "celltype"], initial="ridge")
    assert fit.coefficients.term[fit.coefficients.effect.isna()].tolist() == ["age", "twin"]
    assert any(warning.startswith("There is no adjusted effect for age, twin.") for warning in fit.warnings)
    assert fit.coefficients.discovery[0]


def test_a_copy_of_a_predictor_spoils_no_other_effect(wide):
    settings = WIDE | {"covariates": GENES, "initial": "ridge"}
    plain = survpkg.fit(wide, **settings).coefficients.set_index("term")
    copied = survpkg.fit(wide.assign(copy=-wide.g0), **settings | {"covariates": ["copy", *GENES]})
    table = copied.coefficients.set_index("term")
    assert table.index[table.effect.isna()].tolist() == ["copy", "g0"]
    assert table.effect_se["g1"] == pytest.approx(plain.effect_se["g1"], rel=QUICK_TOLERANCE)


def without_effects(fit):
    assert fit.coefficients[EFFECTS[:-1]].isna().all(axis=None)
    (warning,) = (warning for warning in fit.warnings if "no adjusted effects" in warning)
    return warning


def test_a_method_that_cannot_serve_leaves_the_columns_empty_and_says_why(veteran, pbc, wide):
    assert "kernel term" in without_effects(
        fit_veteran(veteran, smooth=[{"of": "age", "basis": "kernel"}], **DOUBLE)
    )
    assert "missing values" in without_effects(survpkg.fit(pbc, **PBC_LABS, estimator="aipw", **DOUBLE))
    assert "152 terms" in without_effects(survpkg.fit(wide[:100], **WIDE, inference={"method": "full"}))


def test_auto_declines_a_huge_table_and_its_remedy_works(wide, monkeypatch):
    monkeypatch.setattr("survpkg.config.combinations.MOST_TERMS", 100)
    assert "inference: {method: double_selection}" in without_effects(survpkg.fit(wide, **WIDE))
    assert survpkg.fit(wide, **WIDE, **DOUBLE).coefficients.effect.notna().all()


def test_a_full_fit_with_too_few_events_is_given_on_request_with_a_warning(wide):
    settings = WIDE | {"covariates": GENES[:20], "inference": {"method": "full"}}
    assert any("biased away from 0" in warning for warning in survpkg.fit(wide[:55], **settings).warnings)


def test_a_users_equations_get_the_full_fits_effects(wide):
    x, y = wide[["g0", "g1", "g140"]].to_numpy(), wide.log_time.to_numpy() - wide.log_time.mean()
    settings = {"equations": lambda b, w: x.T @ (w * (y - x @ b)), "terms": list("abc"), "rows": 200}
    table = survpkg.fit_equations(**settings, inference={"fdr": 0.001}).coefficients
    influence = np.linalg.pinv(x) * (y - x @ np.linalg.pinv(x) @ y)
    assert_allclose(table.effect_se, np.linalg.norm(influence, axis=1) * np.sqrt(1 + 3 / 200), rtol=1e-4)
    assert table.discovery.tolist() == [True, False, True]
    assert "your own equations" in without_effects(survpkg.fit_equations(**settings, **DOUBLE))


@pytest.mark.slow
def test_the_report_of_a_wide_table_shows_no_interval_that_ignores_the_screen(wide):
    summary = analyse(wide, WIDE | {"penalty": "none"})
    shown, page = list(rows(summary, with_ratios=True)), render([Section("a", "d", summary)])
    assert {row.term for row in shown[:2]} == {"g0", "g140"}
    assert all(" to " in row.adjusted and " to " not in row.chosen for row in shown)
    assert "Volcano plot" in page
    assert f"{152 - len(shown)} dropped terms with larger p-values are not shown" in page
    assert not re.search(r"\b(nan|always)\b", re.sub(r'src="[^"]*"', "", page))
    resampled = analyse(wide, WIDE | {"resampling": {"replicates": 3}})
    assert " to " in next(rows(resampled, with_ratios=True)).chosen


def test_a_perfect_fit_has_its_effect(veteran):
    fit = survpkg.fit(
        veteran.assign(y=2.0 * veteran.karno),
        estimator="aipw",
        response="y",
        covariates=["karno", "celltype"],
        **DOUBLE,
    )
    assert fit.coefficients.effect[0] == pytest.approx(2)


def test_double_selection_adjusts_for_as_much_in_a_few_clusters_as_in_none():
    draw = np.random.default_rng(0)
    frame = pd.DataFrame(draw.normal(size=(400, 20))).add_prefix("x")
    frame["time"] = draw.exponential(np.exp(-0.7 * (frame.x0 + frame.x1 + frame.x2)))
    keys = {"time": "time", "event": "event", "inference": {"method": "double_selection"}, "checks": False}
    keys["screen"] = {"keep": 3}
    alone = survpkg.fit(frame.assign(event=1), **keys, variance="robust")
    clustered = survpkg.fit(frame.assign(event=1, centre=np.arange(400) % 10), **keys, cluster="centre")
    assert clustered.diagnostics["outcome_predictors"] >= 3
    assert_allclose(clustered.coefficients.effect, alone.coefficients.effect, rtol=1e-6)
