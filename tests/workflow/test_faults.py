"""What a run does when something goes wrong underneath it."""

import os
import shutil
import signal
from contextlib import suppress

import pandas as pd
import psutil
import pytest

import survpkg
from survpkg.workflow import logs
from tests.cluster.slurm import wait_for
from tests.support import ROOT, fit_veteran
from tests.workflow.project import ANALYSES, assert_same_fit

pytestmark = pytest.mark.faults

BATCH = "analyses/odds/replicates/7-12.parquet"
# Runs in every process of the workflow, and acts as that batch, or another output, goes to its scratch file.
FAULT = """
import errno, os, signal, sys, time

def hook(event, arguments):
    if event == "open" and ".{}." in str(scratch := arguments[0]):
        {}

sys.addaudithook(hook)
signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job would ignore Ctrl-C
"""


def with_fault(tmp_path, action, written="7-12.parquet"):
    (tmp_path / "sitecustomize.py").write_text(FAULT.format(written, action))
    return f"{tmp_path}:{ROOT}"


def test_a_run_killed_in_mid_write_resumes_with_the_same_command(project, finished, tmp_path):
    (project.results / BATCH).unlink()
    source = with_fault(tmp_path, "os.truncate(scratch, 100); os.killpg(0, signal.SIGKILL)")
    with project.running(source=source) as process:
        assert process.wait(timeout=120) == -signal.SIGKILL
    assert any((project.directory / ".snakemake/locks").iterdir())
    assert [len(content) for name, content in project.contents().items() if "7-12" in name] == [100]
    project.run()
    assert project.contents() == finished.contents()


def test_a_run_that_is_alive_keeps_its_lock(project, tmp_path):
    (project.results / BATCH).unlink()
    with project.running(source=with_fault(tmp_path, "time.sleep(120)")):
        scratch = wait_for(lambda: list(project.results.rglob("*.tmp")), "the first run's scratch file")[0]
        screen = project.run(succeeds=False)
        assert screen.splitlines()[-1].startswith(f"Error: another run is at work in {project.directory}.")
        assert "--unlock" not in screen
        assert scratch.exists()


def test_a_job_that_is_killed_for_its_memory_fails_alone(project, veteran, tmp_path):
    (project.results / BATCH).unlink()
    project.change("cox", criterion="aic", resampling={"replicates": 40, "per_job": 5})
    screen = project.run(succeeds=False, source=with_fault(tmp_path, "os.kill(os.getpid(), signal.SIGKILL)"))
    assert screen.splitlines()[-1].startswith("Error: analysis 'odds': the job was stopped from outside")
    assert (screen.count("Error:"), "Report, with 1 of 2 finished" in screen) == (1, True)
    analysis = ANALYSES["cox"] | {"criterion": "aic", "resampling": {"replicates": 40, "per_job": 5}}
    assert_same_fit(project.load("cox"), fit_veteran(veteran, **analysis))


@pytest.mark.parametrize(
    ("stop", "last_words"),
    [
        (
            lambda run: os.killpg(run.pid, signal.SIGINT),
            "the run was interrupted. The same command resumes it.",
        ),
        (lambda run: run.kill(), "Snakemake's log is in logs/snakemake.out."),
    ],
    ids=["Ctrl-C", "kill -9 of the command alone"],
)
def test_a_run_that_is_stopped_leaves_no_process_and_resumes(project, finished, tmp_path, stop, last_words):
    (project.results / BATCH).unlink()
    with project.running(source=with_fault(tmp_path, "time.sleep(600)")) as run:
        wait_for(lambda: list(project.results.rglob("*.tmp")), "the job's scratch file")
        assert len(processes_of(run)) == 2  # the command, and a worker at its job
        stop(run)
        assert run.wait(timeout=60) != 0
        wait_for(lambda: not processes_of(run), "the end of every process", 10)
    assert project.screen().endswith(f"{last_words}\n")
    project.run()
    assert {name: content for name, content in project.contents().items() if ".tmp" not in name} == (
        finished.contents()
    )


