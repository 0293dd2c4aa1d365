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
# The Snakefile that snakedeploy writes, but for the module's address.
DEPLOYED = """
configfile: "config/config.yaml"

module survpkg:
    snakefile: "{}"
    config: config

use rule * from survpkg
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
        assert screen.count("Building DAG") == 1  # no job has started Snakemake again
        assert "Nothing to be done" in snakemake(outer)[1]
    assert not (outer / "results/report.html").exists()  # the first rule is still the default target
    status, screen = snakemake(outer, "survival_all")
    assert (status, "survival_initial" in screen) == (0, False), screen
    assert (outer / "results/manuscript/manuscript.docx").exists()


@pytest.mark.slow
def test_as_a_module_it_waits_for_a_joined_file_that_another_rule_makes(outer, veteran):
    veteran.drop(columns="karno").to_csv(outer / "main.csv", index_label="patient")
    veteran[["karno"]][::-1].to_csv(outer / "raw.csv", index_label="patient")
    config = yaml.safe_load((outer / "outer.yaml").read_text())
    join = {"scores": {"path": "clean.csv", "by": "patient"}}
    config["survival"]["datasets"]["d"] |= {"path": "main.csv", "join": join}
    (outer / "outer.yaml").write_text(yaml.safe_dump(config))
    status, screen = snakemake(outer, cohort := "results/datasets/d/cohort.parquet")
    assert status == 0, screen
    assert pd.read_parquet(outer / cohort)["karno"].tolist() == veteran["karno"].tolist()


@pytest.mark.slow
def test_a_prefix_is_refused_by_name(outer):
    (outer / "Snakefile").write_text(OUTER % 'prefix: "survival"')
    status, screen = snakemake(outer, "--dry-run")
    assert (status, "takes no prefix" in screen) == (1, True)


@pytest.mark.slow
def test_a_module_leaves_the_cores_of_the_outer_workflow_alone(outer):
    show = "print('cores:', workflow.resource_settings.cores)\n"
    (outer / "Snakefile").write_text(show + OUTER % "" + show)
    command = [sys.executable, "-m", "snakemake", "raw.csv"]
    assert subprocess.run(command, cwd=outer, capture_output=True, text=True).stdout == 2 * "cores: None\n"


@pytest.mark.slow
def test_what_snakedeploy_delivers_runs_without_the_examples_data(tmp_path):
    for folder in ("config", "profiles"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    (tmp_path / "workflow").mkdir()
    (tmp_path / "workflow/Snakefile").write_text(DEPLOYED.format(ROOT / "workflow/Snakefile"))
    status, screen = snakemake(tmp_path, "--dry-run")
    assert (status, "\nreport " in screen) == (0, True), screen
    status, screen = snakemake(tmp_path, "results/analyses/pbc_ph/selection.parquet")
    assert status == 0, screen
    assert (tmp_path / "resources/pbc.csv").read_bytes() == (ROOT / "resources/pbc.csv").read_bytes()

    # A data set that the user has changed is theirs, and the example's data never stands in for it.
    shutil.rmtree(tmp_path / "resources")
    config = tmp_path / "config/config.yaml"
    config.write_text(config.read_text().replace("event: status", "event: died"))
    status, screen = snakemake(tmp_path, "--dry-run")
    assert (status, "Missing input files" in screen, "resources/veteran.csv" in screen) == (1, True, True)


@pytest.mark.slow
def test_with_local_scratch_a_run_and_a_rerun_give_the_plain_results(finished, project, tmp_path):
    assert shutil.which("rsync"), "Snakemake's fs plugin needs rsync."
    scratch = ["--default-storage-provider", "fs", "--local-storage-prefix", tmp_path / "scratch"]
    scratch += ["--shared-fs-usage", "persistence", "software-deployment", "sources", "source-cache"]
    shutil.rmtree(project.results)
    project.run(*scratch)
    assert project.contents() == finished.contents()
    assert "Nothing to be done" in project.run(*scratch)
    shutil.rmtree(project.directory / ".snakemake")  # so that only the stamps show the change
    project.change("cox", criterion="aic")
    assert project.pending(*scratch) == {"select": 1, "summarise": 1, "report": 1}
    project.run(*scratch)
    assert project.pending() == {}
    assert not [name for name in project.contents() if "OUTDATED" in name]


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
