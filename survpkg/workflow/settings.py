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
    """A short hash of a job's settings, which is the same for all the parts of one stage."""
    shared = {key: value for key, value in settings.items() if key != "part"}
    return hashlib.sha256(json.dumps(shared, sort_keys=True).encode()).hexdigest()[:16]


def code_of(rule: str) -> tuple[str, ...]:
    """The modules that a rule runs, not counting their imports or the modules of earlier jobs."""
    stage, module = RULES[rule].stage, f"survpkg.workflow.jobs.{RULES[rule].job.partition('.')[0]}"
    # A job reaches the stages, the estimators and the templates by name, and not by importing them.
    of_studies = [stage.module for stage in (SUMMARISE, *studies()) if stage.module is not None]
    if stage is not None and stage.module is not None:
        return module, stage.module, *stage.code, *(of_studies if stage.runs_studies else ())
    return module, *{"simulate": [*CHAIN_CODE, *of_studies], "report": ["survpkg"]}.get(rule, ())


class JobSettings:
    """The settings of a plan's jobs, each worked out once.

    `of(job)` gives a job's settings, and `data_behind(job)` the hashes of the data files that it depends on.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._digests: dict[str, tuple[object, str]] = {}  # each data file's size and time, and its hash
        self.of, self.data_behind = cache(self._gather), cache(self._data_behind)

    def with_plan(self, plan: Plan) -> JobSettings:
        """The settings of another plan's jobs, for which no file is hashed a second time."""
        other = JobSettings(plan)
        other._digests = self._digests
        return other

    def for_rule(self, rule: str) -> dict[str, str | Callable[[Wildcards], str]]:
        """A rule's `params`: its job's name, its settings and the hashes of its data.

        The name is passed because a workflow that imports survpkg as a module may rename the rules.
        """

        def as_json(find: Callable[[Job], Settings], wildcards: Wildcards) -> str:
            if self._plan.is_module and any(
                file_state(path) != old[0] for path, old in self._digests.items()
            ):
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
        hashes = ({path: self.of(job)["data"]} if path else {}) | self.of(job).get("other_data", {})
        for source in self._plan.sources(job):
            hashes |= self.data_behind(source)
        return hashes

    def _gather(self, job: Job) -> Settings:
        settings = RULES[job.rule].settings(self._plan.project, job)
        settings["code"] = fingerprint(*code_of(job.rule))
        if path := settings.get("data"):
            settings["data"] = self._hash_of(path)
        if paths := settings.get("other_data"):
            settings["other_data"] = {path: self._hash_of(path) for path in paths}
        settings["upstream"] = sorted({digest(self.of(source)) for source in self._plan.sources(job)})
        return settings | {"part": job.part} if job.part else settings

    def _hash_of(self, path: str) -> str:
        # A file's time is no guide: one that was restored from a backup is older than the results.
        if path not in self._digests:
            is_awaited = (state := file_state(path)) is None and self._plan.is_module
            self._digests[path] = state, "" if is_awaited else _digest_of_file(path)
        return self._digests[path][1]


def changed_files(hashes: Mapping[str, str]) -> list[str]:
    """The files that still exist, but whose content no longer has the given hash."""
    return [path for path, old in hashes.items() if Path(path).is_file() and _digest_of_file(path) != old]


def changed_during_run(what: str) -> str:
    """The message for a data file or a config that was edited while a run was using it."""
    return f"{what} changed during the run. Run the workflow again."


def file_state(path: str) -> tuple[int, int] | None:
    """A file's size and modification time, or None if it can't be found."""
    try:
        status = Path(path).stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


def _digest_of_file(path: str) -> str:
    try:
        with Path(path).open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{path} can't be read: {error.strerror}.") from None
