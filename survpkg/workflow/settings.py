"""All that a job's result depends on: its slice of the config, its code, the data, and the jobs before it.

These settings are the rule's only parameter and go into its artifacts. An artifact is current exactly if
it holds the settings that its job would get now.
"""

import hashlib
import json
from collections.abc import Callable
from functools import cache
from pathlib import Path

from survpkg.artifacts.stamps import Settings
from survpkg.basics.fingerprint import fingerprint
from survpkg.errors import InputError
from survpkg.pipeline import CHAIN_CODE
from survpkg.workflow.plan import Plan, Wildcards
from survpkg.workflow.rules import RULES, Job


def digest(settings: Settings) -> str:
    """A hash of settings. All the parts of one stage have the same."""
    shared = {key: value for key, value in settings.items() if key != "part"}
    return hashlib.sha256(json.dumps(shared, sort_keys=True).encode()).hexdigest()[:16]


def code_of(rule: str) -> tuple[str, ...]:
    """The modules that a rule runs, besides those that they import and those of the jobs before it."""
    stage, module = RULES[rule].stage, f"survpkg.workflow.jobs.{RULES[rule].job.partition('.')[0]}"
    if stage is not None:
        return module, stage.module, *stage.code
    # These reach the stages, the estimators and the templates by name, and not by importing them.
    by_name = {
        "simulate": (*CHAIN_CODE, "survpkg.results", "survpkg.studies.checks", "survpkg.studies.effects"),
        "report": ("survpkg",),
    }
    return module, *by_name.get(rule, ())


class JobSettings:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._digest_of_file = cache(_digest_of_file)
        self.of = cache(self._gather)

    def for_rule(self, rule: str) -> Callable[[Wildcards], str]:
        """A rule's `params`, as canonical JSON."""
        return lambda wildcards: json.dumps(self.of(Job(rule, **wildcards)), sort_keys=True)

    def _gather(self, job: Job) -> Settings:
        settings = RULES[job.rule].settings(self._plan.project, job)
        settings["code"] = fingerprint(*code_of(job.rule))
        if settings.get(
            "data"
        ):  # a file's time is no guide: one restored from a backup is older than results
            settings["data"] = self._digest_of_file(settings["data"])
        settings["upstream"] = sorted({digest(self.of(source)) for source in self._plan.sources(job)})
        return settings | {"part": job.part} if job.part else settings


def _digest_of_file(path: str) -> str:
    try:
        with Path(path).open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{path} can't be read: {error.strerror}.") from None
