import pytest

import survpkg
from tests.support import ROOT, VETERAN
from tests.workflow.project import ANALYSES, Project


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    frame = survpkg.read_table(ROOT / "resources/veteran.csv")
    project = Project.create(tmp_path_factory.mktemp("run") / "my étude", frame, VETERAN, ANALYSES)
    assert project.run().endswith(f"Report: {project.results / 'report.html'}\n")
    return project


@pytest.fixture
def project(finished, tmp_path):
    """A test's own copy of one finished project."""
    return finished.copy_to(tmp_path / "copy")
