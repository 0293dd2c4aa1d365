"""A plan's jobs, called in turn without Snakemake, in the working directory."""

import inspect
import json

from survpkg.config.project import Project
from survpkg.workflow import jobs
from survpkg.workflow.plan import Plan
from survpkg.workflow.settings import JobSettings


def plan_of(dataset, analysis):
    return Plan(Project.parse({"datasets": {"d": dataset}, "analyses": {"a": analysis | {"dataset": "d"}}}))


def run_job(plan, job):
    keywords = inspect.signature(jobs.JOBS[job.rule]).parameters
    files = [(kind, file) for source in plan.sources(job) for kind, file in source.artifacts.items()]
    wildcards = {key: value for key, value in vars(job).items() if key != "rule"}
    inputs = {
        "batches": [file for _, file in files],
        "tables": [file for _, file in files],
    } | (plan.inputs_of(job.rule)(wildcards) if job.analysis else {})
    outputs = job.artifacts | {"csv": job.file.replace(".parquet", ".csv")}
    named = ({name: file for name, file in each.items() if name in keywords} for each in (inputs, outputs))
    jobs.run(job.rule, json.dumps(JobSettings(plan).of(job), sort_keys=True), *named)


def run_jobs(plan, but=("report",)):
    for job in plan.jobs():
        if job.rule not in but:
            run_job(plan, job)
