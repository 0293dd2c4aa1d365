"""Flagging the results of analyses that the config no longer has, once they are out of date.

No job will replace such results, but `survpkg.load` and `survpkg predict` still serve them. Their stamp holds
the analysis's whole config, from which the analysis is planned again and judged like any other.
"""

from contextlib import suppress
from pathlib import Path

from survpkg.config.analysis import Analysis
from survpkg.config.dataset import PRESENTATION_KEYS, Dataset
from survpkg.config.project import Project
from survpkg.errors import InputError
from survpkg.pipeline.stamps import OUTDATED, Settings, peek
from survpkg.workflow.plan import Plan
from survpkg.workflow.rules import Job
from survpkg.workflow.settings import JobSettings

NOTICE = (
    "The data or survpkg has changed since the results in this folder were made, and the config of the last\n"
    "run has no such analysis. To bring them up to date, run a config that has it.\n"
)


def flag_removed_analyses(project: Project, settings: JobSettings) -> None:
    """Leave a notice with each removed analysis that is out of date, and delete a notice that is untrue."""
    for file in Path().glob(Job("summarise", analysis="*").file):
        if file.parent.name in project.analyses:
            continue
        with suppress(InputError, OSError):  # `load` names a damaged artifact; a folder may be read-only
            stored, notice = peek(file, "coefficients")["settings"], file.with_name(OUTDATED)
            is_redefined = _is_dataset_redefined(project, stored)
            if is_redefined or not _would_be_made_again(stored, settings):
                if not notice.exists() or notice.read_bytes() != NOTICE.encode():
                    notice.write_bytes(NOTICE.encode())
            elif is_redefined is not None:
                notice.unlink(missing_ok=True)


def _would_be_made_again(stored: Settings, settings: JobSettings) -> bool:
    """Whether the config in this stamp, with today's files and code, gives the same stamp."""
    try:
        analysis = {key: stored[key] for key in Analysis.model_fields} | {"dataset": "own"}
        config = {
            "seed": stored["seed"],
            "datasets": {"own": stored["dataset"]},
            "analyses": {"own": analysis},
        }
        return settings.with_plan(Plan(Project.parse(config))).of(Job("summarise", analysis="own")) == stored
    except InputError, KeyError:  # a file is gone, or another version of survpkg wrote the stamp
        return False


def _is_dataset_redefined(project: Project, stored: Settings) -> bool | None:
    """Whether the config now gives the analysis's data set another file or other keys; None if unknown.

    A stamp doesn't name its data set. The name comes from the folder of a stored design with the same keys,
    until a run replaces that design.
    """
    keys = _fitted_keys(stored.get("dataset", {}))
    if any(_fitted_keys(dataset.model_dump(mode="json")) == keys for dataset in project.datasets.values()):
        return False
    designs = Path().glob(Job("prepare", "*").file)
    names = [file.parent.name for file in designs if _fitted_keys(peek(file, "design")["settings"]) == keys]
    return all(name in project.datasets for name in names) if names else None


def _fitted_keys(settings: Settings) -> Settings:
    """The keys of a data set that a fit depends on."""
    return {key: settings.get(key) for key in Dataset.model_fields.keys() - {*PRESENTATION_KEYS, "group_by"}}
