rule summarise:
    """Gather estimates, standard errors, intervals and the baseline."""
    input:
        unpack(plan.inputs_of("summarise")),
    output:
        **ARTIFACTS["summarise"],
        csv=in_analysis("coefficients.csv"),
    log:
        "logs/analyses/{analysis}/summarise.log",
    conda:
        "../envs/jobs.yaml"
    threads: 1
    resources:
        **requests.for_rule("summarise"),
    params:
        settings=settings.for_rule("summarise"),
    script:
        "../scripts/job.py"


rule report:
    """Write the page."""
    input:
        tables=plan.reported_files,
    output:
        page=REPORT,
    log:
        "logs/report.log",
    conda:
        "../envs/jobs.yaml"
    threads: 1
    resources:
        **requests.for_rule("report"),
    params:
        settings=settings.for_rule("report"),
    script:
        "../scripts/job.py"
