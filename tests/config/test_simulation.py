import pytest

import survpkg
from survpkg.config.project import Project
from tests.support import STUDY

X = {"distributions": {"x": {"uniform": [0, 1]}}}


def parse(design={}, analysis={}, quick=False, **keys):  # noqa: B006
    study = STUDY | {"design": {"coefficients": [1, 0]} | design, "analyses": {"a": analysis}} | keys
    return Project.parse({"simulations": {"s": study}, "quick": quick}).simulation("s")


def curve(shape):
    return X | {"curves": [{"of": "x", "shape": shape}]}


def test_an_analysis_fits_the_designs_family_and_curves_unless_it_says_otherwise():
    design = curve("x") | {"error": {"odds_rate": 1}}
    default, other = (parse(design, each).analyses["a"] for each in ({}, {"error": "ph", "smooth": []}))
    assert (default.error, [(term.of, term.basis) for term in default.smooth]) == ("po", [("x", "spline")])
    assert (other.error, other.smooth) == ("ph", ())


def test_a_retyped_design_is_the_same_design():
    assert parse(curve("2*x**2")) == parse(curve(" (2 * x ^ 2)") | {"error": "ph", "time": "exp( h )"})


def test_quick_takes_one_scenario_and_few_data_sets_and_replicates():
    quick = parse(
        analysis={"resampling": {"replicates": 500}}, rows=[200, 100], censoring=[0.4, 0.2], quick=True
    )
    assert [scenario.name for scenario in quick.scenarios] == ["n100-c0.2"]
    assert (quick.datasets, quick.analyses["a"].resampling.replicates) == (4, 10)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"design": curve("__import__('os').getcwd()")}, "design.curves.0.shape: .* is not arithmetic"),
        ({"design": curve("x.real")}, "'x.real' is not arithmetic"),
        ({"design": curve("exp(x, x)")}, "is not arithmetic"),
        ({"design": curve("2x")}, "'2x' is not a formula"),
        ({"design": curve("-" * 399 + "x")}, "is not a formula"),
        ({"design": curve("w")}, "design.curves.0.shape: there is no 'w' here"),
        ({"design": {"curves": [{"of": "z1", "shape": 1}]}}, "curves.0.of: 'z1' must be a column of its own"),
        ({"design": X}, "distributions.x: is in no curve"),
        ({"design": {"distributions": {"z1": {}}}}, "distributions.z1: must be either"),
        ({"design": {"sigma": 1, "error": "po"}}, "design.error: has no meaning beside sigma"),
        ({"design": {"coefficients": []}}, "design.coefficients: needs at least one entry"),
        (
            {"design": {"missing": [{"columns": ["z3"], "log_odds": 0}]}},
            "missing.0.columns: there is no 'z3'",
        ),
        ({"design": {"sigma": 1}}, "analyses.a.estimator: ee can't use .* Use buckley_james"),
        ({"analysis": {"estimator": "buckley_james"}}, "doesn't estimate a transformation model"),
        ({"analysis": {"smooth": [{"of": "z1"}]}}, "analyses.a.smooth.0: is not among the design's curves"),
        ({"analysis": {"unpenalized": ["z9"]}}, "analyses.a.unpenalized: 'z9' is not a covariate"),
        ({"analysis": {"resampling": {"per_job": 5}}}, "resampling.per_job: has no meaning here"),
        ({"analyses": {"../a": {}}}, "can't name a folder"),
        ({"censoring": 25}, "censoring.0: must be less than 1"),
    ],
)
def test_a_mistake_is_refused_with_its_key(keys, message):
    with pytest.raises(survpkg.InputError, match=message):
        parse(**keys)
