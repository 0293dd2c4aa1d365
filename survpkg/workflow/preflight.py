"""The check of all the data that comes before any job."""

from functools import cache, partial
from pathlib import Path

from survpkg import stages
from survpkg.config.project import Project
from survpkg.data.preparation import prepare
from survpkg.data.tables import read_rows
from survpkg.errors import located
from survpkg.simulation.sampling import Sampler


def check_data(project: Project) -> None:
    """Raise the first `InputError` that a job would, without fitting or writing anything."""
    for dataset_name, dataset in project.datasets_in_use().items():
        place = f"data set {dataset_name!r} ({dataset.path})"
        with located(place):
            table = read_rows(Path(dataset.path))
        design_with = cache(partial(prepare, table, dataset))
        for name, analysis in project.analyses.items():
            if analysis.dataset == dataset_name:
                with located(f"analysis {name!r} of {place}" if analysis.smooth else place):
                    design = design_with(analysis.smooth)
                with located(f"analysis {name!r}"):
                    stages.check(design, project.analysis(name))
    for name in project.simulations:
        study = project.simulation(name)
        with located(f"simulation {name!r}"):
            for rate in study.censoring or [None]:
                Sampler.of(study.design, rate)
