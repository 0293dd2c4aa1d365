"""What the import linter can't see: modules that are named in a string, and imported by that name."""

import ast
import re
import tomllib
from importlib import import_module

import pytest

from survpkg.basics.fingerprint import PACKAGE, files_behind
from survpkg.pipeline.work import Work
from survpkg.results import STAGES, SUMMARISE
from survpkg.results.writing.hooks import WriteUp
from survpkg.workflow.rules import RULES
from survpkg.workflow.settings import code_of
from tests.support import ROOT

LAYERS = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]["contracts"][0][
    "layers"
]
DEPTH = {name: depth for depth, layer in enumerate(LAYERS) for name in layer.split(" | ")}


def test_no_string_names_a_module_of_a_higher_package():
    named = {
        (file.relative_to(PACKAGE).parts[0].removesuffix(".py"), match[1])
        for file in PACKAGE.rglob("*.py")
        for node in ast.walk(ast.parse(file.read_text("utf-8")))
        if isinstance(node, ast.Constant)
        and (match := re.fullmatch(r"survpkg\.(\w+)[\w.]*", str(node.value)))
    }
    assert ("pipeline", "estimators") in named
    assert not [(user, used) for user, used in named if user != used and DEPTH[used] <= DEPTH[user]]


@pytest.mark.parametrize("stage", [*STAGES, SUMMARISE], ids=lambda stage: stage.name)
def test_a_stage_has_the_modules_that_it_names(stage):
    assert stage.module or stage.write_up
    assert stage.module is None or isinstance(stage.work, Work)
    assert stage.write_up is None or isinstance(import_module(stage.write_up).WRITE_UP, WriteUp)
    assert stage.kind is None or stage.work.to_artifact is not None


@pytest.mark.parametrize("rule", [rule for rule in RULES if rule != "report"])
def test_a_change_of_the_write_up_reruns_nothing_but_the_report(rule):
    assert not [file for file in files_behind(*code_of(rule)) if re.search(r"/writing/|/write_up\.py", file)]
