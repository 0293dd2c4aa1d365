"""The check of all the data that comes before any job."""

from pathlib import Path

from survpkg import stages
from survpkg.config.project import Project
from survpkg.data.preparation import prepare
from survpkg.data.tables import read_rows
from survpkg.errors import located


def check_data(project: Project) -> None:
    """Raise the first `InputError` that a job would, without fitting or writing anything."""
    for dataset_name, dataset in project.datasets_in_use().items():
        with located(f"data set {dataset_name!r} ({dataset.path})"):
            design = prepare(read_rows(Path(dataset.path)), dataset)
        for name, analysis in project.analyses.items():
            if analysis.dataset == dataset_name:
                with located(f"analysis {name!r}"):
                    stages.check(design, project.analysis(name))
