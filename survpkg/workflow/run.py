"""What the Snakefile does around its jobs: at the start, at the end, and after a failure."""

import sys
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from survpkg.errors import InputError, listing
from survpkg.workflow import freshness, logs
from survpkg.workflow.layout import FINDINGS, REPORT
from survpkg.workflow.plan import Plan
from survpkg.workflow.recovery import take_over
from survpkg.workflow.removed import flag_removed_analyses
from survpkg.workflow.rules import RULES, Job
from survpkg.workflow.settings import JobSettings, changed_during_run, changed_files
from survpkg.workflow.terminal import Terminal


@dataclass
class Run:
    """One run of the workflow, whose methods the Snakefile calls."""

    plan: Plan
    settings: JobSettings
    outdated: list[Job] = field(default_factory=list)
    started: float = field(default_factory=time.time)

    def survey(self, is_dry_run: bool = False) -> None:
        """Find the jobs that are out of date, and tell the user the earliest files among them."""
        take_over()
        if not is_dry_run:  # not in `start`, which a run with nothing to do never reaches
            flag_removed_analyses(self.plan.project, self.settings)
        self.outdated = [job for job in self.plan.jobs() if freshness.is_outdated(job, self.settings)]
        outdated = set(self.outdated)
        freshness.put_times_in_order(self.plan, outdated)
        if causes := [job.file for job in self.outdated if outdated.isdisjoint(self.plan.sources(job))]:
            Terminal.current.tell(f"Out of date: {listing(causes)}")
        Terminal.current.has_findings = self.has_findings

    def has_findings(self) -> bool:
        """Whether the file of findings exists and is up to date."""
        is_there = bool(self.plan.beside_report) and Path(FINDINGS).is_file()
        return is_there and freshness.is_current(Job("report"), self.settings)

    def targets(self, forced: set[str]) -> list[str]:
        """The files to ask Snakemake for: every artifact, so that a lost one is made again.

        The outdated artifacts are added to `forced`.
        """
        forced.update(job.file for job in self.outdated)
        return [*(job.file for job in self.plan.jobs()), *self.plan.beside_report.values()]

    def start(self) -> None:
        """Check the data and flag the outdated results, just before the first job."""
        # Snakemake deletes a job's outputs before running it, so bad data must be caught before any job.
        from survpkg.workflow.preflight import check_data

        check_data(self.plan.project)
        freshness.leave_notices(self.outdated)
        Terminal.current.start()

    def finish(self) -> None:
        """End a run whose jobs all succeeded. It still fails if the config or the data changed meanwhile."""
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
            planned, settings = set(plan.jobs()), JobSettings(plan)
            edited = [job for job in jobs if job in planned and settings.of(job) != self.settings.of(job)]
        except InputError:
            edited = [report]
        return dict.fromkeys(edited, config) | changes

    def _report_failure(self, changes: Mapping[Job, str]) -> None:
        from survpkg.workflow.jobs.report import write_report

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
                findings = write_report(self.settings.of(Job("report")), tables, Path(REPORT), unfinished)
            except (InputError, OSError) as error:
                terminal.tell(f"There is no new report: {error}")
            else:
                finished = f"{len(finals) - len(unfinished)} of {len(finals)} finished"
                terminal.tell(f"{findings}Report, with {finished}: {Path(REPORT).resolve()}")
