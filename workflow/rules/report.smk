rule summarise:
    """Gather estimates, standard errors, intervals and the baseline."""
    input:
        design=plan.design_file,
        initial=in_analysis("initial.parquet"),
        weights=in_analysis("weights.parquet"),
        path=in_analysis("path.parquet"),
        selection=in_analysis("selection.parquet"),
        batches=plan.batch_files,
    output:
        coefficients=in_analysis("coefficients.parquet"),
        csv=in_analysis("coefficients.csv"),
        baseline=in_analysis("baseline.parquet"),
        curves=in_analysis("curves.parquet"),
        missingness=in_analysis("missingness.parquet"),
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
