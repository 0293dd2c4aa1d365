"""Warnings of a covariate that repeats the event, the time or another covariate."""

import numpy as np
import pytest

from survpkg.cohort.preparation import prepare
from survpkg.config.dataset import DesignSpec


def doubts(frame, **keys):
    covariates = [name for name in ("age", "bili", "sex", "stage", "edema", "extra") if name in frame]
    keys = {"time": "time", "event": {"column": "status", "values": [2], "censored": [0, 1]}} | keys
    spec = DesignSpec.parse(keys | {"covariates": covariates, "missing": "impute"})
    return [doubt for doubt in prepare(frame, spec).overview.doubts if "'extra'" in doubt]


@pytest.mark.parametrize(
    ("extra", "words"),
    [
        (lambda f: f.status.map({0: "Completed", 1: "Withdrew", 2: "Death"}), "tells who had the event"),
        (lambda f: (f.status != 2) ^ (f.index == 7), "tells who had the event"),
        (lambda f: (f.time / 30.44).round(1), "a copy of the time"),
        (lambda f: f.time // 365, "a copy of the time"),
        (lambda f: np.log(f.time), "a copy of the time"),
        (lambda f: -(f.age * 365.25).round().where(f.index % 9 > 0), "'age' and 'extra' say the same"),
        (lambda f: f.age // 1, "'age' and 'extra' say the same"),
        (lambda f: (f.sex == "f") * 1, "'sex' and 'extra' say the same"),
        (lambda f: f.sex.where(f.index != 0, "m"), "'sex' and 'extra' say the same"),
        (lambda f: f.stage.map({1: "d", 2: "a", 3: "c", 4: "b"}), "'stage' and 'extra' say the same"),
    ],
)
def test_a_copy_is_named(pbc, extra, words):
    (doubt,) = doubts(pbc.assign(extra=extra(pbc)))
    assert words in doubt


@pytest.mark.parametrize(
    "extra",
    [
        lambda f: f.age**2,
        lambda f: f.age > 50,
        lambda f: f.stage > 2,
        lambda f: np.log(f.bili),
        lambda f: f.index % 150,
    ],
)
def test_a_related_column_is_no_copy(pbc, extra):
    assert doubts(pbc.assign(extra=extra(pbc))) == []


def test_a_flag_of_any_event_is_a_copy_under_competing_risks(pbc):
    event = {"column": "status", "values": [2], "competing": [1]}
    assert "tells who had the event" in doubts(pbc.assign(extra=pbc.status > 0), event=event)[0]
