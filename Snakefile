from snakemake.utils import available_cpu_count, min_version

from survpkg.workflow.layout import REPORT, in_analysis, in_dataset, in_simulation
from survpkg.workflow.logs import exit_on_user_error
from survpkg.workflow.plan import Plan
from survpkg.workflow.resources import Requests
from survpkg.workflow.rules import RULES
from survpkg.workflow.run import Run
from survpkg.workflow.settings import JobSettings

min_version("9.27")

if workflow.resource_settings.cores is None and workflow.resource_settings.nodes is None:
    workflow.resource_settings.cores = workflow.global_resources["_cores"] = available_cpu_count()

# There is no `configfile:` here: Snakemake would merge --configfile into it, examples and all.
with exit_on_user_error():
    plan = Plan.read(workflow.overwrite_configfiles, overrides=workflow.config_settings.config)
    settings, requests = JobSettings(plan), Requests(plan)
    this_run = Run(plan, settings)
    if workflow.is_main_process:
        this_run.survey()


wildcard_constraints:
    dataset="[^/]+",
    analysis="[^/]+",
    simulation="[^/]+",
    scenario="[^/]+",
    method="[^/]+",
    part=r"\d+(-\d+)?",


include: "workflow/rules/prepare.smk"
include: "workflow/rules/fit.smk"
include: "workflow/rules/resample.smk"
include: "workflow/rules/studies.smk"
include: "workflow/rules/simulate.smk"
include: "workflow/rules/report.smk"


# These make few fits. The other rules go to a cluster, if there is one.
localrules:
    fetch,
    prepare,
    prepare_smooth,
    screen,
    initial,
    weights,
    path,
    select,
    summarise,
    score,
    report,


rule all:
    default_target: True
    input:
        lambda _: this_run.targets(forced=workflow.dag.forcefiles),


onstart:
    with exit_on_user_error():
        this_run.start()


onerror:
    with exit_on_user_error():
        this_run.fail()
