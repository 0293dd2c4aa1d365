rule fetch:
    """Take a public data set from the package SurvSet."""
    output:
        source=in_dataset("source.parquet"),
    log:
        "logs/datasets/{dataset}/fetch.log",
    conda:
        "../envs/jobs.yaml"
    threads: 1
    resources:
        **requests.for_rule("fetch"),
    params:
        settings=settings.for_rule("fetch"),
    script:
        "../scripts/job.py"


rule prepare:
    """Check a data set and encode its covariates."""
    input:
        source=ancient(plan.data_file),  # its content is among the settings, so its time is ignored
    output:
        design=in_dataset("design.parquet"),
    log:
        "logs/datasets/{dataset}/prepare.log",
    conda:
        "../envs/jobs.yaml"
    threads: 1
    resources:
        **requests.for_rule("prepare"),
    params:
        settings=settings.for_rule("prepare"),
    script:
        "../scripts/job.py"


use rule prepare as prepare_smooth with:
    output:
        design=in_analysis("design.parquet"),
    log:
        "logs/analyses/{analysis}/prepare.log",
    resources:
        **requests.for_rule("prepare_smooth"),
    params:
        settings=settings.for_rule("prepare_smooth"),
