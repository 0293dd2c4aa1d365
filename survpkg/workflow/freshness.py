"""Telling from the artifacts themselves which are out of date.

Snakemake goes by file times and by its records in .snakemake/. Both can mislead: results get copied without
that folder, and files get copied over one another.
"""

from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path

from survpkg.pipeline.stamps import OUTDATED, peek
from survpkg.results.writing.figure_list import listed_files
from survpkg.workflow.layout import FIGURES
from survpkg.workflow.plan import Plan
from survpkg.workflow.rules import RULES, Job
from survpkg.workflow.settings import JobSettings, digest

# The report's stamp is within this many bytes of its start.
PAGE_HEAD = 1024
NOTICE = (
    "The config, the data or survpkg has changed since the results in this folder were made,\n"
    "and no run has finished them since. This file goes when one does.\n"
)


def is_outdated(job: Job, settings: JobSettings) -> bool:
    """Whether a job has an artifact that it wouldn't make now. A damaged artifact is an `InputError`."""
    wanted = settings.of(job)
    files = {kind: Path(file) for kind, file in job.artifacts.items() if Path(file).is_file()}
    if job.rule == "report" and files:
        with files["page"].open("rb") as page:
            differs = digest(wanted).encode() not in page.read(PAGE_HEAD)
        # Which figures there are follows from the fits, so Snakemake doesn't know them as outputs.
        return differs or not all(map(Path.is_file, listed_files(FIGURES) if wanted["analyses"] else ()))
    differences = [peek(file, kind)["settings"] != wanted for kind, file in files.items()]
    return any(differences) or (RULES[job.rule].is_final and _notice_for(job).exists())


def is_current(job: Job, settings: JobSettings) -> bool:
    """Whether all of a job's artifacts exist and are up to date."""
    return all(Path(file).is_file() for file in job.artifacts.values()) and not is_outdated(job, settings)


def times_in_order(plan: Plan, outdated: Collection[Job]) -> dict[Path, int]:
    """A later time for each current artifact that is older than its inputs, which Snakemake would remake."""
    latest, times = dict[Job, int](), {}
    for job in plan.jobs():
        beside = plan.beside_report.values() if job.rule == "report" else ()
        files = [Path(file) for file in (*job.artifacts.values(), *beside)]
        with suppress(OSError):  # an artifact is yet to be made
            newest_output = max(file.stat().st_mtime_ns for file in files)
            newest_input = max((latest.get(source, 0) for source in plan.sources(job)), default=0)
            for file in () if job in outdated else [*files, *files[0].parent.glob(f"{files[0].stem}.csv")]:
                if file.stat().st_mtime_ns < newest_input:
                    times[file] = newest_input
            latest[job] = max(newest_output, newest_input)
    return times


def leave_notices(outdated: Iterable[Job]) -> None:
    """Flag the results that are about to be replaced, in case the run doesn't get that far."""
    for job in outdated:
        if RULES[job.rule].is_final and Path(job.file).is_file():
            _notice_for(job).write_text(NOTICE, encoding="utf-8")


def _notice_for(job: Job) -> Path:
    return Path(job.file).with_name(OUTDATED)
