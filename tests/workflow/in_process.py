"""A plan's jobs, called in turn without Snakemake, in the working directory."""

import json

from survpkg.config.project import Project
from survpkg.workflow import jobs
from survpkg.workflow.plan import Plan
from survpkg.workflow.settings import JobSettings


def plan_of(dataset, analysis):
    return Plan(Project.parse({"datasets": {"d": dataset}, "analyses": {"a": analysis | {"dataset": "d"}}}))


def run_job(plan, job):
    wildcards = {key: value for key, value in vars(job).items() if key != "rule"}
    settings = json.dumps(JobSettings(plan).of(job), sort_keys=True)
    jobs.run_job(job.rule, settings, plan.inputs_of(job.rule)(wildcards), job.file)


def run_jobs(plan, but=("report",)):
    for job in plan.jobs():
        if job.rule not in but:
            run_job(plan, job)
