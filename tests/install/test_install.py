"""The package, installed into an empty environment away from the checkout, carries the whole workflow."""

import shutil
import subprocess
import sys

import pytest
import yaml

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


@pytest.mark.parametrize(("packaged", "half"), [(as_wheel, 0), (as_git_url, 1)])
def test_init_and_run_produce_a_report(tmp_path, packaged, half):
    """The two installs share the examples between them."""
    source, programs = tmp_path / "source", tmp_path / "venv/bin"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".venv", ".git", ".snakemake"))
    call(sys.executable, "-m", "venv", "venv", cwd=tmp_path)
    pins = ROOT / "requirements/run.txt"
    call(programs / "pip", "install", "--constraint", pins, packaged(source), cwd=tmp_path)
    shutil.rmtree(source)

    call(programs / "survpkg", "init", "my study", cwd=tmp_path)
    file = tmp_path / "my study/config/config.yaml"
    config = yaml.safe_load(file.read_text())
    analyses = dict(list(config["analyses"].items())[half::2])
    file.write_text(yaml.safe_dump(config | {"analyses": analyses}))
    call(programs / "survpkg", "run", "my study", "--cores", "2", cwd=tmp_path)
    report = (tmp_path / "my study/results/report.html").read_text()
    assert len(analyses) > 1
    assert all(f'id="analysis-{name}"' in report for name in analyses)
