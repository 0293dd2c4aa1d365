"""A figure's key depends on what the figure shows, and on nothing else."""

import io
import os
import pickle
import re
import subprocess
import sys
from dataclasses import replace
from functools import partial

import matplotlib
import numpy as np
import pandas as pd
import pytest

import survpkg
from survpkg.document.drawing import Image
from survpkg.document.image_keys import key_of
from survpkg.document.models import ModelWords
from survpkg.results.writing.flow_diagram import Box
from survpkg.results.writing.sections import Section
from tests.support import COMPETING, PBC, ROOT, fit_veteran

TABLE = pd.DataFrame({"x": [1.0, np.nan], "y": [3.0, 4.0], "name": ["a", None]})
PRINT_KEYS = """
import pickle, sys
from survpkg.document.image_keys import key_of
print(*map(key_of, pickle.load(sys.stdin.buffer)))
"""


def key(**values):
    return key_of(Image("kind", "", "", partial(print, **values)))


def test_equal_values_have_one_key_however_they_are_held():
    by_column = pd.DataFrame({"x": TABLE.x}).assign(y=TABLE.y, name=pd.Series(["a", None, "b"])[:2])
    by_column.attrs["source"] = "a file"
    assert key(a=TABLE, b=TABLE) == key(a=by_column, b=TABLE.copy())
    assert key(a=np.eye(2, 3)) == key(a=np.asfortranarray(np.eye(2, 3)))


def test_other_values_have_other_keys():
    tables = [TABLE, TABLE[::-1], TABLE.assign(y=np.nextafter(TABLE.y, 9)), TABLE.rename(columns={"x": "z"})]
    values = [*tables, TABLE.assign(name="a"), np.zeros((2, 3)), np.zeros((3, 2)), np.ones((3, 2))]
    assert len({key(a=value) for value in values}) == len(values)


def test_the_height_and_the_users_style_are_in_the_key_and_the_caption_is_not():
    image = Image("kind", "", "", partial(print))
    usual = key_of(image)
    assert key_of(replace(image, title="Title", caption="Caption")) == usual
    assert key_of(replace(image, height=9)) != usual
    with matplotlib.rc_context({"axes.grid": True}):
        assert key_of(image) != usual


def images_of_every_kind(veteran, pbc):
    generator = np.random.default_rng(0)
    wide = pd.DataFrame(generator.normal(size=(300, 70))).add_prefix("x")
    wide["time"], wide["status"] = generator.exponential(np.exp(wide.x0)), 1
    studies = {
        "validation": {"folds": 2, "by": "trt"},
        "covariates": ["karno", "celltype"],
        "profile_odds_rate": True,
        "resampling": {"replicates": 5},
    }
    fits = [
        fit_veteran(veteran, group_by="trt", smooth=[{"of": "age"}], covariates=["trt", "celltype"]),
        fit_veteran(veteran, **studies),
        fit_veteran(veteran, exposure="karno"),
        fit_veteran(veteran, covariates=["trt", "celltype", "trt:celltype"], penalty="none"),
        survpkg.fit(pbc, **COMPETING, hazard="subdistribution"),
        survpkg.fit(pbc, **PBC | {"missing": "impute", "imputation": {"count": 5}}),
        survpkg.fit(wide, time="time", event="status", covariates=list(wide)[:70], penalty="none"),
    ]
    return [image for fit in fits for image in Section("a", "d", fit._fitted).images]


class OnlyPlainValues(pickle.Pickler):
    def reducer_override(self, value):
        assert isinstance(value, ModelWords | Box) or not type(value).__module__.startswith("survpkg")
        return NotImplemented


@pytest.mark.slow
def test_every_kind_of_figure_holds_plain_values_with_the_same_key_in_any_process(veteran, pbc):
    images = images_of_every_kind(veteran, pbc)
    source = "".join(file.read_text("utf-8") for file in (ROOT / "survpkg").rglob("*.py"))
    assert {image.kind for image in images} == set(re.findall(r'Image\(\s*"(\w+)"', source))
    OnlyPlainValues(io.BytesIO()).dump([image.draw for image in images])
    command, environment = [sys.executable, "-c", PRINT_KEYS], os.environ | {"PYTHONHASHSEED": "1"}
    other = subprocess.run(
        command, input=pickle.dumps(images), env=environment, capture_output=True, check=True
    )
    assert other.stdout.decode().split() == list(map(key_of, images))