def processes_of(run):
    """The living processes of a run's session, including any that have lost their parent."""
    found = []
    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            if os.getsid(process.pid) == run.pid and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
    return found


def test_a_long_run_keeps_its_workers_and_their_memory_does_not_grow(project, veteran, tmp_path):
    # A design of this size takes a megabyte, so 30 jobs that each kept theirs would show.
    pd.concat([veteran] * 100).to_csv(project.data, index=False)
    settings = project.read()
    many = {"dataset": "trial", "checks": False, "resampling": {"replicates": 80, "per_job": 1}}
    project.write(settings | {"analyses": {"many": many}})
    note = (
        "print(os.getpid(), __import__('psutil').Process().memory_info().rss, file=open('memory.txt', 'a'))"
    )
    (tmp_path / "sitecustomize.py").write_text(FAULT.replace('".{}."', '"resample/"').format(note))
    project.run(source=f"{tmp_path}:{ROOT}")
    memory = pd.read_csv(project.directory / "memory.txt", sep=" ", names=["process", "bytes"])
    of_workers = [rows.bytes.to_numpy() for _, rows in memory.groupby("process") if len(rows) > 20]
    assert sum(map(len, of_workers)) >= 60
    assert max(sizes[-5:].min() - sizes[5:10].min() for sizes in of_workers) < 10e6


def test_results_that_are_read_only_are_named_and_left_as_they_are(project, tmp_path):
    # Root may write any file, so this stands in for the answer that the system gives to other users.
    protected = (
        "import os; os.access = lambda path, mode, access=os.access, **_: 'results/' not in str(path) "
    )
    (tmp_path / "sitecustomize.py").write_text(protected + "and access(path, mode)")
    project.change("cox", criterion="aic")
    before = project.contents()
    last_line = project.run(succeeds=False, source=f"{tmp_path}:{ROOT}").splitlines()[-1]
    assert last_line.startswith(
        f"Error: results in {project.results} are out of date, but their files are read"
    )
    assert project.contents() == before


def test_results_that_cant_be_written_are_named_before_any_job(project):
    shutil.rmtree(project.results)
    project.results.symlink_to(project.directory / "a disk that is not mounted")
    last_line = project.run(succeeds=False).splitlines()[-1]
    assert last_line == f"Error: the folder {project.results} can't be written: No such file or directory."


def test_a_failed_write_is_named_and_leaves_no_half_artifact(project, tmp_path):
    (project.results / BATCH).unlink()
    source = with_fault(tmp_path, "raise OSError(errno.ENOSPC, 'full')")
    last_line = project.run(succeeds=False, source=source).splitlines()[-1]
    assert last_line == f"Error: analysis 'odds': results/{BATCH} can't be written: No space left on device."
    assert not [name for name in project.contents() if "7-12" in name]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda file: file.write_bytes(file.read_bytes()[:-50]), "is damaged"),
        (lambda file: pd.DataFrame({"mine": [1]}).to_parquet(file), "is not survpkg's replicates table"),
    ],
    ids=["cut short", "foreign"],
)
def test_a_spoilt_artifact_is_named_before_any_job_and_left_as_it_is(project, spoil, message):
    spoil(project.results / BATCH)
    before = project.contents()
    assert project.run(succeeds=False).splitlines()[-1].startswith(f"Error: results/{BATCH} {message}.")
    assert project.contents() == before


def test_damage_inside_an_artifact_is_named_by_the_job_that_reads_it(project):
    content = bytearray((project.results / BATCH).read_bytes())
    content[40] ^= 0xFF
    (project.results / BATCH).write_bytes(content)
    project.change("odds", resampling=ANALYSES["odds"]["resampling"] | {"level": 0.9})
    assert f"results/{BATCH} is damaged" in project.run(succeeds=False).splitlines()[-1]


