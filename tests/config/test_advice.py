"""No warning advises a line that the same analysis then refuses."""

import re
from collections import Counter

import numpy as np
import pytest
import yaml

import survpkg
from survpkg.config.project import Call
from tests.config.combinations_page import MODELS, OPTIONS, REFUSED, quick_settings_of, verdict
from tests.config.test_combinations import patients

LINE = re.compile(r"\b(\w+): (\{\w+: (?:\[.*?\]|\w+)\}|\[.*?\]|\w+)")
ADVICE = re.compile(r"\b(?:[Ss]et|Try|Use) (.*?)\.(?: |$)")


def troubled(with_gaps, draw):
    """The patients of the combinations, with ties, and with effects and censoring that break the model."""
    frame = patients(False).sample(450, replace=True, random_state=draw, ignore_index=True)
    exceeded = draw.exponential(np.exp(-0.5 * frame.x - (frame.z - 2) ** 2 + 1))
    event, end = 10 * exceeded ** np.where(frame.arm, 0.4, 1.6), draw.uniform(3, np.where(frame.arm, 15, 50))
    unit = draw.choice([0.01, 3, 7])
    time, status = (
        1 + np.ceil(np.minimum(event, end) / unit) * unit,
        draw.choice([1, 1, 2], 450) * (event < end),
    )
    status *= (frame.stage != "C") | (draw.random() < 0.7)
    frame = frame.assign(
        time=time, status=status, y=np.log(time), id=frame.index, treated_on=frame.treated_on.clip(upper=1)
    )
    frame = frame.assign(
        left=time // 3 * 3 + 1,
        right=np.where(status == 1, time // 3 * 3 + 4, np.nan),
        count=frame["count"] * draw.choice([1, 11]),
    )
    return frame.assign(x=frame.x.mask(with_gaps & (draw.random(450) < 0.15)))


def advised(warning, settings):
    """The settings under each remedy of a warning."""
    for remedy in (each for advice in ADVICE.findall(warning) for each in advice.split(", or ")):
        keys = {key: yaml.safe_load(value) for key, value in LINE.findall(remedy) if key in Call.model_fields}
        if "basis: spline" in remedy:
            keys["smooth"] = [{"of": "z"}]
        elif "smooth" in keys:
            keys["smooth"] += settings.get("smooth", [])
        if "in place of that covariate" in remedy:
            keys["covariates"] = [name for name in settings["covariates"] if name != keys["strata"]]
        if "Remove any integration" in warning:
            keys["integration"] = None
        if keys and "make a column" not in warning:
            yield keys


@pytest.mark.parametrize("seed", [0, pytest.param(3, marks=pytest.mark.slow)])
def test_every_advised_line_is_accepted(seed):
    draw, tried, refused = np.random.default_rng(seed), Counter(), []
    while tried.total() < (40 if seed else 12):
        model, labels = MODELS[draw.integers(len(MODELS))], draw.choice(list(OPTIONS), 3, replace=False)
        if verdict(model, *labels) == REFUSED:
            continue
        settings = quick_settings_of(model, *labels)
        frame = troubled("missing" in settings, draw)
        try:
            warnings = survpkg.fit(frame, **settings).warnings
        except survpkg.InputError, survpkg.ConvergenceError:
            continue
        for keys in (keys for warning in warnings for keys in advised(warning, settings)):
            keys |= {"resampling": {"replicates": 2}} if "resampling" in keys else {}
            tried[min(keys)] += 1
            try:
                survpkg.fit(frame, **settings | keys | {"checks": False})
            except survpkg.InputError as error:
                refused.append((settings, keys, str(error)))
            except survpkg.ConvergenceError:
                pass
    assert not refused
    assert len(tried) > 3
