rule resample:
    """Repeat the fit and the selection under random weights, for one batch of replicates."""
    input:
        design=plan.files_of("prepare"),
        screen=plan.files_of("screen"),
        imputed=plan.files_of("impute"),
        initial=in_analysis("initial.parquet"),
        weights=in_analysis("weights.parquet"),
        path=in_analysis("path.parquet"),
        selection=in_analysis("selection.parquet"),
    output:
        replicates=in_analysis("replicates/{part}.parquet"),
    log:
        "logs/analyses/{analysis}/resample/{part}.log",
    conda:
        "../envs/jobs.yaml"
    threads: 1
    resources:
        **requests.for_rule("resample"),
    params:
        **settings.for_rule("resample"),
    run:
        dispatch(locals())