def test_a_failing_analysis_costs_the_others_nothing_and_its_old_results_are_flagged(project, veteran):
    earlier, report = project.load("odds"), project.results / "report.html"
    veteran.assign(prior=1 - veteran.status).to_csv(project.directory / "separated.csv", index=False)
    settings = project.read()
    settings["datasets"]["separated"] = settings["datasets"]["trial"] | {"path": "separated.csv"}
    project.write(settings)
    project.change("odds", dataset="separated")
    project.change("cox", criterion="aic")

    cause = "analysis 'odds': there is no finite estimate for 'prior'."
    assert project.run(succeeds=False).splitlines()[-1].startswith(f"Error: {cause}")
    assert_same_fit(project.load("cox"), fit_veteran(veteran, **ANALYSES["cox"] | {"criterion": "aic"}))
    page = report.read_text().replace("&#39;", "'")
    assert ('id="analysis-cox"' in page, 'id="analysis-odds"' in page, cause in page) == (True, False, True)
    findings = (project.results / "findings.txt").read_text()
    assert findings.startswith(f"Not finished: analysis odds\n  {cause}")
    assert "\ncox\n" in findings
    with pytest.warns(UserWarning, match="out of date"):
        assert project.load("odds").coefficients.equals(earlier.coefficients)

    project.change("odds", dataset="trial")
    project.run()
    assert_same_fit(project.load("odds"), earlier)
    assert "Not finished" not in report.read_text() + (project.results / "findings.txt").read_text()


def edit_of(file, old, new):
    """The action that edits a file, in a way that changes nothing the second time."""
    path = f"__import__('pathlib').Path({str(file)!r})"
    return f"{path}.write_text({path}.read_text().replace({old!r}, {new!r}))"


@pytest.mark.parametrize("written", ["7-12.parquet", "report.html"], ids=["midway", "in the last job"])
def test_data_edited_during_a_run_fails_it_and_flags_the_results(project, tmp_path, written):
    (project.results / BATCH).unlink()
    source = with_fault(tmp_path, edit_of(project.data, "squamous,72,", "squamous,73,"), written)
    screen = project.run(succeeds=False, source=source)
    assert screen.splitlines()[-1] == "Error: données $1.csv changed during the run. Run the workflow again."
    assert (screen.count("Error:"), "Report, with 0 of 2 finished" in screen) == (1, True)
    with pytest.warns(UserWarning, match="out of date"):
        project.load("cox")
    assert project.pending()["prepare"] == 1


def test_a_config_edited_during_a_run_fails_it_unless_it_means_the_same(project, tmp_path):
    config = project.directory / "config/config.yaml"
    (project.results / "report.html").unlink()
    project.run(source=with_fault(tmp_path, edit_of(config, "gcv\n", "gcv # a comment\n"), "report.html"))
    (project.results / "report.html").unlink()
    screen = project.run(
        succeeds=False, source=with_fault(tmp_path, edit_of(config, "gcv", "aic"), "report.html")
    )
    assert screen.splitlines()[-1].startswith("Error: config/config.yaml changed during the run.")
    assert [name for name in project.contents() if "OUTDATED" in name] == ["analyses/cox/OUTDATED.txt"]


def test_load_refuses_tables_from_different_runs(project):
    shutil.copy(project.results / "analyses/cox/path.parquet", project.results / "analyses/odds")
    with pytest.raises(survpkg.InputError, match="come from different runs"):
        project.load("odds")


def test_a_job_that_was_killed_gets_a_cause_and_one_that_finished_gets_none(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    logs.LOGS.mkdir()
    with logs.logged("logs/a.log", {"analysis": "big"}):
        during = logs.failures(since=0)
    assert [cause.partition(" from")[0] for cause in during.values()] == [
        "analysis 'big': the job was stopped"
    ]
    assert logs.failures(since=0) == {}
