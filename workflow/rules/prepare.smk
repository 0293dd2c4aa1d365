rule prepare:
    """Check a data set and encode its covariates."""
    input:
        table=plan.data_file,
    output:
        design=DESIGN,
    log:
        "logs/datasets/{dataset}/prepare.log",
    conda:
        "../envs/jobs.yaml"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=30,
    params:
        settings=plan.settings_of("prepare"),
    script:
        "../scripts/job.py"


use rule prepare as prepare_smooth with:
    output:
        design=SMOOTH_DESIGN,
    log:
        "logs/analyses/{analysis}/prepare.log",
    params:
        settings=plan.settings_of("prepare_smooth"),
