"""A plan's jobs, called in turn without Snakemake, in the working directory."""

from survpkg.config.project import Project
from survpkg.workflow import jobs
from survpkg.workflow.plan import Plan
from survpkg.workflow.settings import JobSettings


def plan_of(dataset, analysis):
    return Plan(Project.parse({"datasets": {"d": dataset}, "analyses": {"a": analysis | {"dataset": "d"}}}))


def run_job(plan, job, settings=None):
    """`settings` are those that the run began with, if the data may have changed since."""
    wildcards = {key: value for key, value in vars(job).items() if key != "rule"}
    params = (settings or JobSettings(plan)).for_rule(job.rule)
    inputs = plan.inputs_of(job.rule)(wildcards)
    jobs.run_job(job.rule, params["settings"](wildcards), inputs, job.file, params["data"](wildcards))


def run_jobs(plan, but=("report",)):
    for job in plan.jobs():
        if job.rule not in but:
            run_job(plan, job)
