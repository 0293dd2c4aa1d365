rule resample:
    """Repeat the fit and the selection under random weights, for one batch of replicates."""
    input:
        unpack(plan.inputs_of("resample")),
    output:
        replicates=BATCH,
    log:
        "logs/analyses/{analysis}/resample/{first}-{last}.log",
    conda:
        "../envs/jobs.yaml"
    threads: 1
    resources:
        **requests.for_rule("resample"),
    params:
        settings=settings.for_rule("resample"),
    script:
        "../scripts/job.py"
