"""What the Snakefile does around its jobs: at the start, at the end, and after a failure."""

import os
import sys
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from tempfile import TemporaryFile

from survpkg.errors import InputError, listing
from survpkg.results.writing.figure_list import listed_files
from survpkg.workflow import freshness, logs, worker
from survpkg.workflow.internals import LOCKED, WRITE_PROTECTED, Engine, cancel_timers, replace_error
from survpkg.workflow.layout import FIGURES, FINDINGS, REPORT, RESULTS, exports_of
from survpkg.workflow.plan import Plan
from survpkg.workflow.pool import POOL, WorkerLostError
from survpkg.workflow.recovery import take_over
from survpkg.workflow.removed import flag_removed_analyses
from survpkg.workflow.resources import Requests
from survpkg.workflow.rules import RULES, Job
from survpkg.workflow.settings import JobSettings, changed_during_run, changed_files
from survpkg.workflow.terminal import Terminal

OTHER_RUN = "another run is at work in {}. Wait until it ends, or stop it first."
READ_ONLY = (
    "results in {} are out of date, but their files are read-only. Make them writable, or work in a copy."
)


@dataclass
class Run:
    """One run of the workflow, whose methods the Snakefile calls."""

    plan: Plan
    settings: JobSettings
    requests: Requests
    engine: Engine
    outdated: list[Job] = field(default_factory=list)
    assumed_times: dict[Path, int] = field(default_factory=dict)
    started: float = field(default_factory=time.time)

    def survey(self) -> None:
        """Find the jobs that are out of date, and tell the user the earliest files among them."""
        if is_taken := take_over():
            replace_error(LOCKED, partial(_tell_cause, OTHER_RUN.format(Path.cwd())))
        if not self.engine.is_imported:  # or the files may be those of another workflow's rules
            replace_error(WRITE_PROTECTED, partial(_tell_cause, READ_ONLY.format(RESULTS.absolute())))
        may_write = not (self.engine.is_dry_run or is_taken)
        if may_write:  # not in `start`, which a run with nothing to do never reaches
            _require_writable([Path(".snakemake")])
            flag_removed_analyses(self.plan.project, self.settings)
        self.outdated = [job for job in self.plan.jobs() if freshness.is_outdated(job, self.settings)]
        outdated = set(self.outdated)
        times = freshness.times_in_order(self.plan, outdated)
        if may_write:
            with suppress(OSError):  # the folder is read-only
                for file, nanoseconds in times.items():
                    os.utime(file, ns=(nanoseconds, nanoseconds))
        else:
            self.assumed_times = times
        if causes := [job.file for job in self.outdated if outdated.isdisjoint(self.plan.sources(job))]:
            Terminal.current.tell(f"Out of date: {listing(causes)}")
        Terminal.current.has_findings = self.has_findings

    def has_findings(self) -> bool:
        """Whether the file of findings exists and is up to date."""
        is_there = bool(self.plan.beside_report) and Path(FINDINGS).is_file()
        return is_there and freshness.is_current(Job("report"), self.settings)

    def figures_to_delete(self) -> dict[str, list[str]]:
        """The figures and the exported models as outputs of the report, under `--delete-all-output` alone.

        Otherwise Snakemake would delete them before each report, and all would have to be drawn again.
        """
        if not self.engine.is_deleting_outputs:
            return {}
        exports = (path for name in self.plan.project.analyses for path in exports_of(name))
        return {"figures": [*map(str, (*listed_files(FIGURES), *exports))]}

    def targets(self) -> list[str]:
        """The files to ask Snakemake for: every artifact, so that a lost one is made again.

        It also forces the outdated ones, which is possible only now that Snakemake is finding its jobs.
        """
        self.engine.force(job.file for job in self.outdated)
        self.engine.assume_times(self.assumed_times)
        return [*(job.file for job in self.plan.jobs()), *self.plan.beside_report.values()]

    def start(self) -> None:
        """Check the folders and the data, and flag the outdated results, just before the first job."""
        outdated = set(self.outdated)
        pending = [job for job in self.plan.jobs() if job in outdated or not Path(job.file).exists()]
        _require_writable({logs.LOGS, *(Path(job.file).parent for job in pending)})
        # A second worker loads while the first checks the data. Any others start when they are needed.
        POOL.warm_up(min(len(pending), self.engine.local_cores, 2))
        try:
            # Snakemake deletes a job's outputs before running it, so bad data must be caught before any job.
            self.requests.sizes.update(POOL.call(partial(worker.check_data, self.plan.project)))
        except WorkerLostError as error:
            raise InputError(f"while the data was checked, {error}") from None
        freshness.leave_notices(self.outdated)
        Terminal.current.start()

    def finish(self) -> None:
        """End a run whose jobs all succeeded. It still fails if the config or the data changed meanwhile."""
        cancel_timers()
        if changes := self._changes():
            self._report_failure(changes)
            sys.exit(1)

    def fail(self) -> None:
        """End a failed run: write the report of the analyses that did finish, and print the causes."""
        self._report_failure(self._changes())

    def _changes(self) -> dict[Job, str]:
        """The report and the final jobs whose data or config has changed during the run, with a message."""
        report = Job("report")
        jobs = [report, *(job for job in self.plan.sources(report) if RULES[job.rule].is_final)]
        hashes, changes = self.settings.data_behind(report), {}
        files = {*changed_files(hashes), *(path for path in hashes if not Path(path).is_file())}
        for job in jobs:
            if changed := sorted(files.intersection(self.settings.data_behind(job))):
                changes[job] = changed_during_run(listing(changed))
        config = changed_during_run(listing(self.plan.config_files))
        try:
            plan = Plan.read(self.plan.config_files, self.plan.overrides)
            planned, settings = set(plan.jobs()), self.settings.with_plan(plan)
            edited = [job for job in jobs if job in planned and settings.of(job) != self.settings.of(job)]
        except InputError:
            edited = [report]
        return dict.fromkeys(edited, config) | changes

    def _report_failure(self, changes: Mapping[Job, str]) -> None:
        causes, terminal = logs.failures(since=self.started), Terminal.current
        terminal.knows_cause = bool(causes or changes)
        # Each job that an edit stopped has the same cause, which is said once.
        others = [cause for cause in causes.values() if not cause.endswith(tuple(changes.values()))]
        logs.print_at_exit([*others, *changes.values()])
        with suppress(OSError):
            freshness.leave_notices(changes)
        project, tables, unfinished = self.plan.project, dict[str, list[Path]](), {}
        finals = [job for job in self.plan.sources(Job("report")) if RULES[job.rule].is_final]
        for job in finals:
            places = {("simulations", job.simulation), ("analyses", job.analysis)}
            if job.analysis:
                places.add(("datasets", project.analyses[job.analysis].dataset))
            else:
                places.add(("datasets", project.simulations[job.simulation].design.dataset or ""))
            reasons = list(dict.fromkeys(cause for log, cause in causes.items() if log.parts[1:3] in places))
            reasons = [changes[job]] if job in changes else reasons
            if not reasons and freshness.is_current(job, self.settings):
                tables.setdefault(Path(job.file).stem, []).append(Path(job.file))
            else:
                name = f"analysis {job.analysis}" if job.analysis else f"simulation {job.simulation}"
                unfinished[name] = reasons
        if unfinished:
            try:
                report = self.settings.of(Job("report")), tables, Path(REPORT), unfinished
                findings = POOL.call(partial(worker.write_partial_report, *report, self.engine.local_cores))
            except (InputError, OSError, WorkerLostError) as error:
                terminal.tell(f"There is no new report: {error}")
            else:
                finished = f"{len(finals) - len(unfinished)} of {len(finals)} finished"
                terminal.tell(f"{findings}Report, with {finished}: {Path(REPORT).resolve()}")


def _tell_cause(cause: str) -> None:
    Terminal.current.knows_cause = True
    logs.print_at_exit([cause])


def _require_writable(folders: Iterable[Path]) -> None:
    """Raise an `InputError` unless files can be made in each folder, or the folder itself can be made."""
    existing = {
        next(path for path in (folder, *folder.parents) if os.path.lexists(path)) for folder in folders
    }
    for folder in sorted(existing):
        try:
            TemporaryFile(dir=folder).close()
        except OSError as error:
            raise InputError(f"the folder {folder.absolute()} can't be written: {error.strerror}.") from None
