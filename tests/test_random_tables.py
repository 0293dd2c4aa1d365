"""Under any settings, a sound table is fitted, and a table with one fault gets that fault's message."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import survpkg
from survpkg.catalog import ESTIMATORS

KINDS = {
    "normal": lambda draw, rows: draw.normal(size=rows),
    "binary": lambda draw, rows: draw.integers(2, size=rows),
    "rare": lambda draw, rows: draw.permutation(rows) < rows / 4,
    "skewed": lambda draw, rows: np.exp(1.5 * draw.normal(size=rows)),
    "tiny": lambda draw, rows: 1e-9 * draw.normal(size=rows),
    "factor": lambda draw, rows: draw.choice(["a", "B", "b ", "None"], rows),
    "gaps": lambda draw, rows: np.where(np.arange(rows) % 5 == 0, np.nan, draw.normal(size=rows)),
}
# What to put in the column `bad`, and what the message must say.
FAULTS = [
    (lambda frame: 1.0, "column 'bad' is constant"),
    (lambda frame: np.nan, "column 'bad' is empty"),
    (lambda frame: np.where(frame.index == 1, np.inf, frame.index), "column 'bad' is infinite in index 1"),
    (lambda frame: np.where(frame.index == 1, "<5", frame.index), "column 'bad' has text .* in index 1"),
    (lambda frame: "p" + frame.index.astype(str), "column 'bad' has .* looks like an identifier"),
    (lambda frame: pd.to_datetime(frame.index, unit="D"), "column 'bad' holds dates"),
]


@st.composite
def cases(draw, estimator):
    generator, rows = np.random.default_rng(draw(st.integers(0, 10**6))), draw(st.sampled_from([120, 200]))
    kinds = draw(st.lists(st.sampled_from(list(KINDS)), min_size=1, max_size=3))
    frame = pd.DataFrame({f"x{j}": KINDS[kind](generator, rows) for j, kind in enumerate(kinds)})
    keys = {"covariates": list(frame), "estimator": estimator, "missing": "drop", "time": "t", "event": "e"}
    frame["t"] = np.round(generator.exponential(size=rows), draw(st.sampled_from([1, 8]))) + 1
    frame["e"] = generator.random(rows) < draw(st.sampled_from([0.7, 1]))
    rules, options = ESTIMATORS[estimator], [{}, {"screen": {"keep": 1}}, {"validation": {"folds": 2}}]
    if estimator == "aipw":
        keys, options = keys | {"missing": "model", "time": None, "event": None, "response": "t"}, [{}]
    if "error" in rules.options:
        keys["error"] = draw(st.sampled_from(["ph", "po", "probit", {"odds_rate": 3}]))
    extras = {"strata": generator.integers(2, size=rows), "case_weights": (frame.index + 1) % 4}
    extras |= {"cluster": generator.integers(rows, size=rows), "entry": frame.t * generator.random(rows) / 2}
    if (role := draw(st.sampled_from([None, *extras]))) in rules.offers:
        frame[role], keys[role] = extras[role], role
    if basis := draw(
        st.sampled_from([None, None, "spline", *(["kernel"] if "kernel" in rules.offers else [])])
    ):
        frame["s"], keys["smooth"] = generator.random(rows), [{"of": "s", "basis": basis}]
    keys["penalty"] = draw(st.sampled_from(["alasso", "lasso", "scad", "hard", "none"]))
    if keys["penalty"] != "none":
        keys |= {"lambdas": [0.3, 0.03], "initial": draw(st.sampled_from(["unpenalized", "ridge"]))}
        options.append({"grouped": True})
    extra = draw(st.sampled_from(options))
    return frame, keys | extra | {"resampling": {"replicates": draw(st.sampled_from([0, 2]))}}


@pytest.mark.parametrize("estimator", ESTIMATORS)
@settings(max_examples=36)
@given(data=st.data())
@pytest.mark.slow
def test_a_sound_table_is_fitted(estimator, data):
    frame, keys = data.draw(cases(estimator))
    fit = survpkg.fit(frame, **keys)
    table = fit.coefficients
    assert np.isfinite([*table.estimate, *fit.curves.estimate, *fit.path.estimate]).all()
    assert fit.baseline.survival.between(0, 1).all()
    kept = table[table.selected]
    assert ((kept.lower <= kept.estimate) & (kept.estimate <= kept.upper) & (kept.se >= 0)).all()
    # No covariate has an effect.
    assert not (table.initial.abs() > 6 * table.initial_se).any()


@pytest.mark.parametrize("estimator", ESTIMATORS)
@settings(max_examples=12)
@given(data=st.data())
def test_a_fault_is_named_whatever_the_settings(estimator, data):
    (frame, keys), (fault, message) = data.draw(cases(estimator)), data.draw(st.sampled_from(FAULTS))
    with pytest.raises(survpkg.InputError, match=message):
        survpkg.fit(frame.assign(bad=fault), **keys | {"covariates": [*keys["covariates"], "bad"]})


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("rows", [2, 3, 4])
def test_too_few_rows_are_named_as_the_cause(estimator, rows):
    frame = pd.DataFrame(np.random.default_rng(rows).random((rows, 5)), columns=[*"abcd", "t"])
    outcome = {"response": "t"} if estimator == "aipw" else {"time": "t", "event": "e"}
    with pytest.raises(survpkg.InputError, match=f"there are 4 terms and only {rows} "):
        survpkg.fit(frame.assign(e=1), **outcome, covariates=[*"abcd"], estimator=estimator)
