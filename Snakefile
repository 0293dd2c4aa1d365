from snakemake.utils import min_version

from survpkg.workflow import logs
from survpkg.workflow.plan import BATCH, DESIGN, REPORT, SMOOTH_DESIGN, Plan, in_analysis

min_version("9.27")

# There is no `configfile:` here: Snakemake would merge --configfile into it, examples and all.
with logs.exit_on_user_error():
    plan = Plan.read(workflow.overwrite_configfiles, overrides=workflow.config_settings.config)


wildcard_constraints:
    dataset="[^/]+",
    analysis="[^/]+",
    first=r"\d+",
    last=r"\d+",


include: "workflow/rules/prepare.smk"
include: "workflow/rules/fit.smk"
include: "workflow/rules/resample.smk"
include: "workflow/rules/report.smk"


rule all:
    default_target: True
    input:
        plan.outputs(),


onstart:
    # Snakemake deletes a job's outputs before running it, so bad data must be caught before any job.
    from survpkg.workflow.preflight import check_data

    with logs.exit_on_user_error():
        check_data(plan.project)


onerror:
    logs.print_failures_at_exit(since=plan.started)
