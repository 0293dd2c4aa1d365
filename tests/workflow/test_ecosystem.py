"""The workflow as a module of another, from its own folder, and in a conda environment."""

import os
import shutil
import subprocess
import sys

import pandas as pd
import pytest
import yaml
from numpy.testing import assert_allclose

import survpkg
from tests.support import ROOT, VETERAN, fit_veteran
from tests.workflow.project import Project

ANALYSIS = {"penalty": "none", "smooth": [{"of": "age"}], "checks": False}
OUTER = """
import survpkg

configfile: "outer.yaml"

rule mine:
    input: "results/analyses/a/coefficients.csv"
    output: "mine.csv"
    shell: "cp {input} {output}"

rule clean:
    input: "raw.csv"
    output: "clean.csv"
    shell: "cp {input} {output}"

module survival:
    snakefile: survpkg.SNAKEFILE
    config: config["survival"]
    %s

use rule * from survival as survival_*
"""


def snakemake(directory, *options):
    command = [sys.executable, "-m", "snakemake", "--cores", "2", *options]
    done = subprocess.run(command, cwd=directory, capture_output=True, text=True, timeout=900)
    return done.returncode, done.stdout + done.stderr


@pytest.fixture
def outer(tmp_path, veteran):
    own = {"datasets": {"d": VETERAN | {"path": "clean.csv"}}, "analyses": {"a": ANALYSIS | {"dataset": "d"}}}
    (tmp_path / "outer.yaml").write_text(yaml.safe_dump({"survival": own, "samples": ["x"]}))
    (tmp_path / "Snakefile").write_text(OUTER % "")
    veteran.to_csv(tmp_path / "raw.csv", index=False)
    return tmp_path


@pytest.mark.slow
def test_as_a_module_it_fits_what_another_rule_makes_and_follows_its_changes(outer, veteran):
    for frame in (veteran, veteran[10:]):
        frame.to_csv(outer / "raw.csv", index=False)
        status, screen = snakemake(outer)
        assert (status, "survival_prepare_smooth" in screen) == (0, True), screen
        assert_allclose(
            pd.read_csv(outer / "mine.csv").estimate, fit_veteran(frame, **ANALYSIS).coefficients.estimate
        )
        assert "Nothing to be done" in snakemake(outer)[1]
    assert not (outer / "results/report.html").exists()  # the first rule is still the default target
    status, screen = snakemake(outer, "survival_all")
    assert (status, "survival_initial" in screen) == (0, False), screen
    assert (outer / "results/manuscript/manuscript.docx").exists()


@pytest.mark.slow
def test_a_prefix_is_refused_by_name(outer):
    (outer / "Snakefile").write_text(OUTER % 'prefix: "survival"')
    status, screen = snakemake(outer, "--dry-run")
    assert (status, "takes no prefix" in screen) == (1, True)


@pytest.mark.slow
def test_the_catalogues_snakefile_plans_the_examples(tmp_path):
    for folder in ("workflow", "config", "resources"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    status, screen = snakemake(tmp_path, "--dry-run")
    assert (status, "results/manuscript/manuscript.docx" in screen) == (0, True), screen


@pytest.mark.conda
def test_jobs_run_in_the_conda_environment(tmp_path, veteran):
    assert shutil.which("conda"), "Put conda on the PATH, as `make test-conda` does."
    analysis = {"penalty": "none", "checks": False, "inference": {"method": "none"}}
    project = Project.create(tmp_path, veteran, VETERAN, {"a": analysis})
    command = [sys.executable, "-m", "survpkg", "run", tmp_path, "--sdm", "conda"]
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    done = subprocess.run(command, capture_output=True, text=True, timeout=900, env=environment)
    assert done.returncode == 0, done.stderr
    assert "Activating conda environment" in (tmp_path / "logs/snakemake.out").read_text()
    found, expected = project.load("a").coefficients, survpkg.fit(veteran, **VETERAN, **analysis).coefficients
    assert_allclose(found.estimate, expected.estimate, rtol=1e-7)
    assert (project.results / "manuscript/manuscript.docx").exists()
