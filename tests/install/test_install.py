"""The package, installed into an empty environment away from the checkout, carries the whole workflow."""

import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT

pytestmark = pytest.mark.install


def call(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def as_wheel(source):
    call(
        sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", "../dist", cwd=source
    )
    return next(source.parent.glob("dist/*.whl"))


def as_git_url(source):
    call("git", "init", cwd=source)
    call("git", "add", ".", cwd=source)
    call(
        "git", "-c", "user.name=test", "-c", "user.email=test@example.org", "commit", "-m", "test", cwd=source
    )
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("packaged", [as_wheel, as_git_url])
def test_init_and_run_produce_a_report(tmp_path, packaged):
    source, programs = tmp_path / "source", tmp_path / "venv/bin"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".venv", ".git", ".snakemake"))
    call(sys.executable, "-m", "venv", "venv", cwd=tmp_path)
    pins = ROOT / "requirements/run.txt"
    call(programs / "pip", "install", "--constraint", pins, packaged(source), cwd=tmp_path)
    shutil.rmtree(source)

    call(programs / "survpkg", "init", "my study", cwd=tmp_path)
    call(programs / "survpkg", "run", "my study", "--cores", "2", cwd=tmp_path)
    report = (tmp_path / "my study/results/report.html").read_text()
    assert 'id="analysis-veteran_po"' in report
    assert 'id="analysis-pbc_ph"' in report
