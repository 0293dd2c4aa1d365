rule resample:
    """Repeat the fit and the selection under random weights, for one batch of replicates."""
    input:
        design=plan.design_file,
        initial=in_analysis("initial.parquet"),
    output:
        replicates=BATCH,
    log:
        "logs/analyses/{analysis}/resample/{first}-{last}.log",
    conda:
        "../envs/jobs.yaml"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=240,
    params:
        settings=plan.settings_of("resample"),
    script:
        "../scripts/job.py"
