"""Real runs of the workflow. Each test works on its own copy of one finished project."""

import shutil

import pandas as pd
import pytest
import yaml
from pandas.testing import assert_frame_equal

import survpkg
from tests.support import ROOT, TABLES, VETERAN, fit_veteran
from tests.workflow.project import Project

ANALYSES = {
    "odds": {"error": {"odds_rate": 0.5}, "resampling": {"replicates": 12, "per_job": 6}},
    "cox": {"penalty": "lasso", "criterion": "gcv", "solver": "iterated", "unpenalized": ["trt"]},
}
FITTING = ["initial", "weights", "path", "select"]
ENDING = {"summarise": 1, "report": 1}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    frame = survpkg.read_table(ROOT / "resources/veteran.csv")
    project = Project.create(tmp_path_factory.mktemp("run") / "my étude", frame, VETERAN, ANALYSES)
    assert project.run().endswith(f"Report: {project.results / 'report.html'}\n")
    return project


@pytest.fixture
def project(finished, tmp_path):
    return finished.copy_to(tmp_path / "copy")


@pytest.mark.parametrize("name", ANALYSES)
def test_the_workflow_and_fit_give_the_same_numbers_to_the_last_bit(finished, veteran, name):
    stored, computed = (
        survpkg.load(finished.results / "analyses" / name),
        fit_veteran(veteran, **ANALYSES[name]),
    )
    for table in TABLES:
        assert_frame_equal(getattr(stored, table), getattr(computed, table), check_exact=True)
    assert stored.warnings == computed.warnings
    spreadsheet = pd.read_csv(finished.results / "analyses" / name / "coefficients.csv")
    assert_frame_equal(spreadsheet, computed.coefficients)


def test_a_run_leaves_the_documented_files_and_a_log_for_each_job(finished):
    tables = ["initial", "weights", "path", "selection", "coefficients", "baseline", "curves", "missingness"]
    assert set(finished.contents()) == {
        "report.html",
        "datasets/trial/design.parquet",
        "analyses/odds/replicates/1-6.parquet",
        "analyses/odds/replicates/7-12.parquet",
        *(f"analyses/{name}/{table}.parquet" for name in ANALYSES for table in tables),
        *(f"analyses/{name}/coefficients.csv" for name in ANALYSES),
    }
    assert len(list((finished.directory / "logs").rglob("*.log"))) == 14


def test_a_second_run_does_nothing_even_with_keys_reordered_and_defaults_spelt_out(project):
    project.change("odds", penalty={"name": "alasso"}, criterion="bic", variance="model")
    settings = project.read()
    settings["datasets"]["trial"] = dict(reversed(settings["datasets"]["trial"].items()))
    project.write(settings | {"seed": 1})
    assert "Nothing to be done" in project.run()


@pytest.mark.parametrize(
    ("name", "changes", "jobs"),
    [
        ("cox", {"criterion": "bic"}, {"select": 1}),
        ("cox", {"penalty": "alasso", "criterion": "plug_in"}, {"weights": 1, "path": 1, "select": 1}),
        ("cox", {"smooth": [{"of": "age"}]}, dict.fromkeys(["prepare_smooth", *FITTING], 1)),
        ("cox", {"solver": "one_step"}, {"path": 1, "select": 1}),
        ("odds", {"penalty": "lasso"}, {"weights": 1, "path": 1, "select": 1, "resample": 2}),
        ("odds", {"resampling": {"replicates": 18, "per_job": 6}}, {"resample": 1}),
        ("odds", {"resampling": {"replicates": 6, "per_job": 6}}, {}),
        ("odds", {"resampling": {"replicates": 12, "per_job": 6, "level": 0.9}}, {}),
        ("new", {}, dict.fromkeys(FITTING, 1)),
    ],
)
def test_a_change_reruns_only_what_depends_on_it(project, name, changes, jobs):
    project.change(name, **changes)
    assert project.pending() == jobs | ENDING


def test_a_seed_on_the_command_line_reruns_the_replicates(project):
    assert project.pending("--config", "seed=2") == {"resample": 2, "summarise": 2, "report": 1}


def test_changed_code_reruns_what_depends_on_it(project, tmp_path):
    source = tmp_path / "source"
    for folder in ("survpkg", "workflow", "profiles"):
        shutil.copytree(ROOT / folder, source / folder)
    shutil.copy(ROOT / "Snakefile", source)
    with (source / "survpkg/inference/intervals.py").open("a") as file:
        file.write("# changed\n")
    assert project.pending(source=source) == {"summarise": 2, "report": 1}


def test_a_users_configfile_runs_only_their_analyses(project, tmp_path):
    (tmp_path / "own.yaml").write_text(
        yaml.safe_dump(project.read() | {"analyses": {"own": {"dataset": "trial"}}})
    )
    shutil.rmtree(project.results)
    assert project.pending("--configfile", tmp_path / "own.yaml") == dict.fromkeys(
        ["prepare", "initial", "weights", "path", "select", "summarise", "report"], 1
    )


def test_a_config_mistake_is_one_message_and_touches_nothing(project):
    before = project.contents()
    project.change("odds", criterion="bix")
    last_line = project.run(succeeds=False).splitlines()[-1]
    assert last_line.startswith("Error: config/config.yaml: analyses.odds.criterion: 'bix' is not a choice.")
    assert project.contents() == before


def test_bad_data_is_one_message_before_any_job_and_touches_nothing(project, veteran):
    before = project.contents()
    veteran.assign(age=veteran.age.mask(veteran.index == 3)).to_csv(project.data, index=False)
    last_line = project.run(succeeds=False).splitlines()[-1]
    assert last_line.startswith(
        "Error: data set 'trial' (données $1.csv): values are missing in 'age' (1: row 5)"
    )
    assert project.contents() == before


def test_too_many_importance_draws_are_refused_before_any_job(project):
    before = project.contents()
    project.change("odds", estimator="marginal", integration={"importance": 10**7})
    assert "too much memory" in project.run(succeeds=False).splitlines()[-1]
    assert project.contents() == before


def test_a_missing_data_file_is_named(project):
    project.data.unlink()
    assert "datasets.trial.path: no file 'données $1.csv'" in project.run(succeeds=False).splitlines()[-1]


def test_no_finite_solution_is_the_last_message_and_earlier_results_still_open(project, veteran):
    before = project.contents()
    veteran.assign(prior=1 - veteran.status).to_csv(project.data, index=False)
    last_line = project.run(succeeds=False).splitlines()[-1]
    assert last_line.startswith("Error: analysis 'odds': there is no finite estimate for 'prior'.")
    after = project.contents()
    changed = {name.rpartition("/")[2] for name in before if before[name] != after.get(name)}
    assert changed == {"design.parquet", "initial.parquet"}
    assert survpkg.load(project.results / "analyses/odds").coefficients.selected.any()
    assert project.pending()["initial"] == 2


def test_load_refuses_tables_from_different_runs(project):
    shutil.copy(project.results / "analyses/cox/path.parquet", project.results / "analyses/odds")
    with pytest.raises(survpkg.InputError, match="come from different runs"):
        survpkg.load(project.results / "analyses/odds")
