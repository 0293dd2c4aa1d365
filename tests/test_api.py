"""What `survpkg.fit` promises, whatever happens inside."""

import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import survpkg
from survpkg.basics import progress
from survpkg.config.project import Call
from tests.support import fit_veteran

RESAMPLED = {"error": "po", "resampling": {"replicates": 10}}


def test_the_public_names_and_columns_are_the_documented_ones(veteran):
    assert dir(survpkg) == [
        "ConvergenceError",
        "Fit",
        "InputError",
        "Model",
        "SNAKEFILE",
        "__version__",
        "fit",
        "fit_equations",
        "load",
        "load_model",
        "read_table",
    ]
    assert issubclass(survpkg.InputError, ValueError)
    fit = fit_veteran(veteran)
    assert " ".join(fit.coefficients) == (
        "term initial initial_se estimate selected se_formula se_sandwich se lower upper selection_frequency "
        "effect effect_se effect_lower effect_upper p_value q_value discovery missing_information "
        "se_curvature se_all_terms"
    )
    assert " ".join(fit.path) == "step lambda lambda2 term estimate loss effective_df cycle"
    assert " ".join(fit.selection) == "step lambda lambda2 df criterion chosen cycle"
    assert " ".join(fit.curves) == (
        "term x estimate lower upper simultaneous_lower simultaneous_upper bandwidth curve_bandwidth"
    )
    assert " ".join(fit.baseline) == "stratum time transformation survival"
    assert " ".join(fit.missingness) == "step term estimate se"
    assert (fit.intercept, fit.diagnostics) == (None, {})


def test_importing_the_package_imports_nothing_heavy():
    planning = ", ".join(f"survpkg.workflow.{name}" for name in ("dispatch", "options", "run"))
    heavy = {"matplotlib", "numba", "numpy", "pandas", "pyarrow", "scipy"}
    code = f"import sys, survpkg.cli, {planning}; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_the_callers_frame_is_left_alone(veteran):
    original = veteran.copy()
    fit_veteran(veteran, smooth=[{"of": "age"}], **RESAMPLED)
    assert_frame_equal(veteran, original)


@pytest.mark.parametrize("estimator", ["ee", "npmle"])
@pytest.mark.parametrize("criterion", ["bic", "gcv"])
def test_integer_weights_equal_repeated_rows(veteran, estimator, criterion):
    counts = np.arange(len(veteran)) % 3
    settings = {"estimator": estimator, "error": "po", "penalty": "lasso", "criterion": criterion}
    weighted = fit_veteran(veteran.assign(count=counts), case_weights="count", **settings)
    repeated = fit_veteran(veteran.loc[veteran.index.repeat(counts)], **settings)
    for table in ("coefficients", "selection", "baseline"):
        assert_frame_equal(getattr(weighted, table), getattr(repeated, table), rtol=1e-7, atol=1e-10)


@pytest.mark.parametrize("estimator", ["ee", "npmle"])
def test_the_scale_of_sampling_weights_does_not_matter_to_the_robust_variance(veteran, estimator):
    settings = RESAMPLED | {"estimator": estimator, "variance": "robust"}
    weights = 1 + np.arange(len(veteran)) % 3
    small, large = (
        fit_veteran(veteran.assign(w=weights * scale), case_weights="w", **settings) for scale in (1e-3, 1e3)
    )
    assert_frame_equal(small.coefficients, large.coefficients, rtol=1e-7, atol=1e-12)


def test_unpenalized_covariates_stay_in_every_fit_with_all_their_levels(veteran):
    fit = fit_veteran(veteran, unpenalized=["diagtime", "celltype"], **RESAMPLED)
    always = fit.coefficients.term.str.startswith(("diagtime", "celltype"))
    assert (fit.coefficients.selection_frequency[always] == 1).all()
    assert (fit.path.estimate[fit.path.step == 0] != 0).tolist() == always.tolist()


def test_nothing_selected_is_a_valid_model_whose_baseline_is_nelson_aalens(veteran):
    fit = fit_veteran(veteran, covariates=["trt", "prior"], categorical={}, error="probit")
    assert not fit.coefficients.selected.any()
    assert "No term was selected." in fit.warnings
    deaths = veteran[veteran.status == 1].time.value_counts().sort_index()
    hazard = np.cumsum([count / (veteran.time >= time).sum() for time, count in deaths.items()])
    assert_allclose(fit.baseline.survival, np.exp(-hazard), rtol=1e-10)


def test_intervals_that_ignore_selection_come_with_a_warning(veteran):
    assert "too narrow" in repr(fit_veteran(veteran))
    assert fit_veteran(veteran, penalty="none", checks=False).warnings == ()
    assert any("10 replicates are few" in warning for warning in fit_veteran(veteran, **RESAMPLED).warnings)


def test_numpy_and_pandas_values_are_taken_as_settings(veteran):
    event = {"column": "dead", "values": [np.True_]}
    frame = veteran.assign(dead=veteran.status == 1)
    fit = survpkg.fit(frame, time="time", event=event, covariates=pd.Index(["karno"]), seed=np.int64(2))
    assert fit.coefficients.term.tolist() == ["karno"]


def test_a_path_in_place_of_a_frame_points_to_read_table():
    with pytest.raises(survpkg.InputError, match="read_table"):
        fit_veteran("veteran.csv")


@pytest.mark.parametrize("terminal", [True, False])
def test_a_progress_bar_shows_in_a_terminal_alone(veteran, monkeypatch, terminal):
    screen = io.StringIO()
    screen.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(progress, "DELAY_SECONDS", 0)
    fit_veteran(veteran, **RESAMPLED)
    assert ("Replicates" in screen.getvalue()) == terminal


def test_each_key_is_a_documented_keyword_of_fit_with_the_configs_default():
    defaults = survpkg.fit.__kwdefaults__
    assert set(defaults) == set(Call.model_fields)
    assert [key for key in defaults if f"  {key}: " not in survpkg.fit.__doc__] == []
    roles = {"time": "t", "event": "e"}
    given = {key: value for key, value in defaults.items() if value is not None}
    assert Call.parse(given | roles) == Call.parse(roles)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"resampling": {"replicates": 3, "interval": "normal"}}, "misses a weak effect"),
        ({"estimator": "gehan", "penalty": "none"}, "plain sandwich"),
        ({"smooth": [{"of": "age", "basis": "kernel", "curve_bandwidth": 20}]}, "bandwidth was fixed"),
    ],
)
def test_an_interval_that_covers_less_than_it_says_has_a_warning(veteran, settings, words):
    assert words in " ".join(fit_veteran(veteran, **settings).warnings)
    assert words not in " ".join(fit_veteran(veteran, penalty="none").warnings)
