rule summarise:
    """Gather estimates, standard errors, intervals and the baseline."""
    input:
        unpack(plan.inputs_of("summarise")),  # every stage that the analysis asks for
    output:
        **RULES["summarise"].files,  # coefficients.parquet, and the other tables of a fit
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
        unpack(plan.inputs_of("report")),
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
