"""All that a job's result depends on: its slice of the config, its code, the data, and the jobs before it.

These settings are the rule's parameter and go into its artifacts. An artifact is current exactly if
it holds the settings that its job would get now.
"""

import hashlib
import json
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path

from survpkg.basics.fingerprint import fingerprint
from survpkg.catalog import studies
from survpkg.errors import InputError
from survpkg.pipeline import CHAIN_CODE
from survpkg.pipeline.stamps import Settings
from survpkg.results import SUMMARISE
from survpkg.workflow.plan import Plan, Wildcards
from survpkg.workflow.rules import RULES, Job


def digest(settings: Settings) -> str:
    """A hash of settings. All the parts of one stage have the same."""
    shared = {key: value for key, value in settings.items() if key != "part"}
    return hashlib.sha256(json.dumps(shared, sort_keys=True).encode()).hexdigest()[:16]


def code_of(rule: str) -> tuple[str, ...]:
    """The modules that a rule runs, besides those that they import and those of the jobs before it."""
    stage, module = RULES[rule].stage, f"survpkg.workflow.jobs.{RULES[rule].job.partition('.')[0]}"
    # A job reaches the stages, the estimators and the templates by name, and not by importing them.
    of_studies = [each.module for each in (SUMMARISE, *studies()) if each.module is not None]
    if stage is not None and stage.module is not None:
        return module, stage.module, *stage.code, *(of_studies if stage.runs_studies else ())
    return module, *{"simulate": [*CHAIN_CODE, *of_studies], "report": ["survpkg"]}.get(rule, ())


class JobSettings:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._digests: dict[str, tuple[object, str]] = {}  # of each data file, with its size and time then
        self.of, self.data_behind = cache(self._gather), cache(self._data_behind)

    def with_plan(self, plan: Plan) -> "JobSettings":
        """The settings of another plan's jobs, for which no file is hashed a second time."""
        other = JobSettings(plan)
        other._digests = self._digests
        return other

    def for_rule(self, rule: str) -> dict[str, str | Callable[[Wildcards], str]]:
        """A rule's `params`: its job, since a module's rules may be renamed, its settings and its data."""

        def as_json(find: Callable[[Job], Settings], wildcards: Wildcards) -> str:
            if self._plan.is_module and any(_state(path) != own[0] for path, own in self._digests.items()):
                self._digests.clear()  # another rule has made a data file since the run began
                self.of.cache_clear()
                self.data_behind.cache_clear()
            return json.dumps(find(Job(rule, **wildcards)), sort_keys=True)

        return {
            "job": rule,
            "settings": lambda wildcards: as_json(self.of, wildcards),
            "data": lambda wildcards: as_json(self.data_behind, wildcards),
        }

    def _data_behind(self, job: Job) -> dict[str, str]:
        """The hash of each data file that a job's result follows from, by the file's path."""
        path = RULES[job.rule].settings(self._plan.project, job).get("data")
        found = {path: self.of(job)["data"]} if path else {}
        for source in self._plan.sources(job):
            found |= self.data_behind(source)
        return found

    def _gather(self, job: Job) -> Settings:
        settings = RULES[job.rule].settings(self._plan.project, job)
        settings["code"] = fingerprint(*code_of(job.rule))
        # A file's time is no guide: one that was restored from a backup is older than the results.
        if path := settings.get("data"):
            if path not in self._digests:
                is_awaited = (state := _state(path)) is None and self._plan.is_module
                self._digests[path] = state, "" if is_awaited else _digest_of_file(path)
            settings["data"] = self._digests[path][1]
        settings["upstream"] = sorted({digest(self.of(source)) for source in self._plan.sources(job)})
        return settings | {"part": job.part} if job.part else settings


def changed_files(hashes: Mapping[str, str]) -> list[str]:
    """The files that are there, and whose content no longer has the given hash."""
    return [path for path, old in hashes.items() if Path(path).is_file() and _digest_of_file(path) != old]


def changed_during_run(what: str) -> str:
    """The message for a data file or a config that was edited while a run was using it."""
    return f"{what} changed during the run. Run the workflow again."


def _state(path: str) -> tuple[int, int] | None:
    try:
        found = Path(path).stat()
    except OSError:
        return None
    return found.st_size, found.st_mtime_ns


def _digest_of_file(path: str) -> str:
    try:
        with Path(path).open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{path} can't be read: {error.strerror}.") from None
