"""Whatever a small table holds, a fit gives numbers or one of the two errors."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import survpkg
from survpkg.config.estimators import ESTIMATORS

KINDS = {
    "normal": lambda draw, rows: draw.normal(size=rows),
    "binary": lambda draw, rows: draw.integers(2, size=rows),
    "rare": lambda draw, rows: draw.random(rows) < 0.1,
    "skewed": lambda draw, rows: np.exp(4 * draw.normal(size=rows)),
    "tiny": lambda draw, rows: 1e-9 * draw.normal(size=rows),
    "factor": lambda draw, rows: draw.choice(["a", "B", "b ", "None"], rows),
    "gaps": lambda draw, rows: np.where(draw.random(rows) < 0.2, np.nan, draw.normal(size=rows)),
}


@st.composite
def cases(draw, estimator):
    generator, rows = (
        np.random.default_rng(draw(st.integers(0, 10**6))),
        draw(st.sampled_from([2, 4, 8, 15, 40])),
    )
    kinds = draw(st.lists(st.sampled_from(list(KINDS)), min_size=1, max_size=3))
    frame = pd.DataFrame({f"x{j}": KINDS[kind](generator, rows) for j, kind in enumerate(kinds)})
    keys = {"covariates": list(frame), "estimator": estimator, "missing": "drop", "time": "t", "event": "e"}
    frame["t"] = np.round(generator.exponential(size=rows), draw(st.sampled_from([0, 1, 8]))) + draw(
        st.booleans()
    )
    frame["e"] = generator.random(rows) < draw(st.sampled_from([0.2, 0.7, 1]))
    rules = ESTIMATORS[estimator]
    if estimator == "aipw":
        keys |= {"missing": "model", "time": None, "event": None, "response": "t"}
    if "error" in rules.options:
        keys["error"] = draw(st.sampled_from(["ph", "po", "probit", {"odds_rate": 3}]))
    extras = {"strata": generator.integers(2, size=rows), "case_weights": generator.integers(4, size=rows)}
    extras |= {"cluster": generator.integers(rows, size=rows), "entry": frame.t * generator.random(rows) / 2}
    if (role := draw(st.sampled_from([None, *extras]))) in rules.roles:
        frame[role], keys[role] = extras[role], role
    if basis := draw(st.sampled_from([None, None, *rules.bases])):
        frame["s"], keys["smooth"] = generator.random(rows), [{"of": "s", "basis": basis}]
    keys["penalty"] = draw(st.sampled_from(["alasso", "lasso", "scad", "hard", "none"]))
    if keys["penalty"] != "none":
        keys |= {"lambdas": [0.3, 0.03], "initial": draw(st.sampled_from(["unpenalized", "ridge"]))}
    extra = draw(
        st.sampled_from([{}, {}, {"screen": {"keep": 1}}, {"grouped": True}, {"validation": {"folds": 2}}])
    )
    return frame, keys | extra | {"resampling": {"replicates": draw(st.sampled_from([0, 2]))}}


@pytest.mark.parametrize("estimator", ESTIMATORS)
@settings(max_examples=60)
@given(data=st.data())
def test_a_random_table_gives_a_result_or_a_message(estimator, data):
    frame, keys = data.draw(cases(estimator))
    try:
        fit = survpkg.fit(frame, **keys)
    except (survpkg.InputError, survpkg.ConvergenceError):
        return
    table = fit.coefficients
    assert np.isfinite([*table.estimate, *fit.curves.estimate, *fit.path.estimate]).all()
    assert not fit.baseline.survival.hasnans
    if not np.isfinite(table.loc[table.selected, ["se", "lower", "upper"]]).all(axis=None):
        assert any("no standard errors" in warning for warning in fit.warnings)
